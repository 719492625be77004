#include "control/decisions.hpp"

#include <algorithm>
#include <ostream>

namespace codigest {

Decisions solve_or_relax(Solver& solver, Problem& problem, Mask lanes, std::ostream* log) {
  Decisions decisions;
  decisions.fill({Outcome::fallback});
  for (bool is_relaxed = false; lanes; is_relaxed = problem.program.slack = true) {
    const SolverSummaries results = solver.solve(problem, lanes, log);
    for (const std::size_t l : Mask(lanes)) {
      const auto [status, iterations, slack, handed_over] = results[l];
      const bool is_last = status == TerminationStatus::converged || problem.program.slack;
      if (log != nullptr)
        *log << "    " << describe(status) << (is_last ? "\n" : "; again with slack\n");
      if (is_last) lanes -= Mask::only(l);
      decisions[l].iterations += iterations;
      if (status != TerminationStatus::converged) continue;
      decisions[l].slack = slack;
      decisions[l].outcome = is_relaxed    ? Outcome::relaxed
                             : handed_over ? Outcome::handed_over
                                           : Outcome::solved;
    }
  }
  return decisions;
}

Mask solved_in(const Decisions& decisions) {
  return Lanes::where([&](std::size_t l) { return decisions[l].outcome != Outcome::fallback; });
}

Decisions combined(Decisions first, const Decisions& second) {
  for (std::size_t l = 0; Decision & own : first) {
    const Decision& other = second[l++];
    own = {std::max(own.outcome, other.outcome), own.iterations + other.iterations,
           std::max(own.slack, other.slack),
           own.dose_shares.empty() ? other.dose_shares : own.dose_shares};
  }
  return first;
}

}  // namespace codigest
