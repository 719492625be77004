/// The search for the best candidate, and the one check of it.
#pragma once

#include "tuning/problem.hpp"
#include "tuning/sample.hpp"

namespace codigest::tuning {

/// Values for the searched keys, and how they did on the search's plants.
struct Candidate {
  std::size_t generation = 0;  ///< 0 is the start alone
  Values values;
  std::size_t failed_runs = 0;  ///< or runs without a value of the objective or a limited metric
  double violation = 0;         ///< as in LimitDistance, summed over the limits
  double shortfall = 0;
  std::vector<double> of_limits;  ///< each limit's LimitDistance::value
  std::vector<double> of_cases;   ///< the objective's mean in each case
  /// Of Problem::metrics: the mean over the cases of the means over the runs that did not fail.
  std::vector<double> means;
};

/// Takes a new candidate, and the reason of its first failed run if that is news.
using TakeCandidate = std::function<void(const Candidate& candidate, const std::string& failure)>;

/// Goes on from `candidates` until there are `problem.evaluations`. The result does not depend on
/// how many there were. False if the search was stopped. Throws InputError for the candidates of
/// another search.
bool search(const Problem& problem, std::vector<Candidate>& candidates, const Simulate& simulate,
            const TakeCandidate& take);

/// The number of the best candidate. Less violation wins, then fewer failed runs, then less
/// shortfall, and only then the objective.
std::size_t best_candidate(const Problem& problem, const std::vector<Candidate>& candidates);

/// How a controller did on the fresh plants of one case.
struct CaseCheck {
  double objective = 0;  ///< its mean over the runs that did not fail
  std::size_t failed_runs = 0;
  std::string failure;
  std::size_t runs_outside_model_range = 0;
};

/// The same on all cases.
struct Trial {
  std::vector<CaseCheck> cases;
  std::vector<LimitVerdict> verdicts;  ///< of Problem::limits

  /// The mean over the cases.
  double objective() const;
  /// The sum over the cases, such as of `&CaseCheck::failed_runs`.
  std::size_t all(std::size_t CaseCheck::*runs) const;
};

struct Check {
  Trial winner;
  Trial open_loop;  ///< on the same plants
};

/// Runs the winner and the open loop on fresh plants. Empty if those runs were stopped.
std::optional<Check> check(const Problem& problem, const Values& winner, const Simulate& simulate);

}  // namespace codigest::tuning
