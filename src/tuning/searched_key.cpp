#include "tuning/searched_key.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

namespace codigest::tuning {
namespace {

/// Rounded so that a number of this size keeps four digits.
double rounded(double value, double size) {
  const double decimals = 3 - std::floor(std::log10(size));
  const double power = std::pow(10, std::abs(decimals));
  const double near =
      decimals > 0 ? std::round(value * power) / power : std::round(value / power) * power;
  return std::isfinite(near) ? near : value;
}

double read_end(const Settings& range, const std::string& end, const Target& target) {
  if (!range.has(end)) {
    range.refuse(range.entries().begin()->first, "a range needs both lower and upper");
  }
  const double value = range.number(end);
  if (!target.declared.range.contains(value)) {
    range.refuse(end, fmt::format("{} must be {}", target.key, target.declared.range.describe()));
  }
  constexpr double largest_exact = 0x1p53;
  if (target.declared.type == Key::Type::integer &&
      (value != std::round(value) || std::abs(value) > largest_exact)) {
    range.refuse(end, target.key + " must be a whole number");
  }
  return value;
}

void refuse_crossing_ends(const std::vector<SearchedKey>& keys, const Settings& job) {
  Settings narrowest = job;
  for (const SearchedKey& key : keys) {
    key.set(narrowest, key.target.entry == 0 ? key.upper : key.lower);
  }
  for (const SearchedKey& key : keys) {
    if (key.target.declared.type != Key::Type::interval) continue;
    const std::vector<double> ends = narrowest.numbers(key.target.key);
    if (ends[0] <= ends[1]) continue;
    job.refuse(
        fmt::format("tune.search.{}.{}", key.name, key.target.entry == 0 ? "upper" : "lower"),
        fmt::format("{} could become [{}, {}], with its lower end above its upper", key.target.key,
                    ends[0], ends[1]));
  }
}

}  // namespace

std::vector<Key> search_keys() {
  return {{"tune.search.*.lower",
           Key::Type::number,
           {},
           "the key's",
           "The lowest value to try for a numeric key. KEY.lower and KEY.upper name the ends of an "
           "interval, and KEY.0, KEY.1 and so on the entries of a list."},
          {"tune.search.*.upper", Key::Type::number, {}, "the key's", "The highest."},
          {"tune.search.*.scale",
           Key::Type::text,
           {},
           "",
           "Whether the search moves that key by differences or by factors. Without it, linear.",
           {},
           {"linear", "log"}}};
}

SearchedKey::SearchedKey(std::string key_name, const Settings& job, const FindTarget& find_target)
    : name(std::move(key_name)) {
  const Settings range = job.section("tune.search." + name);
  origin = range.entries().begin()->second.origin;
  target = find_target(name, range);
  lower = read_end(range, "lower", target);
  upper = read_end(range, "upper", target);
  if (lower >= upper) range.refuse("lower", fmt::format("must lie below upper = {}", upper));
  if (!std::isfinite(upper - lower)) range.refuse("upper", "makes the range too wide");
  is_logarithmic_ = range.has("scale") && range.text("scale") == "log";
  if (is_logarithmic_ && lower <= 0) range.refuse("lower", "must be above 0 on a log scale");

  if (!target.entry) {
    start = job.has(target.key) ? std::clamp(job.number(target.key), lower, upper) : value_at(0.5);
    return;
  }
  if (!job.has(target.key)) {
    range.refuse("lower",
                 fmt::format("set {} too, since the search moves only a part of it", target.key));
  }
  const std::vector<double> entries = job.numbers(target.key);
  if (*target.entry >= entries.size()) {
    range.refuse("lower", fmt::format("{} = {} has no such entry; they count from 0", target.key,
                                      job.value(target.key).to_toml()));
  }
  start = std::clamp(entries[*target.entry], lower, upper);
}

std::pair<double, double> SearchedKey::scaled_range() const {
  // The whole numbers at the ends get as much room as the others.
  const double room = is_integer() ? 0.5 : 0;
  if (is_logarithmic_) return {std::log(lower - room), std::log(upper + room)};
  return {lower - room, upper + room};
}

double SearchedKey::value_at(double position) const {
  const auto [from, to] = scaled_range();
  const double scaled = std::lerp(from, to, position);
  const double value = is_logarithmic_ ? std::exp(scaled) : scaled;
  const double size = is_logarithmic_ ? std::min(value, upper - lower) : upper - lower;
  return std::clamp(is_integer() ? std::round(value) : rounded(value, size), lower, upper);
}

double SearchedKey::position_of(double value) const {
  const auto [from, to] = scaled_range();
  return ((is_logarithmic_ ? std::log(value) : value) - from) / (to - from);
}

void SearchedKey::set(Settings& settings, double value) const {
  if (target.entry) {
    std::vector<double> entries = settings.numbers(target.key);
    entries[*target.entry] = value;
    settings.set(target.key, Value::numbers(entries), origin);
  } else {
    settings.set(target.key, is_integer() ? Value(std::int64_t(value)) : Value(value), origin);
  }
}

std::vector<SearchedKey> read_searched_keys(const Settings& job, const FindTarget& find_target) {
  std::vector<SearchedKey> keys;
  for (const std::string& name : names_under(job, "tune.search")) {
    keys.emplace_back(name, job, find_target);
  }
  if (keys.empty()) {
    throw InputError(
        "tune.search: names no key. Under [tune], write for example "
        "search.\"controller.move_weight\" = { lower = 0, upper = 10 }");
  }
  refuse_crossing_ends(keys, job);
  return keys;
}

std::vector<std::string> names_under(const Settings& job, std::string_view section) {
  const Settings all = job.section(section);
  std::set<std::string> names;
  for (const auto& entry : all.entries())
    names.insert(entry.first.substr(0, entry.first.rfind('.')));
  return {names.begin(), names.end()};
}

}  // namespace codigest::tuning
