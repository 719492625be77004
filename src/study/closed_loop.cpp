#include "study/closed_loop.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <ostream>

#include "plant/plant.hpp"
#include "study/feeding.hpp"
#include "study/sensors.hpp"

namespace codigest {
namespace {

Plant make_plant(const Point& point, const Settings& world) {
  std::unique_ptr<PlantModel> model = point.world.make_model(world);
  const PlantOptions options = read_plant_options(world, *model);
  std::vector<double> state = point.initial_state;
  for (std::size_t k = 0; k < state.size(); ++k) {
    state[k] *= world.number("plant.initial_factor." + point.world.states[k].variable.name);
  }
  return {std::move(model), std::move(state), options};
}

/// Whatever a controller asks, the plant gets the plan, and of the pumps what they can give.
void guard(const Scenario& scenario, std::size_t step, std::span<const double> asked,
           std::vector<double>& flows, Decision& decision) {
  const std::vector<double>& planned = scenario.intervals[step].flows;
  for (std::size_t feed = 0; feed < flows.size(); ++feed) {
    const auto pump = std::find_if(scenario.pumps.begin(), scenario.pumps.end(),
                                   [feed](const Pump& p) { return p.feed == feed; });
    if (pump == scenario.pumps.end()) {
      flows[feed] = planned[feed];
      continue;
    }
    const bool is_lost = std::isnan(asked[feed]);
    if (is_lost) decision.outcome = Outcome::fallback;
    flows[feed] = std::clamp(is_lost ? flows[feed] : asked[feed], pump->lower, pump->upper);
  }
}

}  // namespace

bool run_closed_loop(const Point& point, const Settings& world, std::size_t realization,
                     const RunOptions& options, const std::function<void(const Instant&)>& watch) {
  const Scenario& scenario = point.scenario;
  Plant plant = make_plant(point, world);
  Sensors sensors(world, scenario, realization);
  const std::unique_ptr<Observer> observer = point.make_observer();
  const std::unique_ptr<Controller> controller = point.make_controller();
  std::vector<double> delivery, asked, flows = scenario.first_diet;
  for (const std::string& feed : scenario.feeds) {
    delivery.push_back(world.number("scenario.delivery." + feed));
  }

  for (std::size_t step = 0; step <= scenario.steps; ++step) {
    if (options.cancel != nullptr && *options.cancel) return false;
    const Reading truth = plant.read();
    const Measurement measurement = sensors.measure(step, truth, flows);
    if (options.log != nullptr) {
      *options.log << fmt::format("step {}, day {:g}: q_M {:.4f}, co2_ch4 {:.4f}, S2 {:.4f}\n",
                                  step, scenario.day(step), truth.outputs.q_M,
                                  truth.outputs.co2_ch4, truth.lumped.S2);
    }

    const auto started = std::chrono::steady_clock::now();
    const Estimate& estimate = observer->estimate(measurement);
    std::optional<Decision> decision;
    if (step < scenario.steps) {
      asked = scenario.intervals[step].flows;
      decision = controller->decide(measurement, estimate, asked, options.log);
      guard(scenario, step, asked, flows, *decision);
    }
    const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - started;

    watch({step, truth, plant.state(), measurement, *observer, *controller, flows, decision,
           spent.count()});
    if (decision) {
      feed_interval(plant, scenario.intervals[step], scenario.day(step + 1), flows, delivery);
    }
  }
  return true;
}

}  // namespace codigest
