// Forecasts of a log's held-out days, each from the readings that were known when it was issued.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "advice/ensemble.hpp"
#include "advice/experience.hpp"
#include "advice/fit_errors.hpp"
#include "advice/history.hpp"
#include "advice/job_with_log.hpp"
#include "estimation/kalman_filter.hpp"
#include "logs/baselines.hpp"
#include "runner/outputs.hpp"
#include "study/doubts.hpp"
#include "study/filter_noise.hpp"

namespace codigest {
namespace {

/// The filter's belief at a step, from the readings that were made before an hour.
class CausalFilter {
 public:
  CausalFilter(const FilterSettings& setup, const History& history)
      : history_(history), settled_(setup) {}

  /// Neither argument may fall from one call to the next.
  Belief belief(std::size_t step, double hour) {
    const auto is_known = [&](std::size_t k) {
      return history_.instants[k].known_hour <= hour + hour_rounding;
    };
    while (next_ < step && is_known(next_)) settled_.update(history_.measurement(next_++));
    KalmanFilter filter = settled_;
    for (std::size_t k = next_; k <= step; ++k) {
      const Measurement all = history_.measurement(k);
      Measurement known = is_known(k) ? all : Measurement{.step = k, .last_flows = all.last_flows};
      if (k == step) add_held_gas(hour, known);
      filter.update(known);
    }
    return filter.present();
  }

 private:
  /// A value that the log goes on repeating is already the mean of its period so far.
  void add_held_gas(double hour, Measurement& known) const {
    const std::vector<std::size_t>& periods = history_.gas_periods;
    std::size_t end = known.step;
    while (end < periods.size() && periods[end] > 1) ++end;
    const LoggedInstant& whole = history_.instants[end];
    if (end == known.step || whole.first_gas_hour > hour + hour_rounding) return;
    known.outputs.q_M = whole.outputs.q_M;
    known.biogas = whole.biogas;
  }

  const History& history_;
  KalmanFilter settled_;
  std::size_t next_ = 0;
};

class PastForecaster {
 public:
  PastForecaster(const Settings& settings, const CurrentLog& log)
      : settings_(settings), log_(log), history_(settings, log, nullptr) {
    // Every reading is scored, also those that the filter is not shown.
    hourly_ = hourly_experiment(log.logged, settings);
    for (const Signals& day : hourly_.means(hourly_.readings, day_hours))
      gas_.push_back(day[log.gas_signal]);
    // The last day may end after the last instant.
    for (InstantIndex k = log.now; log.hour(k) < hours_per_day * double(gas_.size()); ++k) {
      const Segment undosed{history_.scenario.interval_days,
                            std::vector<double>(history_.scenario.feeds.size())};
      history_.scenario.intervals.push_back(
          {mean_flows(log.logged, log.hour(k), log.hour(k + 1), Doses::included), {undosed}});
    }
  }

  /// There are none if it is stopped.
  std::vector<Backtest::Forecast> run(const Registry& registry, const Hooks& hooks) const {
    FilterSettings setup = history_.filter_settings(settings_);
    if (has_known_noise(settings_)) setup.keep_outliers();
    CausalFilter filter(setup, history_);
    FitErrors fit_errors(settings_, registry, history_, setup, log_.gas_signal);
    const std::size_t reach = settings_.count("advise.forecast_days");
    const std::size_t first_target = (hourly_.first_held_out + day_hours - 1) / day_hours;
    std::vector<std::vector<double>> last, arx;
    for (std::size_t ahead = 1; ahead <= reach; ++ahead) {
      last.push_back(last_readings(gas_, ahead));
      arx.push_back(arx_forecast(hourly_, gas_, ahead, first_target));
    }
    std::vector<Backtest::Forecast> forecasts;
    const std::size_t first = first_target - std::min(first_target, reach);
    for (std::size_t day = first; day + 1 < gas_.size(); ++day) {
      if (hooks.stops()) return {};
      hooks.show("day", day - first, gas_.size() - 1 - first);
      const double hour = hours_per_day * double(day + 1);
      const double steps =
          std::floor((hour - log_.hour(history_.first) + hour_rounding) / log_.interval_hours);
      if (steps < 0) continue;
      const std::size_t step = std::min(std::size_t(steps), history_.now);
      const std::size_t end_day = std::min(day + 1 + reach, gas_.size());
      const std::size_t count =
          std::min(log_.intervals_in(double(compared_hours(end_day - 1).second) - hour_of(step)),
                   history_.scenario.intervals.size() - step);
      const Ensemble ensemble(setup, filter.belief(step, hour), step, count,
                              settings_.count("seed"));
      const std::vector<Ensemble::Members> members = fed_as_logged(ensemble, step, count);
      fit_errors.look_ahead(step, count);
      for (std::size_t target = std::max(day + 1, first_target); target < end_day; ++target) {
        // A value that the log has shown already, and only repeats, is nothing to forecast.
        if (std::isnan(gas_[target]) || double(compared_hours(target).first) < hour) continue;
        const std::size_t ahead = target - day;
        forecasts.push_back({name_of_day(day), ahead, gas_[target],
                             daily_band(members, step, target, setup.noise[0], fit_errors),
                             last[ahead - 1][target], arx[ahead - 1][target]});
      }
    }
    return forecasts;
  }

