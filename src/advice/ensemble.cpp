#include "advice/ensemble.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/averages.hpp"
#include "logs/experiment.hpp"
#include "logs/series.hpp"

namespace codigest {
namespace {

/// The share of a feedstock's departure from its usual strength that is left an interval later, by
/// its autocorrelation up to `step`. That of a feedstock which has been steady stays whole.
double strength_retention(const FilterSettings& setup, std::size_t feed, std::size_t step) {
  constexpr double lag_days = 2, least_variance = 0.1 * 0.1;
  const auto& known = setup.known_strengths;
  const auto lag = std::size_t(std::ceil(lag_days / setup.scenario.interval_days));
  double variance = 0, covariance = 0, count = 0;
  for (std::size_t k = lag; k <= std::min(step, known.size() - 1); ++k, ++count) {
    const double earlier = known[k - lag][feed] - 1;
    variance += earlier * earlier;
    covariance += earlier * (known[k][feed] - 1);
  }
  if (variance <= least_variance * count) return 1;
  return std::pow(std::clamp(covariance / variance, 0.0, 1.0), 1 / double(lag));
}

}  // namespace

Band band_of(const std::vector<double>& draws) {
  return {std::accumulate(draws.begin(), draws.end(), 0.0) / double(draws.size()),
          quantile(draws, 0.05), quantile(draws, 0.95)};
}

Ensemble::Ensemble(const FilterSettings& setup, const Belief& belief, std::size_t first_step,
                   std::size_t count, std::uint64_t seed)
    : setup_(setup),
      root_(belief.square_root()),
      worst_S2_(1e4 * std::max(setup.predictor().signals_at(
                                   setup.nominal.steady_state)[setup.signals[lab_reading]],
                               0.1)),
      states_(seed, "states of a forecast"),
      readings_(seed, "readings of a forecast") {
  for (const Lanes& coordinate : belief.mean) mean_.push_back(coordinate[0]);
  const double days = setup.scenario.interval_days;
  for (const Interval& interval : std::span(setup.scenario.intervals).subspan(first_step, count))
    hours_.push_back(split_interval(interval, days, std::size_t(std::round(days * hours_per_day))));
  if (setup.known_strengths.empty()) return;
  analysed_.assign(count,
                   setup.known_strengths[std::min(first_step, setup.known_strengths.size() - 1)]);
  for (std::size_t feed = 0; feed < setup.scenario.feeds.size(); ++feed) {
    const double retention = strength_retention(setup, feed, first_step);
    for (std::size_t k = 1; k < count; ++k)
      analysed_[k][feed] = 1 + retention * (analysed_[k - 1][feed] - 1);
  }
}

Ensemble::Members::Members(const Ensemble& ensemble, std::size_t first)
    : ensemble_(ensemble), first_(first), point_(ensemble.mean_.begin(), ensemble.mean_.end()) {
  const std::size_t n = point_.size();
  for (std::size_t j = 0; j < n; ++j) {
    const Lanes variate = normal(ensemble.states_, j);
    for (std::size_t k = 0; k < n; ++k) point_[k] += ensemble.root_[k * n + j] * variate;
  }
  start_interval();
}

void Ensemble::Members::advance(std::span<const Lanes> flows, std::span<const Lanes> dose_shares) {
  const FilterSettings& setup = ensemble_.setup_;
  const std::vector<Interval>& plan = ensemble_.hours_[intervals_];
  rollout_.reset(setup.predictor(), plan, placed_);
  for (std::size_t i = 0; i < flows.size(); ++i) {
    if (!ensemble_.analysed_.empty())
      rollout_.inputs[rollout_.strength_input(i)] *= ensemble_.analysed_[intervals_][i];
    for (std::size_t j = 0; j < plan.size(); ++j) {
      rollout_.inputs[rollout_.flow_input(j, i)] = flows[i];
      if (!dose_shares.empty()) rollout_.inputs[rollout_.dose_input(j, i)] = dose_shares[i];
    }
  }
  setup.predictor().roll_out(rollout_, Mask::first(lane_count));
  for (std::size_t node = 1; node < plan.size(); ++node) record(node);
  setup.coordinates.read(rollout_, point_);
  setup.revert(point_);
  ++intervals_;
  for (std::size_t k = 0; k < point_.size(); ++k) {
    point_[k] +=
        sqrt(setup.process_variance[k]) * normal(ensemble_.states_, intervals_ * point_.size() + k);
  }
  start_interval();
}

Lanes Ensemble::Members::reading_error(double relative_sd, std::size_t index) const {
  return exp(relative_sd * normal(ensemble_.readings_, index));
}

Lanes Ensemble::Members::normal(const RandomStream& stream, std::size_t index) const {
  Lanes variates;
  for (std::size_t l = 0; l < lane_count; l += 2) {
    variates[l] = stream.normal((first_ + l) / 2, index);
    variates[l + 1] = -variates[l];
  }
  return variates;
}

void Ensemble::Members::start_interval() {
  const FilterSettings& setup = ensemble_.setup_;
  setup.coordinates.place(point_, placed_);
  rollout_.reset(setup.predictor(), {}, placed_);
  setup.predictor().roll_out(rollout_, Mask::first(lane_count));
  record(0);
}

void Ensemble::Members::record(std::size_t node) {
  const auto [q_M, co2_ch4, S2, pH, alkalinity] = ensemble_.setup_.signals;
  const Lanes& acids = rollout_.signal(node, S2);
  hours.push_back({rollout_.signal(node, q_M), rollout_.signal(node, co2_ch4),
                   select(is_finite(acids), acids, ensemble_.worst_S2_)});
}

double gas_of(const Outputs& outputs, std::size_t signal) {
  const double gas = all_signals(outputs, {})[signal];
  return gas > 0 && std::isfinite(gas) ? gas : 0;
}

}  // namespace codigest
