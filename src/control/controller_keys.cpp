#include <algorithm>

#include "control/nmpc_setup.hpp"
#include "core/limits.hpp"
#include "core/no_effect.hpp"

namespace codigest {
namespace {

bool asks_for_tight_set(const Settings& settings) {
  const bool has_ancillary = settings.text("controller.kind").ends_with("-tube");
  return settings.flag("controller.tight") ||
         (has_ancillary && settings.flag("controller.tight_ancillary"));
}

bool tracks(const Settings& settings) {
  return settings.text("controller.objective") == "tracking";
}

void declare_common_effects(std::vector<Key>& keys, const Condition& is_model_free) {
  const std::string no_nmpc = "the controller is no NMPC";
  no_effect_if(keys, {"controller.flow_bounds.*", "controller.max_change.*"},
               "controller.manipulated does not name that feedstock",
               [](const Settings& settings, std::string_view key) {
                 return std::ranges::count(settings.texts("controller.manipulated"),
                                           last_part(key)) == 0;
               });
  no_effect_if(keys, {"controller.*_horizon"}, no_nmpc,
               is_one_of("controller.kind", {"open-loop", "override-pi"}));
  no_effect_if(keys, {"controller.solver"}, no_nmpc, [=](const Settings& settings) {
    return is_model_free(settings) &&
           is_one_of("observer.kind", {"none", "true-state", "state-and-gas", "ekf"})(settings);
  });
  no_effect_if(keys, {"controller.predictor_step_minutes"}, no_nmpc, [=](const Settings& settings) {
    return is_model_free(settings) &&
           is_one_of("observer.kind", {"none", "true-state", "state-and-gas"})(settings);
  });
  // Under any controller, the bound on S2 is the default of metrics.S2_limit.
  no_effect_if(keys, {"controller.bounds.*", "controller.tight_bounds.*", "controller.tight"},
               no_nmpc, [=](const Settings& settings, std::string_view key) {
                 const bool may_set_limit = key.ends_with(".S2") || key == "controller.tight";
                 return is_model_free(settings) &&
                        (!may_set_limit || settings.has("metrics.S2_limit"));
               });
  no_effect_if(keys, {"controller.tight_bounds.*"}, "controller.tight is false",
               std::not_fn(asks_for_tight_set));
  no_effect_if(keys, {"controller.tight"}, "there are no controller.tight_bounds",
               has_no_tight_bounds);
  no_effect_if(keys, {"controller.keep_S2_limit"}, no_nmpc, is_model_free);
  no_effect_if(keys, {"controller.least_dose"}, "the controller leaves the doses alone",
               is_one_of("controller.kind", {"open-loop", "override-pi", "linear-adaptive"}));
  no_effect_if(keys, {"controller.control_horizon"}, "controller.move_days replaces it",
               [](const Settings& settings) {
                 return settings.has("controller.move_days") &&
                        !settings.numbers("controller.move_days").empty() &&
                        settings.text("controller.kind") != "linear-adaptive";
               });
  no_effect_if(keys, {"controller.keep_S2_limit"}, "there is no metrics.S2_limit",
               [](const Settings& settings) { return !settings.has("metrics.S2_limit"); });
  no_effect_if(keys, {"controller.feed_cod.*"}, "there is no controller.max_organic_load",
               [](const Settings& settings) {
                 return !settings.has("controller.max_organic_load") &&
                        settings.text("controller.kind") != "override-pi";
               });
}

void declare_nmpc_effects(std::vector<Key>& keys) {
  const Condition is_no_tube = is_one_of("controller.kind", {"classical", "multi-stage"});
  no_effect_if(keys, {"controller.terminal_price", "controller.economic_move_weight"},
               "controller.objective is \"tracking\"", tracks);
  no_effect_if(keys, {"controller.output_weights", "controller.output_scale"},
               "controller.objective is \"economic\"",
               [=](const Settings& settings, std::string_view key) {
                 const auto is_bounded = [&](const std::string& output) {
                   return settings.has("controller.bounds." + output) ||
                          settings.has("controller.tight_bounds." + output);
                 };
                 const bool scales_slack =
                     key.ends_with("scale") && (is_bounded("q_M") || is_bounded("co2_ch4"));
                 return !tracks(settings) && is_no_tube(settings) && !scales_slack;
               });
  no_effect_if(keys, {"controller.back_off"}, "the observer is no filter",
               is_one_of("observer.kind", {"true-state", "state-and-gas"}));
  no_effect_if(
      keys, {"controller.dose_weight"}, "controller.least_dose is 1",
      [](const Settings& settings) { return settings.number("controller.least_dose") == 1; });
  no_effect_if(keys, {"controller.flow_scale"}, "controller.move_weight is 0",
               [=](const Settings& settings) {
                 return tracks(settings) && is_no_tube(settings) &&
                        settings.number("controller.move_weight") == 0;
               });
}

}  // namespace

bool has_no_tight_bounds(const Settings& settings) {
  return settings.section("controller.tight_bounds").entries().empty();
}

std::vector<Key> common_controller_keys(const Condition& is_model_free) {
  using Type = Key::Type;
  const Range horizon{1, limits::horizon};
  std::vector<Key> keys{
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
       "How far that flow can move from one interval to the next, under any controller.",
       positive},
      {"controller.max_total_flow",
       Type::number,
       {},
       "L/d",
       "The pumps' hard limit on the sum of all flows, doses aside.",
       positive},
      {"controller.max_organic_load",
       Type::number,
       {},
       "g COD/L/d",
       "The pumps' hard limit on the organic load of all flows, doses aside.",
       positive},
      {"controller.feed_cod.<feed>",
       Type::number,
       {},
       "g COD/L",
       "What a feedstock counts for in that load. Without it, its degradable COD in the predictor.",
       non_negative},
      {"controller.prediction_horizon", Type::integer, 10, "intervals",
       "H_p: how far an NMPC looks ahead.", horizon},
      {"controller.control_horizon", Type::integer, 2, "intervals",
       "H_c: its free moves. The last one holds to the end of H_p.", horizon},
      {"controller.least_dose", Type::number, 1.0, "1",
       "The least share of a planned dose that a controller may give. An NMPC cuts doses only if "
       "its "
       "model was fitted to VFA.",
       fraction},
      {"controller.bounds.*",
       Type::interval,
       {},
       "the signal's",
       "The wide set X: bounds on a state (Xh_<feed>, X1, X2, S1, S2, C, Z) or an output "
       "(q_M, co2_ch4), or on any of a model file's. Their width is also the signal's scale in "
       "costs."},
      {"controller.tight_bounds.*",
       Type::interval,
       {},
       "the signal's",
       "The tight set Z, where it is narrower than X."},
      {"controller.tight",
       Type::flag,
       {},
       "",
       "Hold an NMPC to Z instead of X. Without it, true where the job itself sets a tight bound."},
      {"controller.keep_S2_limit",
       Type::flag,
       {},
       "",
       "Lower the upper bound on S2, in X and in Z, to metrics.S2_limit. Without it, true unless "
       "the job itself sets a bound on S2."},
      {"controller.solver",
       Type::text,
       "sqp",
       "",
       "Single shooting with our SQP, or multiple shooting with Ipopt.",
       {},
       {"sqp", "ipopt"}},
      {"controller.predictor_step_minutes",
       Type::number,
       {},
       "min",
       "The predictor's longest step. It takes shorter ones wherever its error needs them.",
       {0.1, 1440}},
  };
  declare_common_effects(keys, is_model_free);
  return keys;
}

