/// Simulates the predictor on an experiment's feeds, and compares it with the measurements.
#pragma once

#include "calibration/fitted_model.hpp"
#include "core/averages.hpp"
#include "logs/experiment.hpp"

namespace codigest {

/// The horizon of Forecast::ahead in intervals, which is 2.5 days of a simulated run.
inline constexpr std::size_t forecast_intervals = 10;

/// The predicted signals at each instant. They are NaN from where the model fails.
struct Forecast {
  std::vector<Signals> free_run;  ///< one simulation from the initial state
  std::vector<Signals> ahead;  ///< reset to the measured state after each horizon, if there is one
};

/// Drops the readings of signals that the model does not have.
void keep_signals_of(const Predictor& predictor, Experiment& experiment);

/// Whether the readings hold the model's whole state, which they do only for the AM2HN.
bool measures_state_of(const Predictor& predictor, const Experiment& experiment);

/// The experiment's first reading if it holds the state, and else the model's own steady state,
/// if it has one.
std::optional<std::vector<double>> initial_state(const Predictor& predictor,
                                                 const Experiment& experiment);

/// Predicts the first `instants` of the experiment.
Forecast forecast(const Predictor& predictor, const Experiment& experiment, std::size_t instants);
/// The same of up to `lane_count` models at once. Their parameters may differ by any factors.
std::vector<Forecast> forecasts(std::span<const Predictor* const> models,
                                const Experiment& experiment, std::size_t instants);

/// Where a run sours or fails, if it does.
std::optional<std::size_t> first_sour_instant(const std::vector<Signals>& run);

/// The degradable matter that these flows in L/d bring to a tank of so many litres, in g COD/L/d.
double fed_load(const Predictor& model, std::span<const double> flows, double volume);

/// In the living steady state under these flows in L/d. All are NaN if there is none.
Signals steady_signals(const Predictor& model, std::span<const double> flows,
                       std::span<const double> strengths = {});

/// The model before and after a calibration beside the data, as means over windows.
struct Comparison {
  Comparison(const Experiment& experiment, const Predictor& uncalibrated,
             const Predictor& calibrated, std::size_t length);

  /// The relative error, model / measured - 1, in window w. NaN without a reading above zero.
  double error(const std::vector<Signals>& model, std::size_t w, std::size_t signal) const;
  /// On a log, the RMSE of the held-out windows over their mean. On a simulated run, which has no
  /// outliers, the root mean square of their relative errors. Infinite if the model failed there,
  /// and NaN if there are none.
  double held_out_error(const std::vector<Signals>& model, std::size_t signal) const;
  /// The held-out windows in which the calibrated model's gas is off by far more than is usual.
  std::vector<std::size_t> held_out_outliers() const;
  /// The fraction of the held-out gas readings that lie within the band.
  double held_out_coverage() const;
  /// The factor on the band's width with which that fraction would be 90 %.
  double scale_to_cover() const;

  std::string name;
  bool is_log;
  std::size_t window;  ///< its length in instants
  std::size_t gas_signal;
  std::vector<double> days;  ///< the middle of each window
  std::size_t first_held_out;
  std::vector<Signals> measured, before, after, ahead;
  std::vector<double> lower, upper;  ///< the 90 % band of the draws' gas; empty if there is none

 private:
  std::vector<std::size_t> held_out_windows(std::size_t signal) const;
};

inline constexpr const char* mean_baseline = "mean of the fitted days";

struct Baseline {
  std::string name;
  double error;  ///< as Comparison::held_out_error
};

/// `daily` has the log's daily means.
std::vector<Baseline> baselines(const Experiment& log, const Comparison& daily);

}  // namespace codigest
