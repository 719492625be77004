#include <algorithm>

#include "control/decisions.hpp"

namespace codigest {

RecedingHorizon::RecedingHorizon(const NmpcSettings& settings)
    : nmpc(settings), problem(nmpc.predictor()), solver_(nmpc.make_solver()) {
  for (const Pump& pump : nmpc.scenario.pumps)
    last_.emplace_back(nmpc.scenario.first_diet[pump.feed]);
  for (std::size_t j = 0; j <= nmpc.move_starts.back(); ++j)
    moves_.insert(moves_.end(), last_.begin(), last_.end());
}

RecedingHorizon::RecedingHorizon(const RecedingHorizon& other) : RecedingHorizon(other.nmpc) {
  moves_ = other.moves_;
  doses_ = other.doses_;
  warm_start_ = other.warm_start_;
}

void RecedingHorizon::continue_from(const LaneMeasurement& now) {
  cuts_doses_ = nmpc.least_dose < 1;
  if (nmpc.back_off > 0) back_off_.take(now);
  if (now.last_flows.empty()) return;
  const std::vector<Pump>& pumps = nmpc.scenario.pumps;
  for (std::size_t p = 0; p < pumps.size(); ++p) moves_[p] = now.last_flows[pumps[p].feed];
}

std::pair<std::size_t, std::size_t> RecedingHorizon::intervals_of(std::size_t move) const {
  const std::vector<std::size_t>& starts = nmpc.move_starts;
  return {starts[move], move + 1 < starts.size() ? starts[move + 1] : starts[move] + 1};
}

void RecedingHorizon::guess_moves() {
  const std::size_t pumps = last_.size();
  guess_.resize(nmpc.move_starts.size() * pumps);
  for (std::size_t i = 0; i < guess_.size(); ++i) {
    const auto [first, end] = intervals_of(i / pumps);
    Lanes sum = moves_[first * pumps + i % pumps];
    for (std::size_t j = first + 1; j < end; ++j) sum += moves_[j * pumps + i % pumps];
    guess_[i] = sum * (1 / double(end - first));
  }
}

Branch RecedingHorizon::begin(std::size_t step, const LaneEstimate& from,
                              const Lanes& change_weight) {
  const auto pumps = static_cast<std::ptrdiff_t>(last_.size());
  std::copy_n(moves_.begin(), pumps, last_.begin());
  // A last move that is held for long is an average, and a poor guess for the move before it. So
  // the guess is the shifted plan only if the moves cover more than half of the horizon.
  const bool guesses_shifted = 2 * (nmpc.move_starts.back() + 1) > nmpc.prediction_horizon;
  if (!guesses_shifted) guess_moves();
  std::copy(moves_.begin() + pumps, moves_.end(), moves_.begin());
  if (guesses_shifted) guess_moves();

  problem.clear(nmpc.slack);
  Branch branch(problem, nmpc, step, nmpc.horizon(step), from);
  branch.add_moves(nmpc.move_starts, guess_, last_, change_weight);
  if (cuts_doses_) doses_.begin(problem, nmpc, branch);
  margins_ = back_off_.margins(nmpc, problem);
  branch.back_off(margins_);
  return branch;
}

Branch RecedingHorizon::fork(const Branch& trunk, std::size_t step, const LaneEstimate& from,
                             const Lanes& change_weight) {
  Branch branch(problem, nmpc, step, nmpc.horizon(step), from);
  branch.add_moves(nmpc.move_starts, guess_, last_, change_weight, &trunk);
  if (cuts_doses_) doses_.drive(problem, nmpc, branch);
  branch.back_off(margins_);
  return branch;
}

Decisions RecedingHorizon::solve(Mask lanes, std::ostream* log) {
  warm_start_.improve(problem);
  Decisions decisions = solve_or_relax(*solver_, problem, lanes, log);
  const Mask solved = solved_in(decisions);
  warm_start_.learn(problem, solved);
  const std::size_t pumps = last_.size();
  for (std::size_t i = 0; i < guess_.size(); ++i) {
    const UnknownOf<Lanes>& move = problem.program.unknowns[i];
    const auto [first, end] = intervals_of(i / pumps);
    for (std::size_t j = first; j < end; ++j) {
      Lanes& flow = moves_[j * pumps + i % pumps];
      flow = clamp(select(solved, problem.unknowns[i], flow), move.lower, move.upper);
    }
  }
  if (cuts_doses_) doses_.take_answers(problem, solved, decisions);
  return decisions;
}

void RecedingHorizon::apply(std::span<Lanes> flows) const {
  const std::vector<Pump>& pumps = nmpc.scenario.pumps;
  for (std::size_t p = 0; p < pumps.size(); ++p) flows[pumps[p].feed] = moves_[p];
}

}  // namespace codigest