std::vector<Key> nmpc_keys() {
  using Type = Key::Type;
  std::vector<Key> keys{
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
      {"controller.flow_scale",
       Type::number,
       {},
       "L/d",
       "What flows are divided by in costs. Without it, 1 L/d for each 12 L of reactor.volume, so "
       "that weights mean the same at any size.",
       positive},
      {"controller.move_days",
       Type::numbers,
       {},
       "d",
       "In place of control_horizon: the days from now on which a plan may change the flows. Each "
       "is "
       "rounded to a control instant, and a move is held until the next.",
       non_negative},
      {"controller.back_off",
       Type::number,
       0.0,
       "1",
       "How many standard deviations of the predicted S2 an NMPC keeps from its upper bound. They "
       "come from the filter's covariance.",
       {0, 10}},
      {"controller.dose_weight", Type::number, 0.1, "1",
       "The cost of each squared share of a dose that is not given.", positive},
      {"controller.slack", Type::flag, false, "",
       "Make bounds on states and outputs soft. Hard ones turn soft only in a step that cannot "
       "meet them, which is marked `relaxed`."},
      {"controller.slack_weight", Type::number, 2500.0, "1",
       "The cost of a squared violation of a soft bound, in units of its width.", positive},
  };
  declare_nmpc_effects(keys);
  return keys;
}

}  // namespace codigest
