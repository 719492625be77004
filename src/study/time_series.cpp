#include "study/time_series.hpp"

#include <algorithm>

#include "core/kinds.hpp"
#include "metrics/metric.hpp"
#include "model/lumped_states.hpp"
#include "scenario/feeding_plan.hpp"

namespace codigest {
namespace {

using Out = std::span<double>;

void put(std::span<const double> values, Out out) {
  std::copy_n(values.begin(), std::min(values.size(), out.size()), out.begin());
}

/// `values(instant)` is a list, which may be short.
template <class Values>
Series series(std::vector<Field> fields, Values values) {
  return {std::move(fields),
          [values](std::span<const Instant> instants, std::size_t index, double* out,
                   std::span<const std::size_t> positions, std::size_t stride) {
            for (std::size_t k = 0; k < instants.size(); ++k) {
              const auto& all = std::invoke(values, instants[k]);
              if (index < all.size()) out[positions[k] * stride] = all[index];
            }
          }};
}

std::array<double, 2> both(const Outputs& outputs) { return {outputs.q_M, outputs.co2_ch4}; }

std::vector<Field> trajectories(const std::vector<Variable>& variables,
                                const std::string& name_prefix = "",
                                const std::string& long_prefix = "") {
  std::vector<Field> fields;
  for (Variable variable : variables) {
    variable.name.insert(0, name_prefix);
    variable.long_name.insert(0, long_prefix);
    fields.push_back({std::move(variable), true, "trajectory"});
  }
  return fields;
}

Series decision_series() {
  std::vector<Field> fields =
      trajectories({{"outcome", "1", "how the move came about"},
                    {"iterations", "1", "solver iterations of the step"},
                    {"slack", "1", "largest planned breach of a bound, as a share of its width"}});
  fields[0].flag_meanings = "solved handed_over relaxed fallback";
  return series(fields, [](const Instant& now) {
    const std::optional<Decision>& d = now.decision;
    return d ? std::array{double(int(d->outcome)), double(d->iterations), d->slack}
             : std::array{not_a_number, not_a_number, not_a_number};
  });
}

}  // namespace

std::vector<Series> run_series(const Settings& settings, const PlantSetup& plant_setup,
                               const Registry& registry) {
  const std::vector<Variable> solids_and_lumped =
      lumped_states(settings.texts("reactor.feedstocks"));
  const auto first_lumped = solids_and_lumped.end() - 6;
  std::vector<Variable> raw_states;
  for (const PlantModel::State& state : plant_setup.states) raw_states.push_back(state.variable);

  using I = const Instant&;
  std::vector<Series> all{
      series(trajectories(output_variables()), [](I now) { return both(now.truth.outputs); }),
      series(trajectories(output_variables(), "measured_", "measured "),
             [](I now) { return both(now.measured); }),
      series(trajectories({first_lumped, solids_and_lumped.end()}),
             [](I now) { return as_array(now.truth.lumped); }),
      series(trajectories({solids_and_lumped.begin(),
                           plant_setup.shows_solids ? first_lumped : solids_and_lumped.begin()}),
             [](I now) { return std::span(now.truth.solids); }),
      series(trajectories(plant_setup.variables),
             [](I now) { return std::span(now.truth.extras); }),
      series(trajectories(raw_states, "state_", "plant state: "), &Instant::plant_state),
      series(trajectories({{"flow", "L/d", "flow from this instant on, without doses", true}}),
             &Instant::flows),
      decision_series(),
      series(trajectories(controller_variables(settings, registry).variables),
             &Instant::controller_values),
      series(trajectories(observer_variables(settings, registry).variables),
             &Instant::observer_values)};
  const auto add_samples = [&](const char* signal, const Variable& variable, auto value) {
    if (!is_sampled(settings, signal)) return;
    all.push_back(series(trajectories({variable}),
                         [value](I now) { return std::array{std::invoke(value, now)}; }));
  };
  add_samples("lab", {"lab_S2", "mmol/L", "laboratory result that arrives now"},
              [](I now) { return now.lab ? now.lab->S2 : not_a_number; });
  add_samples("pH", {"measured_pH", "1", "measured pH"}, &Instant::measured_pH);
  add_samples("alkalinity", {"measured_alkalinity", "mmol/L", "measured alkalinity"},
              &Instant::measured_alkalinity);
  if (settings.number("controller.least_dose") < 1) {
    const std::vector<double> whole(solids_and_lumped.size() - 6, 1);
    all.push_back(series(
        trajectories(
            {{"dose_share", "1", "share of this interval's planned dose that is given", true}}),
        [whole](I now) {
          const bool is_cut = now.decision && !now.decision->dose_shares.empty();
          return std::span(is_cut ? now.decision->dose_shares : whole);
        }));
  }
  all.push_back(series(trajectories(plant_setup.disturbances), &Instant::disturbances));
  return all;
}

std::vector<PointVariable> point_variables(const Settings& settings) {
  using S = const Scenario&;
  const auto bound = [](const Variable& variable, double value) {
    return PointVariable{{variable, false, "bound"},
                         [value](S, std::size_t, Out out) { out[0] = value; }};
  };
  const auto pump_bound = [](const std::string& end, double Pump::*member) {
    return PointVariable{{{"flow_" + end, "L/d", end + " bound of the pump", true}, false, "bound"},
                         [member](S scenario, std::size_t, Out out) {
                           for (const Pump& pump : scenario.pumps) out[pump.feed] = pump.*member;
                         }};
  };
  std::vector<PointVariable> all{
      {{{"q_M_ref", "mmol/L/d", "reference of the methane flow"}, true, "reference"},
       [](S scenario, std::size_t step, Out out) { out[0] = scenario.reference[step].q_M; }},
      {{{"co2_ch4_ref", "1", "reference of CO2/CH4"}, true, "reference"},
       [](S scenario, std::size_t step, Out out) { out[0] = scenario.reference[step].co2_ch4; }},
      {{{"planned_flow", "L/d", "planned flow from this instant on", true}, true, "plan"},
       [](S scenario, std::size_t step, Out out) { put(scenario.intervals[step].flows, out); }},
      {{{"dose", "L", "manual doses between this instant and the next", true}, true, "plan"},
       [](S scenario, std::size_t step, Out out) {
         put(dosed_litres(scenario.intervals[step]), out);
       }},
      pump_bound("lower", &Pump::lower),
      pump_bound("upper", &Pump::upper),
      bound({"S2_limit", "mmol/L", "limit against which S2 is judged"},
            Criteria(settings).S2_limit)};

  const std::vector<Variable> signals = signal_variables(settings.texts("reactor.feedstocks"));
  const std::vector<Bound> set = read_plant_bounds(settings);
  for (std::size_t k = 0; k < set.size(); ++k) {
    const Variable& signal = signals[k];
    for (const auto& [end, value] : {std::pair{"lower", set[k].lower}, {"upper", set[k].upper}}) {
      if (std::isinf(value)) continue;
      all.push_back(bound({signal.name + '_' + end, signal.units,
                           std::string(end) + " bound on " + signal.long_name},
                          value));
    }
  }
  return all;
}

Field metric_field(const Metric& metric) {
  return {.variable = {metric.name, metric.units, metric.long_name},
          .role = "figure",
          .definition = metric.definition,
          .over_runs = std::string(over_runs_names[int(metric.over_runs)])};
}

Field draw_field(const Drawable& drawn) {
  const std::string units = drawn.unit.empty() ? "1" : drawn.unit;
  return {{"drawn_" + drawn.name, units, "drawn value of " + drawn.name}, false, "draw"};
}

}  // namespace codigest
