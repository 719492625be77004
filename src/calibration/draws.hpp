/// Draws of a model that was fitted to a log, as wide as its errors on that log.
#pragma once

#include <Eigen/Core>

#include "calibration/forecast.hpp"

namespace codigest {

/// A joint log-normal distribution of some of the model's parameters around their fitted values.
struct ParameterSpread {
  std::vector<std::string> names;
  Eigen::MatrixXd log_covariance;

  /// Adds an independent error with this standard deviation to one parameter's logarithm.
  ParameterSpread widened(const std::string& name, double log_sd) const;
};

/// Runs draws of the fitted model through the log.
class Draws {
 public:
  /// `values` has all parameters of the model.
  Draws(const Experiment& log, FittedModel model, Settings values, std::uint64_t seed);

  /// The fit's covariance says how well the data fix the parameters, and not how wrong the model
  /// is. This adds errors, so that the draws' 90 % bands can be expected to hold 90 % of new days'
  /// gas and S2. It uses no held-out day.
  ParameterSpread with_model_error(const ParameterSpread& of_fit, const Comparison& daily,
                                   bool has_acids) const;

  /// Sets each comparison's `lower` and `upper`.
  void add_bands(const ParameterSpread& spread, const std::vector<Comparison*>& comparisons) const;

 private:
  /// How some draws run through the fitted days.
  struct Trial {
    explicit Trial(std::size_t days) : means(days), mean_squares(days) {}

    double soured_fraction = 0;
    /// For each day, of the living draws' log-ratios to the fitted model. Only the gas and S2 are
    /// set.
    std::vector<Signals> means, mean_squares;
  };

  /// Calls visit(series) for each of `count` draws, with the first `instants` of its free run.
  template <class Visit>
  void simulate(const ParameterSpread& spread, std::size_t count, std::size_t instants,
                Visit visit) const;
  Trial trial(const ParameterSpread& spread, const Comparison& daily) const;
  double missing_log_sd(const Trial& trial, const Comparison& daily, std::size_t signal,
                        const std::string& name) const;

  std::size_t stride_;  ///< the log's hours in each interval of `log_`
  Experiment log_;
  FittedModel model_;
  Settings values_;
  std::uint64_t seed_;
};

}  // namespace codigest
