#include "tuning/search_files.hpp"

#include <fcntl.h>
#include <fmt/format.h>

#include <charconv>
#include <fstream>
#include <sstream>

#include "core/limits.hpp"
#include "core/text.hpp"
#include "core/text_forms.hpp"
#include "metrics/metric.hpp"
#include "runner/earlier_releases.hpp"
#include "tables/text_file.hpp"

namespace codigest {
namespace {

/// Calls visit(header, number) for each column after the first. The number may be a count.
/// It leaves out the metrics in `without`.
template <class Visit>
void visit_columns(const tuning::Problem& problem, tuning::Candidate& candidate,
                   const Names& without, Visit visit) {
  const Names& metrics = problem.metrics;
  candidate.values.resize(problem.keys.size());
  candidate.of_limits.resize(problem.limits.size());
  candidate.of_cases.resize(problem.cases.size());
  candidate.means.resize(metrics.size(), not_a_number);

  visit("generation", candidate.generation);
  for (std::size_t k = 0; k < problem.keys.size(); ++k) {
    visit(problem.keys[k].name, candidate.values[k]);
  }
  visit("violation", candidate.violation);
  visit("failed_runs", candidate.failed_runs);
  visit("shortfall", candidate.shortfall);
  for (std::size_t l = 0; l < problem.limits.size(); ++l) {
    const tuning::Limit& limit = problem.limits[l];
    visit(problem.prefix(limit.case_index, "/") + limit.key.substr(limit.key.find('.') + 1),
          candidate.of_limits[l]);
  }
  for (std::size_t c = 0; c < problem.cases.size() && problem.cases.size() > 1; ++c) {
    visit(problem.prefix(c, "/") + metrics[problem.objective], candidate.of_cases[c]);
  }
  for (std::size_t m = 0; m < metrics.size(); ++m) {
    const std::string& name = metrics[m];
    if (!name.ends_with("_seconds") && !contains(without, name)) visit(name, candidate.means[m]);
  }
}

std::string candidates_header(const tuning::Problem& problem, const Names& without = {}) {
  std::string line = "candidate";
  tuning::Candidate none;
  visit_columns(problem, none, without,
                [&](const std::string& name, auto) { line += ',' + csv_text(name); });
  return line;
}

std::string candidate_row(const tuning::Problem& problem, std::size_t number,
                          tuning::Candidate candidate, const Names& without = {}) {
  std::string line = std::to_string(number);
  visit_columns(problem, candidate, without,
                [&](const std::string&, auto cell) { line += ',' + csv_number(double(cell)); });
  return line;
}

/// Empty unless the line is just what candidate_row() writes.
std::optional<tuning::Candidate> parse_candidate(const tuning::Problem& problem, std::size_t number,
                                                 const std::string& line, const Names& without) {
  std::istringstream cells(line.substr(line.find(',') + 1));
  tuning::Candidate candidate;
  visit_columns(problem, candidate, without, [&]<class Number>(const std::string&, Number& value) {
    std::string cell;
    std::getline(cells, cell, ',');
    value = std::numeric_limits<Number>::quiet_NaN();  // an empty cell leaves it so
    std::from_chars(cell.data(), cell.data() + cell.size(), value);
  });
  if (candidate_row(problem, number, candidate, without) != line) return std::nullopt;
  if (problem.cases.size() == 1) candidate.of_cases = {candidate.means[problem.objective]};
  return candidate;
}

std::vector<tuning::Candidate> read_candidates(const std::filesystem::path& file,
                                               const tuning::Problem& problem) {
  std::istringstream lines(read_bytes(file, std::numeric_limits<std::int32_t>::max()));
  const auto refuse = [&](std::size_t line) {
    throw InputError(
        fmt::format("{}:{}: is not as this search wrote it. Give --overwrite to start "
                    "afresh",
                    file.string(), line));
  };
  std::string line;
  std::getline(lines, line);
  Names newer;  // The metrics that the file's release did not have.
  for (const std::string& metric : problem.metrics) {
    if ((line + ',').find(',' + metric + ',') == std::string::npos) newer.push_back(metric);
  }
  if (line != candidates_header(problem, newer)) refuse(1);
  std::vector<tuning::Candidate> candidates;
  // A last line without its end was cut short by a kill, and is done again.
  while (std::getline(lines, line) && !lines.eof()) {
    const auto candidate = parse_candidate(problem, candidates.size(), line, newer);
    if (!candidate || candidates.size() == problem.evaluations) refuse(candidates.size() + 2);
    candidates.push_back(*candidate);
  }
  return candidates;
}

Study read_search(const std::filesystem::path& file, const Registry& registry) {
  try {
    return upgraded_study(read_bytes(file, limits::table_bytes), registry);
  } catch (const InputError& error) {
    throw InputError(
        fmt::format("{}: is not the file of a search: {}", file.string(), error.what()));
  }
}

void require_same_search(const std::filesystem::path& file, const Study& study,
                         const Registry& registry) {
  const Study before = read_search(file, registry);
  std::optional<std::string> found = first_change(before, study);
  for (std::size_t c = 0; !found && c < study.cases.size(); ++c) {
    if (before.realizations(c) == study.realizations(c)) continue;
    found = fmt::format("in case {}, realizations was {} and is now {}", study.cases[c].name,
                        before.realizations(c), study.realizations(c));
  }
  if (!found) return;
  throw InputError(
      fmt::format("{} is the search of another job: {}. Give --overwrite to start afresh",
                  file.string(), *found));
}

std::filesystem::path beside_output(std::filesystem::path output, std::string_view ending) {
  if (output.extension() == ".toml") output.replace_extension();
  return output += ending;
}

/// A search of an earlier release has no result, so a file of that name may be the user's own.
bool is_result_of_search(const std::filesystem::path& file) {
  std::error_code absent;
  if (!std::filesystem::is_regular_file(file, absent)) return false;
  const Json result = Json::parse(std::ifstream(file), nullptr, false);
  return result.contains("command") && result.at("command") == "tune";
}

}  // namespace

Names former_defaults_of_search(const std::filesystem::path& output, Study study,
                                const Registry& registry) {
  const std::filesystem::path file = beside_output(output, ".search");
  if (!std::filesystem::exists(file)) return {};
  return keep_former_defaults(read_search(file, registry), study);
}

SearchFiles::SearchFiles(const std::filesystem::path& output, IfExists if_exists, const Job& job,
                         const tuning::Problem& problem, const Registry& registry)
    : job_(job),
      problem_(problem),
      candidates_path_(beside_output(output, ".candidates.csv")),
      search_path_(beside_output(output, ".search")),
      result_path_(ResultFile::beside(output)),
      resumes_(if_exists == IfExists::resume && std::filesystem::exists(search_path_)),
      may_exist_(resumes_ || if_exists == IfExists::overwrite),
      remedy_(if_exists == IfExists::resume
                  ? "--overwrite to replace it, since there is no search to go on with"
                  : "--resume to go on with its search, or --overwrite to replace it"),
      tuned_(output, job, may_exist_, remedy_),
      candidates_(candidates_path_, job, may_exist_, remedy_),
      search_(search_path_, job, may_exist_, remedy_),
      result_(output, job, resumes_ ? is_result_of_search(result_path_) : may_exist_,
              resumes_ ? "it another name, since it is not this search's" : overwrite_remedy) {
  if (resumes_) require_same_search(search_path_, job.study, registry);
}

std::vector<tuning::Candidate> SearchFiles::open() {
  std::vector<tuning::Candidate> earlier;
  if (!resumes_) {
    // In this order, no kill leaves the results of one job beside the text of another.
    std::filesystem::remove(result_path_);
    std::filesystem::remove(candidates_path_);
    search_.write(to_resolved(job_.study));
  } else if (std::filesystem::exists(candidates_path_)) {
    earlier = read_candidates(candidates_path_, problem_);
  }
  std::string text = candidates_header(problem_) + '\n';
  for (std::size_t i = 0; i < earlier.size(); ++i) {
    text += candidate_row(problem_, i, earlier[i]) + '\n';
  }
  candidates_.write(text);
  rows_.emplace(candidates_path_, O_WRONLY);
  rows_bytes_ = text.size();
  return earlier;
}

void SearchFiles::append(std::size_t number, const tuning::Candidate& candidate) {
  const std::string line = candidate_row(problem_, number, candidate) + '\n';
  rows_.value().write(rows_bytes_, line);
  rows_.value().sync();
  rows_bytes_ += line.size();
}

Optimum SearchFiles::finish(std::string_view tuned_job, Json verdict) const {
  Optimum optimum =
      result_.keep(std::move(verdict), {candidates_path_.string(), search_path_.string()});
  tuned_.write(tuned_job);
  return optimum;
}

}  // namespace codigest
