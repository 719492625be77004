/// Estimates the predictor's parameters from a log or from simulated runs. docs/statistics.md gives
/// the methods.
#pragma once

#include <atomic>

#include "calibration/candidates.hpp"
#include "calibration/draws.hpp"
#include "calibration/identifiability.hpp"
#include "calibration/plant_match.hpp"
#include "codigest/registry.hpp"
#include "logs/plant_log.hpp"
#include "simulation/settled_plant.hpp"

namespace codigest {

std::vector<Key> calibration_keys();

struct CalibratedParameter {
  std::string name;
  RankedParameter rank;
  double start = 0;
  double value = 0;
  double sd = 0;    ///< of its unknown; 0 if it was left fixed
  double unit = 0;  ///< as Candidate::unit

  bool is_fitted() const { return sd > 0; }
  /// The ends of its 95 % interval.
  double lower() const { return Candidate{.unit = unit}.value(value, -1.96 * sd); }
  double upper() const { return Candidate{.unit = unit}.value(value, 1.96 * sd); }
};

struct CalibrationResult {
  Settings values;                              ///< all parameters of the model
  std::vector<CalibratedParameter> parameters;  ///< the candidates, in ranked order
  ParameterSpread spread;  ///< of the fitted ones; on a log, with the model's error too
  std::vector<Comparison> comparisons;  ///< of the held-out runs, or of the log
  Signals lowest{}, highest{};          ///< the model's range on the fitted data
  double initial_S2 = 0;                ///< mmol/L, at the start of those data
  std::size_t starts_at_best = 0;       ///< those that ended as well as the best
  bool sours = false;                   ///< on the data; such a model must not be relied on
  bool has_fitted_acids = false;
  std::vector<std::string> warnings;

  // Only a fit to a log has these.
  std::optional<Comparison> daily;  ///< in daily means
  bool has_dry_gas = false;         ///< as in Experiment
  std::vector<Baseline> baselines;
  std::vector<MatchedPlant> plants;
  std::vector<double> mean_diet;   ///< L/d, of the fitted days
  std::vector<Range> flow_ranges;  ///< L/d, of their means over two weeks
  Settings noise;                  ///< as learned_noise() gives it
  /// Each row is an independent error of the fit, of one standard deviation, in the logarithms of
  /// the first of `spread.names`.
  Eigen::MatrixXd fit_errors;
  /// The settled rise of the gas in % for each % more of all feeds: of this model, and the range
  /// that the log leaves open.
  double response = not_a_number;
  Range response_range;
  double mean_load = 0, highest_load = 0;  ///< g COD/L/d; the highest is over four weeks
  std::optional<double> start_date;        ///< as in Experiment
};

/// A calibration's results are pure functions of its settings and its log, so any rank may do any
/// start.
class Calibration {
 public:
  /// Without a log, it simulates the data. Throws InputError.
  static std::shared_ptr<const Calibration> make(const Settings& settings,
                                                 std::optional<PlantLog> log,
                                                 const Registry& registry);
  Calibration(const Calibration&) = delete;
  Calibration& operator=(const Calibration&) = delete;
  virtual ~Calibration() = default;

  std::size_t starts() const;
  const FittedModel& model() const { return model_; }
  const std::vector<Candidate>& candidates() const { return candidates_; }
  const std::vector<std::string>& warnings() const { return warnings_; }

  /// Fits all candidates. Start 0 sets out from their starting values, and the others from seeded
  /// draws around them.
  LocalFit screen(std::size_t start, const std::atomic<bool>& cancel) const;

  /// The result that follows from the best of the starts. Throws InputError if there is none, and
  /// returns nothing once `cancel` is set.
  std::optional<CalibrationResult> conclude(const std::vector<LocalFit>& screened,
                                            const std::atomic<bool>& cancel) const;

 protected:
  Calibration(Settings settings, const Registry& registry);

  /// Sets `start_`, once there are experiments. `plant` is that of the simulated runs, if any.
  void guess(const SettledPlant* plant);
  /// Sets `candidates_`, and drops the readings that the model has no signal for.
  void choose_candidates();

  [[noreturn]] void refuse_dead_model() const;

  /// From the best of these points.
  virtual LocalFit fit(const std::vector<Eigen::VectorXd>& guesses,
                       const std::atomic<bool>& cancel) const = 0;
  /// Whether a start's cost is as good as the best.
  virtual bool draws_with(double cost, double best) const = 0;
  virtual std::optional<CalibrationResult> result_of(const LocalFit& best,
                                                     const std::atomic<bool>& cancel) const = 0;

  /// Gives a result that has its values the parameters and their spread. `covariance` is that of
  /// the unknowns of the `fitted` candidates.
  void add_estimates(const std::vector<RankedParameter>& ranking, const ParameterIndices& fitted,
                     Eigen::MatrixXd covariance, CalibrationResult& result) const;
  /// Runs the model of the result's values through the experiments, and checks it.
  void compare(const LocalFit& fit, CalibrationResult& result) const;

  Settings settings_;
  const Registry& registry_;
  FittedModel model_;
  Settings start_;  ///< all parameters of the model, and on a log those of its noise
  std::shared_ptr<const Predictor> uncalibrated_;
  std::vector<Candidate> candidates_;
  std::vector<std::string> warnings_;
  std::vector<Experiment> experiments_;
};

/// By the likelihood of the filter's errors.
std::shared_ptr<const Calibration> log_calibration(const Settings& settings, PlantLog log,
                                                   const Registry& registry);
/// By least squares, of the parameters that the runs can tell apart.
std::shared_ptr<const Calibration> simulated_calibration(const Settings& settings,
                                                         const Registry& registry);

}  // namespace codigest
