/// The job's controller, led through the log's past up to now.
#pragma once

#include "advice/plan_ahead.hpp"
#include "advice/restraint.hpp"
#include "codigest/controller.hpp"
#include "scenario/pumps.hpp"

namespace codigest {

/// What the observer was given at one instant, and what it made of it.
struct ObserverStep {
  Measurement measurement;
  Estimate estimate;
};

class ReplayedController {
 public:
  /// `past` has the instants from the plan's first to now. It and the plan must outlive this.
  ReplayedController(const PlanAhead& plan, std::span<const ObserverStep> past,
                     const Registry& registry);

  /// The flows of all feeds for the interval that starts now, in L/d.
  std::vector<double> flows() const;
  const Decision& decision() const { return decision_; }

  /// A controller that has just made that move. It counts the steps of the log, as the observer
  /// does, and its moves keep to the pumps and the restraint.
  std::unique_ptr<Controller> fork() const;

  Restraint restraint;  ///< on every move from now on

 private:
  class Fork;

  /// A new controller after the past. `pumped` and `decision` get those of its last move.
  std::unique_ptr<Controller> replay(std::vector<double>& pumped, Decision& decision) const;
  /// `pumped` gets the move as the pumps would give it.
  Decision decide(Controller& controller, Measurement measurement, const Estimate& estimate,
                  std::vector<double>& pumped) const;
  std::vector<double> restrained(const Measurement& measurement, std::vector<double> flows) const;

  const Scenario& scenario_;
  Actuator actuator_;
  std::span<const ObserverStep> past_;
  std::size_t first_step_;  ///< the step of the log at which the plan begins
  ControllerKind::Factory make_controller_;
  std::vector<double> pumped_;
  Decision decision_;
  std::unique_ptr<Controller> controller_;
};

}  // namespace codigest