 private:
  double hour_of(std::size_t step) const { return log_.hour(history_.first + InstantIndex(step)); }

  std::string name_of_day(std::size_t day) const {
    const LogCalendar& calendar = log_.logged.calendar;
    return calendar.start_date ? calendar.when(hours_per_day * double(day))
                               : fmt::format("{}", calendar.first_day + double(day));
  }

  std::vector<Ensemble::Members> fed_as_logged(const Ensemble& ensemble, std::size_t step,
                                               std::size_t count) const {
    std::vector<Ensemble::Members> members;
    for (std::size_t number = 0; number < settings_.count("advise.draws"); number += lane_count) {
      Ensemble::Members& some = members.emplace_back(ensemble, number);
      for (const Interval& interval : std::span(history_.scenario.intervals).subspan(step, count))
        some.advance(std::vector<Lanes>(interval.flows.begin(), interval.flows.end()));
    }
    return members;
  }

  /// Those of a day, or of the whole time for which the log repeats that day's value.
  std::pair<std::size_t, std::size_t> compared_hours(std::size_t day) const {
    const std::size_t first = day * day_hours, end = first + day_hours;
    for (const auto& held : hourly_.held_gas) {
      if (held.first <= first && end <= held.second)
        return {held.first, std::min(held.second, gas_.size() * day_hours)};
    }
    return {first, end};
  }

  /// Of the mean over those coming compared_hours() in which the log has a reading.
  Band daily_band(const std::vector<Ensemble::Members>& members, std::size_t step, std::size_t day,
                  double noise, const FitErrors& fit_errors) const {
    std::vector<std::size_t> hours;
    const auto [first, end] = compared_hours(day);
    for (std::size_t k = first; k < end; ++k) {
      if (!std::isnan(hourly_.readings[k][log_.gas_signal]) && double(k) + 0.5 > hour_of(step))
        hours.push_back(std::size_t(std::round(double(k) - hour_of(step))));
    }
    const double readings =
        !hourly_.held_gas.empty()
            ? 1
            : std::clamp(std::min(double(hours.size()) / std::max(log_.logged.gas_hours, 1.0),
                                  hours_per_day / log_.interval_hours),
                         1.0, hours_per_day);
    const double sd = std::hypot(
        noise / std::sqrt(readings),
        fit_errors.relative_sd(double(first) - hour_of(step), double(end) - hour_of(step)));
    std::vector<double> gas, read;
    const std::size_t draws = settings_.count("advise.draws");
    for (const Ensemble::Members& some : members) {
      const Lanes error = some.reading_error(sd, day);
      for (std::size_t l = 0; l < lane_count && gas.size() < draws; ++l) {
        double sum = 0;
        for (const std::size_t hour : hours)
          sum += gas_of(some.hours.at(hour).outputs(l), log_.gas_signal);
        gas.push_back(sum / double(hours.size()));
        read.push_back(gas.back() * error[l]);
      }
    }
    Band band = band_of(read);
    band.mean = band_of(gas).mean;
    return band;
  }

