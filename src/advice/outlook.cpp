#include "advice/outlook.hpp"

#include <algorithm>
#include <cmath>

#include "core/averages.hpp"
#include "scenario/feeding_plan.hpp"
#include "simulation/closed_loop.hpp"

namespace codigest {
namespace {

/// One drawn digester's course: its days, and the flows and doses of each interval.
struct ForecastPath {
  std::vector<double> gas, read_gas, S2;
  std::vector<std::vector<double>> flows, doses;
  std::vector<double> last_dose_shares;
};

/// The instant of the last week whose readings are expected again so many steps from now.
const LoggedInstant& like_last_week(const FilteredLog& filtered, std::size_t steps_ahead) {
  const History& history = filtered.history;
  const std::size_t period = std::min(filtered.log.intervals_in(week_hours), history.now + 1);
  return history.instants[history.now - (period - steps_ahead % period) % period];
}

bool has_gas(const LoggedInstant& logged) {
  return !std::isnan(logged.outputs.q_M) || !std::isnan(logged.biogas);
}

/// For each day ahead, the relative error that the mean of its readings has beyond the draws'.
std::vector<double> daily_errors(const FilteredLog& filtered) {
  const std::size_t week = filtered.log.intervals_in(week_hours);
  double readings = 0;
  for (std::size_t ahead = 0; ahead < week; ++ahead)
    readings += has_gas(like_last_week(filtered, ahead)) ? 1 : 0;
  std::vector<double> errors(filtered.settings.count("advise.forecast_days"),
                             filtered.setup.noise[0] / std::sqrt(std::max(readings / 7, 1.0)));
  for (std::size_t day = 0; filtered.fit_errors != nullptr && day < errors.size(); ++day) {
    const double hour = hours_per_day * double(day);
    errors[day] =
        std::hypot(errors[day], filtered.fit_errors->relative_sd(hour, hour + hours_per_day));
  }
  return errors;
}

/// Members of an ensemble as the digesters of a closed loop. Their sensors report at the instants
/// at which the log's did in its last week.
class DrawnDigesters final : public Digesters {
 public:
  /// The members with the numbers from `first` up to `end`, which fit into the lanes.
  DrawnDigesters(const FilteredLog& filtered, const Ensemble& ensemble, std::size_t first,
                 std::size_t end)
      : filtered_(filtered),
        members_(ensemble, first),
        paths_(end - first),
        measurements_(end - first) {}

  std::size_t size() const override { return paths_.size(); }
  bool have_ended() const override {
    return ahead_ == forecast_steps(filtered_.settings, filtered_.log);
  }

  /// The first instant is the log's own, so this is called only after a step.
  std::span<const Measurement> measure() override {
    const LoggedInstant& pattern = like_last_week(filtered_, ahead_);
    const PerReading& noise = filtered_.setup.noise;
    const std::size_t signal = filtered_.log.gas_signal;
    const Lanes of_gas = members_.reading_error(noise[0], 3 * ahead_);
    const Lanes of_ratio = members_.reading_error(noise[1], 3 * ahead_ + 1);
    for (std::size_t run = 0; run < size(); ++run) {
      const Outputs outputs = members_.hours.back().outputs(run);
      Measurement& now = measurements_[run];
      now = {.step = filtered_.history.now + ahead_, .last_flows = paths_[run].flows.back()};
      now.last_dose_shares = paths_[run].last_dose_shares;
      if (has_gas(pattern)) {
        (signal == q_M_signal ? now.outputs.q_M : now.biogas) =
            gas_of(outputs, signal) * of_gas[run];
      }
      if (!std::isnan(pattern.outputs.co2_ch4))
        now.outputs.co2_ch4 = outputs.co2_ch4 * of_ratio[run];
    }
    return measurements_;
  }

  void step(std::span<const Move> moves) override {
    std::vector<Lanes> flows(moves[0].flows.begin(), moves[0].flows.end());
    std::vector<Lanes> shares(flows.size(), 1);
    const History& history = filtered_.history;
    const std::vector<double> planned =
        dosed_litres(history.scenario.intervals[history.now + ahead_]);
    for (std::size_t run = 0; run < size(); ++run) {
      ForecastPath& path = paths_[run];
      path.flows.push_back(moves[run].flows);
      path.doses.push_back(planned);
      path.last_dose_shares = moves[run].decision.dose_shares;
      path.last_dose_shares.resize(flows.size(), 1);
      for (std::size_t i = 0; i < flows.size(); ++i) {
        flows[i][run] = moves[run].flows[i];
        path.doses.back()[i] *= shares[i][run] = path.last_dose_shares[i];
      }
    }
    members_.advance(flows, shares);
    ++ahead_;
  }
  void feed_all(const Move& move) { step(std::vector(size(), move)); }

