/// How likely a log is under a model and its noise, by the errors of a Kalman filter's forecasts
/// from one reading to the next (Harvey, Forecasting, Structural Time Series Models and the Kalman
/// Filter, 1989, section 3.4).
#pragma once

#include <atomic>

#include "calibration/candidates.hpp"
#include "estimation/kalman_filter.hpp"
#include "logs/log_grid.hpp"

namespace codigest {

/// The readings of a log that are fitted, on the instants of the filter.
struct FittedLog {
  /// `run` is the logged_run() of `log`. Refuses a log that has nothing to fit.
  FittedLog(const PlantLog& log, const Experiment& run, const Settings& settings,
            const Predictor& predictor);

  struct Reading {
    std::size_t step, kind;  ///< `kind` is its place in PerReading
    double weight;
  };

  Scenario scenario;  ///< without a predictor
  std::vector<std::vector<double>> strengths;
  std::vector<std::size_t> gas_periods;
  bool is_biogas;
  PerReadingOf<bool> is_mean{};      ///< as in FilterSettings
  std::vector<PerReading> instants;  ///< NaN where nothing is read
  std::vector<Reading> readings;
};

class Likelihood {
 public:
  /// `start` has the model's parameters and the noise. The model must have a living steady
  /// state there. The log must outlive it.
  Likelihood(const FittedLog& log, FittedModel model, Settings start,
             std::vector<Candidate> candidates);
  Likelihood(const Likelihood&) = delete;
  Likelihood& operator=(const Likelihood&) = delete;

  /// The point of the lowest cost among these.
  Eigen::VectorXd best_of(const std::vector<Eigen::VectorXd>& points) const;

  /// Minimises the negative log posterior by Fisher scoring, with Levenberg's damping. It ends
  /// with a step that gains less than `least_gain`, or once `cancel` is set.
  LocalFit maximise(const Eigen::VectorXd& from, const std::atomic<bool>& cancel,
                    double least_gain = 0.05) const;

  struct Curvature {
    Eigen::MatrixXd of_data;  ///< Fisher's information
    Eigen::MatrixXd of_prior;
    Eigen::VectorXd gradient;  ///< of the cost
  };
  Curvature curvature(const Eigen::VectorXd& at) const { return curvature(evaluate({at})[0]); }

 private:
  /// How the filter fares at one point. The errors and their spreads are those of the readings.
  struct Point {
    Eigen::VectorXd unknowns;
    Eigen::ArrayXd errors, log_sds;
    double cost = infinity;
  };

  /// They are filtered side by side, as many as there are lanes.
  std::vector<Point> evaluate(const std::vector<Eigen::VectorXd>& points) const;
  void filter_side_by_side(std::span<Point> points) const;
  Settings filter_settings(const Settings& values) const;
  Eigen::MatrixXd prior_precision(const Eigen::VectorXd& at) const;
  Curvature curvature(const Point& at) const;

  const FittedLog& log_;
  FittedModel model_;
  Settings start_, observer_;
  std::vector<Candidate> candidates_;
  Eigen::MatrixXd precision_;  ///< of the Gaussian prior
  Scenario scenario_;          ///< the log's, with the predictor of the start
  std::unique_ptr<FilterSettings> setup_;
};

}  // namespace codigest
