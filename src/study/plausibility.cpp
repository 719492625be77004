#include "study/plausibility.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "core/kinds.hpp"
#include "model/adm/remedies.hpp"
#include "predictor/read_predictor.hpp"
#include "scenario/feeding_plan.hpp"

namespace codigest {
namespace {

using Warnings = std::vector<std::string>;

constexpr std::size_t most_tried = 100;  // realizations

/// A draw that makes no plant only fails its own run. If all do, the job is at fault.
void require_usable_draws(const SweepPoint& point) {
  if (point.uncertainty.drawn().empty()) return;
  const std::size_t tried = std::min(point.settings.count("realizations"), most_tried);
  for (std::size_t number = 0;; ++number) {
    try {
      point.realization(number, point.uncertainty.draw(number));
      return;
    } catch (const InputError&) {
      if (number + 1 == tried) throw;
    } catch (const std::runtime_error&) {
      return;  // A draw outside its range, of which Uncertainty warns.
    }
  }
}

Warnings pump_warnings(const SweepPoint& point) {
  const Scenario& scenario = point.scenario;
  std::vector<double> flows = scenario.first_diet;
  std::set<std::size_t> held_back;
  for (std::size_t step = 0; step < scenario.steps; ++step) {
    const std::vector<double>& planned = scenario.intervals[step].flows;
    Decision unused;
    point.actuator.actuate(step, planned, flows, unused);
    for (const Pump& pump : scenario.pumps) {
      if (flows[pump.feed] != planned[pump.feed]) held_back.insert(pump.feed);
    }
  }
  Warnings warnings;
  for (const std::size_t feed : held_back) {
    warnings.push_back(fmt::format(
        "the diet asks for flows of {0} that its pump will not give, outside "
        "controller.flow_bounds.{0}, controller.max_change.{0} or the limits on the load",
        scenario.feeds[feed]));
  }
  return warnings;
}

/// The plant with nothing drawn. A random disturbance that leaves its range only fails its own run.
Realization undrawn_realization(const SweepPoint& point) {
  const std::vector<double> nominal = mapped(point.uncertainty.drawn(), &Drawable::nominal);
  for (std::size_t number = 0;; ++number) {
    try {
      return point.realization(number, nominal);
    } catch (const InputError&) {
      if (number + 1 == most_tried || !has_random_disturbance(point.settings)) throw;
    }
  }
}

/// Warns if the initial state or the reference is sour, or outside the range of its model.
Warnings souring_warnings(const SweepPoint& point, double soured_S2,
                          std::span<const Reading> reference) {
  const Realization undrawn = undrawn_realization(point);
  const double S2 = undrawn.model->read(undrawn.initial_state).lumped.S2;
  if (S2 > soured_S2 || point.start.is_sour) {
    return {fmt::format(
        "the start is already sour: S2 is {:.3g} mmol/L on day 0{}{}", S2,
        S2 > soured_S2 ? fmt::format(", above metrics.soured_S2 = {:g}", soured_S2) : "",
        point.start.cause)};
  }
  for (std::size_t step = 0; step <= point.scenario.steps && !reference.empty(); ++step) {
    const bool is_sour = reference[step].lumped.S2 > soured_S2;
    if (!is_sour && reference[step].in_range) continue;
    return {
        fmt::format("on day {:g} the reference, which is the nominal {}'s run under the diet, {}; "
                    "errors against it mean little",
                    point.scenario.day(step), *reference_model(point.settings),
                    is_sour ? "is sour" : "leaves the range of that model")};
  }
  return {};
}

template <class Part>
Warnings kind_warnings(const Kind<Part>& kind, const SweepPoint& point) {
  return kind.warnings ? kind.warnings(point.settings, point.scenario) : Warnings{};
}

}  // namespace

bool is_true_plant(const Settings& settings, std::string_view model) {
  return settings.has("calibration.true_plant") && settings.text("calibration.true_plant") == model;
}

Warnings calibration_warnings(const Settings& settings) {
  const std::string& model = settings.text("plant.model");
  if (is_true_plant(settings, model)) return {};
  if (!settings.has("calibration.plants") || plant_is_predictor(settings)) return {};
  const bool is_matched = std::ranges::count(settings.texts("calibration.plants"), model) > 0;
  return {fmt::format(
      "the plant {} {}. The model that was fitted to the log is plant.model = \"{}\"", model,
      is_matched ? "gives the gas of the digester's log at steady state, but its kinetics are not "
                   "calibrated"
                 : "is not calibrated, and does not follow the digester's log",
      settings.text("predictor.model"))};
}

Warnings check_plausibility(const SweepPoint& point, const Criteria& criteria,
                            const Registry& registry, NominalRuns& nominal_runs) {
  require_usable_draws(point);
  const Settings& settings = point.settings;
  const PlantKind& plant = point.plant_setup.kind;
  const Settings parameters = point.plant_setup.values.section("plant.parameters");
  Warnings all;
  for (const Warnings& more :
       {souring_warnings(point, criteria.soured_S2, nominal_runs.reference_run(settings)),
        adm::nutrient_warnings(parameters, point.plant_setup.states, point.start.state),
        dose_warnings(settings), calibration_warnings(settings), pump_warnings(point),
        point.uncertainty.warnings(), plant.warnings ? plant.warnings(parameters) : Warnings{},
        kind_warnings(named_kind(registry.controllers, settings, "controller.kind"), point),
        kind_warnings(named_kind(registry.observers, settings, "observer.kind"), point)}) {
    all.insert(all.end(), more.begin(), more.end());
  }
  return all;
}

}  // namespace codigest
