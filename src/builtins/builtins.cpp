#include "advice/advice_keys.hpp"
#include "calibration/calibration.hpp"
#include "calibration/misfit.hpp"
#include "calibration/runs.hpp"
#include "codigest/codigest.hpp"
#include "control/controllers.hpp"
#include "diet/diet_problem.hpp"
#include "estimation/observers.hpp"
#include "logs/log_keys.hpp"
#include "metrics/metric.hpp"
#include "model/adm/plants.hpp"
#include "model/am2hn_plant.hpp"
#include "model/three_pool_plant.hpp"
#include "predictor/am2hn_predictor.hpp"
#include "predictor/three_pool_predictor.hpp"
#include "tuning/problem.hpp"

namespace codigest {

Registry builtins() {
  Registry registry;
  registry.plants = {am2hn_plant(), acodm_plant(), adm1_plant(), three_pool_plant()};
  registry.predictors = {am2hn_predictor(), three_pool_predictor()};
  registry.controllers = {open_loop_controller(),       override_pi_controller(),
                          linear_adaptive_controller(), classical_controller(),
                          offline_tube_controller(),    online_tube_controller(),
                          multi_stage_controller()};
  registry.observers = {ekf_observer(), mhe_observer(), no_observer(), true_state_observer(),
                        state_and_gas_observer()};
  registry.metrics = builtin_metrics();
  for (const auto& keys : {calibration_keys(), misfit_keys(), simulated_run_keys(), log_keys(),
                           logged_run_keys(), advice_keys(), diet_keys(), tuning::tune_keys()}) {
    registry.command_keys.insert(registry.command_keys.end(), keys.begin(), keys.end());
  }
  return registry;
}

}  // namespace codigest
