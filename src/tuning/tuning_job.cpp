#include "tuning/tuning_job.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <set>

#include "core/kinds.hpp"
#include "job/builtin_digesters.hpp"
#include "job/shared_calibration.hpp"
#include "job/unused_keys.hpp"
#include "job/written_case.hpp"
#include "study/doubts.hpp"
#include "study/simulator.hpp"

namespace codigest {
namespace {

/// A searched range as the job wrote it, for messages.
TomlNode written_range(const Settings& range) {
  const std::string place = range.entries().begin()->second.origin + ": tune.search";
  TomlNode node{.source = std::make_shared<SourceFile>(SourceFile{place, {}, false})};
  for (const auto& [name, entry] : range.entries()) {
    node.items.push_back({.kind = TomlNode::Kind::scalar, .scalar = entry.value, .name = name});
  }
  return node;
}

/// The position in a list that a word such as "2" names.
std::optional<std::size_t> list_position(const std::string& word) {
  constexpr std::size_t most_digits = 6;
  if (word.empty() || word.size() > most_digits || (word.size() > 1 && word[0] == '0') ||
      word.find_first_not_of("0123456789") != std::string::npos) {
    return std::nullopt;
  }
  return std::stoul(word);
}

bool holds_one_number(const Key& key) {
  return key.type == Key::Type::number || key.type == Key::Type::integer;
}

tuning::Target find_target(const std::string& name, const TomlNode& written, const Settings& job,
                           const Declarations& declarations, const Registry& registry) {
  const Names feeds = job.texts("reactor.feedstocks");
  const Key* whole = declarations.find(name, &feeds);
  const std::string last(last_part(name));
  const bool is_end = last == "lower" || last == "upper";
  const bool is_part = (whole == nullptr || !holds_one_number(*whole)) && last != name &&
                       (is_end || list_position(last));
  tuning::Target target{is_part ? name.substr(0, name.rfind('.')) : name};
  target.declared =
      target.key.starts_with("plant.parameters.")
          ? declarations.plant_parameter(target.key, written, job.text("plant.model"), feeds)
          : declarations.require(target.key, written, &feeds);

  const Key& key = target.declared;
  if (key.type == Key::Type::interval) {
    if (!is_part || !is_end)
      written.refuse(name, "name an end of the interval: KEY.lower or KEY.upper");
    target.entry = last == "lower" ? 0 : 1;
  } else if (key.type == Key::Type::numbers) {
    if (!is_part || is_end)
      written.refuse(name, "name an entry of the list: KEY.0, KEY.1 and so on");
    target.entry = list_position(last);
  } else if (!holds_one_number(key)) {
    written.refuse(name, target.key + " is no number; tune once for each of its values");
  } else if (is_part) {
    written.refuse(name, target.key + " is a single number, and has no parts");
  }
  if (name == "seed" || name == "realizations" || is_within(name, "metrics")) {
    written.refuse(name, "cannot be searched, since all candidates must be judged alike");
  }
  if (is_within(name, "published") ||
      std::ranges::count(study_keys(registry), key.name, &Key::name) == 0) {
    written.refuse(name, "has no effect on a closed loop");
  }
  return target;
}

void refuse_idle_keys(const tuning::Problem& problem, const Declarations& declarations) {
  const Study ends = problem.search_study({problem.values_at(&tuning::SearchedKey::lower),
                                           problem.values_at(&tuning::SearchedKey::upper)});
  const std::size_t cases = problem.cases.size();
  for (std::size_t c = 0; c < cases; ++c) {
    UnusedKeys unused(declarations);
    unused.examine({ends.digesters, {ends.cases[c], ends.cases[cases + c]}});
    const std::vector<std::string> idle = unused.warnings();
    if (idle.empty()) continue;
    throw InputError(fmt::format("{}{}. Take it out of tune.search{}", problem.prefix(c),
                                 idle.front(), cases > 1 ? ", or choose cases with --case" : ""));
  }
}

/// Makes a path, which is relative to the file that names it, relative to `folder`.
void move_path(TomlNode& path, const std::filesystem::path& folder) {
  const std::filesystem::path written = path.text_of(path.name);
  if (written.is_absolute()) return;
  std::string moved =
      std::filesystem::proximate(std::filesystem::absolute(path.source->folder / written), folder);
  if (builtin_digesters().contains(moved)) moved.insert(0, "./");
  path.scalar = moved;
}

void move_paths(const std::string& key, TomlNode& value, const std::filesystem::path& folder) {
  if (key == calibration_like_key || named_model_file(key, value) ||
      (key == "digester" && !builtin_digesters().contains(value.text_of(key)))) {
    move_path(value, folder);
  }
  // Only the value of a table key is a TOML table.
  for (TomlNode& setting : value.items) {
    if (setting.name != "file") continue;
    if (!setting.is_list()) move_path(setting, folder);
    for (TomlNode& path : setting.items) move_path(path, folder);
  }
}

std::string assignment_line(const std::string& key, const std::string& value) {
  const bool is_bare = std::ranges::all_of(key, [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '_' || c == '-' || c == '.';
  });
  return fmt::format("{} = {}\n", is_bare ? key : toml_quoted(key), value);
}

using TomlByKey = std::map<std::string, std::string>;

std::string assignment_lines(const TomlByKey& values) {
  std::string lines;
  for (const auto& [key, value] : values) lines += assignment_line(key, value);
  return lines;
}

/// Moves out of the cases each group of keys in which they all agree. A group is all that has one
/// first name. Only whole ones move, since a case's key can replace its inherited neighbours.
TomlByKey take_shared(std::vector<TomlByKey>& cases) {
  const auto group_of = [](const std::string& key) { return key.substr(0, key.find('.')); };
  std::set<std::string> differing;
  for (const TomlByKey& other : cases) {
    TomlByKey apart;
    std::ranges::set_symmetric_difference(cases[0], other, std::inserter(apart, apart.end()));
    for (const auto& entry : apart) differing.insert(group_of(entry.first));
  }
  const auto is_shared = [&](const auto& entry) {
    return !differing.contains(group_of(entry.first));
  };
  TomlByKey shared;
  std::ranges::copy_if(cases[0], std::inserter(shared, shared.end()), is_shared);
  for (TomlByKey& own : cases) std::erase_if(own, is_shared);
  return shared;
}

}  // namespace

tuning::Problem read_tuning_problem(const Job& job, const Registry& kinds) {
  const Registry registry = with_keys_of(job.models, kinds);
  const Declarations declarations(registry);
  const Settings settings = job.study.settings(0, 0);
  const auto target = [&](const std::string& name, const Settings& range) {
    return find_target(name, written_range(range), settings, declarations, registry);
  };
  const bool lacks_analyser = job.logs.contains(live_log_key) &&
                              read_log(job.logs, live_log_key, settings).series("co2_ch4").empty();
  tuning::Problem problem(job.study, names_of(registry.metrics), target, lacks_analyser);
  refuse_idle_keys(problem, declarations);
  return problem;
}

TunedJob::TunedJob(const Job& job, const std::filesystem::path& file, const JobOptions& options,
                   std::filesystem::path output, const Registry& registry)
    : job_(job), registry_(registry), output_(std::move(output)) {
  const TomlNode root = parse_toml(job.text, {file.string(), file.parent_path()});
  const Declarations declarations(with_keys_of(job.models, registry));
  for (const Case& each : job.study.cases) {
    const Layer layer = written_case(root, each.name, options.sets, declarations);
    if (!layer.sweeps.empty()) {
      layer.sweeps.front().list->refuse("sweep." + layer.sweeps.front().key,
                                        "a search takes no sweep; give the key one value");
    }
    TomlByKey& own = written_.emplace_back();
    for (const auto& [key, written] : layer.values) {
      // They belong to the settings before the search.
      if (is_within(key, "published") || key == search_faults_key) continue;
      TomlNode value = *written.node;
      move_paths(key, value, std::filesystem::absolute(output_).parent_path());
      own[key] = value.to_toml();
    }
  }
}

std::string TunedJob::text(const std::vector<Settings>& changes) const {
  Study meant = job_.study;
  std::vector<TomlByKey> set(written_.size()), rest = written_;
  for (std::size_t c = 0; c < rest.size(); ++c) {
    for (const auto& [key, entry] : changes[c].entries()) {
      set[c][key] = entry.value.to_toml();
      rest[c].erase(key);
    }
    meant.cases[c].settings.erase("published");
    meant.cases[c].settings.overlay(changes[c]);
  }
  std::string text = "# What the search set.\n" + assignment_lines(take_shared(set));
  text += "\n# The rest of the job.\n" + assignment_lines(take_shared(rest));
  for (std::size_t c = 0; c < rest.size(); ++c) {
    text += fmt::format("\n[[case]]\nname = {}\n{}{}", toml_quoted(meant.cases[c].name),
                        assignment_lines(set[c]), assignment_lines(rest[c]));
  }

  // A feedstock's BMP, for one, sets other keys when a job is read, and would not in the search.
  if (const auto found = first_difference(meant, parse_job(text, output_, {}, registry_).study)) {
    throw InputError(fmt::format(
        "tune.search: {} would not be the job that the search tries: {}. Set or search that key "
        "itself",
        output_.string(), *found));
  }
  return text;
}

}  // namespace codigest
