/// The parameters that a calibration may fit, and their priors.
#pragma once

#include <Eigen/Core>

#include "calibration/fitted_model.hpp"
#include "logs/experiment.hpp"

namespace codigest {

/// A fit's unknown for it is its log-ratio: the logarithm of its value over its starting value.
struct Candidate {
  std::string name;
  /// The standard deviation of that unknown in the Gaussian prior around 0.
  double prior_sd = 0.5;
  /// Candidates of one group share a further error, with this standard deviation.
  std::string group;
  double group_sd = 0;
  /// Set for one that may have either sign. Its unknown is its distance from the start, in these.
  double unit = 0;
  bool only_rises = false;  ///< whether the prior is steep below the starting value
  bool is_noise = false;    ///< It describes the filter, and not the digester.
  Range range = any_number;

  double value(double start, double unknown) const;
};

/// No candidate moves further from its start than by this factor.
inline constexpr double largest_ratio = 1000;

/// `start`, with each candidate at the value for its unknown.
Settings values_at(const Settings& start, const std::vector<Candidate>& candidates,
                   const Eigen::VectorXd& unknowns);

/// The result of one local minimisation.
struct LocalFit {
  Eigen::VectorXd log_ratios;  ///< of every candidate
  double cost = infinity;      ///< infinite if the model never ran
  bool converged = false;
};

Key candidates_key();

/// Whether the fit sees readings of this signal.
bool is_fitted(const Settings& settings, const Experiment& data, std::size_t signal);

/// The parameters in `calibrate.parameters`. One that must be positive is left out if it is 0 in
/// `start`, but a log's base load gets a small value there. `data` is the log, or any of the
/// simulated runs.
std::vector<Candidate> read_candidates(const Settings& settings, const FittedModel& model,
                                       Settings& start, const Experiment& data);

}  // namespace codigest
