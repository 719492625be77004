#include <fmt/format.h>

#include <algorithm>

#include "cli/command.hpp"
#include "core/text.hpp"
#include "job/job.hpp"

namespace codigest {
namespace {

constexpr std::string_view introduction = R"(# Job keys

Every key that a job or a digester file may set. `codigest keys` prints this page from the
program's own declarations. [job-file.md](job-file.md) explains the format, with `case`, `name`,
`like` and `sweep`; [inputs.md](inputs.md) explains the keys of type table.

`<feed>` stands for each feedstock of the digester, and `*` for a name that the key's text
explains. A key without a default is absent unless the job or its digester sets it; what a digester
sets outranks the default. An interval is `[lower, upper]`, and either end may be `inf`.

)";

std::string code(std::string_view text) { return fmt::format("`{}`", text); }

std::string type_name(Key::Type type) {
  using enum Key::Type;
  const std::map<Key::Type, std::string> names{
      {flag, "true or false"},  {integer, "whole number"},
      {number, "number"},       {text, "text"},
      {interval, "interval"},   {numbers, "list of numbers"},
      {texts, "list of texts"}, {matrix, "list of rows"},
      {table, "table"},         {any, "any"}};
  return names.at(type);
}

/// The type, and what it may hold.
std::string values(const Key& key) {
  std::vector<std::string> choices;
  choices.reserve(key.choices.size());
  for (const std::string& choice : key.choices) choices.push_back(code(choice));
  if (key.type == Key::Type::text && !choices.empty()) return join(choices, ", ");
  std::string text = type_name(key.type);
  if (!choices.empty()) text += " from " + join(choices, ", ");
  if (key.range.lower > -infinity || key.range.upper < infinity)
    text += ", " + key.range.describe();
  return text;
}

std::string meaning(const Key& key) {
  std::vector<std::string> columns;
  for (const auto& [name, unit] : key.columns) {
    columns.insert(name == "day" ? columns.begin() : columns.end(),
                   fmt::format("{} ({})", code(name), unit));
  }
  return columns.empty() ? key.help : key.help + " Columns: " + join(columns, ", ") + '.';
}

/// Text that stays as it is inside a cell of a Markdown table.
std::string escaped(std::string_view text) {
  std::string cell;
  bool in_code = false;
  for (const char letter : text) {
    if (letter == '`') in_code = !in_code;
    if (letter == '|' || (!in_code && (letter == '<' || letter == '*'))) cell += '\\';
    cell += letter;
  }
  return cell;
}

std::string section_of(const Key& key) {
  const std::size_t dot = key.name.find('.');
  return dot == std::string::npos ? "top level" : key.name.substr(0, dot);
}

/// What a job says first, then the rest as declared, and the models' long lists last.
std::vector<std::string> sections(const std::vector<Key>& keys, const Registry& registry) {
  std::vector<std::string> names{"top level",   "reactor", "scenario", "plant",    "disturbance",
                                 "uncertainty", "noise",   "sensor",   "observer", "controller"};
  const auto add_last = [&](const std::string& name) {
    std::erase(names, name);
    names.push_back(name);
  };
  for (const Key& key : keys) {
    if (std::count(names.begin(), names.end(), section_of(key)) == 0) add_last(section_of(key));
  }
  for (const PlantKind& kind : registry.plants) add_last(kind.name);
  std::erase_if(names, [&](const std::string& name) {
    return std::none_of(keys.begin(), keys.end(),
                        [&](const Key& k) { return section_of(k) == name; });
  });
  return names;
}

ExitCode print_keys(const Invocation& call) {
  const std::vector<Key> keys = job_keys(call.registry);
  const std::vector<std::string> names = sections(keys, call.registry);
  std::vector<std::string> links;
  for (const std::string& name : names) {
    std::string anchor = name;
    std::replace(anchor.begin(), anchor.end(), ' ', '-');
    links.push_back(fmt::format("[{}](#{})", name, anchor));
  }
  fmt::print("{}Sections: {}.\n", introduction, join(links, ", "));
  for (const std::string& name : names) {
    fmt::print("\n## {}\n\n| key | values | unit | default | meaning |\n|---|---|---|---|---|\n",
               name);
    for (const Key& key : keys) {
      if (section_of(key) != name) continue;
      fmt::print("| {} | {} | {} | {} | {} |\n", code(key.name), values(key), escaped(key.unit),
                 key.default_value ? escaped(code(key.default_value->to_toml())) : "",
                 escaped(meaning(key)));
    }
  }
  return ExitCode::done;
}

}  // namespace

Command keys_command() {
  return {"keys", "Print every job key with its unit and default, as Markdown", {}, print_keys};
}

}  // namespace codigest
