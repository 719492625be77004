/// What an AM2HN makes of an experiment's feeds.
#pragma once

#include "fit/experiment.hpp"
#include "model/predictor.hpp"

namespace codigest {

/// So many intervals, 2.5 days of a simulated run, lie between two fresh starts of `ahead`.
inline constexpr std::size_t forecast_intervals = 10;

/// At each instant. NaN from where the model fails.
struct Forecast {
  std::vector<Signals> free_run;
  std::vector<Signals> ahead;  ///< from the state last read; empty unless the experiment shows it
};

/// The experiment's first reading if it shows the state, and else the model's own steady state,
/// if it has one.
std::optional<std::vector<double>> first_state(const Am2hn& model, const Experiment& experiment);

/// Of the first `instants`.
Forecast forecast(const Predictor& predictor, const Experiment& experiment, std::size_t instants);

/// The model before and after a calibration beside the data, as means over windows.
struct Comparison {
  Comparison(const Experiment& experiment, const Predictor& uncalibrated,
             const Predictor& calibrated, std::size_t window);

  /// model / measured - 1 in one window; NaN if there is no reading, or none above zero.
  double error(const std::vector<Signals>& model, std::size_t window, std::size_t signal) const;
  /// The root mean square of those that are held out. Infinite if the model failed there, and NaN
  /// if there are none.
  double held_out_error(const std::vector<Signals>& model, std::size_t signal) const;

  std::string name;
  std::vector<double> days;  ///< the middle of each window
  std::size_t first_held_out;
  std::vector<Signals> measured, before, after, ahead;
};

}  // namespace codigest
