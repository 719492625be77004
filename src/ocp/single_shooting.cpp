#include "ocp/single_shooting.hpp"

#include <algorithm>

#include "core/pack.hpp"

namespace codigest {

SolverSummaries SingleShooting::solve(Problem& problem, Mask lanes, std::ostream* log) {
  problem_ = &problem;
  taken_in_.resize(problem.path_constraints.size());
  evaluated_at_.resize(problem.unknowns.size(), 0);
  const std::size_t own_rows = problem.program.rows.size();
  // A state's scale is wide, and an error in a chosen start is carried into the next problem.
  bool chooses_start = false;
  for (std::size_t branch = 0; branch < problem.branches(); ++branch) {
    const std::span<const Rollout::Seed> seeds = problem.rollout(branch).seeds();
    chooses_start |= !seeds.empty() && seeds[0].input < problem.predictor().states.size();
  }
  sqp_.set_tolerance(chooses_start ? 5e-6 : 3e-5);
  SolverSummaries summaries{};
  while (lanes) {
    add_rows_taken_in();
    find_columns();
    trial_ = problem.unknowns;
    const SolverSummaries last = sqp_.solve(problem.program, *this, trial_, lanes, log);
    problem.keep_rows(own_rows);
    for (const std::size_t l : lanes) {
      const int spent = summaries[l].iterations;
      summaries[l] = last[l];
      summaries[l].iterations += spent;
    }

    const Mask converged = lanes & last.with(TerminationStatus::converged);
    Mask again = take_in_violated(converged);
    // A solve may fail for want of a constraint, so then all are taken in.
    const Mask failed = lanes - converged - last.with(TerminationStatus::infeasible);
    for (Mask& own : taken_in_) {
      again |= failed - own;
      own |= failed;
    }
    for (std::size_t j = 0; j < trial_.size(); ++j)
      problem.unknowns[j] = select(converged - again, trial_[j], problem.unknowns[j]);
    lanes = again;
  }
  return summaries;
}

/// They are free in the lanes that have not taken them in.
void SingleShooting::add_rows_taken_in() {
  for (std::size_t k = 0; k < taken_in_.size(); ++k) {
    if (!taken_in_[k]) continue;
    const PathConstraint& c = problem_->path_constraints[k];
    const RowOf<Lanes> row{RowKind::bound, c.weight, 0,
                           select(taken_in_[k], Lanes(c.bound.lower), -infinity),
                           select(taken_in_[k], Lanes(c.bound.upper), infinity)};
    for (std::size_t node = 1; node <= problem_->rollout(c.branch).plan().size(); ++node) {
      problem_->add_row(row, {{c.branch, node, c.signal, c.coefficient}});
      if (!c.margins.empty()) problem_->program.rows.back().upper -= c.coefficient * c.margin(node);
    }
  }
}

void SingleShooting::find_columns() {
  const Problem& problem = *problem_;
  directions_at_.resize(problem.branches());
  for (std::size_t branch = 0; branch < problem.branches(); ++branch) {
    const Rollout& rollout = problem.rollout(branch);
    directions_at_[branch].resize(rollout.plan().size() + 1);
    auto seed = rollout.seeds().begin();
    for (std::size_t node = 0, count = 0; node <= rollout.plan().size(); ++node) {
      for (; seed != rollout.seeds().end() && seed->input < rollout.flow_input(node, 0); ++seed)
        count = std::max(count, seed->direction + 1);
      directions_at_[branch][node] = count;
    }
  }
  columns.clear();
  row_starts.assign(1, 0);
  for (std::size_t row = 0; row < problem.program.rows.size(); ++row) {
    for (const Term& term : problem.terms(row)) {
      const auto own =
          term.branch == Term::no_branch
              ? std::span(&term.index, 1)
              : problem.drivers(term.branch).first(directions_at_[term.branch][term.node]);
      for (const std::size_t unknown : own) columns.push_back(unknown);
    }
    row_starts.push_back(columns.size());
  }
}

void SingleShooting::evaluate(std::span<const Lanes> unknowns, Mask lanes, std::span<Lanes> values,
                              std::span<Lanes> jacobian) {
  Problem& problem = *problem_;
  for (std::size_t branch = 0; branch < problem.branches(); ++branch) {
    Rollout& rollout = problem.rollout(branch);
    for (const Rollout::Seed& seed : rollout.seeds())
      rollout.inputs[seed.input] = unknowns[problem.drivers(branch)[seed.direction]];
    problem.predictor().roll_out(rollout, lanes);
  }
  for_lanes(lanes, [&](auto at, Mask on) {
    using Real = RealOf<decltype(at)>;
    for (std::size_t j = 0; j < unknowns.size(); ++j) at(evaluated_at_[j]).set(on, at(unknowns[j]));
    Lanes* entry = jacobian.data();
    for (std::size_t row = 0; row < values.size(); ++row) {
      Real sum = 0;
      for (const Term& term : problem.terms(row)) {
        const Real coefficient = at(term.coefficient);
        if (term.branch == Term::no_branch) {
          sum += coefficient * at(unknowns[term.index]);
          at(*entry++) = coefficient * at(problem.program.unknowns[term.index].scale);
          continue;
        }
        const Lanes* const signal = &problem.rollout(term.branch).signal(term.node, term.index);
        sum += coefficient * at(signal[0]);
        for (std::size_t d = 1, count = directions_at_[term.branch][term.node]; d <= count; ++d)
          at(*entry++) = coefficient * at(signal[d]);
      }
      at(values[row]) = sum;
    }
    // A rollout that fails counts even where no row looks, since other lanes may add such a row.
    const std::size_t last_output = problem.predictor().states.size() + 1;
    for (std::size_t branch = 0; branch < problem.branches() && !values.empty(); ++branch) {
      const Rollout& rollout = problem.rollout(branch);
      at(values[0]) += 0 * at(rollout.signal(rollout.plan().size(), last_output));
    }
  });
}

/// The answer is close to where the rollouts were last evaluated, so the first order is enough.
Mask SingleShooting::take_in_violated(Mask lanes) {
  const Problem& problem = *problem_;
  ahead_.resize(trial_.size());
  return for_lanes(lanes, [&](auto at, Mask on) {
    using Real = RealOf<decltype(at)>;
    for (std::size_t j = 0; j < ahead_.size(); ++j)
      at(ahead_[j]) =
          (at(trial_[j]) - at(evaluated_at_[j])) / at(problem.program.unknowns[j].scale);
    Mask gained;
    for (std::size_t k = 0; k < taken_in_.size(); ++k) {
      const Mask open = on - at(taken_in_[k]);
      if (!open) continue;
      const PathConstraint& c = problem.path_constraints[k];
      const Rollout& rollout = problem.rollout(c.branch);
      const std::span<const std::size_t> drivers = problem.drivers(c.branch);
      Real lowest = infinity, highest = -infinity;
      for (std::size_t node = 1; node <= rollout.plan().size(); ++node) {
        const Lanes* const signal = &rollout.signal(node, c.signal);
        Real value = at(signal[0]);
        for (std::size_t d = 0; d < drivers.size(); ++d)
          value += at(signal[d + 1]) * at(ahead_[drivers[d]]);
        lowest = min(lowest, c.coefficient * value);
        if (!c.margins.empty()) {
          const Lanes margin = c.margin(node);
          value += at(margin);
        }
        highest = max(highest, c.coefficient * value);
      }
      const Mask violated = open & ((lowest < c.bound.lower) | (highest > c.bound.upper));
      taken_in_[k] |= at.placed(violated);
      gained |= violated;
    }
    return gained;
  });
}

}  // namespace codigest
