/// Controllers and observers. They see measurements, never a plant.
#pragma once

#include <functional>
#include <iosfwd>
#include <memory>
#include <span>
#include <vector>

#include "codigest/signals.hpp"

namespace codigest {

/// A sample's volatile fatty acids, as the laboratory reports them some time later.
struct LabResult {
  std::size_t step = 0;  ///< the control instant at which the sample was taken
  double S2 = 0;         ///< mmol/L
};

/// What is known at a control instant.
struct Measurement {
  std::size_t step = 0;
  Outputs outputs;
  std::span<const double> last_flows;  ///< L/d over the interval that just ended, without doses
  std::optional<LabResult> lab;        ///< the result that arrived since the last instant
  /// The plant's true solids and Lumped states, which only a simulation can give. The solids are
  /// NaN if the plant's model does not keep them apart by feedstock.
  std::span<const double> true_state;
  /// Methane and CO2 together, in mmol/L/d. A plant's log may have it in place of q_M.
  double biogas = not_a_number;
  /// The run's number among those of its sweep point, for a RandomStream of one's own.
  std::size_t realization = 0;
  double pH = not_a_number;
  double alkalinity = not_a_number;          ///< mmol/L
  std::span<const double> last_dose_shares;  ///< as Decision::dose_shares, and as they were given
};

/// Of a filter's errors, in the order of a Rollout's first inputs: the states in their own units,
/// then the strengths, and then as many of the factors as it takes to hold those that are
/// estimated.
struct Covariance {
  std::size_t size = 0;
  std::vector<double> entries;

  double operator()(std::size_t i, std::size_t j) const { return entries[i * size + j]; }
};

/// What an observer hands to the controller.
struct Estimate {
  std::vector<double> state;  ///< as Predictor::states; empty if the digester has no predictor
  /// Factors on the first of Predictor::parameters, and the others are 1. The built-in model's
  /// begin with mu_max1, mu_max2, Ks1, Ks2, KI2, kd1 and kd2.
  std::vector<double> kinetic_factors;
  /// Factors on the organic matter of each feedstock, and last on the base load; empty if all
  /// are 1.
  std::vector<double> strengths;
  /// The readings that the observer accepts, with NaN for an outlier. If it gives them, the
  /// controller's Measurement has these.
  std::optional<Outputs> accepted;
  /// Call it only while deciding on this estimate. It is null unless the observer is a filter:
  /// `ekf` or `mhe`.
  std::function<Covariance()> covariance;
};

/// How a move came about. The archive stores these numbers; a larger one is worse.
enum class Outcome {
  solved = 0,
  handed_over = 1,  ///< solved, but by Ipopt after `sqp` could not finish
  relaxed = 2,      ///< infeasible with hard bounds, and solved with slack
  fallback = 3      ///< no solution: the last good plan goes on
};

struct Decision {
  Outcome outcome = Outcome::solved;
  int iterations = 0;
  double slack = 0;  ///< the largest predicted violation of a bound, relative to its width
  /// Of each feedstock, the share of this interval's planned doses to give. Empty gives them whole.
  /// The closed loop keeps each between `controller.least_dose` and 1.
  std::vector<double> dose_shares;
};

/// One run of a batch, at a control instant.
struct Turn {
  bool is_running = true;  ///< or else it has failed, and its other members mean nothing
  Measurement measurement;
  const Estimate* estimate = nullptr;  ///< which the observer sets
  std::span<double> flows;             ///< which the controller sets, as in Controller::decide()
  Decision decision;
};

/// What observers and controllers have in common. An object serves one run from step 0 to the end,
/// unless it says that it can serve several.
class LoopPart {
 public:
  virtual ~LoopPart() = default;

  /// Writes the present values of the variables that Kind::variables declares, in their order.
  virtual void report(std::span<double> /*values*/) const {}

  /// The most runs that one object can serve. Each call then gets the same runs in the same order,
  /// and what it throws fails them all. A run's results must not depend on the others.
  virtual std::size_t most_runs() const { return 1; }
  virtual void report_run(std::size_t /*run*/, std::span<double> values) const { report(values); }
};

class Observer : public LoopPart {
 public:
  /// Called at each control instant in turn, from step 0 to the end of the run. The result must
  /// stay valid until the next call. The measurement's spans do not, so copy what you keep.
  virtual const Estimate& estimate(const Measurement& measurement) = 0;

  /// The same, for up to most_runs().
  virtual void estimate_all(std::span<Turn> runs) {
    runs[0].estimate = &estimate(runs[0].measurement);
  }
};

class Controller : public LoopPart {
 public:
  /// Called at the start of each control interval in turn. `flows` holds the planned flows in L/d,
  /// and the controller overwrites those of its pumps. The closed loop clamps them to the pumps'
  /// bounds. For a NaN it keeps the last flow and records a fallback. `log` is null unless the run
  /// is a replay.
  virtual Decision decide(const Measurement& measurement, const Estimate& estimate,
                          std::span<double> flows, std::ostream* log) = 0;

  /// The same, for up to most_runs().
  virtual void decide_all(std::span<Turn> runs, std::ostream* log) {
    runs[0].decision = decide(runs[0].measurement, *runs[0].estimate, runs[0].flows, log);
  }

  // The next two are optional, and only make `codigest advise` faster.

  /// Whether earlier steps change a decision. If not, the first call may come at any step.
  virtual bool remembers_steps() const { return true; }
  /// A controller that goes on as this one would. Without it, a new one is led through the past.
  virtual std::unique_ptr<Controller> make_copy() const { return nullptr; }
};

}  // namespace codigest
