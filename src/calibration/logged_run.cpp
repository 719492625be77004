#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "calibration/runs.hpp"
#include "logs/strengths.hpp"

namespace codigest {
namespace {

/// The hours over which log and model are compared. The log does not tell when, within its row, the
/// gas was made or a day's feed was given.
std::size_t comparison_window(const PlantLog& log, const Settings& settings) {
  const auto has_totals = [](const LoggedFeed& feed) {
    return !feed.has_flows && feed.doses.empty();
  };
  double hours = log.gas_hours;
  if (std::ranges::any_of(log.feeds, has_totals))
    hours = std::max(hours, std::min(log.feed_hours, hours_per_day));
  return std::size_t(std::max(settings.number_or("calibrate.average_hours", 6), std::round(hours)));
}

/// Takes the mean feed of the first days as the initial diet, and drops their readings.
void apply_settling_period(Experiment& run, const Settings& settings, std::size_t first) {
  constexpr std::string_view key = "calibrate.settling_days";
  const double end = double(first) + std::ceil(settings.number(key) * hours_per_day);
  if (end + double(run.window) > double(run.first_held_out)) {
    settings.refuse(key, fmt::format("leaves nothing to fit: the log starts on day {:.6g}, and is "
                                     "held out from day {:.6g} (calibrate.hold_out_from_day)",
                                     run.day(first), run.day(run.first_held_out)));
  }
  run.initial_diet.resize(run.intervals.front().flows.size());
  for (std::size_t k = first; k < std::size_t(end); ++k) {
    for (std::size_t i = 0; i < run.initial_diet.size(); ++i) {
      run.initial_diet[i] += run.intervals[k].flows[i] / (end - double(first));
    }
  }
  if (*std::ranges::max_element(run.initial_diet) == 0) {
    settings.refuse(key, "the log has no feed in these first days, so no steady state to start in");
  }
  for (std::size_t k = 0; k < first; ++k) run.intervals[k].flows = run.initial_diet;
  for (std::size_t k = 0; k < std::size_t(end); ++k) run.readings[k].fill(not_a_number);
}

void ignore_days(Experiment& run, const LogCalendar& calendar, const Settings& settings) {
  constexpr std::string_view key = "calibrate.ignored_days";
  const auto list_of = [&](const Value& value) {
    const auto* list = std::get_if<Value::List>(&value.data);
    if (list == nullptr) settings.refuse(key, "each row must be [from, to]");
    return *list;
  };
  for (const Value& row : list_of(settings.value(key))) {
    const Value::List ends = list_of(row);
    if (ends.size() != 2) settings.refuse(key, "each row must be [from, to]");
    const double from = calendar.hour_of(ends[0], settings, key);
    double to = calendar.hour_of(ends[1], settings, key);
    if (from > to) settings.refuse(key, "each row must be [from, to]");
    // A last date counts whole, as it does in the findings that name such days.
    if (!ends[1].as_number() && std::fmod(to, hours_per_day) == 0) to += hours_per_day;
    for (std::size_t k = 0; k < run.readings.size(); ++k) {
      const double hour = double(k) + hour_rounding;
      if (from <= hour && hour < to) run.readings[k].fill(not_a_number);
    }
  }
}

void warn_of_missing_readings(const Experiment& run, Findings& findings) {
  bool has_methane = false;
  bool is_tested = false;
  for (std::size_t k = 0; k < run.readings.size(); ++k) {
    const Signals& row = run.readings[k];
    has_methane |= !std::isnan(row[q_M_signal]) || !std::isnan(row[biogas_signal]);
    is_tested |= k >= run.first_held_out &&
                 std::ranges::any_of(row, [](double x) { return !std::isnan(x); });
  }
  if (!has_methane) {
    findings.push_back(
        {fmt::format("{0} has no q_M, no methane and no biogas, so "
                     "the methane flow is not fitted; name its column in {0}.columns",
                     log_key)});
  }
  if (!is_tested || run.first_held_out + run.window > run.readings.size()) {
    findings.push_back({"nothing of the log's readings is held out, so nothing tests the fit"});
  }
}

}  // namespace

std::vector<Key> logged_run_keys() {
  using Type = Key::Type;
  return {
      {"calibrate.average_hours",
       Type::integer,
       {},
       "h",
       "Log and model are compared as means over so many hours, or over a row's period if that is "
       "longer. Without it, 6, but rows that are less than 3 hours apart are fitted as daily "
       "means.",
       Range{1, 8760}},
      {"calibrate.ignored_days", Type::any, Value::List{}, "d",
       "Rows [from, to] of days or dates in which the log's feeds count but not its readings: "
       "upsets that the model "
       "cannot know of, such as a failed heater or meter."},
  };
}

Experiment logged_run(PlantLog& log, const Settings& settings) {
  Experiment run = hourly_experiment(log, settings);
  run.window = comparison_window(log, settings);
  apply_settling_period(run, settings, std::size_t(log.first_hour));
  run.strengths = logged_strengths(log, settings, Extremes::clipped, log.findings);
  if (!run.strengths.empty()) run.strengths.pop_back();
  ignore_days(run, log.calendar, settings);
  warn_of_missing_readings(run, log.findings);
  return run;
}

}  // namespace codigest
