/// The pieces from which the built-in NMPCs are made, and from which a user can make another. Their
/// costs and constraints are those of Eq. (4), (6) and (7) of Carecci et al.
#pragma once

#include "codigest/lane_controller.hpp"
#include "codigest/problem.hpp"
#include "codigest/registry.hpp"

namespace codigest {

/// A bound for each of Predictor::signals().
using BoundSet = std::vector<Bound>;

/// The economic objective, as costs that are scaled to about 1 an interval.
struct EconomicCost {
  double per_q_M = 0;
  std::vector<double> per_flow;   ///< of each feed
  std::vector<double> per_state;  ///< at the end of the horizon; empty without a terminal price
};

/// The numbers from which an NMPC formulates its problems. They are read once for each sweep point.
struct NmpcSettings {
  const Scenario& scenario;
  NominalModel nominal;
  std::function<std::unique_ptr<Solver>()> make_solver;
  std::size_t prediction_horizon;  ///< H_p, in intervals
  /// The interval in which each move begins. Without `controller.move_days`, the first H_c.
  std::vector<std::size_t> move_starts;

  std::array<Lanes, 2> tracking_weights{};  ///< W_i / ybar_i^2 of Eq. (4)
  Lanes move_weight, slack_weight;
  double flow_scale;  ///< L/d

  BoundSet nominal_bounds;    ///< the tight set Z if the job asks for it, and otherwise the set X
  std::vector<double> width;  ///< of each signal's range in X, or its usual size if it has none
  bool slack;
  std::size_t acids = 0;  ///< the position of S2 among the signals
  double back_off = 0;    ///< standard deviations of the predicted acids, from their upper bound
  double least_dose = 1;  ///< the least share of a planned dose that a plan may give
  double dose_weight = 0;
  /// Each demands sum(per_litre * flows) <= 1, over all feeds but without doses.
  std::vector<std::vector<double>> load_limits;
  std::optional<EconomicCost> economic_cost;  ///< without it, the objective is tracking

  /// The size of a large change of a pump's flow, L/d. That of a pinned pump is tiny, so that the
  /// curvature in a direction that is closed does not sway the solver's steps in the others.
  double move_scale(const Pump& pump) const {
    return pump.upper > pump.lower ? pump.upper - pump.lower : 1e-4 * flow_scale;
  }

  /// The intervals that a problem at this step looks at.
  std::span<const Interval> horizon(std::size_t step) const {
    return std::span(scenario.intervals).subspan(step, prediction_horizon);
  }

  const Predictor& predictor() const { return *nominal.predictor; }
  /// The number of states, and so the position of q_M among the signals.
  std::size_t states() const { return nominal.steady_state.size(); }
};

/// q_M and CO2/CH4.
using LaneOutputs = std::array<Lanes, 2>;

/// One predicted trajectory of a problem, from a control instant on.
class Branch {
 public:
  /// Adds a branch over `plan`, which starts at `step`.
  Branch(Problem& problem, const NmpcSettings& nmpc, std::size_t step,
         std::span<const Interval> plan, const LaneEstimate& from);

  std::size_t index() const { return index_; }
  std::size_t intervals() const { return problem_.rollout(index_).plan().size(); }
  /// For a row: signal k of Predictor::signals(), after `node` intervals.
  Term signal(std::size_t node, std::size_t k, const Lanes& coefficient = 1) const {
    return {index_, node, k, coefficient};
  }
  /// For a row: a pump's flow in an interval, in L/d, once add_moves has been called.
  Term flow(std::size_t interval, std::size_t pump, const Lanes& coefficient = 1) const {
    return unknown_term(move(interval, pump), coefficient);
  }
  /// The position of that flow among the problem's unknowns.
  std::size_t move(std::size_t interval, std::size_t pump) const;

  /// Eq. (6d)-(6f) and (7e)-(7g).
  /// Lets unknowns drive the pumps, within their bounds, rate bounds and the load limits. A move
  /// begins in each interval of `starts`, which must outlive the branch, and holds until the next.
  /// `guess` has each pump's flow for each move, and `last` the flows before. Each squared change
  /// of a flow costs `change_weight`. With a `trunk`, the first move is that branch's.
  void add_moves(std::span<const std::size_t> starts, std::span<const Lanes> guess,
                 std::span<const Lanes> last, const Lanes& change_weight,
                 const Branch* trunk = nullptr);

  /// Gives the pumps known flows: each pump's in each interval, and the last to the end.
  void fix_moves(std::span<const Lanes> moves);

  /// Makes add_bounds() keep S2 so many mmol/L below its upper bound, as PathConstraint::margins.
  void back_off(std::span<const Lanes> margins) { margins_ = margins; }

  /// Eq. (6a): the profit of all intervals, or Phi of Eq. (4) at the nodes 1 to `last_tracked`.
  void add_objective(std::size_t last_tracked);

  /// Adds this to the reference of the tracking costs that follow.
  void shift_reference(const LaneOutputs& shift) { shift_ = shift; }

  /// Costs weight * Phi at each node from `first` to `last`: the error against the reference.
  void add_tracking(std::size_t first, std::size_t last, const Lanes& weight = 1);

  /// Costs weight * Phi at one node, against other outputs than the reference. With `leader`, they
  /// are added to that branch's outputs at the same node.
  void add_following(std::size_t node, const LaneOutputs& target, const Lanes& weight,
                     const Branch* leader = nullptr);

  /// Eq. (6g) and (7h): holds the signals to the set on every node but the first, which no move can
  /// change.
  void add_bounds(const BoundSet& set);

