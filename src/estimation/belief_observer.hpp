/// What the EKF and the MHE share as observers: eight runs in lanes, and the reported variables.
#pragma once

#include "estimation/kalman_filter.hpp"

namespace codigest {

/// `estimated_<name>` and `estimated_<name>_sd` of each state and parameter, then the outcome.
std::vector<Variable> belief_variables(const Settings& settings, const Predictor& predictor);

/// An observer whose covariance is a KalmanFilter's. A copy goes on from where the original is.
class BeliefObserver : public Observer {
 public:
  std::size_t most_runs() const final { return filter_.runs() == 0 ? lane_count : filter_.runs(); }
  void estimate_all(std::span<Turn> runs) final;
  const Estimate& estimate(const Measurement& measurement) final;
  void report_run(std::size_t lane, std::span<double> values) const final;
  void report(std::span<double> values) const final { report_run(0, values); }

  Outcome outcome(std::size_t lane = 0) const { return outcomes_[lane]; }
  const KalmanFilter& filter() const { return filter_; }

 protected:
  using Outcomes = std::array<Outcome, lane_count>;

  BeliefObserver(const FilterSettings& setup, std::size_t kept_priors)
      : setup_(setup), filter_(setup, kept_priors) {}

  /// May replace the filter's mean in these lanes, and make their outcomes worse.
  virtual void refine(std::size_t /*step*/, Mask /*lanes*/, std::vector<Lanes>& /*mean*/,
                      Outcomes& /*outcomes*/) {}

 private:
  Covariance input_covariance(std::size_t lane);
  /// In the state's own units.
  Lanes variance(std::size_t state) const;
  void fill_report();

  const FilterSettings& setup_;
  KalmanFilter filter_;
  Outcomes outcomes_{};
  std::vector<Lanes> mean_, slopes_, reported_;
  LogCoordinates::Placed placed_;
  Rollout seeded_;  ///< from the estimate, with a direction for each coordinate
  bool is_seeded_ = false;
  std::array<Estimate, lane_count> estimates_;
};

}  // namespace codigest
