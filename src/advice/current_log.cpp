#include "advice/current_log.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "advice/stuck_sensors.hpp"
#include "calibration/log_check.hpp"
#include "core/calendar.hpp"
#include "model/nominal_model.hpp"
#include "simulation/feed_changes.hpp"
#include "simulation/feeding_plan.hpp"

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

/// A row whose period is not over holds a part of its totals at best.
Table finished_rows(const PlantLog& log, double hour) {
  const std::vector<double> ends = log.row_ends();
  Table table = log.settings().table(log.key);
  for (auto& [name, values] : table) {
    std::vector<double> kept;
    for (std::size_t r = 0; r < ends.size(); ++r) {
      if (ends[r] <= hour + hour_rounding) kept.push_back(values[r]);
    }
    values = std::move(kept);
  }
  return table;
}

/// Whether no feedstock's mean on any day is more than 5 % from that on the first.
bool has_steady_feed(const CurrentLog& log) {
  const double start = log.rows().first_hour;
  const auto of_day = [&](double hour) {
    return log.mean_flows(hour, hour + hours_per_day, CurrentLog::Doses::included);
  };
  const std::vector<double> first = of_day(start);
  const auto is_near = [](double a, double b) { return std::abs(a - b) <= 0.05 * a; };
  for (std::size_t day = 1; start + hours_per_day * double(day + 1) <= log.hour(log.now); ++day) {
    if (!std::ranges::equal(first, of_day(start + hours_per_day * double(day)), is_near))
      return false;
  }
  return true;
}

}  // namespace

CurrentLog::CurrentLog(const Settings& job, const LogFacts& facts)
    : interval_hours(read_interval_hours(job)), settings_(job), is_utc_(facts.is_utc) {
  if (!job.has(live_log_key) || job.table(live_log_key).empty()) {
    throw InputError(
        fmt::format("{} is not set; it names the log of the real digester", live_log_key));
  }
  const Predictor predictor = read_predictor(job, "digester");
  read_rows(facts);
  read_fed_amounts();
  read_gas();
  if (hour(now) - hour(first) < week_hours) return;
  // Of these checks only the refusals matter here. `calibrate` reports the rest.
  Names unheard;
  check_feeds(*rows_, feeds.litres, unheard);
  Experiment hourly = hourly_experiment(*rows_, feeds, readings);
  hourly.first_held_out = hourly.readings.size();
  check_gas(hourly, predictor.model(), settings_, live_log_key, warnings);
}

void CurrentLog::read_rows(const LogFacts& facts) {
  rows_.emplace(settings_, live_log_key, interval_hours);
  if (facts.now && rows_->has_periods) {
    Table finished = finished_rows(*rows_, (*facts.now - rows_->first_day) * hours_per_day);
    if (finished.at("day").empty())
      settings_.refuse(live_log_key, "has no row whose period is over");
    settings_.set(rows_->key, std::move(finished), settings_.entries().at(rows_->key).origin);
    rows_.emplace(settings_, live_log_key, interval_hours);
  }
  PlantLog& log = *rows_;
  const std::optional<double> plan_start = read_start_date(settings_);
  const double day_0 =
      plan_start && log.start_date ? (*plan_start - *log.start_date) / seconds_per_day : 0;
  origin_ = (day_0 - log.first_day) * hours_per_day;
  if (std::abs(origin_ - std::round(origin_)) < hour_rounding) origin_ = std::round(origin_);

  double end = log.first_hour, step = infinity;
  for (const LogSource& source : log.sources()) {
    if (!source.has_feed && !source.has_gas) continue;
    end = std::max(end, source.hours.back() + (log.has_periods ? source.step : 0));
    step = std::min(step, source.step);
    if (source.has_feed) row_hours_ = std::max(row_hours_, source.step);
  }
  asked_hour_ = facts.now ? (*facts.now - log.first_day) * hours_per_day : end;
  check_age("row", end, step);
  // No forecast over such a gap is of any use.
  constexpr double longest_gap = 30 * hours_per_day;
  if (asked_hour_ - end > longest_gap) {
    doubts.push_back("what follows is for the end of the log, and not for " + when(asked_hour_));
    asked_hour_ = end;
  }
  first = nearest(log.first_hour);
  now = std::max(first, nearest(asked_hour_));
  // A flow holds until the next row, so the readers can carry it up to now.
  if (!log.has_periods)
    log.length = std::max({log.length, std::size_t(std::ceil(std::max(hour(now), 0.0))),
                           std::size_t(log.first_hour) + 1});
}

