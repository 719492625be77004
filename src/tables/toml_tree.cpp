#include "tables/toml_tree.hpp"

#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <sstream>

#include "core/limits.hpp"
#include "core/text.hpp"
#include "tables/text_file.hpp"

namespace codigest {
namespace {

[[noreturn]] void refuse_nesting(const SourceFile& source, std::size_t line) {
  throw InputError(fmt::format("{}: tables and lists are nested too deeply; the limit is {} levels",
                               source.place(line), limits::nesting));
}

/// The position of the last character of the string that opens at `at`.
std::size_t end_of_string(std::string_view text, std::size_t at) {
  const char quote = text[at];
  const std::string triple(3, quote);
  const bool multiline = text.substr(at).starts_with(triple);
  for (at += multiline ? 3 : 1; at < text.size(); ++at) {
    if (text[at] == '\\' && quote == '"') {
      ++at;
    } else if (!multiline && (text[at] == quote || text[at] == '\n')) {
      return at;
    } else if (multiline && text.substr(at).starts_with(triple)) {
      return std::min(text.find_first_not_of(quote, at), text.size()) - 1;
    }
  }
  return text.size();
}

/// toml++ recurses over a dotted key of any length, so depth is bounded before it sees the text.
void check_nesting(std::string_view text, const SourceFile& source) {
  std::size_t brackets = 0;
  std::size_t dots = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char letter = text[at];
    if (letter == '"' || letter == '\'') at = end_of_string(text, at);
    if (letter == '#') at = std::min(text.find('\n', at), text.size()) - 1;
    if (letter == '[' || letter == '{') ++brackets;
    if ((letter == ']' || letter == '}') && brackets > 0) --brackets;
    if (letter == '.') ++dots;
    if (letter == '=' || letter == ',' || letter == '\n') dots = 0;
    if (std::max(brackets, dots) > limits::nesting) {
      refuse_nesting(source, 1 + std::count(text.begin(), text.begin() + at, '\n'));
    }
  }
}

TomlNode convert(const toml::node& from, const std::shared_ptr<const SourceFile>& source,
                 std::size_t depth) {
  TomlNode node{.kind = TomlNode::Kind::scalar, .source = source, .line = from.source().begin.line};
  if (depth > limits::nesting) refuse_nesting(*source, node.line);
  if (const toml::table* table = from.as_table()) {
    node.kind = TomlNode::Kind::table;
    node.in_braces = table->is_inline();
    std::vector<std::pair<const toml::key*, const toml::node*>> members;
    for (const auto& [name, member] : *table) members.emplace_back(&name, &member);
    std::stable_sort(members.begin(), members.end(), [](const auto& a, const auto& b) {
      return a.first->source().begin < b.first->source().begin;
    });
    for (const auto& [name, member] : members) {
      node.items.push_back(convert(*member, source, depth + 1));
      node.items.back().name = name->str();
    }
  } else if (const toml::array* list = from.as_array()) {
    node.kind = TomlNode::Kind::list;
    node.items.reserve(list->size());
    for (const toml::node& item : *list) node.items.push_back(convert(item, source, depth + 1));
  } else if (const auto* flag = from.as_boolean()) {
    node.scalar = flag->get();
  } else if (const auto* integer = from.as_integer()) {
    node.scalar = integer->get();
  } else if (const auto* number = from.as_floating_point()) {
    node.scalar = number->get();
  } else if (const auto* text = from.as_string()) {
    node.scalar = text->get();
  } else {
    std::ostringstream date;
    date << toml::toml_formatter(from);
    node.kind = TomlNode::Kind::date;
    node.scalar = date.str();
  }
  return node;
}

/// The line for a message, unless it is long or would disturb a terminal.
std::string shown_line(std::string_view text, std::size_t line) {
  constexpr std::size_t longest = 120;
  for (; line > 1 && text.find('\n') != std::string_view::npos; --line) {
    text.remove_prefix(text.find('\n') + 1);
  }
  text = text.substr(0, text.find('\n'));
  const auto control = [](char c) { return c != '\t' && static_cast<unsigned char>(c) < 0x20; };
  if (text.empty() || text.size() > longest || std::any_of(text.begin(), text.end(), control)) {
    return {};
  }
  return fmt::format(", in: {}", text);
}

}  // namespace

std::string SourceFile::place(std::size_t line) const {
  return has_lines ? fmt::format("{}:{}", name, line) : name;
}

const std::string* TomlNode::text() const {
  return kind == Kind::scalar ? std::get_if<std::string>(&scalar.data) : nullptr;
}

const TomlNode* TomlNode::find(std::string_view member) const {
  if (!is_table()) return nullptr;
  const auto found =
      std::find_if(items.begin(), items.end(), [&](const TomlNode& n) { return n.name == member; });
  return found == items.end() ? nullptr : &*found;
}

std::string TomlNode::to_toml() const {
  if (kind == Kind::scalar) return scalar.to_toml();
  if (kind == Kind::date) return std::get<std::string>(scalar.data);
  std::vector<std::string> parts;
  for (const TomlNode& item : items) {
    const bool bare = std::all_of(item.name.begin(), item.name.end(), [](unsigned char c) {
      return std::isalnum(c) != 0 || c == '_' || c == '-';
    });
    const std::string head = (bare ? item.name : toml_quoted(item.name)) + " = ";
    parts.push_back((is_table() ? head : "") + item.to_toml());
  }
  return is_table() ? "{" + join(parts, ", ") + "}" : "[" + join(parts, ", ") + "]";
}

void TomlNode::refuse(std::string_view key, std::string_view problem) const {
  constexpr std::size_t longest_shown = 80;
  const std::string value = to_toml();
  const std::string shown = value.size() <= longest_shown ? " = " + value : "";
  throw InputError(fmt::format("{}: {}{}: {}", origin(), key, shown, problem));
}

const std::string& TomlNode::text_of(std::string_view key) const {
  if (text() == nullptr) refuse(key, "must be text in quotes");
  return *text();
}

TomlNode parse_toml(std::string_view text, const SourceFile& source) {
  const std::string unified = unify_line_ends(text);
  check_nesting(unified, source);
  try {
    return convert(toml::parse(unified), std::make_shared<const SourceFile>(source), 0);
  } catch (const toml::parse_error& error) {
    const std::size_t line = error.source().begin.line;
    throw InputError(fmt::format("{}: not valid TOML: {}{}", source.place(line),
                                 error.description(), shown_line(unified, line)));
  }
}

}  // namespace codigest
