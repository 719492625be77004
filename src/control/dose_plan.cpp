#include <algorithm>

#include "codigest/nmpc.hpp"
#include "core/limits.hpp"

namespace codigest {

void DosePlan::begin(Problem& problem, const NmpcSettings& nmpc, const Branch& branch) {
  constexpr std::size_t free_doses = 3;
  const std::span<const Interval> plan = problem.rollout(branch.index()).plan();
  const std::size_t feeds = nmpc.scenario.feeds.size();
  if (!shares_.empty()) shares_.erase(shares_.begin(), shares_.begin() + std::ptrdiff_t(feeds));
  shares_.resize(plan.size() * feeds, 1);

  doses_.clear();
  std::array<std::size_t, limits::feedstocks> count{}, unknown{};
  for (std::size_t j = 0; j < plan.size(); ++j) {
    for (std::size_t i = 0; i < feeds; ++i) {
      const auto is_dosed = [i](const Segment& segment) { return segment.dosing[i] > 0; };
      if (std::ranges::none_of(plan[j].segments, is_dosed)) continue;
      if (++count[i] <= free_doses)
        unknown[i] = problem.add_unknown({nmpc.least_dose, 1, 1}, shares_[j * feeds + i]);
      doses_.push_back({j, i, unknown[i]});
    }
  }
  drive(problem, nmpc, branch);
}

void DosePlan::drive(Problem& problem, const NmpcSettings& nmpc, const Branch& branch) const {
  const Rollout& rollout = problem.rollout(branch.index());
  for (const auto& [interval, feed, unknown] : doses_) {
    problem.drive(branch.index(), rollout.dose_input(interval, feed), unknown);
    problem.add_row({RowKind::square, nmpc.dose_weight, 1}, {unknown_term(unknown)});
  }
}

void DosePlan::take_answers(const Problem& problem, Mask solved, Decisions& decisions) {
  const std::size_t feeds = problem.predictor().feeds;
  for (const auto& [interval, feed, unknown] : doses_) {
    Lanes& share = shares_[interval * feeds + feed];
    share = select(solved, problem.unknowns[unknown], share);
    for (std::size_t l = 0; interval == 0 && l < lane_count; ++l) {
      decisions[l].dose_shares.resize(feeds, 1);
      decisions[l].dose_shares[feed] = share[l];
    }
  }
}

}  // namespace codigest
