/// The nonlinear least-squares problem of a calibration on simulated runs.
#pragma once

#include <atomic>

#include "calibration/candidates.hpp"
#include "calibration/forecast.hpp"
#include "calibration/identifiability.hpp"

namespace codigest {

std::vector<Key> misfit_keys();

/// The residuals of the model on the data that are not held out. There is one for each averaging
/// window of each experiment and each channel. A channel is one signal of one kind of forecast.
class Misfit {
 public:
  /// `start` holds all parameters of the model, and `candidates` name some that are positive. The
  /// experiments must outlive it. Refuses data that have nothing to fit.
  Misfit(const Settings& settings, FittedModel model, const std::vector<Experiment>& experiments,
         Settings start, std::vector<Candidate> candidates);

  const std::vector<Candidate>& candidates() const { return candidates_; }

  /// `start`, with each candidate times exp(log_ratio).
  Settings values(const Eigen::VectorXd& log_ratios) const;
  std::shared_ptr<const Predictor> predictor(const Eigen::VectorXd& log_ratios) const;

  /// The residuals, with 0 for a missing reading, and then the weighted violations of the soft
  /// constraints. Those keep the AM2HN's fast modes within reach of the integration step. Some
  /// entry is not finite if the model fails.
  Eigen::VectorXd residuals(const Eigen::VectorXd& log_ratios) const;
  /// The sum of their squares; infinite if the model fails.
  double cost(const Eigen::VectorXd& log_ratios) const;

  bool is_on_fastest_mode(const Eigen::VectorXd& log_ratios) const;

  /// Minimises cost + prior_weight * |log_ratios / prior_sd|^2 over the `free` candidates, from the
  /// given point. Ends early once `cancel` is set. The method is Levenberg-Marquardt with a trust
  /// region (Nocedal and Wright, Numerical Optimization, 2nd ed., section 10.3), from Eigen's
  /// MINPACK port.
  LocalFit minimise(const Eigen::VectorXd& log_ratios, const ParameterIndices& free,
                    double prior_weight, const std::atomic<bool>& cancel) const;

  Linearisation linearise(const Eigen::VectorXd& log_ratios, const ParameterIndices& free) const;

 private:
  /// Of up to `lane_count` points, side by side.
  std::vector<Eigen::VectorXd> residuals_at(const std::vector<Eigen::VectorXd>& points) const;
  /// From the model's forecast of each experiment.
  Eigen::VectorXd residuals_of(const Predictor& model, std::span<const Forecast> predicted) const;

  struct Channel {
    std::size_t signal;
    bool is_ahead;
    double weight;
    double floor;  ///< the size below which an error counts as absolute, not relative
  };

  /// The number of readings in each channel.
  Eigen::VectorXd reading_counts() const;
  Eigen::VectorXd prior_sds(const ParameterIndices& indices) const;

  FittedModel model_;
  const std::vector<Experiment>& experiments_;
  Settings start_;
  std::vector<Candidate> candidates_;
  double highest_rate_ = 0;  ///< 1/d, that any mode of the model may have
  std::vector<Channel> channels_;
  std::vector<double> targets_;  ///< the readings on the scale of the residuals; NaN if missing
};

}  // namespace codigest
