#include "control/design.hpp"
#include "core/limits.hpp"

namespace codigest {

std::vector<Key> common_controller_keys() {
  using Type = Key::Type;
  const Range horizon{1, limits::horizon};
  return {
      {"controller.manipulated", Type::texts, Value::List{}, "",
       "The feedstocks whose flows the controller sets. The others follow the diet."},
      {"controller.flow_bounds.<feed>",
       Type::interval,
       {},
       "L/d",
       "What the pump of a manipulated feed can give. Always hard.",
       non_negative},
      {"controller.max_change.<feed>",
       Type::number,
       {},
       "L/d",
       "How far an NMPC may move that flow from one interval to the next. Always hard.",
       positive},
      {"controller.prediction_horizon", Type::integer, 10, "intervals",
       "H_p: how far an NMPC looks ahead.", horizon},
      {"controller.control_horizon", Type::integer, 2, "intervals",
       "H_c: its free moves. The last one holds to the end of H_p.", horizon},
      {"controller.bounds.*",
       Type::interval,
       {},
       "the signal's",
       "The wide set X: bounds on an AM2HN state (Xh_<feed>, X1, X2, S1, S2, C, Z) or an output "
       "(q_M, co2_ch4). Their width is also the signal's scale in costs."},
      {"controller.tight_bounds.*",
       Type::interval,
       {},
       "the signal's",
       "The tight set Z, where it is narrower than X."},
      {"controller.tight", Type::flag, false, "",
       "Hold the tracking problem, in a tube the nominal one, to Z instead of X."},
      {"controller.solver",
       Type::text,
       "sqp",
       "",
       "Single shooting with our SQP, or multiple shooting with Ipopt.",
       {},
       {"sqp", "ipopt"}},
      {"controller.predictor_step_minutes",
       Type::number,
       30.0,
       "min",
       "The predictor's longest Runge-Kutta step. A stiffer model gets shorter ones.",
       {0.1, 1440}},
  };
}

std::vector<Key> design_keys() {
  using Type = Key::Type;
  return {
      {"controller.objective",
       Type::text,
       "tracking",
       "",
       "What an NMPC seeks, in a tube the nominal problem: the reference, or the most methane "
       "revenue less feedstock cost at `prices`.",
       {},
       {"tracking", "economic"}},
      {"controller.terminal_price", Type::flag, true, "",
       "Let the economic objective value the state that its horizon leaves behind. Without that, "
       "it lives off the reactor's stock and biomass."},
      {"controller.economic_move_weight", Type::number, 10.0, "1",
       "Added to move_weight under the economic objective, whose cost is nearly linear in the "
       "flows. An interval's revenue counts about 1.",
       non_negative},
      {"controller.output_weights", Type::numbers, Value::numbers({1, 1}), "1",
       "W: the weights of the errors in q_M and in CO2/CH4.", non_negative},
      {"controller.output_scale",
       Type::numbers,
       {},
       "mmol/L/d, 1",
       "What those errors are divided by. Without it, the reference's mean.",
       positive},
      {"controller.move_weight", Type::number, 0.0, "1",
       "The weight of each squared change of a flow, in units of flow_scale.", non_negative},
      {"controller.flow_scale", Type::number, 1.0, "L/d",
       "What flows are divided by in costs. Raise it with the digester's size.", positive},
      {"controller.slack", Type::flag, false, "",
       "Make bounds on states and outputs soft. Hard ones turn soft only in a step that cannot "
       "meet them, which is marked `relaxed`."},
      {"controller.slack_weight", Type::number, 2500.0, "1",
       "The cost of a squared breach of a soft bound, in units of its width.", positive},
      {"controller.max_total_flow",
       Type::number,
       {},
       "L/d",
       "An NMPC's hard limit on the sum of all flows, doses aside.",
       positive},
      {"controller.max_organic_load",
       Type::number,
       {},
       "g COD/L/d",
       "An NMPC's hard limit on the organic load of all flows, doses aside.",
       positive},
      {"controller.feed_cod.<feed>",
       Type::number,
       {},
       "g COD/L",
       "What a feedstock counts for in that load. Without it, its degradable COD in the AM2HN.",
       non_negative},
  };
}

}  // namespace codigest