  const Settings& settings_;
  const CurrentLog& log_;
  History history_;
  Experiment hourly_;
  std::vector<double> gas_;  ///< each day's mean
};

Backtest::Score score_of(const std::vector<Backtest::Forecast>& forecasts, std::size_t days_ahead) {
  Backtest::Score score;
  double sum = 0;
  for (const Backtest::Forecast& one : forecasts) {
    if (one.days_ahead != days_ahead) continue;
    ++score.days;
    sum += one.measured;
    score.error += std::pow(one.band.mean - one.measured, 2);
    score.last_value_error += std::pow(one.last_value - one.measured, 2);
    score.arx_error += std::pow(one.arx - one.measured, 2);
    score.coverage += one.band.lower <= one.measured && one.measured <= one.band.upper ? 1 : 0;
  }
  const auto count = double(score.days);
  for (double* squares : {&score.error, &score.last_value_error, &score.arx_error})
    *squares = std::sqrt(*squares / count) / (sum / count);
  score.coverage /= count;
  return score;
}

/// A doubt if the band holds less than two thirds of the next days, or half of any later ones.
void add_scores(std::size_t reach, Backtest& result) {
  for (std::size_t ahead = 1; ahead <= reach; ++ahead) {
    const Backtest::Score& score = result.scores.emplace_back(score_of(result.forecasts, ahead));
    if (!result.doubts.empty() || !(score.coverage < (ahead == 1 ? 2.0 / 3 : 0.5))) continue;
    result.doubts.push_back(
        fmt::format("the 90 % band holds only {:.0f} % of the days, {} d ahead. Calibrate "
                    "again, or widen observer.walk and observer.noise",
                    100 * score.coverage, ahead));
  }
}

void add_alarm_spells(const std::vector<Alarm>& alarms, const CurrentLog& log, Backtest& result) {
  const std::vector<Names> days = alarms_by_day(alarms, log.logged);
  result.logged_days = days.size();
  for (std::size_t first = 0, end = 0; first < days.size(); first = end) {
    while (end < days.size() && days[end] == days[first]) ++end;
    if (days[first].empty()) continue;
    result.alarms.push_back({log.when(hours_per_day * double(first)),
                             log.when(hours_per_day * double(end - 1)), end - first, days[first]});
  }
}

std::string to_csv(const Backtest& backtest) {
  std::string text = "issued,days_ahead,signal,measured,forecast,lower,upper\n";
  for (const Backtest::Forecast& one : backtest.forecasts) {
    text += fmt::format("{},{},{},{},{},{},{}\n", one.issued, one.days_ahead, backtest.gas_signal,
                        one.measured, one.band.mean, one.band.lower, one.band.upper);
  }
  return text;
}

}  // namespace

Backtest backtest(const JobSource& job, const Context& context,
                  const std::optional<std::string>& at,
                  const std::optional<std::filesystem::path>& csv, IfExists if_exists) {
  if (!context.leads()) return {};
  const JobWithLog logged(job, context, at, std::nullopt);
  std::optional<TextOutput> output;
  if (csv) output.emplace(*csv, logged.job, if_exists == IfExists::overwrite);
  const Settings& settings = logged.settings;
  const CurrentLog& log = logged.log;
  if (const std::string& kind = settings.text("observer.kind"); kind != "ekf" && kind != "none")
    context.hooks.tell(Severity::note,
                       "forecasts start from the EKF's estimate under any observer.kind");
  CurrentLog clipped = log;
  clipped.clip_analyses(settings);
  Backtest result{
      .warnings = log.doubts,
      .gas_signal = log.logged.gas_signal(),
      .forecasts =
          PastForecaster(logged.forecast_settings(), clipped).run(context.registry, context.hooks)};
  if (context.hooks.stops()) return {.stopped = true};
  if (result.forecasts.empty())
    settings.refuse(log.logged.key,
                    "has no gas on its held-out days, which are the last third unless "
                    "advise.hold_out_from_day names the first");
  append(result.warnings, log.warnings);
  append(result.warnings, log.old_warnings);
  add_scores(settings.count("advise.forecast_days"), result);
  std::ranges::copy(doubts_of(settings), std::back_inserter(result.doubts));
  Names about_plan;
  const PlanAhead plan(settings, logged.own(), log, context.registry, about_plan);
  add_alarm_spells(Experience(settings, log, plan).alarms, log, result);
  if (output) output->write(to_csv(result));
  return result;
}

}  // namespace codigest