  /// Holds one signal to the set on one node.
  void add_bound(const BoundSet& set, std::size_t node, std::size_t k);

 private:
  void mark_jumps(std::size_t moved_intervals);
  void add_load_limits(std::size_t m, std::size_t end, std::span<const Lanes> last);
  void add_profit(const EconomicCost& economic_cost);

  Problem& problem_;
  const NmpcSettings& nmpc_;
  std::size_t step_;
  std::size_t index_;
  std::size_t first_unknown_ = 0;  ///< among the problem's unknowns
  std::span<const std::size_t> starts_;
  std::span<const Lanes> margins_;
  std::optional<std::size_t> trunks_first_unknown_;
  LaneOutputs shift_{0, 0};
};

/// Improves the guesses in a sequence of like problems. A plant changes smoothly, so the amounts by
/// which guesses miss their answers do too. This extrapolates the misses, as a polynomial of the
/// order that would have done best last time.
class WarmStart {
 public:
  void improve(Problem& problem);
  /// Takes the answers to the guess last improved, and forgets the past of the other lanes.
  void learn(const Problem& problem, Mask solved);

 private:
  static constexpr std::size_t orders = 3;
  struct History {
    Lanes given;                ///< the guess before it was improved
    Lanes differences[orders];  ///< the last miss, and its backward differences
  };

  std::vector<History> unknowns_;
  std::array<Mask, orders> is_known_{}, is_used_{};  ///< of each difference
};

/// The shares of the coming manual doses that a plan gives. Each of a feedstock's next three doses
/// has an unknown, and the later ones follow the third.
class DosePlan {
 public:
  /// Moves the plan on by one interval, and lets new unknowns drive the branch's doses.
  void begin(Problem& problem, const NmpcSettings& nmpc, const Branch& branch);
  /// Lets the same unknowns drive another branch's.
  void drive(Problem& problem, const NmpcSettings& nmpc, const Branch& branch) const;
  /// Keeps the answers as the plan, and puts the present shares into the decisions.
  void take_answers(const Problem& problem, Mask solved, Decisions& decisions);

 private:
  struct Dose {
    std::size_t interval, feed, unknown;
  };

  std::vector<Dose> doses_;
  std::vector<Lanes> shares_;  ///< of each feedstock in each interval of the horizon
};

/// How far a plan keeps the acids from their bound: `controller.back_off` standard deviations of
/// their prediction, which come from the filter's covariance.
class BackOff {
 public:
  /// Takes the covariance of each run's estimate. There is no margin without one.
  void take(const LaneMeasurement& now);
  /// The margins along the problem's first branch, under its guess. They last until the next call.
  std::span<const Lanes> margins(const NmpcSettings& nmpc, const Problem& problem);

 private:
  Mask runs_;
  std::vector<std::size_t> uncertain_;  ///< the inputs that have a variance
  std::vector<Lanes> covariance_, margins_;
  Rollout rollout_;
};

/// One problem that is solved again at each step, and the plan of moves that comes of it.
class RecedingHorizon {
 public:
  explicit RecedingHorizon(const NmpcSettings& settings);
  /// Takes over the plan of moves, and gets a solver of its own.
  RecedingHorizon(const RecedingHorizon& other);
  RecedingHorizon& operator=(const RecedingHorizon&) = delete;

  /// Ties the next problem to the real digester. It counts the next change from the flows that were
  /// really given, backs off by the estimate's uncertainty, and may cut doses.
  void continue_from(const LaneMeasurement& now);

  /// Starts this step's problem and returns its first branch. That branch's moves are the first
  /// unknowns, and the last plan is their guess. `change_weight` is the cost of a squared change of
  /// a flow.
  Branch begin(std::size_t step, const LaneEstimate& from, const Lanes& change_weight);

  /// Adds a branch that shares its first move with `trunk`, and has later ones of its own.
  Branch fork(const Branch& trunk, std::size_t step, const LaneEstimate& from,
              const Lanes& change_weight);

  /// Solves the problem, and keeps its moves as the plan. Where that fails, the last plan goes on.
  Decisions solve(Mask lanes, std::ostream* log);

  /// Each pump's flow in each interval from this step on, until the last move begins, in L/d.
  std::span<const Lanes> moves() const { return moves_; }
  /// Puts the first move among the flows of all feeds.
  void apply(std::span<Lanes> flows) const;

  const NmpcSettings& nmpc;
  Problem problem;

 private:
  /// The intervals of moves() that a move covers.
  std::pair<std::size_t, std::size_t> intervals_of(std::size_t move) const;
  void guess_moves();

  std::unique_ptr<Solver> solver_;
  std::vector<Lanes> moves_, guess_, last_;
  bool cuts_doses_ = false;
  DosePlan doses_;
  BackOff back_off_;
  std::span<const Lanes> margins_;
  WarmStart warm_start_;
};

/// States the problem of a step: it calls horizon.begin(), and adds costs and constraints. Each
/// controller has a copy of its own.
using Formulation = std::function<void(RecedingHorizon& horizon, const LaneMeasurement& now,
                                       const LaneEstimate& estimate)>;

/// An NMPC that solves one problem at each step, with all the keys of `classical` and these others.
/// `prepare` is called for each sweep point.
ControllerKind nmpc_controller(
    std::string name, const std::vector<Key>& own_keys,
    const std::function<Formulation(const Settings&, const NmpcSettings&)>& prepare,
    const SolverSource& solvers = make_named_solver);

/// Eq. (6), which is classical NMPC and the nominal problem of the tubes.
Branch formulate_classical(RecedingHorizon& horizon, std::size_t step, const LaneEstimate& from);

}  // namespace codigest
