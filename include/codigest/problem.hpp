/// Optimal-control problems on a predictor, as plain data that either solver can take. The problems
/// of eight runs have one shape, and their numbers lie side by side in Lanes.
#pragma once

#include <algorithm>
#include <functional>
#include <initializer_list>
#include <iosfwd>
#include <memory>

#include "codigest/predictor.hpp"
#include "codigest/program.hpp"

namespace codigest {

/// One summand of a row: a coefficient times an unknown, or times a signal at a node of a branch.
struct Term {
  static constexpr std::size_t no_branch = -1;
  std::size_t branch = no_branch;
  std::size_t node = 0;
  std::size_t index = 0;  ///< of the unknown, or among Predictor::signals()
  Lanes coefficient = 1;
};

inline Term unknown_term(std::size_t unknown, const Lanes& coefficient = 1) {
  return {Term::no_branch, 0, unknown, coefficient};
}

/// A bound on a multiple of one signal of a branch, at each node but the first.
struct PathConstraint {
  std::size_t branch, signal;
  double coefficient;
  Bound bound;
  Lanes weight;  ///< as that of a row
  /// By how much the signal itself must stay further below its upper end, at each node from 0 on.
  /// The last holds to the end. They must outlive the solve.
  std::span<const Lanes> margins;

  Lanes margin(std::size_t node) const {
    return margins.empty() ? 0 : margins[std::min(node, margins.size() - 1)];
  }
};

/// A branch is one rollout of the predictor: from a start, under flows and factors, each of which
/// may be an unknown. Its nodes are the control instants, and its signals the states and outputs
/// there, so a branch stands for Eq. (6b)-(6c) or (7c)-(7d). Every row is a sum of terms, so all
/// that is nonlinear lies in the predictor.
///
/// clear() keeps the memory: restating a problem of the same size allocates nothing.
class Problem {
 public:
  explicit Problem(const Predictor& predictor) : predictor_(&predictor) {}

  void clear(bool with_slack);

  std::size_t add_unknown(const UnknownOf<Lanes>& unknown, const Lanes& guess);

  /// Adds a rollout under the planned flows, and returns its index. `plan` must outlive it.
  std::size_t add_branch(std::span<const Interval> plan, const LaneEstimate& from);
  /// Its inputs are the branch's known numbers.
  Rollout& rollout(std::size_t branch) { return branches_[branch].rollout; }
  const Rollout& rollout(std::size_t branch) const { return branches_[branch].rollout; }
  /// Makes one of those inputs an unknown.
  void drive(std::size_t branch, std::size_t input, std::size_t unknown);
  /// The unknown of each of the rollout's directions.
  std::span<const std::size_t> drivers(std::size_t branch) const {
    return branches_[branch].drivers;
  }

  void add_row(const RowOf<Lanes>& row, std::initializer_list<Term> terms = {}) {
    program.rows.push_back(row);
    for (const Term& term : terms) terms_.push_back(term);
    row_ends_.push_back(terms_.size());
  }
  /// Extends the last row.
  void add_term(const Term& term);
  /// Drops all but the first so many.
  void keep_rows(std::size_t count);

  const Predictor& predictor() const { return *predictor_; }
  std::size_t branches() const { return branches_in_use_; }
  std::span<const Term> terms(std::size_t row) const {
    const std::size_t first = row == 0 ? 0 : row_ends_[row - 1];
    return {terms_.data() + first, row_ends_[row] - first};
  }

  ProgramOf<Lanes> program;
  std::vector<Lanes> unknowns;  ///< the guess, and where a solve converges the answer
  /// Bounds on signals at every node. Few ever bind, so a solver makes their rows as it needs them.
  std::vector<PathConstraint> path_constraints;

 private:
  struct BranchData {
    Rollout rollout;
    std::vector<std::size_t> drivers;
    std::size_t beyond_drivers;  ///< no driver is as high
  };

  const Predictor* predictor_;
  std::vector<BranchData> branches_;
  std::size_t branches_in_use_ = 0;
  std::vector<Term> terms_;
  std::vector<std::size_t> row_ends_;
};

/// An object serves one sequence of like problems, such as those of one controller.
class Solver {
 public:
  virtual ~Solver() = default;

  /// Changes problem.unknowns only in those of the lanes that converge.
  virtual SolverSummaries solve(Problem& problem, Mask lanes, std::ostream* log) = 0;
};

/// "ipopt" is multiple shooting with Ipopt. "sqp" is single shooting with our SQP, or our
/// interior-point method for a long chain. It hands over to Ipopt what these cannot take or finish.
std::unique_ptr<Solver> make_named_solver(std::string_view name);

/// Where a controller gets the solvers that `controller.solver` names. One that wraps
/// make_named_solver() can look at each problem.
using SolverSource = std::function<std::unique_ptr<Solver>(std::string_view name)>;

}  // namespace codigest
