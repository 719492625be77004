/// One lane of a Problem in plain numbers, for the solvers that take one run at a time.
#pragma once

#include "codigest/problem.hpp"
#include "nlp/nonlinear_program.hpp"

namespace codigest {

/// The path constraints are among its rows.
struct LaneProblem {
  /// An input of a rollout: known, or one of the unknowns.
  struct Input {
    static constexpr std::size_t known = -1;
    double value = 0;
    std::size_t unknown = known;
  };
  struct Branch {
    std::span<const Interval> plan;
    std::vector<Input> start;  ///< the states, the strengths and the factors
    std::vector<Input> flows;  ///< of each interval, with the shares of its doses
  };
  struct Term {
    std::size_t branch, node, index;
    double coefficient;

    bool is_signal() const { return branch != codigest::Term::no_branch; }
  };

  LaneProblem(const Problem& problem, std::size_t lane);

  std::span<const Input> flows(std::size_t branch, std::size_t interval) const {
    const std::size_t count = 2 * predictor.feeds;
    return std::span(branches[branch].flows).subspan(interval * count, count);
  }

  const Predictor& predictor;
  NonlinearProgram program;
  std::vector<double> unknowns;
  std::vector<Branch> branches;
  std::vector<std::vector<Term>> terms;  ///< of each row
};

}  // namespace codigest
