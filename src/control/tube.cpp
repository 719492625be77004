#include "control/tube.hpp"

#include <algorithm>

#include "core/no_effect.hpp"

namespace codigest {

TubeSettings::TubeSettings(const Settings& settings, const Scenario& run_scenario,
                           const SolverSource& solvers)
    : NmpcSettings(read_nmpc_settings(settings, run_scenario, solvers)),
      ancillary_bounds(read_bounds(settings, predictor().signals(),
                                   settings.flag("controller.tight_ancillary"))),
      distance_weights(states()) {
  read_weights(settings, Mask::first(lane_count), *this);
}

void read_weights(const Settings& settings, Mask lanes, TubeSettings& nmpc) {
  read_weights(settings, lanes, static_cast<NmpcSettings&>(nmpc));
  for (const std::size_t l : lanes) {
    nmpc.terminal_weight[l] = settings.number("controller.terminal_weight");
    nmpc.state_weight[l] = settings.number("controller.state_weight");
    nmpc.input_weight[l] = settings.number("controller.input_weight");
    for (std::size_t k = 0; k < nmpc.states(); ++k)
      nmpc.distance_weights[k][l] = nmpc.state_weight[l] / (nmpc.width[k] * nmpc.width[k]);
  }
}

std::vector<Key> tube_keys() {
  std::vector<Key> keys = nmpc_keys();
  keys.insert(
      keys.end(),
      {{"controller.terminal_weight", Key::Type::number, 90.0, "1",
        "w_y: a tube's weight on the tracking error at the end of the horizon.", non_negative},
       {"controller.state_weight", Key::Type::number, 1.0, "1",
        "w_x: its weight on the distance from the nominal states, in units of their widths.",
        non_negative},
       {"controller.input_weight", Key::Type::number, 9.0, "1",
        "w_u: its weight on the distance from the nominal flows, in units of flow_scale.",
        non_negative},
       {"controller.tight_ancillary",
        Key::Type::flag,
        {},
        "",
        "Hold a tube's ancillary problem, and so the real state, to the tight set Z. Without it, "
        "as controller.tight."}});
  no_effect_if(keys, {"controller.tight_ancillary"}, "there are no controller.tight_bounds",
               has_no_tight_bounds);
  return keys;
}

std::vector<std::string> tube_warnings(const Settings& settings, const Scenario& scenario) {
  std::vector<std::string> warnings = nmpc_warnings(settings, scenario);
  const Settings own = settings.section("controller");
  if (own.number("terminal_weight") + own.number("state_weight") + own.number("input_weight") ==
      0) {
    warnings.emplace_back(
        "the tube cannot follow its nominal path, since controller.terminal_weight, "
        "controller.state_weight and controller.input_weight are all 0");
  }
  return warnings;
}

std::vector<Variable> tube_variables(const Settings& /*settings*/, const Predictor& predictor) {
  std::vector<Variable> variables{{"nominal_flow", "L/d", "nominal flow nu*", true}};
  for (const Predictor::State& own : predictor.states) {
    const Variable& state = own.variable;
    variables.push_back({"nominal_" + state.name, state.units, "nominal z*: " + state.long_name});
  }
  return variables;
}

void report_tube(const NmpcSettings& nmpc, std::size_t step, std::span<const Lanes> moves,
                 std::span<const Lanes> state, std::size_t lane, std::span<double> values) {
  const std::vector<Pump>& pumps = nmpc.scenario.pumps;
  auto value = std::ranges::copy(nmpc.scenario.intervals[step].flows, values.begin()).out;
  for (std::size_t p = 0; p < pumps.size(); ++p) values[pumps[p].feed] = moves[p][lane];
  for (const Lanes& own : state) *value++ = own[lane];
}

Branch begin_ancillary(RecedingHorizon& ancillary, const TubeSettings& nmpc,
                       const LaneMeasurement& now, const LaneEstimate& estimate,
                       std::span<const Lanes> nominal_moves) {
  const std::size_t horizon = nmpc.prediction_horizon;
  const std::size_t pumps = nmpc.scenario.pumps.size();
  const Lanes weight = nmpc.input_weight * (1 / (nmpc.flow_scale * nmpc.flow_scale));
  ancillary.continue_from(now);
  // The model, Eq. (7c) and Eq. (7d), and the limits on the moves, Eq. (7e), Eq. (7f) and Eq. (7g).
  Branch branch = ancillary.begin(now.step, estimate, 0);
  // The terms of Eq. (7a) in w_y and w_u. Each tube adds the one in w_x.
  if (!nmpc.economic_cost) branch.add_tracking(horizon, horizon, nmpc.terminal_weight);
  for (std::size_t j = 0; j < horizon; ++j) {
    const std::size_t first = std::min(j * pumps, nominal_moves.size() - pumps);
    for (std::size_t p = 0; p < pumps; ++p) {
      ancillary.problem.add_row({RowKind::square, weight, nominal_moves[first + p]},
                                {unknown_term(branch.move(j, p))});
    }
  }
  branch.add_bounds(nmpc.ancillary_bounds);  // Eq. (7h)
  return branch;
}

void advance_nominal(const NmpcSettings& nmpc, std::size_t step, std::span<const Lanes> moves,
                     Mask lanes, LaneEstimate& z, Rollout& workspace) {
  workspace.reset(nmpc.predictor(), std::span(nmpc.scenario.intervals).subspan(step, 1), z);
  for (std::size_t p = 0; const Pump& pump : nmpc.scenario.pumps)
    workspace.inputs[workspace.flow_input(0, pump.feed)] = moves[p++];
  nmpc.predictor().roll_out(workspace, lanes);
  for (std::size_t k = 0; k < z.state.size(); ++k) z.state[k] = workspace.signal(1, k);
}

}  // namespace codigest
