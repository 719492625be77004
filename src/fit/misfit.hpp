/// The least-squares problem of a calibration, in the natural logarithms of the parameters.
#pragma once

#include <atomic>

#include "fit/forecast.hpp"
#include "fit/identifiability.hpp"

namespace codigest {

std::vector<Key> misfit_keys();

/// Where a descent ended.
struct Descent {
  std::vector<double> logs;  ///< of every candidate, over its starting value
  double cost = infinity;    ///< infinite if the model never ran
  bool converged = false;
};

/// The errors of an AM2HN on the data that are not held out. They form a table, with a row for each
/// window of each experiment, and a channel for each signal of each kind of forecast.
class Misfit {
 public:
  /// `start` is what read_am2hn takes, and `candidates` name numbers above zero in it. The
  /// experiments must outlive it. Refuses data that have nothing to fit.
  Misfit(const Settings& settings, const std::vector<Experiment>& experiments, Settings start,
         std::vector<std::string> candidates);

  const std::vector<std::string>& candidates() const { return candidates_; }
  /// `start`, with each candidate times exp(log).
  Settings values(std::span<const double> logs) const;
  Predictor predictor(std::span<const double> logs) const;

  /// The sum of the squared errors and of the guards' penalties; infinite if the model fails.
  double cost(std::span<const double> logs) const;

  /// Lowers cost + pull * |logs|^2 by the `free` candidates. Ends early once `cancel` is set.
  Descent descend(std::vector<double> logs, const std::vector<std::size_t>& free, double pull,
                  const std::atomic<bool>& cancel) const;

  Linearisation linearise(std::span<const double> logs, const std::vector<std::size_t>& free) const;

 private:
  class Rows;
  struct Channel {
    std::size_t signal;
    bool is_ahead;
    double weight;
    double floor;  ///< the size below which an error counts as absolute, not relative
  };

  /// The table, with 0 in its gaps, and then guards that should stay below 0: the logarithms of
  /// each fast mode's rate times the step, and of the highest S2 over that of the fastest growth.
  /// False if any is not finite.
  bool evaluate(std::span<const double> logs, std::span<double> rows) const;
  /// The slopes of those, given their values, row after row.
  void differentiate(std::vector<double> logs, const std::vector<std::size_t>& free,
                     std::span<const double> rows, std::span<double> slopes) const;

  const std::vector<Experiment>& experiments_;
  Settings start_;
  std::vector<std::string> candidates_;
  double step_days_;
  std::vector<Channel> channels_;
  std::vector<double> targets_;  ///< the table's readings, on the scale of the errors; NaN in gaps
};

}  // namespace codigest
