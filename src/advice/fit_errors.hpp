/// What the errors of the fitted parameters add to a forecast of the gas. It is little on the diet
/// that was fitted, and more on a new one.
#pragma once

#include <deque>

#include "advice/history.hpp"
#include "estimation/kalman_filter.hpp"

namespace codigest {

/// A filter runs over the log with each of `calibration.fit_errors`, since it makes up for a part
/// of them. The forecasts are taken to be linear in the errors.
class FitErrors {
 public:
  /// `setup` is the filter of these settings and this history.
  FitErrors(const Settings& settings, const Registry& registry, const History& history,
            const FilterSettings& setup, std::size_t gas_signal);

  /// Forecasts so many intervals after `step`, which must not fall from one call to the next.
  void look_ahead(std::size_t step, std::size_t count);
  /// Of the mean gas between these hours after that step. It is 0 if the fit left no errors.
  double relative_sd(double from_hour, double to_hour) const;

 private:
  /// Lane 0 has the fitted parameters, and each other one a small share of an error.
  struct Batch {
    explicit Batch(FilterSettings own) : setup(std::move(own)), filter(setup) {}

    FilterSettings setup;
    KalmanFilter filter;
    std::size_t lanes = 1;
    Rollout ahead;
  };

  const History& history_;
  std::size_t gas_signal_;
  std::deque<Batch> batches_;  ///< A filter refers to its setup, so they must not move.
  std::size_t next_step_ = 0;
};

}  // namespace codigest