  /// Once they have ended.
  void append_paths(std::vector<ForecastPath>& paths) const {
    const std::vector<double> errors = daily_errors(filtered_);
    for (std::size_t run = 0; run < size(); ++run) {
      ForecastPath& path = paths.emplace_back(paths_[run]);
      for (std::size_t day = 0; day < filtered_.settings.count("advise.forecast_days"); ++day) {
        double gas = 0, S2 = -infinity;
        for (std::size_t hour = day * day_hours; hour < (day + 1) * day_hours; ++hour) {
          gas +=
              gas_of(members_.hours[hour].outputs(run), filtered_.log.gas_signal) / hours_per_day;
          S2 = std::max(S2, members_.hours[hour + 1].S2[run]);
        }
        path.gas.push_back(gas);
        path.read_gas.push_back(gas * members_.reading_error(errors[day], 3 * day + 2)[run]);
        path.S2.push_back(S2);
      }
    }
  }

 private:
  const FilteredLog& filtered_;
  Ensemble::Members members_;
  std::vector<ForecastPath> paths_;
  std::vector<Measurement> measurements_;
  std::size_t ahead_ = 0;  ///< steps from now
};

Outlook over_draws(const std::vector<ForecastPath>& paths, double S2_limit) {
  const auto each = [&](const auto& value) {
    std::vector<double> values;
    values.reserve(paths.size());
    for (const ForecastPath& path : paths) values.push_back(value(path));
    return values;
  };
  Outlook outlook{.flows = paths.front().flows, .doses = paths.front().doses};
  for (std::size_t day = 0; day < paths.front().gas.size(); ++day) {
    Outlook::Day& ahead = outlook.days.emplace_back();
    ahead.gas = band_of(each([&](const ForecastPath& path) { return path.read_gas[day]; }));
    ahead.gas.mean = band_of(each([&](const ForecastPath& path) { return path.gas[day]; })).mean;
    ahead.S2 = band_of(each([&](const ForecastPath& path) { return path.S2[day]; }));
    const auto has_exceeded = [&](const ForecastPath& path) {
      return std::ranges::max(std::span(path.S2).first(day + 1)) > S2_limit;
    };
    ahead.chance = std::isfinite(S2_limit)
                       ? double(std::ranges::count_if(paths, has_exceeded)) / double(paths.size())
                       : not_a_number;
  }
  for (std::size_t step = 0; step < outlook.flows.size(); ++step) {
    for (std::size_t i = 0; i < outlook.flows[step].size(); ++i) {
      outlook.flows[step][i] =
          median_of(each([&](const ForecastPath& path) { return path.flows[step][i]; }));
      outlook.doses[step][i] =
          median_of(each([&](const ForecastPath& path) { return path.doses[step][i]; }));
    }
  }
  return outlook;
}

}  // namespace

Outlook look_ahead(const FilteredLog& filtered, const ReplayedController* controller) {
  const std::size_t steps = forecast_steps(filtered.settings, filtered.log);
  const Ensemble ensemble(filtered.setup, filtered.observer.filter().present(),
                          filtered.history.now, steps, filtered.settings.count("seed"));
  const Scenario& scenario = filtered.history.scenario;
  const std::size_t draws = filtered.settings.count("advise.draws");
  std::vector<ForecastPath> paths;
  for (std::size_t first = 0; first < draws; first += lane_count) {
    if (filtered.hooks.stops()) throw OutlookStopped();
    filtered.hooks.show("digester", first, draws);
    DrawnDigesters digesters(filtered, ensemble, first, std::min(first + lane_count, draws));
    if (controller != nullptr) {
      digesters.feed_all({controller->flows(), controller->decision()});
      run_closed_loop(digesters,
                      {scenario, [&] { return std::make_unique<Ekf>(filtered.observer); },
                       [&] { return controller->fork(); }});
    } else {
      for (const Interval& interval :
           std::span(scenario.intervals).subspan(filtered.history.now, steps)) {
        std::vector<double> flows = interval.flows;
        for (const Pump& pump : scenario.pumps)
          flows[pump.feed] = std::clamp(flows[pump.feed], pump.lower, pump.upper);
        digesters.feed_all({flows});
      }
    }
    digesters.append_paths(paths);
  }
  return over_draws(paths, filtered.S2_limit);
}

}  // namespace codigest
