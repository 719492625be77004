#include "fit/keys.hpp"

#include "fit/calibration.hpp"
#include "fit/diet_problem.hpp"

namespace codigest {

std::vector<Key> fit_keys() {
  std::vector<Key> keys;
  for (const auto& more :
       {calibration_keys(), misfit_keys(), simulated_run_keys(), log_keys(), diet_keys()}) {
    keys.insert(keys.end(), more.begin(), more.end());
  }
  return keys;
}

}  // namespace codigest
