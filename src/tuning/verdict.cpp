#include "tuning/verdict.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/text.hpp"
#include "core/text_forms.hpp"
#include "metrics/metric.hpp"

namespace codigest::tuning {
namespace {

std::string as_percent(double share) { return significant(100 * share) + " %"; }

/// For example "S2_peak above 20" or "mean rmse_q_M".
std::string limited_quantity(const Problem& problem, const Limit& limit) {
  if (!limit.chance) return "mean " + problem.metrics[limit.metric];
  return fmt::format("{} {} {}", problem.metrics[limit.metric], limit.is_upper ? "above" : "below",
                     limit.value);
}

std::string limit_in_words(const Limit& limit) {
  if (limit.chance) return "at most " + as_percent(*limit.chance);
  return fmt::format("at {} {}", limit.is_upper ? "most" : "least", limit.value);
}

Json keys_json(const Problem& problem, const Candidate& winner) {
  Json keys;
  for (std::size_t k = 0; k < problem.keys.size(); ++k) {
    const SearchedKey& key = problem.keys[k];
    keys[key.name] = {{"lower", key.lower},
                      {"upper", key.upper},
                      {"start", key.start},
                      {"tuned", winner.values[k]}};
  }
  return keys;
}

Json limits_json(const Problem& problem, const Candidate& start, const Candidate& winner,
                 const Check& check) {
  Json limits = Json::array();
  for (std::size_t l = 0; l < problem.limits.size(); ++l) {
    const Limit& limit = problem.limits[l];
    const LimitVerdict& verdict = check.winner.verdicts[l];
    limits.push_back({{"case", problem.cases[limit.case_index].name},
                      {"key", limit.key},
                      {"quantity", limited_quantity(problem, limit)},
                      {"goal", limit_in_words(limit)},
                      {"is_chance", limit.chance.has_value()},
                      {"limit", limit.chance.value_or(limit.value)},
                      {"start", start.of_limits[l]},
                      {"tuned", winner.of_limits[l]},
                      {"fresh", verdict.value},
                      {"open_loop", check.open_loop.verdicts[l].value},
                      {"bound", verdict.bound},
                      {"is_shown", verdict.is_shown}});
  }
  return limits;
}

Json objective_json(const Problem& problem, double start, double tuned, double fresh,
                    double open_loop) {
  return {{"quantity", "mean " + problem.metrics[problem.objective]},
          {"goal", problem.maximizes ? "greatest" : "least"},
          {"start", start},
          {"tuned", tuned},
          {"fresh", fresh},
          {"open_loop", open_loop}};
}

Json cases_json(const Problem& problem, const Candidate& start, const Candidate& winner,
                const Check& check) {
  Json cases = Json::array();
  for (std::size_t c = 0; c < problem.cases.size(); ++c) {
    const JudgedCase& judged = problem.cases[c];
    cases.push_back({{"name", judged.name},
                     {"search_plants", judged.sizes.search_plants},
                     {"fresh_plants", judged.sizes.check_plants},
                     {"seed", judged.check_seed},
                     {"confidence", judged.sizes.confidence},
                     {"objective", objective_json(problem, start.of_cases[c], winner.of_cases[c],
                                                  check.winner.cases[c].objective,
                                                  check.open_loop.cases[c].objective)}});
  }
  return cases;
}

bool is_exact(const Problem& problem) {
  return std::ranges::all_of(problem.cases,
                             [](const JudgedCase& judged) { return judged.sizes.is_exact; });
}

Names describe_check(const Problem& problem) {
  if (is_exact(problem)) {
    return {
        "The job draws nothing and has no noise, so every plant is the same, and no bound has a "
        "margin.",
        "This covers that one simulated plant, and not the real plant."};
  }
  Names seeds;
  for (const JudgedCase& judged : problem.cases) add_once(seeds, std::to_string(judged.check_seed));
  const double each = problem.cases[0].sizes.confidence;
  const std::string together =
      each == problem.confidence
          ? ""
          : fmt::format(", so that a limit's bounds hold on all cases at once with {}",
                        as_percent(problem.confidence));
  return {
      fmt::format(
          "It was checked once, on {} of seed {}. Each bound is one-sided, with {} confidence{}.",
          counted(problem.all(&SampleSizes::check_plants), "fresh plant"), join(seeds, " and "),
          as_percent(each), together),
      "The open loop feeds the plan to the same fresh plants.",
      "This covers the job's model and its distributions, and not the real plant."};
}

/// What went amiss in the check's runs.
void describe_runs(const Problem& problem, const Check& check, Names& notes, Names& warnings) {
  const std::vector<CaseCheck>& cases = check.winner.cases;
  const auto failing = std::ranges::find_if(cases, [](auto& one) { return one.failed_runs > 0; });
  if (failing != cases.end()) {
    notes.push_back(fmt::format("The check has {}, which count against every limit.",
                                counted(check.winner.all(&CaseCheck::failed_runs), "failed run")));
    warnings.push_back("the check's first failed run: " + problem.prefix(failing - cases.begin()) +
                       failing->failure);
  }
  if (const std::size_t outside = check.winner.all(&CaseCheck::runs_outside_model_range)) {
    warnings.push_back(
        fmt::format("in {} of the check the plant left the range of its model, so their results "
                    "cannot be trusted. Mostly such a plant has soured. The verdicts count these "
                    "runs as they came out",
                    counted(outside, "run")));
  }
  if (const std::size_t failed = check.open_loop.all(&CaseCheck::failed_runs)) {
    notes.push_back(
        fmt::format("The open loop has {}, which its means leave out and its shares count in.",
                    counted(failed, "failed run")));
  }
  if (const std::size_t outside = check.open_loop.all(&CaseCheck::runs_outside_model_range)) {
    notes.push_back(fmt::format(
        "In {} of the open loop the plant left the range of its model, so its means are rough.",
        counted(outside, "run")));
  }
}

std::vector<std::string> winner_warnings(const Problem& problem, const Candidate& winner) {
  std::vector<std::string> warnings;
  if (winner.violation == 0 && winner.shortfall > 0) {
    warnings.emplace_back(
        "no candidate lies as far inside the limits as the search aimed, so the safest won, "
        "however it does on the objective. More realizations allow a nearer aim");
  }
  for (std::size_t k = 0; k < problem.keys.size(); ++k) {
    constexpr double near = 0.005;
    const SearchedKey& key = problem.keys[k];
    const double value = winner.values[k];
    const double position = key.position_of(value);
    const Range& possible = key.target.declared.range;
    const bool at_lower = (value == key.lower || position < near) && key.lower > possible.lower;
    const bool at_upper = (value == key.upper || position > 1 - near) && key.upper < possible.upper;
    if (!at_lower && !at_upper) continue;
    warnings.push_back(
        fmt::format("{} is at the {} end of its range, and a wider one may do better", key.name,
                    at_lower ? "lower" : "upper"));
  }
  return warnings;
}

/// Why the winner must not be relied on.
Names winner_faults(const Problem& problem, const Candidate& winner, const Check& check) {
  Names faults;
  for (std::size_t c = 0; c < problem.cases.size(); ++c) {
    if (std::isnan(winner.of_cases[c]))
      faults.push_back(problem.prefix(c) + "every run of the search failed");
  }
  if (faults.empty() && winner.violation != 0) {
    faults.emplace_back("no candidate meets the limits on the search's plants");
  }
  for (std::size_t l = 0; l < problem.limits.size(); ++l) {
    if (check.winner.verdicts[l].is_shown) continue;
    const Limit& limit = problem.limits[l];
    faults.push_back(fmt::format("{}{}: {} is not shown", problem.prefix(limit.case_index),
                                 limited_quantity(problem, limit), limit_in_words(limit)));
  }
  return faults;
}

}  // namespace

std::vector<std::string> describe_plan(const Problem& problem) {
  std::vector<std::string> lines{
      fmt::format("{} on {} each, and then the best and the open loop on {}",
                  counted(problem.evaluations, "candidate"),
                  counted(problem.all(&SampleSizes::search_plants), "plant"),
                  counted(problem.all(&SampleSizes::check_plants), "fresh plant"))};
  for (const Limit& limit : problem.limits) {
    if (!limit.chance) continue;
    const SampleSizes& sizes = problem.cases[limit.case_index].sizes;
    lines.push_back(fmt::format("{}aiming at {} on at most {} of {}",
                                problem.prefix(limit.case_index), limited_quantity(problem, limit),
                                limit.aim(sizes), counted(sizes.search_plants, "plant")));
  }
  for (std::size_t c = 0; c < problem.cases.size(); ++c) {
    const JudgedCase& judged = problem.cases[c];
    if (judged.held_S2_limit) {
      lines.push_back(
          fmt::format("{}metrics.S2_limit stays at {} while the bound on S2 is searched",
                      problem.prefix(c), *judged.held_S2_limit));
    }
    if (judged.drops_gas_analyser) {
      lines.push_back(
          problem.prefix(c) +
          "advise.log has no composition of the gas, so the simulated plants get no analyser");
    }
  }
  return lines;
}

Json verdict_json(const Problem& problem, const std::vector<Candidate>& candidates,
                  const Check& check) {
  const std::size_t best = best_candidate(problem, candidates);
  const Candidate& start = candidates.front();
  const Candidate& winner = candidates[best];
  const double before = start.means[problem.objective];
  const double after = winner.means[problem.objective];
  Names notes = describe_check(problem);
  Names warnings = winner_warnings(problem, winner);
  if (std::abs(after - before) <= 0.01 * std::abs(before) && start.violation == 0 &&
      candidates.size() > 1) {
    notes.emplace_back(
        "The search gained less than 1 % on its start, which met the limits already.");
  }
  describe_runs(problem, check, notes, warnings);
  const Names faults = winner_faults(problem, winner, check);
  return {{"command", "tune"},
          {"doubts", faults},
          {"warnings", warnings},
          {"notes", notes},
          {"faults", faults},
          {"true_state_note", nullptr},
          {"candidates", candidates.size()},
          {"search_plants", problem.all(&SampleSizes::search_plants)},
          {"winner", best},
          {"meets_limits", winner.violation == 0},
          {"keys", keys_json(problem, winner)},
          {"objective", objective_json(problem, before, after, check.winner.objective(),
                                       check.open_loop.objective())},
          {"limits", limits_json(problem, start, winner, check)},
          {"cases", cases_json(problem, start, winner, check)},
          {"check",
           {{"plants", problem.all(&SampleSizes::check_plants)},
            {"seed", problem.cases[0].check_seed},
            {"confidence", problem.confidence},
            {"is_exact", is_exact(problem)},
            {"failed_runs", check.winner.all(&CaseCheck::failed_runs)}}}};
}

}  // namespace codigest::tuning
