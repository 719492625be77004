#include "advice/history.hpp"

#include <algorithm>
#include <cmath>

namespace codigest {

History::History(const Settings& settings, const CurrentLog& log, const PlanAhead* plan)
    : first(plan != nullptr ? std::min(plan->first, log.first) : log.first),
      now(std::size_t(log.now - first)),
      scenario{.feeds = settings.texts("reactor.feedstocks"),
               .interval_days = settings.number("scenario.control_interval_days"),
               .steps = now,
               .predictor = [own = log.predictor] { return own; }},
      instants(now + 1),
      unknown_state_(log.predictor->states.size(), not_a_number) {
  const bool starts_with_plan =
      plan != nullptr && plan->first == first && plan->source != "last week";
  scenario.first_diet = starts_with_plan ? plan->scenario.first_diet : living_diet(settings, log);
  const LogGrid grid{log.hour(first), log.interval_hours, now};
  scenario.intervals = logged_intervals(log.logged, grid, settings);
  for (InstantIndex k = first; k < log.first; ++k)
    scenario.intervals[std::size_t(k - first)] = plan->scenario.intervals[plan->step(k)];
  add_readings(settings, log, grid);
  for (InstantIndex k = first; k <= log.now && !log.strengths(0).empty(); ++k)
    strengths_.push_back(
        log.strengths(k < log.now ? log.hour(k) + log.interval_hours / 2 : infinity));
  if (plan == nullptr) return;
  const Scenario& ahead = plan->scenario;
  scenario.pumps = ahead.pumps;
  scenario.steps += ahead.steps - plan->step(log.now);
  scenario.intervals.insert(scenario.intervals.end(),
                            ahead.intervals.begin() + (log.now - plan->first),
                            ahead.intervals.end());
  scenario.reference.assign(std::size_t(plan->first - first), ahead.reference.front());
  scenario.reference.insert(scenario.reference.end(), ahead.reference.begin(),
                            ahead.reference.end());
}

void History::add_readings(const Settings& settings, const CurrentLog& log, const LogGrid& grid) {
  const auto place = [&](const GridReadings& samples, std::size_t position, const auto& store) {
    is_mean_[position] = position > 0 && are_interval_means(grid, samples);
    for (std::size_t step = samples.size(); step-- > 0;) {
      if (!samples[step]) continue;
      const LogSample& sample = *samples[step];
      instants[step].row_hours[position] = sample.from;
      LoggedInstant& arrival = store(step, sample.value);
      arrival.known_hour =
          std::max({arrival.known_hour, sample.to, sample.from + 2 * hour_rounding});
    }
  };
  GridGas gas(grid, log.logged.series(log.logged.gas_signal()));
  gas_periods = std::move(gas.periods);
  const bool is_held = !held_values(log.logged.series(log.logged.gas_signal())).empty();
  is_biogas_ = log.gas_signal == biogas_signal;
  place(gas.readings, 0, [&](std::size_t step, double value) -> LoggedInstant& {
    if (is_held) instants[step].first_gas_hour = gas.readings[step]->from + log.logged.gas_hours;
    (log.gas_signal == q_M_signal ? instants[step].outputs.q_M : instants[step].biogas) = value;
    return instants[step];
  });
  place(readings_on(grid, log.logged.series("co2_ch4")), 1,
        [&](std::size_t step, double value) -> LoggedInstant& {
          instants[step].outputs.co2_ch4 = value;
          return instants[step];
        });
  // The log does not say when a result came. It is taken to be as late as in a study, but in time
  // for now. An instant carries one result, so the later ones are placed first.
  const std::size_t delay =
      log.intervals_in(hours_per_day * settings.number("sensor.lab.delay_days") - hour_rounding);
  std::size_t next_arrival = now + 1;
  place(readings_on(grid, log.logged.series("S2")), 2,
        [&](std::size_t step, double value) -> LoggedInstant& {
          next_arrival = std::min(step + delay, next_arrival - 1);
          instants[next_arrival].lab = LabResult{step, value};
          return instants[next_arrival];
        });
}

FilterSettings History::filter_settings(const Settings& settings) const {
  FilterSettings setup(settings, scenario);
  setup.known_strengths = strengths_;
  setup.average_gas(gas_periods, is_biogas_);
  setup.is_mean = is_mean_;
  return setup;
}

Measurement History::measurement(std::size_t step) const {
  const LoggedInstant& logged = instants[step];
  return {step,
          logged.outputs,
          step == 0 ? scenario.first_diet : scenario.intervals[step - 1].flows,
          logged.lab,
          unknown_state_,
          logged.biogas};
}

}  // namespace codigest
