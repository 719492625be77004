#include "control/nmpc_setup.hpp"

namespace codigest {
namespace {

/// Solves one problem at each step, and applies its first move.
class Replanning final : public LaneController, public WeightsByLane {
 public:
  Replanning(const NmpcSettings& nmpc, Formulation formulate)
      : nmpc_(std::make_shared<NmpcSettings>(nmpc)),
        formulate_(std::move(formulate)),
        horizon_(*nmpc_) {}

  bool take_weights(std::size_t lane, const Settings& settings) override {
    read_weights(settings, Mask::only(lane), *nmpc_);
    return true;
  }

  Decisions decide_in_lanes(const LaneMeasurement& now, const LaneEstimate& estimate,
                            std::span<Lanes> flows, std::ostream* log) override {
    horizon_.continue_from(now);
    formulate_(horizon_, now, estimate);
    Decisions decisions = horizon_.solve(now.runs, log);
    horizon_.apply(flows);
    return decisions;
  }

  bool remembers_steps() const override { return false; }
  std::unique_ptr<Controller> make_copy() const override {
    return std::make_unique<Replanning>(*this);
  }

 private:
  std::shared_ptr<NmpcSettings> nmpc_;  ///< shared with its copies
  Formulation formulate_;
  RecedingHorizon horizon_;
};

}  // namespace

ControllerKind nmpc_controller(
    std::string name, const std::vector<Key>& own_keys,
    const std::function<Formulation(const Settings&, const NmpcSettings&)>& prepare,
    const SolverSource& solvers) {
  std::vector<Key> keys = nmpc_keys();
  keys.insert(keys.end(), own_keys.begin(), own_keys.end());
  const auto prepare_point = [prepare, solvers](const Settings& settings,
                                                const Scenario& scenario) {
    const auto nmpc =
        std::make_shared<const NmpcSettings>(read_nmpc_settings(settings, scenario, solvers));
    return [nmpc, formulate = prepare(settings, *nmpc)] {
      return std::make_unique<Replanning>(*nmpc, formulate);
    };
  };
  return {std::move(name), std::move(keys), prepare_point, {}, nmpc_warnings};
}

}  // namespace codigest
