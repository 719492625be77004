#include "control/planner.hpp"

#include <algorithm>
#include <ostream>

namespace codigest {

Decision solve_or_relax(Solver& solver, Problem& problem, std::ostream* log) {
  SolveReport report = solver.solve(problem, log);
  Decision decision{report.handed_over ? Outcome::handed_over : Outcome::solved, report.iterations};
  if (report.ending != Ending::converged && !problem.program.slack) {
    if (log != nullptr) *log << "    " << describe(report.ending) << "; again with slack\n";
    problem.program.slack = true;
    report = solver.solve(problem, log);
    decision = {Outcome::relaxed, decision.iterations + report.iterations};
  }
  if (log != nullptr) *log << "    " << describe(report.ending) << '\n';
  if (report.ending != Ending::converged) return {Outcome::fallback, decision.iterations};
  decision.slack = report.slack;
  return decision;
}

Decision combined(const Decision& first, const Decision& second) {
  return {std::max(first.outcome, second.outcome), first.iterations + second.iterations,
          std::max(first.slack, second.slack)};
}

Planner::Planner(const Design& design)
    : problem(design.nominal.predictor), design_(design), solver_(design.make_solver()) {
  for (const Pump& pump : design.scenario.pumps) {
    last_.push_back(design.scenario.first_diet[pump.feed]);
  }
  for (std::size_t move = 0; move < design.control_horizon; ++move) {
    moves_.insert(moves_.end(), last_.begin(), last_.end());
  }
}

Stage Planner::begin(std::size_t step, std::span<const double> start,
                     std::span<const double> factors, double change_weight) {
  const auto pumps = static_cast<std::ptrdiff_t>(last_.size());
  std::copy_n(moves_.begin(), pumps, last_.begin());
  guess_ = moves_;
  std::copy(moves_.begin() + pumps, moves_.end(), moves_.begin());
  // A last move that is held for long is an average, and a poor guess for the move before it.
  if (2 * design_.control_horizon > design_.prediction_horizon) guess_ = moves_;

  problem.clear(design_.slack);
  Stage stage(problem, design_, step, design_.horizon(step), start, factors);
  stage.add_moves(guess_, last_, change_weight);
  return stage;
}

Stage Planner::fork(const Stage& trunk, std::size_t step, std::span<const double> start,
                    std::span<const double> factors, double change_weight) {
  Stage stage(problem, design_, step, design_.horizon(step), start, factors);
  stage.add_moves(guess_, last_, change_weight, &trunk);
  return stage;
}

Decision Planner::solve(std::ostream* log) {
  warm_start_.improve(problem);
  const Decision decision = solve_or_relax(*solver_, problem, log);
  if (decision.outcome == Outcome::fallback) {
    warm_start_.forget();
  } else {
    warm_start_.learn(problem);
  }
  for (std::size_t i = 0; i < moves_.size(); ++i) {
    const Unknown& move = problem.program.unknowns[i];
    moves_[i] = std::clamp(decision.outcome == Outcome::fallback ? moves_[i] : problem.unknowns[i],
                           move.lower, move.upper);
  }
  return decision;
}

void Planner::apply(std::span<double> flows) const {
  const std::vector<Pump>& pumps = design_.scenario.pumps;
  for (std::size_t p = 0; p < pumps.size(); ++p) flows[pumps[p].feed] = moves_[p];
}

}  // namespace codigest
