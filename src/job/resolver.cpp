#include "job/resolver.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/limits.hpp"
#include "core/text.hpp"
#include "feedstocks/typical_feedstocks.hpp"
#include "job/builtin_digesters.hpp"
#include "job/model_files.hpp"
#include "job/name_rules.hpp"
#include "job/open_questions.hpp"
#include "job/written_quantity.hpp"
#include "logs/plant_log.hpp"
#include "model/feed_changes.hpp"
#include "model/fitted_models.hpp"
#include "study/unchosen_keys.hpp"
#include "tables/text_file.hpp"

namespace codigest {
namespace {

/// A digester's built-in name or canonical path, which is the same however a job names it.
std::string identity(const TomlNode& named, const std::string& key) {
  const std::string& name = named.text_of(key);
  Names builtins;
  for (const auto& [builtin, text] : builtin_digesters()) builtins.push_back(builtin);
  if (contains(builtins, name)) return name;
  const std::filesystem::path path = named.source->folder / name;
  std::error_code error;
  const std::filesystem::path canonical = std::filesystem::canonical(path, error);
  if (!error) return canonical.string();
  if (name.find_first_of("./") == std::string::npos) {
    named.refuse(key, "no such file, and " + unknown_name("built-in digester", name, builtins));
  }
  named.refuse(key, fmt::format("{}: cannot be read: {}", path.string(), error.message()));
}

TomlNode parse_digester(const TomlNode& named, const std::string& key) {
  const std::string& name = named.text_of(key);
  if (const auto builtins = builtin_digesters(); builtins.contains(name)) {
    return parse_toml(builtins.at(name), {fmt::format("{}{}.toml", builtin_origin, name)});
  }
  const std::filesystem::path path = named.source->folder / name;
  std::string bytes;
  try {
    bytes = read_bytes(path, limits::job_bytes);
  } catch (const InputError& error) {
    named.refuse(key, error.what());
  }
  return parse_toml(decode(bytes, path.string()), {path.string(), path.parent_path()});
}

/// As if it had been written where `beside` was.
WrittenValue written_beside(const WrittenValue& beside, const Value& value) {
  const SourceFile source{.name = beside.node->origin() + std::string(adjusted_mark),
                          .has_lines = false};
  TomlNode node{.kind = TomlNode::Kind::scalar, .source = std::make_shared<SourceFile>(source)};
  if (const auto* list = std::get_if<Value::List>(&value.data)) {
    node.kind = TomlNode::Kind::list;
    for (const Value& item : *list) node.items.push_back(*written_beside(beside, item).node);
  } else {
    node.scalar = value;
  }
  return {std::make_shared<const TomlNode>(std::move(node)), beside.level};
}

KeyLevels levels_of(const WrittenKeys& written) {
  KeyLevels levels;
  for (const auto& [key, entry] : written) levels[key] = entry.level;
  return levels;
}

}  // namespace

Layer Resolver::read_digester(const TomlNode& named, const std::string& key, Names& descendants) {
  const std::string own = identity(named, key);
  if (contains(descendants, own)) {
    named.refuse(key, "these digesters inherit from each other in a circle");
  }
  if (descendants.size() >= limits::nesting) {
    named.refuse(key, fmt::format("a chain of digesters may have {} links", limits::nesting));
  }
  descendants.push_back(own);
  const TomlNode root = parse_digester(named, key);
  refuse_open_questions(root);
  if (!builtin_digesters().contains(own)) files_.insert(own);
  for (const char* name : {"case", "sweep", "digester"}) {
    if (const TomlNode* found = root.find(name)) {
      found->refuse(name, "belongs in a job; a digester inherits with like = \"NAME\"");
    }
  }
  const Layer layer = flatten(root, {"like"}, declarations_);
  if (!layer.sweeps.empty()) layer.sweeps.front().list->refuse("sweep", "belongs in a job");
  const TomlNode* like = root.find("like");
  Layer all = like != nullptr ? read_digester(*like, "like", descendants) : Layer{};
  if (const auto found = layer.values.find("reactor.feedstocks"); found != layer.values.end()) {
    // What is inherited about a feedstock that is gone goes with it.
    const Names feeds = checked_feedstocks(*found->second.node);
    std::erase_if(all.values, [&](const auto& entry) {
      constexpr std::string_view solids = ".Xh_";
      const std::size_t at = entry.first.rfind(solids);
      return declarations_.find(entry.first, &feeds) == nullptr ||
             (at != std::string::npos && !contains(feeds, entry.first.substr(at + solids.size())));
    });
  }
  all.apply(layer);
  const auto resolve_some = [&](const Names& keys) {
    WrittenKeys some = all.values;
    std::erase_if(some, [&](const auto& entry) { return !contains(keys, entry.first); });
    return digester_settings(some, checked_feedstocks(*some.at("reactor.feedstocks").node));
  };
  for (const auto& [implied, beside, value] :
       unrecorded_fit(levels_of(all.values), keys_of(layer.values), resolve_some)) {
    if (all.values.contains(beside)) {
      const WrittenValue source = all.values.at(beside);
      all.values[implied] = value ? written_beside(source, *value) : source;
    } else {
      all.values.erase(implied);
    }
  }
  return all;
}

const DigesterFile& Resolver::digester(const TomlNode& named) {
  const std::string own = identity(named, "digester");
  if (const auto found = digesters_.find(own); found != digesters_.end()) return found->second;

  Names descendants;
  DigesterFile digester{.name = *named.text(),
                        .written = read_digester(named, "digester", descendants).values};
  const auto taken = [&](const auto& other) { return other.second.name == digester.name; };
  for (int n = 2; std::any_of(digesters_.begin(), digesters_.end(), taken); ++n) {
    digester.name = fmt::format("{} ({})", *named.text(), n);
  }
  const auto feeds = digester.written.find("reactor.feedstocks");
  if (feeds == digester.written.end()) {
    named.refuse("digester",
                 own == "standard"
                     ? "has no feedstocks; write a digester file that is like = \"standard\""
                     : "must set reactor.feedstocks, or inherit them with like = \"pilot\"");
  }
  digester.feeds = checked_feedstocks(*feeds->second.node);
  digester.settings = digester_settings(digester.written, digester.feeds);
  complete_digester(digester.settings, levels_of(digester.written));
  note_written_keys(keys_of(digester.written), digester.settings);
  return digesters_.emplace(own, std::move(digester)).first->second;
}

Settings Resolver::digester_settings(const WrittenKeys& written, const Names& feeds) {
  Settings settings = declarations_.defaults(feeds);
  settings.overlay(resolve(written, feeds, settings.text("plant.model")));
  settings.overlay(filled_in_feedstocks(settings, declarations_.feedstock_defaults()));
  return settings;
}

Settings Resolver::resolve(const WrittenKeys& written, const Names& feeds, std::string model) {
  if (const auto own = written.find("plant.model"); own != written.end()) {
    model = std::get<std::string>(resolve(own->first, *own->second.node, feeds, model).data);
  }
  Settings settings;
  for (const auto& [name, entry] : with_analyses(written, feeds, settings)) {
    const TomlNode& node = *entry.node;
    const Key& key = declarations_.require(name, node, &feeds);
    const std::optional<double> date = written_date(node);
    if (name == log_key || name == live_log_key) {
      // A study needs no log, so the settings hold only how it is written.
      settings.set(name, logs_.insert_or_assign(node.to_toml(), node).first->first, node.origin());
      note_file(node);
    } else if (key.type == Key::Type::table) {
      Key named = key;
      named.name = name;
      const DatedTable& read = table(named, node, feeds);
      settings.set(name, read.table, node.origin());
      const bool is_plan = name == "scenario.diet" || name == "scenario.reference";
      if (is_plan && read.start_date && !settings.has(start_date_key)) {
        settings.set(std::string(start_date_key), *read.start_date);
      }
    } else if (date && key.type == Key::Type::number && key.unit == "d") {
      TomlNode day = node;
      day.kind = TomlNode::Kind::scalar;
      day.scalar = day_of(*date, name, written, feeds);
      settings.set(name, checked_value(key, name, day), node.origin());
    } else {
      settings.set(name, resolve(name, node, feeds, model), node.origin());
      if (key.type == Key::Type::number && node.text() != nullptr) remarks_.with_units.insert(name);
    }
  }
  require_one_calendar(written, feeds);
  return settings;
}

/// Each dated table counts from its own first row, so two could be silently out of step.
void Resolver::require_one_calendar(const WrittenKeys& written, const Names& feeds) {
  std::map<std::string, double> starts;
  for (const auto& [name, entry] : written) {
    const bool is_of_run = is_within(name, "scenario") || is_within(name, "disturbance");
    if (!is_of_run || declarations_.table_of(name) != name) continue;
    const auto start = table(*declarations_.find(name), *entry.node, feeds).start_date;
    if (start) starts[name] = *start;
  }
  for (const auto& [name, start] : starts) {
    const TomlNode& node = *written.at(name).node;
    for (const auto& [other, others_start] : starts) {
      if (start == others_start || node.find("start") != nullptr) continue;
      node.refuse(name, fmt::format("its first date is not day 0 of {}; say which is with "
                                    "{}.start = YYYY-MM-DD",
                                    other, name));
    }
  }
}

void Resolver::note_file(const TomlNode& table) {
  for (const TomlNode* file : files_of(table))
    files_.insert((file->source->folder / *file->text()).string());
}

WrittenKeys Resolver::with_analyses(const WrittenKeys& written, const Names& feeds,
                                    Settings& settings) {
  WrittenKeys all = written;
  for (const auto& [name, entry] : written) {
    if (!name.ends_with(analyses_suffix) || declarations_.table_of(name) != name) continue;
    all.erase(name);
    Analyses analyses = declarations_.read_analyses(name, *entry.node, feeds, remarks_);
    if (!analyses.changes.empty()) {
      settings.set(name, std::move(analyses.changes), entry.node->origin());
    }
    for (const auto& [key, node] : analyses.values) {
      // A key that is written in the table's layer, or in a later one, overrides the table.
      WrittenValue& own = all[key];
      if (!own.node || own.level < entry.level) own.node = std::make_shared<TomlNode>(node);
    }
    note_file(*entry.node);
  }
  return all;
}

void Resolver::warn_of_unread_analyses(const TomlNode& diet, const Names& feeds,
                                       const std::string& model) {
  const std::string key = model + std::string(analyses_suffix);
  const TomlNode* file = diet.find("file");
  // Without `columns`, the diet itself warns of what it leaves out.
  if (file == nullptr || diet.find("columns") == nullptr || declarations_.find(key) == nullptr)
    return;
  TomlNode same_file = diet;
  std::erase_if(same_file.items, [](const TomlNode& setting) {
    return setting.name == "columns" || setting.name == "units";
  });
  try {
    Remarks unheard;
    if (declarations_.read_analyses(key, same_file, feeds, unheard).changes.empty()) return;
  } catch (const InputError&) {
    return;  // It is no table of analyses.
  }
  remarks_.warnings.insert(
      fmt::format("{}: scenario.diet reads only flows, but its file also has the feed's make-up; "
                  "for that to follow the table too, set {} = {}",
                  diet.origin(), key, file->to_toml()));
}

double Resolver::day_of(double date, const std::string& name, const WrittenKeys& written,
                        const Names& feeds) {
  const std::string section = name.substr(0, name.find('.'));
  for (const auto& [other, entry] : written) {
    if (!is_within(other, section) || declarations_.table_of(other) != other ||
        other.ends_with(".log"))
      continue;
    const auto start = table(*declarations_.find(other), *entry.node, feeds).start_date;
    if (start) return (date - *start) / seconds_per_day;
  }
  written.at(name).node->refuse(
      name,
      fmt::format("must be a number of days, as no table beside it in [{}] has dates", section));
}

Value Resolver::resolve(const std::string& name, const TomlNode& written, const Names& feeds,
                        const std::string& model) const {
  if (const std::optional<std::string> file = named_model_file(name, written)) return *file;
  const Key& key = name.starts_with("plant.parameters.")
                       ? declarations_.plant_parameter(name, written, model, feeds)
                       : declarations_.require(name, written, &feeds);
  if (name != start_date_key)
    return checked_value(with_own_unit(key, name, declarations_, model), name, written);
  const std::optional<double> date = written_date(written);
  if (!date) written.refuse(name, "must be a date such as 2024-01-31");
  return *date;
}

const DatedTable& Resolver::table(const Key& key, const TomlNode& written, const Names& feeds) {
  const TomlNode* file = written.find("file");
  const std::string folder = file != nullptr ? file->source->folder.string() : "";
  const std::string request = join({key.name, join(feeds, ","), folder, written.to_toml()}, "\n");
  if (const auto found = tables_.find(request); found != tables_.end()) return found->second;
  const DatedTable& read =
      tables_.emplace(request, read_table(key, written, feeds, remarks_.warnings)).first->second;
  note_file(written);
  return read;
}

}  // namespace codigest
