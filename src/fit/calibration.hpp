/// Fits the AM2HN to a log or to simulated runs. docs/calibration.md gives the method.
#pragma once

#include "codigest/registry.hpp"
#include "fit/misfit.hpp"

namespace codigest {

std::vector<Key> calibration_keys();

struct CalibratedParameter {
  std::string name;
  RankedParameter rank;
  double start = 0;
  double value = 0;
  double log_sd = 0;  ///< 0 if it was left fixed

  /// The ends of its 95 % interval.
  double lower() const { return value * std::exp(-1.96 * log_sd); }
  double upper() const { return value * std::exp(1.96 * log_sd); }
};

struct Calibrated {
  Settings values;                                  ///< what read_am2hn takes
  std::vector<CalibratedParameter> parameters;      ///< the candidates, best determined first
  std::vector<std::vector<double>> log_covariance;  ///< of the determined, in that order
  std::vector<Comparison>
      comparisons;                  ///< of the experiments that are not wholly fitted, or the log
  std::optional<Comparison> daily;  ///< of the log, day by day
  Signals lowest{}, highest{};      ///< of the model, on the fitted data
  double first_S2 = 0;              ///< mmol/L, where those data start
  std::size_t starts_at_best = 0;   ///< those that ended within 1 % of the lowest cost
  std::vector<std::string> warnings;
};

/// Its results are pure functions of the settings, so any rank may do any start.
class Calibration {
 public:
  /// Reads or simulates the data. Throws InputError.
  Calibration(Settings settings, const Registry& registry);
  Calibration(const Calibration&) = delete;
  Calibration& operator=(const Calibration&) = delete;

  std::size_t starts() const { return settings_.count("calibrate.starts"); }
  bool has_log() const;
  const std::vector<std::string>& candidates() const { return misfit_->candidates(); }
  const std::vector<std::string>& warnings() const { return warnings_; }

  /// Fits all candidates, with a weak pull toward their starting values. Start 0 sets out from
  /// those values, and the others from seeded draws around them.
  Descent screen(std::size_t start, const std::atomic<bool>& cancel) const;

  /// Ranks the candidates at the best of the starts, and fits the determined ones alone.
  /// Throws InputError if there are none. Returns nothing once `cancel` is set.
  std::optional<Calibrated> conclude(const std::vector<Descent>& screened,
                                     const std::atomic<bool>& cancel) const;

 private:
  void compare(const Descent& fit, Calibrated& result) const;

  Settings settings_;
  std::vector<std::string> warnings_;
  std::vector<Experiment> experiments_;
  std::optional<Misfit> misfit_;
};

}  // namespace codigest
