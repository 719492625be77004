#include "simulation/sweep_point.hpp"

#include "core/kinds.hpp"

namespace codigest {
namespace {

Scenario with_lanes(Scenario scenario, Lanes& lanes) {
  scenario.lanes = &lanes;
  return scenario;
}

template <class Part>
ReportedVariables reported_variables(const Kind<Part>& kind, const Settings& settings) {
  if (!kind.variables) return {};
  ReportedVariables reported{kind.variables(settings)};
  const std::size_t feeds = settings.texts("reactor.feedstocks").size();
  for (const Variable& variable : reported.variables)
    reported.size += variable.per_feed ? feeds : 1;
  return reported;
}

}  // namespace

ReportedVariables controller_variables(const Settings& settings, const Registry& registry) {
  return reported_variables(named_kind(registry.controllers, settings, "controller.kind"),
                            settings);
}

ReportedVariables observer_variables(const Settings& settings, const Registry& registry) {
  return reported_variables(named_kind(registry.observers, settings, "observer.kind"), settings);
}

SweepPoint::SweepPoint(Settings point_settings, const Registry& registry, NominalRuns& nominal_runs)
    : settings(std::move(point_settings)),
      plant_setup(settings, registry),
      uncertainty(settings, plant_setup.drawables),
      scenario(with_lanes(nominal_runs.scenario(settings), lanes)),
      start(nominal_runs.start(plant_setup.kind, settings)),
      make_controller(named_kind(registry.controllers, settings, "controller.kind")
                          .prepare(settings, scenario)),
      make_observer(
          named_kind(registry.observers, settings, "observer.kind").prepare(settings, scenario)),
      controller_variables(codigest::controller_variables(settings, registry)),
      observer_variables(codigest::observer_variables(settings, registry)) {}

Realization SweepPoint::realization(std::size_t number, const Settings& parameters) const {
  FeedChanges changes = plant_setup.feed_changes(parameters);
  std::unique_ptr<PlantModel> model = plant_setup.kind.make(changes.on(0));
  PlantOptions options = read_plant_options(parameters, *model);
  options.feed_schedule = feed_schedule(plant_setup.kind, std::move(changes));
  std::vector<double> state = start.state;
  for (std::size_t k = 0; k < state.size(); ++k) {
    state[k] *= parameters.number("plant.initial_factor." + plant_setup.states[k].variable.name);
  }
  return {std::move(model),
          std::move(options),
          std::move(state),
          parameters.number("plant.parameters.volume"),
          read_delivery(parameters, scenario.feeds),
          Sensors(parameters, scenario, number)};
}

}  // namespace codigest