void CurrentLog::read_fed_amounts() {
  try {
    feeds = read_feeds(*rows_, warnings);
  } catch (const InputError&) {
    // On the first call nothing has been fed yet, so the log need not have any feed.
    if (now > first || !settings_.has("scenario.diet")) throw;
    for (const double flow : read_first_diet(settings_))
      feeds.litres.emplace_back(rows_->length + 1, flow / hours_per_day);
  }
  const Names names = settings_.texts("reactor.feedstocks");
  const Names pumped = settings_.texts("controller.manipulated");
  std::erase_if(feeds.doses, [&](const LoggedDose& dose) {
    return contains(pumped, names[dose.feed]) &&
           !settings_.table(live_log_key).contains(names[dose.feed]);
  });
}

void CurrentLog::read_gas() {
  const bool is_steady = has_steady_feed(*this);
  double last_reading = -infinity, step = 0;
  const auto screen = [&](const std::string& name, LogSeries& series) {
    const double renewal = renewal_hours(settings_, name);
    std::vector<double> steps;
    for (std::size_t r = 1; r < series.size(); ++r)
      steps.push_back(series[r].from - series[r - 1].from);
    for (const LogSample& sample : series) {
      if (!is_gas_column(name) || !(sample.value > 0) || sample.to < last_reading) continue;
      last_reading = sample.to;
    }
    if (is_gas_column(name) && !steps.empty()) step = std::max(step, median_of(steps));
    if (const std::optional<double> since = remove_repeats(series, name, renewal, is_steady)) {
      doubts.push_back(fmt::format(
          "the sensor of {} is stuck: it has shown one value since {}{}", name, when(*since),
          renewal > 0
              ? ""
              : fmt::format(". If it is only read now and then, set advise.renewed_every_days.{}",
                            name)));
    }
  };
  readings = read_readings(*rows_, warnings, screen);
  if (readings.samples[q_M_signal].empty() && !readings.samples[biogas_signal].empty())
    gas_signal = biogas_signal;
  if (last_reading == -infinity) {
    if (is_long(asked_hour_ - rows_->first_hour, step))
      doubts.emplace_back("the log has no reading of methane or biogas above 0");
  } else if (doubts.empty()) {
    check_age("reading of gas above 0", last_reading, step);
  }
}

bool CurrentLog::is_long(double hours, double step) const {
  return hours >= std::max({2 * step, 2 * interval_hours, hours_per_day}) - hour_rounding;
}

void CurrentLog::check_age(std::string_view what, double end, double step) {
  const double age = asked_hour_ - end;
  if (!is_long(age, step)) return;
  doubts.push_back(fmt::format("the log is stale: its last {} is of {}, {:.1f} days ago", what,
                               when(end - (rows_->has_periods ? step : 0)), age / hours_per_day));
}

InstantIndex CurrentLog::nearest(double hour) const {
  const double instant = std::floor((hour - origin_ + hour_rounding) / interval_hours + 0.5);
  constexpr double far = 1e12;
  return InstantIndex(std::clamp(instant, -far, far));
}

std::size_t CurrentLog::intervals_in(double hours) const {
  return std::size_t(std::ceil(hours / interval_hours));
}

std::vector<double> CurrentLog::mean_flows(double from, double to, Doses doses) const {
  const auto length = double(rows_->length);
  const double repeated = std::clamp(std::round(row_hours_), 1.0, length);
  from = std::max(from, rows_->first_hour);
  to = std::max(to, from + 1);
  std::vector<double> litres(feeds.litres.size());
  for (auto k = std::size_t(from); double(k) < to; ++k) {
    const double share = std::min(to, double(k + 1)) - std::max(from, double(k));
    const auto own = double(k) < length
                         ? k
                         : std::size_t(length - repeated + std::fmod(double(k) - length, repeated));
    for (std::size_t i = 0; i < litres.size(); ++i) litres[i] += share * feeds.litres[i][own];
  }
  for (const LoggedDose& dose : feeds.doses) {
    const double start = std::floor(dose.hour);
    if (doses == Doses::included || start >= length) continue;
    litres[dose.feed] -=
        std::max(std::min(to, start + 1) - std::max(from, start), 0.0) * dose.litres;
  }
  for (double& amount : litres) amount = std::max(amount, 0.0) * hours_per_day / (to - from);
  return litres;
}

}  // namespace codigest
