#include "logs/repeats.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numeric>

#include "logs/timeline.hpp"

namespace codigest {
namespace {

/// The hours between new readings of a column that repeats them, or 0.
double renewal_hours(const Settings& settings, const std::string& name) {
  const Settings given = settings.section("advise.renewed_every_days");
  for (const auto& entry : given.entries())
    given.position(entry.first, entry.first, {"biogas", "methane", "q_M", "ch4_share", "co2_ch4"});
  return given.has(name) ? hours_per_day * given.number(name) : 0;
}

/// Whether no feedstock's amount on any day is more than 5 % from that on the first.
bool has_steady_feed(const PlantLog& log) {
  constexpr auto day = std::ptrdiff_t(hours_per_day);
  const auto start = std::ptrdiff_t(log.first_hour);
  for (const LoggedFeed& feed : log.feeds) {
    const auto of_day = [&](std::ptrdiff_t hour) {
      return std::accumulate(feed.litres.begin() + hour, feed.litres.begin() + hour + day, 0.0);
    };
    for (std::ptrdiff_t hour = start + day; hour + day < std::ssize(feed.litres); hour += day) {
      if (std::abs(of_day(hour) - of_day(start)) > 0.05 * of_day(start)) return false;
    }
  }
  return true;
}

}  // namespace

void mark_repeats(const std::string& name, LogSeries& series, const Settings& settings,
                  PlantLog& log) {
  const double renewal = renewal_hours(settings, name);
  // A steady feed excuses a column that has never changed.
  const bool is_steady = has_steady_feed(log);
  constexpr std::size_t fewest_stuck = 4;
  constexpr double by_chance = 1e-3;
  double last_news = 0;
  bool is_stuck = false;
  std::size_t first = 0;    // of the present run of equal samples
  std::size_t repeats = 0;  // before that run
  for (std::size_t r = 0; r < series.size(); ++r) {
    if (series[r].value != series[first].value) {
      repeats += r - first - 1;
      first = r;
    }
    const double hours = series[r].from - series[first].from;
    const bool was_stuck = is_stuck;
    is_stuck = r + 1 - first >= fewest_stuck && hours >= std::max(hours_per_day, 2 * renewal) &&
               (first > 0 || !is_steady);
    if (is_stuck && !is_gas_column(name)) {
      // A composition changes slowly and is logged with few digits, so it may well repeat. The
      // chance of that is judged from its past, by Laplace's rule of succession.
      is_stuck = first > 0 &&
                 std::pow(double(repeats + 1) / double(first + 2), double(r - first)) < by_chance;
    }
    const bool is_due = r == first || series[r].from - last_news >= renewal - hour_rounding;
    series[r].is_repeat = !is_due || is_stuck;
    if (!series[r].is_repeat) last_news = series[r].from;
    // A stuck analyser shows only after a day, but has been stuck since its last new value.
    if (!is_stuck || was_stuck || is_gas_column(name)) continue;
    for (std::size_t k = first + 1; k < r; ++k) series[k].is_repeat = true;
  }
  if (!is_stuck) return;
  const std::string remedy =
      renewal > 0 ? "" : ". If it is only read now and then, set advise.renewed_every_days." + name;
  log.findings.push_back(
      {fmt::format("the sensor of {} is stuck: it has shown one value since {}{}", name,
                   log.calendar.when(series[first].from), remedy),
       true});
}

}  // namespace codigest
