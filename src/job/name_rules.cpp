#include "job/name_rules.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "core/limits.hpp"
#include "core/text.hpp"
#include "tables/cell_text.hpp"
#include "tables/text_file.hpp"

namespace codigest {

std::string checked_case_name(const TomlNode& written) {
  constexpr std::string_view key = "case.name";
  const std::string& name = written.text_of(key);
  if (name.empty() || name.size() > limits::case_name_bytes) {
    written.refuse(key, fmt::format("must have 1 to {} bytes", limits::case_name_bytes));
  }
  if (name == "." || name == ".." || name.find('/') != std::string::npos) {
    written.refuse(key,
                   "names a group in the archive, so it may not hold '/' or be \".\" or \"..\"");
  }
  if (name.front() == ' ' || name.back() == ' ') {
    written.refuse(key, "may not start or end with a space");
  }
  for (std::string_view rest = name; !rest.empty();) {
    const char32_t code = take_character(rest);
    if (code < 0x20 || (code >= 0x7F && code < 0xA0)) {
      written.refuse(key, "may not hold control characters");
    }
  }
  return name;
}

Names checked_feedstocks(const TomlNode& written) {
  const std::string key = "reactor.feedstocks";
  Settings checked;
  checked.set(key, checked_value({.type = Key::Type::texts}, key, written));
  Names feeds = checked.texts(key);
  if (feeds.empty() || feeds.size() > limits::feedstocks) {
    written.refuse(key, fmt::format("must name 1 to {} feedstocks", limits::feedstocks));
  }
  // A table's headers are matched without regard to case, and these words have a meaning there.
  const std::set<std::string> reserved{"day",  "date",  "time",   "columns",
                                       "rows", "units", "missing"};
  std::set<std::string> seen;
  for (const std::string& feed : feeds) {
    const auto plain = [](char c) { return is_letter(c) || is_digit(c) || c == '_' || c == '-'; };
    if (feed.empty() || feed.size() > limits::feedstock_name_bytes ||
        !std::ranges::all_of(feed, plain) || !is_letter(feed.front())) {
      written.refuse(key, fmt::format("{} must start with a letter and hold at most {} of A-Z, "
                                      "a-z, 0-9, '_' and '-'",
                                      toml_quoted(feed), limits::feedstock_name_bytes));
    }
    const std::string lower = normalised(feed);
    if (reserved.contains(lower)) {
      written.refuse(key, fmt::format("\"{}\" has another meaning in tables; rename it", feed));
    }
    if (!seen.insert(lower).second) written.refuse(key, fmt::format("has \"{}\" twice", feed));
  }
  return feeds;
}

}  // namespace codigest
