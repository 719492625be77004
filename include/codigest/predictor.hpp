/// The model with which controllers and observers predict. They ask it for its names and for
/// rollouts, and know nothing else of it.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "codigest/lanes.hpp"
#include "codigest/scenario.hpp"

namespace codigest {

/// An Estimate for each lane. Factors and strengths that the lists lack at their ends are 1.
struct LaneEstimate {
  std::vector<Lanes> state;
  std::vector<Lanes> factors;    ///< on Predictor::parameters
  std::vector<Lanes> strengths;  ///< as Estimate::strengths

  /// The same in every lane.
  static LaneEstimate of(std::span<const double> state, std::span<const double> factors = {},
                         std::span<const double> strengths = {});
};

class Rollout;

class Predictor {
 public:
  struct State {
    struct Summand {
      std::size_t state;
      double coefficient;
    };
    Variable variable;
    /// Whether the filters take the logarithm of what they hold for it.
    bool is_positive = true;
    /// If not empty, the filters hold this sum in its place, under `filter_name`. It has the state
    /// itself, and others that have no sum of their own.
    std::vector<Summand> filter_as;
    std::string filter_name;
    /// Set for a state that is 0 while all is as usual, and that only a filter moves, within this
    /// range. The filters hold it as it is, so its walk is in its own units.
    std::optional<Range> drift;
  };
  struct Parameter {
    Variable variable;
    double value;
  };

  virtual ~Predictor() = default;

  std::size_t feeds = 0;
  std::vector<State> states;
  std::vector<Variable> outputs;  ///< q_M, co2_ch4, and any others. S2 is a state or an output.
  std::vector<Parameter> parameters;

  /// The states, and then the outputs.
  std::vector<Variable> signals() const;
  /// The position among them. Throws InputError if there is none of this name.
  std::size_t signal(std::string_view name) const;

  /// Computes the rollout's signals and sensitivities in these lanes, and leaves the other lanes
  /// as they are. Where the model fails they are NaN.
  void roll_out(Rollout& rollout, Mask lanes = Mask::only(0)) const;

  /// Of one state, under these factors on the parameters.
  std::vector<double> signals_at(std::span<const double> state,
                                 std::span<const double> factors = {}) const;
  Outputs outputs_at(std::span<const double> state, std::span<const double> factors = {}) const;

  /// The living steady state under these flows in L/d, if they have one.
  virtual std::optional<std::vector<double>> steady_state(
      std::span<const double> flows, std::span<const double> strengths = {}) const = 0;

  /// The degradable matter in a feedstock, in g COD/L.
  virtual double degradable_cod(std::size_t feed) const = 0;
  /// That which comes whatever is fed, in g COD/L/d.
  virtual double base_load() const { return 0; }

  /// Whether one state can change another over an interval. Saying no only saves Ipopt work.
  virtual bool affects(std::size_t /*from*/, std::size_t /*to*/) const { return true; }

 protected:
  /// The work of roll_out(), once the rollout has its stretches and room for its results.
  virtual void integrate(Rollout& rollout, Mask lanes) const = 0;
};

/// Runs of a predictor through a plan, each lane with its own start, parameters and flows. Its
/// nodes are the start and the end of each interval. It keeps its memory from one use to the next.
class Rollout {
 public:
  /// In a direction, an input changes at this slope.
  struct Seed {
    std::size_t input, direction;
    Lanes slope;
  };
  /// A time of constant flows.
  struct Stretch {
    double days;
    const double* dosing;  ///< L/d of each feedstock on top of the flows, times its dose_input()
    std::size_t interval;
    bool ends_interval;
    bool follows_jump;  ///< so closely that the model's fast modes may not have settled
  };

  /// Starts anew, with the planned flows and doses, and no directions. The plan must outlive its
  /// use.
  void reset(const Predictor& predictor, std::span<const Interval> plan, const LaneEstimate& from);
  /// Starts anew from the last node, with the same factors and strengths.
  void go_on(std::span<const Interval> plan);

  /// The positions in `inputs`. The states of the start come first, at their own positions.
  std::size_t strength_input(std::size_t feed) const { return states_ + feed; }
  std::size_t factor_input(std::size_t parameter) const { return states_ + feeds_ + 1 + parameter; }
  std::size_t flow_input(std::size_t interval, std::size_t feed) const {
    return first_flow_ + 2 * interval * feeds_ + feed;
  }
  /// The share of that interval's planned doses that is given.
  std::size_t dose_input(std::size_t interval, std::size_t feed) const {
    return flow_input(interval, feed) + feeds_;
  }
  /// The first interval on which an input acts.
  std::size_t interval_of(std::size_t input) const {
    return input < first_flow_ ? 0 : (input - first_flow_) / (2 * feeds_);
  }

  /// Asks for the sensitivities in a direction, in which this input changes. Others may too.
  void vary(std::size_t input, std::size_t direction, const Lanes& slope = 1);

  std::span<const Interval> plan() const { return plan_; }
  std::size_t directions() const { return directions_; }
  std::span<const Seed> seeds() const { return seeds_; }  ///< in the order of their inputs
  std::span<const Stretch> stretches() const { return stretches_; }

  const Lanes& signal(std::size_t node, std::size_t k) const { return results_[place(node, k)]; }
  Lanes& signal(std::size_t node, std::size_t k) { return results_[place(node, k)]; }
  /// One for each direction.
  const Lanes* sensitivities(std::size_t node, std::size_t k) const { return &signal(node, k) + 1; }
  Lanes* sensitivities(std::size_t node, std::size_t k) { return &signal(node, k) + 1; }
  /// The signals of one lane.
  std::vector<double> signals(std::size_t node, std::size_t lane = 0) const;

  std::vector<Lanes> inputs;
  /// Whether the flows may jump at the start of each interval. At first all may. Where they do
  /// not, the predictor can take longer steps.
  std::vector<char> jumps;
  /// The predictor's own, and empty after a reset. By keeping its steps here, it gives a solver
  /// that changes the inputs a smooth function of them.
  std::vector<Lanes> notes;

 private:
  friend class Predictor;

  std::size_t place(std::size_t node, std::size_t k) const {
    return (node * signals_ + k) * (directions_ + 1);
  }
  void set_plan(std::span<const Interval> plan);
  void cut_into_stretches();

  std::size_t feeds_ = 0, states_ = 0, signals_ = 0, first_flow_ = 0, directions_ = 0;
  std::span<const Interval> plan_;
  std::vector<Seed> seeds_;
  std::vector<Stretch> stretches_;
  std::vector<Lanes> results_;
};

/// What a controller or an observer predicts with, and the state that it expects on day 0.
struct NominalModel {
  /// Refuses the key `user` if the digester has no predictor, and refuses a predictor that has no
  /// living steady state under the first diet, or that cannot be integrated from there.
  NominalModel(const Settings& settings, const Scenario& scenario, std::string_view user);

  std::shared_ptr<const Predictor> predictor;
  std::vector<double> steady_state;
};

}  // namespace codigest
