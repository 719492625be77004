// The part of the Kalman filter for readings that are means over a period, as a day's gas is.
#include "core/pack.hpp"
#include "estimation/kalman_filter.hpp"

namespace codigest {

void KalmanFilter::correct_sum(GasSum& gas, const Lanes& innovation, const Lanes& variance,
                               Mask lanes) const {
  Lanes shared = 0;
  for (std::size_t k = 0; k < prior_.size(); ++k)
    shared += gas.cross_covariance[k] * sensitivities_[k];
  const Lanes gain = shared / variance;
  gas.mean += select(lanes, gain * innovation, 0);
  gas.variance -= select(lanes, gain * shared, 0);
  for (std::size_t k = 0; k < prior_.size(); ++k)
    gas.cross_covariance[k] -= select(lanes, gain * workspace_[k], 0);
}

double KalmanFilter::node_weight(std::size_t node) const {
  const std::size_t pieces = rollout_.plan().size();
  const double of_start = setup_.takes_trapezoids ? 0.5 : 0;
  return (node == 0 ? of_start : node == pieces ? 1 - of_start : 1) / double(pieces);
}

void KalmanFilter::add_mean_gas(std::size_t entry, Lanes& to) const {
  for_lanes(lanes_, [&](auto at, Mask) {
    for (std::size_t node = 0; node <= rollout_.plan().size(); ++node) {
      const Lanes *methane = &rollout_.signal(node, setup_.signals[0]),
                  *ratio = &rollout_.signal(node, setup_.signals[1]);
      auto gas = at(methane[entry]);
      if (setup_.averages_biogas) {
        gas += at(methane[entry]) * at(ratio[0]);
        if (entry > 0) gas += at(methane[0]) * at(ratio[entry]);
      }
      at(to) += node_weight(node) * gas;
    }
  });
}

void KalmanFilter::take_means(Cursor& cursor) const {
  add_mean_gas(0, cursor.gas.mean);
  for (const std::size_t i : setup_.readings) {
    cursor.means[i] = 0;
    for (std::size_t node = 0; setup_.is_mean[i] && node <= rollout_.plan().size(); ++node)
      cursor.means[i] += node_weight(node) * rollout_.signal(node, setup_.signals[i]);
  }
}

void KalmanFilter::spread_sum(Cursor& cursor) {
  const std::size_t n = setup_.coordinates.size();
  GasSum& gas = cursor.gas;
  if (setup_.gas_period(cursor.step) == 1) gas = {0, 0, std::vector<Lanes>(n, 0)};
  gradient_.assign(n, 0);
  for (std::size_t d = 0; d < n; ++d) add_mean_gas(1 + d, gradient_[d]);
  gas.variance += cursor.belief.variance(gradient_, lanes_, workspace_);
  for_lanes(lanes_, [&](auto at, Mask) {
    for (std::size_t k = 0; k < n; ++k) {
      at(gas.variance) += 2 * at(gradient_[k]) * at(gas.cross_covariance[k]);
      at(workspace_[k]) += at(gas.cross_covariance[k]);
    }
    for (std::size_t k = 0; k < n; ++k) {
      RealOf<decltype(at)> sum = 0;
      for (std::size_t j = 0; j < n; ++j) sum += at(sensitivities_[k * n + j]) * at(workspace_[j]);
      at(gas.cross_covariance[k]) = sum;
    }
  });
}

}  // namespace codigest
