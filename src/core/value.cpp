#include <fmt/format.h>

#include <cmath>

#include "codigest/settings.hpp"
#include "core/text.hpp"

namespace codigest {

Value::Value(bool flag) : data(flag) {}
Value::Value(int integer) : data(std::int64_t{integer}) {}
Value::Value(std::int64_t integer) : data(integer) {}
Value::Value(double number) : data(number) {}
Value::Value(const char* text) : data(std::string(text)) {}
Value::Value(std::string text) : data(std::move(text)) {}
Value::Value(List list) : data(std::move(list)) {}
Value::Value(Table table) : data(std::move(table)) {}
Value::Value(const Value&) = default;
Value::Value(Value&&) noexcept = default;
Value& Value::operator=(const Value&) = default;
Value& Value::operator=(Value&&) noexcept = default;
Value::~Value() = default;

Value Value::numbers(const std::vector<double>& numbers) {
  return List(numbers.begin(), numbers.end());
}

Value Value::texts(const std::vector<std::string>& texts) {
  return List(texts.begin(), texts.end());
}

std::optional<double> Value::as_number() const {
  if (const auto* number = std::get_if<double>(&data)) return *number;
  if (const auto* integer = std::get_if<std::int64_t>(&data)) return static_cast<double>(*integer);
  return std::nullopt;
}

std::string Value::to_toml() const {
  if (const auto* flag = std::get_if<bool>(&data)) return *flag ? "true" : "false";
  if (const auto* integer = std::get_if<std::int64_t>(&data)) return std::to_string(*integer);
  if (const auto* text = std::get_if<std::string>(&data)) return toml_quoted(*text);
  if (const auto* number = std::get_if<double>(&data)) {
    const std::string digits = std::isnan(*number) ? "nan" : fmt::format("{}", *number);
    return digits.find_first_of(".en") == std::string::npos ? digits + ".0" : digits;
  }
  std::vector<std::string> parts;
  if (const auto* list = std::get_if<List>(&data)) {
    for (const Value& item : *list) parts.push_back(item.to_toml());
    return "[" + join(parts, ", ") + "]";
  }
  for (const auto& [name, column] : std::get<Table>(data)) {
    parts.push_back(toml_quoted(name) + " = " + numbers(column).to_toml());
  }
  return "{" + join(parts, ", ") + "}";
}

bool Range::contains(double number) const {
  return (excludes_lower ? number > lower : number >= lower) && number <= upper;
}

std::string Range::describe() const {
  if (lower == -infinity) return upper == infinity ? "a number" : fmt::format("at most {}", upper);
  std::string from = fmt::format("{} {}", excludes_lower ? "above" : "at least", lower);
  if (upper == infinity) return from;
  return excludes_lower ? fmt::format("{} and at most {}", from, upper)
                        : fmt::format("from {} to {}", lower, upper);
}

}  // namespace codigest
