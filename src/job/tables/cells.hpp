/// What one cell can mean: a number in either notation, or a date in either order.
#pragma once

#include <optional>
#include <string_view>

namespace codigest {

/// Whether it is empty or one of the usual marks for no value: NaN, n/a, -, #DIV/0!.
bool is_gap(std::string_view cell);

/// A finite number. `decimal` is '.' or ','; the other, a space or an apostrophe may group
/// thousands.
std::optional<double> parse_number(std::string_view cell, char decimal);

enum class DateOrder { ymd, dmy, mdy };

inline constexpr double seconds_per_day = 86400;

/// Seconds since 1970 of a date, with or without a time. `order` is for dates that leave it open.
/// A time with an offset is brought to UTC; one without is taken as it stands.
std::optional<double> parse_date(std::string_view cell, DateOrder order);

/// Seconds since midnight.
std::optional<double> parse_time(std::string_view cell);

}  // namespace codigest
