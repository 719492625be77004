#include "control/classical.hpp"

#include "control/controllers.hpp"

namespace codigest {
namespace {

class Classical final : public Controller {
 public:
  explicit Classical(const Design& design) : design_(design), planner_(design) {}

  Decision decide(const Measurement& measurement, const Estimate& estimate, std::span<double> flows,
                  std::ostream* log) override {
    state_classical(planner_, design_, measurement.step, estimate.state, estimate.kinetic_factors);
    const Decision decision = planner_.solve(log);
    planner_.apply(flows);
    return decision;
  }

 private:
  const Design& design_;
  Planner planner_;
};

}  // namespace

void state_classical(Planner& planner, const Design& design, std::size_t step,
                     std::span<const double> start, std::span<const double> factors) {
  Stage stage = planner.begin(step, start, factors, design.move_weight);
  stage.add_objective(design.prediction_horizon - 1);
  stage.add_bounds(design.chosen);
}

ControllerKind classical_controller(const SolverSource& solvers) {
  return {"classical", design_keys(),
          [solvers](const Settings& settings, const Scenario& scenario) {
            const auto design = std::make_shared<const Design>(settings, scenario, solvers);
            return [design] { return std::make_unique<Classical>(*design); };
          }};
}

}  // namespace codigest
