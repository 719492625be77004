/// An extended Kalman filter on the predictor (Simon, Optimal State Estimation, 2006, chapter 13).
/// When a laboratory result arrives late, it filters again from the instant of the sample.
#pragma once

#include "estimation/filter_settings.hpp"

namespace codigest {

/// It filters a run in each lane, and keeps every reading and flow of them, but only a few beliefs.
///
/// At a steady state, the gas measurements can hardly tell S2 from the kinetics. Jacobians taken at
/// the estimate would move with the noise. That direction would then seem observable, and the
/// estimate would drift along it. So they are taken on a nominal trajectory: a run of the model
/// that restarts from the estimate only when the two are far apart. The first-estimates Jacobian
/// EKF rests on the same idea (Huang, Mourikis and Roumeliotis, Experimental Robotics, 2009).
/// A model whose drifts return by themselves needs none of that, and `observer.linearise` says so.
class KalmanFilter {
 public:
  /// What is known of one control instant.
  struct Entry {
    PerReading read;      ///< NaN where there is no reading
    double biogas;        ///< if it was read in place of q_M, which then follows from it
    PerReading expected;  ///< what the filter predicted before it saw any of them
    PerReading distance;  ///< of each reading from that, in standard deviations, or else NaN
    /// That standard deviation: of the logarithm, or in mmol/L/d of gas that is read plainly.
    PerReading sd;
    PerReadingOf<bool> is_outlier;  ///< and so left out
  };

  /// It keeps the priors of so many of the last instants, for before().
  explicit KalmanFilter(const FilterSettings& setup, std::size_t kept_priors = 0);

  /// Call it at each instant in turn. It never looks at a measurement's true state. Returns the
  /// lanes in which a reading had to be skipped, or the filter had to start afresh.
  Mask update(std::span<const Turn> runs);
  /// For a single run, in lane 0.
  Mask update(const Measurement& measurement);

  /// How many it filters, and 0 before the first update.
  std::size_t runs() const { return runs_; }
  /// Those that were running at the last update.
  Mask lanes() const { return lanes_; }

  /// The posterior at the present instant, given all readings that have arrived.
  const Belief& present() const { return present_.belief; }
  /// The prior at a past instant, given the readings before it. It is the MHE's arrival cost.
  const Belief& before(std::size_t step) const { return priors_[step % priors_.size()]; }

  /// Estimate::accepted, of a lane's last measurement.
  Outputs accepted(const Measurement& measurement, std::size_t lane) const;

  const Entry& entry(std::size_t step, std::size_t lane = 0) const {
    return entries_[step * runs_ + lane];
  }
  /// Gives a rollout what was fed in its intervals, of which the first follows `step`. With a
  /// `stride` of 0 they are all pieces of that one.
  void put_flows(std::size_t step, Rollout& rollout, std::size_t stride = 1) const;

 private:
  /// The sum of the mean gas of each interval of a period so far. It is filtered as a further
  /// coordinate would be.
  struct GasSum {
    Lanes mean, variance;
    std::vector<Lanes> cross_covariance;  ///< with the coordinates
  };
  /// The filter at one step.
  struct Cursor {
    std::size_t step;
    Belief belief;
    std::vector<Lanes> linearisation;   ///< the nominal trajectory's coordinates at that step
    PerReadingOf<Lanes> last_distance;  ///< Entry::distance of each signal's last reading
    GasSum gas;
    PerReadingOf<Lanes> means;  ///< over the last interval, of the readings that are means
  };

  void correct(Cursor& cursor);
  /// For a reading of that instant. It turns the innovation, which is the reading or its logarithm
  /// less what the prior expects, into that of the belief. Returns the variance of the prediction,
  /// and leaves its covariance with the coordinates in `workspace_`.
  Lanes linearise(const Belief& belief, std::size_t reading, Mask lanes, Mask reads_biogas,
                  Lanes& innovation);
  /// Returns the lanes that take the reading, and adds Huber's share to the innovation's variance.
  Mask weigh(Cursor& cursor, std::size_t reading, const Lanes& innovation, Mask lanes,
             Lanes& variance);
  /// Raises the variance of a reading of gas by `extra`, through that of the meter if there is one.
  void doubt_meter(Belief& belief, std::size_t lane, double extra, Lanes& variance);
  /// What another reading within a period says of its gas.
  void correct_sum(GasSum& gas, const Lanes& innovation, const Lanes& variance, Mask lanes) const;
  void predict(Cursor& cursor);
  /// Of a node of the last rollout, in a mean over its pieces.
  double node_weight(std::size_t node) const;
  /// Adds the mean gas of the last rollout's pieces, or with `entry` = 1 + d its slope in direction
  /// d.
  void add_mean_gas(std::size_t entry, Lanes& to) const;
  void take_means(Cursor& cursor) const;
  /// Adds the last rollout's share to the variances of the sum, and takes them to its end.
  void spread_sum(Cursor& cursor);
  /// From a point, over `intervals` after `step`, and with sensitivities if `is_linearised`.
  void roll_out(std::span<const Lanes> point, std::size_t step, std::size_t intervals,
                bool is_linearised);

  const FilterSettings& setup_;
  std::size_t runs_ = 0;
  Mask lanes_, troubled_;
  std::vector<Entry> entries_;
  std::vector<double> fed_;  ///< of each interval and run: the flows, and the shares of the doses
  /// The step of each lane's last laboratory sample. Results arrive in the order of their samples,
  /// so no later one can change what came before. `settled_` is the prior at the earliest of them.
  std::array<std::size_t, lane_count> last_sample_{};
  Cursor settled_, present_;
  std::vector<Belief> priors_;
  LogCoordinates::Placed placed_;
  Rollout rollout_;
  std::vector<Lanes> prior_, sensitivities_, gradient_, workspace_;
};

}  // namespace codigest
