#include "codigest/settings.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/text.hpp"

namespace codigest {
namespace {

template <class T>
const T& read(const Settings& settings, std::string_view key, const Value& value,
              std::string_view expected) {
  const T* found = std::get_if<T>(&value.data);
  if (found == nullptr) settings.refuse(key, fmt::format("must be {}", expected));
  return *found;
}

std::vector<double> read_numbers(const Settings& settings, std::string_view key,
                                 const Value& value) {
  std::vector<double> numbers;
  for (const Value& item : read<Value::List>(settings, key, value, "a list of numbers")) {
    const std::optional<double> number = item.as_number();
    if (!number) settings.refuse(key, "must be a list of numbers");
    numbers.push_back(*number);
  }
  return numbers;
}

}  // namespace

bool Settings::has(std::string_view key) const { return entries_.contains(key); }

const Value& Settings::value(std::string_view key) const {
  const auto found = entries_.find(key);
  if (found == entries_.end()) refuse(key, "is needed, but neither job nor digester sets it");
  return found->second.value;
}

bool Settings::flag(std::string_view key) const {
  return read<bool>(*this, key, value(key), "true or false");
}

std::int64_t Settings::integer(std::string_view key) const {
  return read<std::int64_t>(*this, key, value(key), "a whole number");
}

std::size_t Settings::count(std::string_view key) const {
  const std::int64_t whole = integer(key);
  if (whole < 0) refuse(key, "must be at least 0");
  return static_cast<std::size_t>(whole);
}

double Settings::number(std::string_view key) const {
  const std::optional<double> found = value(key).as_number();
  if (!found) refuse(key, "must be a number");
  return *found;
}

const std::string& Settings::text(std::string_view key) const {
  return read<std::string>(*this, key, value(key), "text");
}

std::vector<double> Settings::numbers(std::string_view key) const {
  return read_numbers(*this, key, value(key));
}

std::vector<std::string> Settings::texts(std::string_view key) const {
  std::vector<std::string> found;
  for (const Value& item : read<Value::List>(*this, key, value(key), "a list of names")) {
    found.push_back(read<std::string>(*this, key, item, "a list of names"));
  }
  return found;
}

std::vector<std::vector<double>> Settings::matrix(std::string_view key) const {
  std::vector<std::vector<double>> rows;
  for (const Value& row : read<Value::List>(*this, key, value(key), "a list of rows")) {
    rows.push_back(read_numbers(*this, key, row));
  }
  return rows;
}

const Table& Settings::table(std::string_view key) const {
  return read<Table>(*this, key, value(key), "a table");
}

Settings Settings::section(std::string_view name) const {
  const std::string head = std::string(name) + '.';
  Settings part;
  part.prefix_ = prefix_ + head;
  for (auto at = entries_.lower_bound(head); at != entries_.end() && at->first.starts_with(head);
       ++at) {
    part.entries_.emplace_hint(part.entries_.end(), at->first.substr(head.size()), at->second);
  }
  return part;
}

void Settings::set(std::string key, Value value, std::string origin) {
  entries_.insert_or_assign(std::move(key), Entry{std::move(value), std::move(origin)});
}

void Settings::erase(std::string_view key) {
  const std::string name(key);
  // '/' follows '.' in ASCII, so this range is the keys that start with "name.".
  entries_.erase(entries_.lower_bound(name + '.'), entries_.lower_bound(name + '/'));
  entries_.erase(name);
}

void Settings::overlay(const Settings& over) {
  for (const auto& [key, entry] : over.entries_) entries_.insert_or_assign(key, entry);
}

void Settings::refuse(std::string_view key, std::string_view problem) const {
  constexpr std::size_t longest_shown = 80;
  std::string subject = prefix_ + std::string(key);
  if (const auto found = entries_.find(key); found != entries_.end()) {
    const Entry& entry = found->second;
    const std::string shown = entry.value.to_toml();
    if (shown.size() <= longest_shown) subject += " = " + shown;
    if (!entry.origin.empty()) subject = entry.origin + ": " + subject;
  }
  throw InputError(fmt::format("{}: {}", subject, problem));
}

std::size_t Settings::position(std::string_view key, std::string_view name,
                               const std::vector<std::string>& known) const {
  const auto found = std::find(known.begin(), known.end(), name);
  if (found != known.end()) return static_cast<std::size_t>(found - known.begin());
  refuse(key, unknown_name("name", name, known));
}

}  // namespace codigest
