#include "advice/current_log.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/calendar.hpp"
#include "logs/checks.hpp"
#include "logs/strengths.hpp"
#include "model/feed_changes.hpp"
#include "model/temperature.hpp"
#include "predictor/read_predictor.hpp"
#include "scenario/feeding_plan.hpp"

namespace codigest {
namespace {

double read_interval_hours(const Settings& settings) {
  constexpr std::string_view key = "scenario.control_interval_days";
  const double hours = settings.number(key) * hours_per_day;
  if (std::abs(hours - std::round(hours)) > 1e-5 * hours)
    settings.refuse(key,
                    "must be a whole number of hours, since a log's feeds are summed by the hour");
  return std::round(hours);
}

}  // namespace

CurrentLog::CurrentLog(const Settings& settings, const Registry& registry, PlantLog log)
    : predictor(read_predictor(settings, registry, "digester")),
      logged(std::move(log)),
      interval_hours(read_interval_hours(settings)),
      gas_signal(logged.gas_signal() == "biogas" ? biogas_signal : q_M_signal) {
  find_now(settings);
  prepare_feeds(settings);
  if (hour(now) - hour(first) >= week_hours) check_gas(*predictor, logged.length, settings, logged);
  strengths_ = logged_strengths(logged, settings, Extremes::kept, logged.findings);
  weigh_findings();
  prepare_gas(settings);
}

void CurrentLog::find_now(const Settings& settings) {
  const LogCalendar& calendar = logged.calendar;
  const std::optional<double> plan_start = read_start_date(settings);
  const double day_0 = plan_start && calendar.start_date
                           ? (*plan_start - *calendar.start_date) / seconds_per_day
                           : 0;
  origin_ = (day_0 - calendar.first_day) * hours_per_day;
  if (std::abs(origin_ - std::round(origin_)) < hour_rounding) origin_ = std::round(origin_);

  asked_hour_ = logged.until.value_or(logged.last_hour);
  check_age("row", {{logged.last_hour - logged.gas_hours, logged.last_hour}, 0, logged.row_hours});
  if (asked_hour_ - logged.last_hour > longest_gap_hours) {
    doubts.push_back("what follows is for the end of the log, and not for " + when(asked_hour_));
    asked_hour_ = logged.last_hour;
  }
  first = nearest(logged.first_hour);
  now = std::max(first, nearest(asked_hour_));
}

void CurrentLog::prepare_feeds(const Settings& settings) {
  const Names pumped = settings.texts("controller.manipulated");
  const auto is_unfed = [](const LoggedFeed& feed) { return std::ranges::max(feed.litres) == 0; };
  // At the first advice the log need not have any feed, and the diet tells what came before.
  const bool starts_on_diet =
      now == first && settings.has("scenario.diet") && std::ranges::all_of(logged.feeds, is_unfed);
  for (std::size_t i = 0; i < logged.feeds.size(); ++i) {
    LoggedFeed& feed = logged.feeds[i];
    if (starts_on_diet)
      std::ranges::fill(feed.litres, read_first_diet(settings)[i] / hours_per_day);
    if (!contains(pumped, feed.name)) continue;
    if (!feed.has_flows) feed.doses.clear();
    if (feed.assumed_since && logged.feed_hours <= hours_per_day) {
      doubts.push_back(fmt::format("the log does not say how much {} was fed since {}", feed.name,
                                   when(*feed.assumed_since)));
    }
  }
}

void CurrentLog::prepare_gas(const Settings& settings) {
  if (logged.has_dry_gas) {
    const double with_vapour = 1 / methane_in_q_M(settings.section("reactor"));
    for (LogSample& sample : logged.readings[logged.gas_signal()]) sample.value *= with_vapour;
    logged.units[logged.gas_signal()].size *= with_vapour;
  }
  LogSeries gas = logged.series(logged.gas_signal());
  std::vector<double> steps;
  for (std::size_t r = 1; r < gas.size(); ++r) steps.push_back(gas[r].from - gas[r - 1].from);
  const double step = steps.empty() ? 0 : median_of(steps);
  std::erase_if(gas, [](const LogSample& sample) { return !(sample.value > 0); });
  if (gas.empty()) {
    if (is_long(asked_hour_ - logged.first_hour, step))
      doubts.emplace_back("the log has no reading of methane or biogas above 0");
  } else if (doubts.empty()) {
    check_age("reading of gas above 0", {gas.back(), 0, step});
  }
}

void CurrentLog::weigh_findings() {
  for (const Finding& finding : logged.findings) {
    const double age = hour(now) - finding.last_hour.value_or(infinity);
    if (finding.casts_doubt && age < week_hours) {
      doubts.push_back(finding.text);
    } else {
      (age < season_days * hours_per_day ? warnings : old_warnings).push_back(finding.text);
    }
  }
}

bool CurrentLog::is_long(double hours, double step) const {
  return hours >= std::max({2 * step, 2 * interval_hours, hours_per_day}) - hour_rounding;
}

void CurrentLog::check_age(std::string_view what, const LogSample& last) {
  const double age = asked_hour_ - last.to;
  if (!is_long(age, last.step)) return;
  doubts.push_back(fmt::format("the log is stale: its last {} is of {}, {:.1f} days ago", what,
                               when(last.from), age / hours_per_day));
}

InstantIndex CurrentLog::nearest(double hour) const {
  return LogGrid{origin_, interval_hours, 0}.nearest(hour);
}

std::size_t CurrentLog::intervals_in(double hours) const {
  return std::size_t(std::ceil(hours / interval_hours));
}

void CurrentLog::clip_analyses(const Settings& settings) {
  Findings known;
  strengths_ = logged_strengths(logged, settings, Extremes::clipped, known);
}

std::vector<double> CurrentLog::strengths(double hour) const {
  if (strengths_.empty()) return {};
  return strengths_[std::size_t(std::clamp(hour, 0.0, double(logged.length)))];
}

}  // namespace codigest
