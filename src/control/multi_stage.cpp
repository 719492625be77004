// Multi-stage NMPC with a robust horizon of 1 (Lucia, Finkler and Engell, Journal of Process
// Control 23, 2013). The scenario tree branches over the kinetics. All branches share the first
// move, which is the non-anticipativity constraint, and each has later moves of its own.
#include <fmt/format.h>

#include <algorithm>

#include "control/classical.hpp"
#include "control/controllers.hpp"
#include "core/limits.hpp"

namespace codigest {
namespace {

using KineticFactors = KineticValues;
constexpr KineticFactors all_ones{1, 1, 1, 1, 1, 1, 1};

std::string branch_key(std::size_t kinetic) {
  return std::string("controller.branches.") + kinetic_names[kinetic];
}

std::vector<KineticFactors> read_branches(const Settings& settings) {
  std::vector<KineticFactors> branches{all_ones};
  for (std::size_t kinetic = 0; kinetic < kinetic_names.size(); ++kinetic) {
    const std::string key = branch_key(kinetic);
    if (!settings.has(key)) continue;
    const std::vector<double> factors = settings.numbers(key);
    if (factors.empty()) settings.refuse(key, "needs a factor; [1] is no branching");
    if (branches.size() * factors.size() > limits::branches) {
      settings.refuse(key, fmt::format("brings the tree to {} branches, and the limit is {}",
                                       branches.size() * factors.size(), limits::branches));
    }
    std::vector<KineticFactors> more;
    for (KineticFactors branch : branches) {
      for (const double factor : factors) {
        branch[kinetic] = factor;
        more.push_back(branch);
      }
    }
    branches = std::move(more);
  }
  const auto distance = [](const KineticFactors& branch) {
    double sum = 0;
    for (const double factor : branch) sum += std::abs(std::log(factor));
    return sum;
  };
  std::stable_sort(branches.begin(), branches.end(),
                   [&](const auto& a, const auto& b) { return distance(a) < distance(b); });
  return branches;
}

KineticFactors times_estimate(KineticFactors factors, const Estimate& estimate) {
  for (std::size_t k = 0; k < estimate.kinetic_factors.size(); ++k) {
    factors[k] *= estimate.kinetic_factors[k];
  }
  return factors;
}

struct TreeSettings : NmpcSettings {
  TreeSettings(const Settings& settings, const Scenario& run_scenario, const SolverSource& solvers)
      : NmpcSettings(read_nmpc_settings(settings, run_scenario, solvers)),
        branches(read_branches(settings)) {}

  /// Every combination of the job's factors. The first is the nearest to all ones.
  std::vector<KineticFactors> branches;
};

/// Formulates the sum of the classical problems of all branches. The applied moves are those of the
/// first branch.
void formulate_multi_stage(RecedingHorizon& horizon, const TreeSettings& nmpc, std::size_t step,
                           const Estimate& estimate) {
  const Predictor& predictor = nmpc.nominal.predictor;
  const Outputs central = predictor.outputs(estimate.state, estimate.kinetic_factors);
  std::optional<Branch> trunk;
  for (const KineticFactors& of_tree : nmpc.branches) {
    const KineticFactors factors = times_estimate(of_tree, estimate);
    Branch branch =
        trunk ? horizon.fork(*trunk, step, estimate.state, factors, nmpc.move_weight)
              : trunk.emplace(horizon.begin(step, estimate.state, factors, nmpc.move_weight));
    const Outputs own = predictor.outputs(estimate.state, factors);
    // The kinetics change a branch's outputs at once. Each branch's reference moves by that offset,
    // so that all branches start with the same tracking error.
    branch.shift_reference({own.q_M - central.q_M, own.co2_ch4 - central.co2_ch4});
    branch.add_objective(nmpc.prediction_horizon - 1);
    branch.add_bounds(nmpc.nominal_bounds);
  }
}

}  // namespace

ControllerKind multi_stage_controller(const SolverSource& solvers) {
  std::vector<Key> keys = nmpc_keys();
  for (std::size_t kinetic = 0; kinetic < kinetic_names.size(); ++kinetic) {
    Key key{
        branch_key(kinetic),
        Key::Type::numbers,
        {},
        "1",
        fmt::format("The factors on {} over which `multi-stage` branches.", kinetic_names[kinetic]),
        {0.1, 10}};
    if (key.name.ends_with("mu_max2")) {
      key.default_value = Value::numbers({0.6, 1, 1.4});
      key.help += " The tree has every combination, times the observer's estimates.";
    }
    keys.push_back(std::move(key));
  }
  const auto prepare = [solvers](const Settings& settings, const Scenario& scenario) {
    const auto nmpc = std::make_shared<const TreeSettings>(settings, scenario, solvers);
    const auto formulate = [nmpc](RecedingHorizon& horizon, std::size_t step,
                                  const Estimate& estimate) {
      formulate_multi_stage(horizon, *nmpc, step, estimate);
    };
    return [nmpc, formulate] { return make_replanning(*nmpc, formulate); };
  };
  return {"multi-stage", std::move(keys), prepare, {}, nmpc_warnings};
}

}  // namespace codigest
