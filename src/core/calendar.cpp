#include "core/calendar.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cmath>

namespace codigest {

std::string date_text(double seconds) {
  using std::chrono::days;
  constexpr double far = 9e11;  // <chrono> ends in the year 32767
  const std::chrono::sys_seconds instant{
      std::chrono::seconds{std::llround(std::clamp(seconds, -far, far))}};
  const std::chrono::year_month_day date{std::chrono::floor<days>(instant)};
  const std::chrono::hh_mm_ss time{instant - std::chrono::floor<days>(instant)};
  std::string text = fmt::format("{:04}-{:02}-{:02}", int(date.year()), unsigned(date.month()),
                                 unsigned(date.day()));
  if (time.to_duration().count() != 0)
    text += fmt::format(" {:02}:{:02}", time.hours().count(), time.minutes().count());
  if (time.seconds().count() != 0) text += fmt::format(":{:02}", time.seconds().count());
  return text;
}

}  // namespace codigest
