#include <algorithm>
#include <array>
#include <cmath>

#include "codigest/nmpc.hpp"
#include "core/pack.hpp"

namespace codigest {

void BackOff::take(const LaneMeasurement& now) {
  runs_ = now.runs;
  uncertain_.clear();
  std::array<Covariance, lane_count> own;
  for (const std::size_t l : runs_) {
    const Estimate& estimate = *now.turns[l].estimate;
    if (!estimate.covariance) return;
    own[l] = estimate.covariance();
  }
  // An observer may be sure of an input in only some of the runs.
  for (std::size_t i = 0; i < own[*runs_].size; ++i) {
    bool is_uncertain = false;
    for (const std::size_t l : runs_) is_uncertain |= own[l](i, i) != 0;
    if (is_uncertain) uncertain_.push_back(i);
  }
  covariance_.resize(uncertain_.size() * uncertain_.size(), 0);
  for (const std::size_t l : runs_) {
    Lanes* entry = covariance_.data();
    for (const std::size_t i : uncertain_) {
      for (const std::size_t j : uncertain_) (*entry++)[l] = own[l](i, j);
    }
  }
}

std::span<const Lanes> BackOff::margins(const NmpcSettings& nmpc, const Problem& problem) {
  // Later readings will tell the filter more, so the margin grows for only so long. And it leaves
  // room below the bound, or a filter that knows nothing yet would stop all feed.
  constexpr double growing_days = 2.5, most_of_bound = 0.6;
  if (uncertain_.empty()) return {};
  const Rollout& branch = problem.rollout(0);
  const auto intervals =
      std::clamp(std::size_t(std::lround(growing_days / nmpc.scenario.interval_days)),
                 std::size_t{1}, branch.plan().size());
  rollout_.reset(nmpc.predictor(), branch.plan().first(intervals), {});
  std::copy_n(branch.inputs.begin(), rollout_.inputs.size(), rollout_.inputs.begin());
  for (const Rollout::Seed& seed : branch.seeds()) {
    if (seed.input < rollout_.inputs.size())
      rollout_.inputs[seed.input] = problem.unknowns[problem.drivers(0)[seed.direction]];
  }
  const std::size_t n = uncertain_.size();
  for (std::size_t d = 0; d < n; ++d) rollout_.vary(uncertain_[d], d);
  nmpc.predictor().roll_out(rollout_, runs_);

  const double most = most_of_bound * nmpc.nominal_bounds[nmpc.acids].upper;
  margins_.resize(intervals + 1, 0);
  for_lanes(runs_, [&](auto at, Mask) {
    using Real = RealOf<decltype(at)>;
    for (std::size_t node = 1; node <= intervals; ++node) {
      const Lanes* const slopes = rollout_.sensitivities(node, nmpc.acids);
      Real variance = 0;
      for (std::size_t i = 0; i < n; ++i) {
        Real row = 0;
        for (std::size_t j = 0; j < n; ++j) row += at(covariance_[i * n + j]) * at(slopes[j]);
        variance += row * at(slopes[i]);
      }
      const Real margin = nmpc.back_off * sqrt(max(variance, 0));
      at(margins_[node]) =
          select(is_finite(margin), min(margin, most), std::isfinite(most) ? most : 0);
    }
  });
  return margins_;
}

}  // namespace codigest
