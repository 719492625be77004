#include "simulation/closed_loop.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <ostream>

#include "simulation/feeding_plan.hpp"

namespace codigest {
namespace {

template <class Part>
std::vector<double> reported(const Part& part, std::size_t count) {
  std::vector<double> values(count, not_a_number);
  if (count > 0) part.report(values);
  return values;
}

/// A factory may prepare on its first call what all runs share, so no other run may come between.
template <class Factory>
auto make_part(const Factory& factory, Lanes& lanes) {
  const Lanes::Alone alone(&lanes);
  return factory();
}

void log_instant(std::ostream& log, std::size_t step, double day, const Reading& truth) {
  log << fmt::format("step {}, day {:g}: q_M {:.4f}, co2_ch4 {:.4f}, S2 {:.4f}\n", step, day,
                     truth.outputs.q_M, truth.outputs.co2_ch4, truth.lumped.S2);
}

std::vector<double> delivered_litres(const Scenario& scenario, std::span<const Instant> instants,
                                     std::span<const double> delivery) {
  std::vector<double> litres(delivery.size());
  for (std::size_t step = 0; step < scenario.steps; ++step) {
    for (const Segment& segment : scenario.intervals[step].segments) {
      for (std::size_t i = 0; i < litres.size(); ++i) {
        litres[i] += delivery[i] * (instants[step].flows[i] + segment.dosing[i]) * segment.days;
      }
    }
  }
  return litres;
}

}  // namespace

void actuate(const Scenario& scenario, std::size_t step, std::span<const double> asked,
             std::vector<double>& flows, Decision& decision) {
  for (std::size_t feed = 0; feed < flows.size(); ++feed) {
    const auto pump = std::ranges::find(scenario.pumps, feed, &Pump::feed);
    if (pump == scenario.pumps.end()) {
      flows[feed] = scenario.intervals[step].flows[feed];
      continue;
    }
    const bool is_lost = std::isnan(asked[feed]);
    if (is_lost) decision.outcome = Outcome::fallback;
    flows[feed] = std::clamp(is_lost ? flows[feed] : asked[feed], pump->lower, pump->upper);
  }
}

bool simulate_closed_loop(const SweepPoint& point, Realization realization, double S2_limit,
                          const RunOptions& options, Trajectory& trajectory) {
  const Scenario& scenario = point.scenario;
  Monitor monitor(S2_limit);
  realization.plant_options.monitor = &monitor;
  Plant plant(std::move(realization.model), realization.initial_state, realization.plant_options);
  const std::unique_ptr<Observer> observer = make_part(point.make_observer, point.lanes);
  const std::unique_ptr<Controller> controller = make_part(point.make_controller, point.lanes);

  // Doses give the predictions of each step a shape of their own.
  const bool has_doses = std::ranges::any_of(
      scenario.intervals, [](const Interval& interval) { return interval.segments.size() > 1; });
  trajectory.instants.reserve(scenario.steps + 1);
  std::vector<double> asked, flows = scenario.first_diet;
  for (std::size_t step = 0; step <= scenario.steps; ++step) {
    if (options.cancel != nullptr && *options.cancel) return false;

    // Measure.
    Instant now{plant.read(), {plant.state().begin(), plant.state().end()}};
    Measurement measurement = realization.sensors.measure(step, now.truth, flows);
    now.measured = measurement.outputs;
    now.lab = measurement.lab;
    if (options.log != nullptr) log_instant(*options.log, step, scenario.day(step), now.truth);

    // Estimate.
    if (has_doses) point.lanes.keep_in_step();
    const double started = point.lanes.seconds();
    const Estimate& estimate = observer->estimate(measurement);
    measurement.outputs = estimate.accepted.value_or(measurement.outputs);
    now.observer_values = reported(*observer, point.observer_variables.size);

    // Decide.
    if (step < scenario.steps) {
      asked = scenario.intervals[step].flows;
      now.decision = controller->decide(measurement, estimate, asked, options.log);
      now.controller_values = reported(*controller, point.controller_variables.size);
      actuate(scenario, step, asked, flows, *now.decision);
    }
    trajectory.control_seconds += point.lanes.seconds() - started;
    now.flows = flows;
    trajectory.instants.push_back(std::move(now));

    // Advance.
    if (step < scenario.steps) {
      feed_interval(plant, scenario.intervals[step], scenario.day(step + 1), flows,
                    realization.delivery);
    }
  }
  trajectory.totals = monitor.totals();
  trajectory.volume = realization.volume;
  trajectory.delivered_litres =
      delivered_litres(scenario, trajectory.instants, realization.delivery);
  return true;
}

}  // namespace codigest
