#include "advice/replayed_controller.hpp"

#include <algorithm>

#include "core/kinds.hpp"

namespace codigest {

class ReplayedController::Fork final : public Controller {
 public:
  explicit Fork(const ReplayedController& origin)
      : origin_(origin), controller_(origin.controller_->make_copy()) {
    Decision unused;
    if (!controller_) controller_ = origin.replay(pumped_, unused);
  }

  Decision decide(const Measurement& measurement, const Estimate& estimate, std::span<double> flows,
                  std::ostream* /*log*/) override {
    Decision decision = origin_.decide(*controller_, measurement, estimate, pumped_);
    std::ranges::copy(origin_.restrained(measurement, pumped_), flows.begin());
    return decision;
  }

 private:
  const ReplayedController& origin_;
  std::unique_ptr<Controller> controller_;
  std::vector<double> pumped_;
};

ReplayedController::ReplayedController(const PlanAhead& plan, std::span<const ObserverStep> past,
                                       const Registry& registry)
    : scenario_(plan.scenario),
      actuator_(plan.settings, plan.scenario),
      past_(past),
      first_step_(past.front().measurement.step),
      make_controller_(named_kind(registry.controllers, plan.settings, "controller.kind")
                           .prepare(plan.settings, plan.scenario)),
      controller_(replay(pumped_, decision_)) {}

std::vector<double> ReplayedController::flows() const {
  return restrained(past_.back().measurement, pumped_);
}

std::unique_ptr<Controller> ReplayedController::fork() const {
  return std::make_unique<Fork>(*this);
}

std::unique_ptr<Controller> ReplayedController::replay(std::vector<double>& pumped,
                                                       Decision& decision) const {
  // Without a memory, these steps only give the solver the guess that it would have in a study.
  constexpr std::size_t warm_up = 8;
  std::unique_ptr<Controller> controller = make_controller_();
  for (const auto& [measurement, estimate] :
       controller->remembers_steps() ? past_ : past_.last(std::min(past_.size(), warm_up)))
    decision = decide(*controller, measurement, estimate, pumped);
  return controller;
}

Decision ReplayedController::decide(Controller& controller, Measurement measurement,
                                    const Estimate& estimate, std::vector<double>& pumped) const {
  // The job's controller counts its steps from the start of the plan.
  measurement.step -= first_step_;
  if (measurement.lab && measurement.lab->step < first_step_) measurement.lab.reset();
  if (measurement.lab) measurement.lab->step -= first_step_;
  measurement.outputs = estimate.accepted.value_or(measurement.outputs);

  std::vector<double> asked = scenario_.intervals[measurement.step].flows;
  Decision decision = controller.decide(measurement, estimate, asked, nullptr);
  pumped.assign(measurement.last_flows.begin(), measurement.last_flows.end());
  actuator_.actuate(measurement.step, asked, pumped, decision);
  return decision;
}

std::vector<double> ReplayedController::restrained(const Measurement& measurement,
                                                   std::vector<double> flows) const {
  restraint.apply(scenario_.pumps, scenario_.intervals[measurement.step - first_step_].flows,
                  measurement.last_flows, flows);
  return flows;
}

}  // namespace codigest
