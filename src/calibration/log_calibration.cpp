// The fit to a plant's log, and what that log can and cannot tell.
#include <Eigen/Cholesky>
#include <algorithm>

#include "calibration/calibration.hpp"
#include "calibration/fit_check.hpp"
#include "calibration/likelihood.hpp"
#include "calibration/log_noise.hpp"
#include "calibration/runs.hpp"
#include "logs/checks.hpp"
#include "logs/log_columns.hpp"

namespace codigest {
namespace {

/// The settled rise of the gas in % for each % more of the log's mean diet.
double response_of(const Predictor& model, const Experiment& log) {
  constexpr double more = 0.1;
  const std::vector<double> diet = log.mean_diet();
  const std::vector<double> raised = mapped(diet, [](double flow) { return (1 + more) * flow; });
  const std::size_t gas = log.gas_signal();
  return (steady_signals(model, raised)[gas] / steady_signals(model, diet)[gas] - 1) / more;
}

/// The highest mean over four weeks of the fitted days, in g COD/L/d.
double highest_load_of(const Predictor& model, const Experiment& log, double volume) {
  const std::size_t count = std::min(log.first_held_out, log.intervals.size());
  const std::size_t length = std::min(28 * log.intervals_per_day(), count);
  std::vector<double> sums{0};
  double highest = 0;
  for (std::size_t k = 0; k < count; ++k) {
    std::vector<double> flows = log.intervals[k].flows;
    for (std::size_t i = 0; i < flows.size() && !log.strengths.empty(); ++i)
      flows[i] *= log.strengths[k][i];
    sums.push_back(sums.back() + fed_load(model, flows, volume));
    if (k + 1 >= length) highest = std::max(highest, sums.back() - sums[k + 1 - length]);
  }
  return highest / double(length);
}

class LogCalibration final : public Calibration {
 public:
  LogCalibration(const Settings& settings, PlantLog log, const Registry& registry)
      : Calibration(settings, registry) {
    Experiment& run = experiments_.emplace_back(logged_run(log, settings_));
    guess(nullptr);
    check_gas(*model_.with(start_), run.first_held_out, settings_, log);
    for (const Finding& finding : log.findings) warnings_.push_back(finding.text);
    read_acids_from_fos_tac(log, run);
    choose_candidates();
    add_noise_candidates(settings_, model_, run, start_, candidates_);
    // A first week may be one that no digester could bear for long.
    if (!model_.with(start_)->steady_state(run.initial_diet)) run.initial_diet = run.mean_diet();
    if (!model_.with(start_)->steady_state(run.initial_diet)) refuse_dead_model();
    fitted_ = std::make_unique<FittedLog>(log, run, settings_, *uncalibrated_);
    likelihood_ = std::make_unique<Likelihood>(*fitted_, model_, start_, candidates_);
  }

 private:
  const Experiment& run() const { return experiments_.front(); }

  /// In a log without VFA, FOS/TAC gives them by its own alkalinity, or else by the model's.
  void read_acids_from_fos_tac(PlantLog& log, Experiment& run) const {
    if (!log.series("S2").empty() || !is_fitted(settings_, run, fos_tac_signal)) return;
    const std::vector<Signals> own =
        forecast(*model_.with(start_), run, run.readings.size()).free_run;
    const auto acids = [&](double ratio, double hour) {
      const auto k = std::size_t(std::clamp(hour, 0.0, double(log.length)));
      const double alkalinity =
          log.series("Z").empty() ? own[k][Z_signal] : last_known(log.series("Z"), hour);
      return ratio * alkalinity * caco3_mg_per_mmol / acetic_acid_mg_per_mmol;
    };
    LogSeries samples = log.series("fos_tac");
    for (LogSample& sample : samples) sample.value = acids(sample.value, sample.middle());
    log.readings["S2"] = std::move(samples);
    for (double hour = 0; Signals & now : run.readings)
      now[S2_signal] = acids(now[fos_tac_signal], hour++);
  }

  /// The place of a candidate, or one past the last.
  Eigen::Index place_of(std::string_view name) const {
    return std::ranges::find(candidates_, name, &Candidate::name) - candidates_.begin();
  }

  /// The logarithm of the log's mean gas over that of the start. It is 0 if either is unknown.
  double log_gas_ratio() const {
    double sum = 0, count = 0;
    for (const PerReading& read : fitted_->instants) {
      if (std::isnan(read[0])) continue;
      sum += read[0];
      ++count;
    }
    const double own = steady_signals(*model_.with(start_), run().mean_diet())[run().gas_signal()];
    const double ratio = std::log(sum / count / own);
    return std::isfinite(ratio) ? ratio : 0;
  }

  LocalFit fit(const std::vector<Eigen::VectorXd>& guesses,
               const std::atomic<bool>& cancel) const override {
    std::vector<Eigen::VectorXd> scaled = guesses;
    if (const Eigen::Index j = place_of("strength"); j < std::ssize(candidates_)) {
      const double shift = log_gas_ratio();
      for (Eigen::VectorXd& guess : scaled) guess[j] += shift;
    }
    return likelihood_->maximise(likelihood_->best_of(scaled), cancel);
  }

  bool draws_with(double cost, double best) const override { return cost <= best + 1; }

  std::optional<CalibrationResult> result_of(const LocalFit& best,
                                             const std::atomic<bool>& cancel) const override {
    CalibrationResult result{.values = values_at(start_, candidates_, best.log_ratios)};
    centre(result.values);
    add_posterior(best, result);
    compare(best, result);
    const std::shared_ptr<const Predictor> after = model_.with(result.values);
    if (result.has_fitted_acids) {
      // The laboratory's acids stray further than those of a free run.
      std::vector<double> acids =
          mapped(fitted_->instants, [](const PerReading& read) { return read[lab_reading]; });
      std::erase_if(acids, [](double S2) { return std::isnan(S2); });
      result.highest[S2_signal] = std::fmax(result.highest[S2_signal], quantile(acids, 0.9));
    }
    result.baselines = baselines(run(), *result.daily);
    result.mean_diet = run().mean_diet();
    result.flow_ranges = run().flow_ranges(14);
    result.start_date = run().start_date;
    result.has_dry_gas = run().has_dry_gas;
    const double volume = settings_.number("reactor.volume");
    result.mean_load = fed_load(*after, result.mean_diet, volume);
    result.highest_load = highest_load_of(*after, run(), volume);
    if (result.sours) return result;
    add_response(best, *after, result, cancel);
    if (cancel) return std::nullopt;
    const Draws draws(run(), model_, result.values, settings_.count("seed"));
    result.spread = draws.with_model_error(result.spread, *result.daily, result.has_fitted_acids);
    draws.add_bands(result.spread, {&*result.daily, &result.comparisons.front()});
    check_band(result);
    if (!model_.file) result.plants = match_plants(settings_, registry_, *after, run());
    return result;
  }

  /// The filter's drifts need not average 0 over the log, since drops of the gas pull them one way.
  /// So this sets the strength, or else the AM2HN's yield, with which a free run makes as much gas
  /// as the fitted days did.
  void centre(Settings& values) const {
    const auto is_candidate = [&](const char* name) {
      return place_of(name) < std::ssize(candidates_);
    };
    const char* const scale = is_candidate("strength") || !model_.is_am2hn() ? "strength" : "k6";
    if (!is_candidate(scale)) return;
    const std::size_t gas = run().gas_signal();
    constexpr double wild_ratio = 3;  // to the model, beyond which a reading counts no more
    for (int round = 0; round < 3; ++round) {
      const std::vector<Signals> series =
          forecast(*model_.with(values), run(), run().fitted_instants()).free_run;
      double read = 0, made = 0;
      for (std::size_t k = 0; k < series.size(); ++k) {
        if (!(run().readings[k][gas] > 0)) continue;
        read += std::min(run().readings[k][gas], wild_ratio * series[k][gas]);
        made += series[k][gas];
      }
      if (first_sour_instant(series) || !(made > 0)) return;
      values.set(scale, values.number(scale) * read / made);
    }
  }

  /// Laplace's approximation: the covariance is the inverse of the curvature at the best point.
  void add_posterior(const LocalFit& best, CalibrationResult& result) const {
    constexpr double confounding_correlation = 0.8;
    const Likelihood::Curvature at = likelihood_->curvature(best.log_ratios);
    const Eigen::MatrixXd hessian = at.of_data + at.of_prior;
    const Eigen::MatrixXd covariance =
        hessian.llt().solve(Eigen::MatrixXd::Identity(hessian.rows(), hessian.cols()));
    const Eigen::VectorXd sds = covariance.diagonal().cwiseSqrt();
    ParameterIndices of_model;
    for (Eigen::Index j = 0; j < sds.size(); ++j) {
      if (!candidates_[j].is_noise) of_model.push_back(j);
    }
    std::vector<RankedParameter> ranking;
    for (const Eigen::Index j : of_model) {
      RankedParameter& own = ranking.emplace_back(RankedParameter{
          .index = j,
          .sensitivity = std::sqrt(at.of_data(j, j) / double(fitted_->readings.size())),
          .collinearity = sds[j] * std::sqrt(hessian(j, j)),
          .log_sd = sds[j]});
      // What is sure only by its prior was not determined by the log.
      const double prior_sd = std::hypot(candidates_[j].prior_sd, candidates_[j].group_sd);
      own.is_identifiable =
          sds[j] <= std::min(settings_.number("calibrate.max_log_sd"), 0.7 * prior_sd);
      double closest = confounding_correlation;
      for (const Eigen::Index k : of_model) {
        const double correlation = std::abs(covariance(j, k)) / (sds[j] * sds[k]);
        if (k == j || correlation <= closest) continue;
        closest = correlation;
        own.confounded_with = k;
      }
    }
    // The noise also stands for the errors of the parameters, as in Akaike's final prediction
    // error. Only those count that the log has told, and not the prior.
    const double told = (covariance * at.of_data).diagonal()(of_model).sum();
    result.noise =
        learned_noise(result.values, std::sqrt(1 + 2 * told / double(fitted_->readings.size())));
    const Eigen::MatrixXd part = covariance(of_model, of_model);
    add_estimates(ranking, of_model, (part + part.transpose()) / 2, result);
    // These hold the other unknowns fixed. Errors that only those could offset would be too large.
    const ParameterIndices drawn =
        mapped(result.spread.names, [&](const std::string& name) { return place_of(name); });
    const Eigen::MatrixXd of_drawn = hessian(drawn, drawn);
    result.fit_errors =
        of_drawn.llt().matrixL().solve(Eigen::MatrixXd::Identity(of_drawn.rows(), of_drawn.cols()));
  }

  /// An operator who feeds to hold the gas makes it look independent of the feed, which a fit takes
  /// for a base load. So the range reaches up to the response of a fit without one.
  void add_response(const LocalFit& best, const Predictor& after, CalibrationResult& result,
                    const std::atomic<bool>& cancel) const {
    constexpr double margin = 0.1, rough_gain = 0.3;
    double other = result.response = response_of(after, run());
    if (const Eigen::Index base = place_of("base_load"); base < std::ssize(candidates_)) {
      Settings start = start_;
      start.set("base_load", 0.0);
      std::vector<Candidate> rest = candidates_;
      rest.erase(rest.begin() + base);
      ParameterIndices kept = all_parameters(std::ssize(candidates_));
      kept.erase(kept.begin() + base);
      Eigen::VectorXd from = best.log_ratios;
      if (const Eigen::Index j = place_of("strength"); j < from.size())
        from[j] += std::log1p(after.base_load() / result.mean_load);
      if (model_.with(start)->steady_state(run().initial_diet)) {
        const LocalFit balance =
            Likelihood(*fitted_, model_, start, rest).maximise(from(kept), cancel, rough_gain);
        other = response_of(*model_.with(values_at(start, rest, balance.log_ratios)), run());
      }
    }
    result.response_range = {std::max(std::fmin(result.response, other) - margin, 0.0),
                             std::fmax(result.response, other) + margin};
  }

  std::unique_ptr<FittedLog> fitted_;
  std::unique_ptr<Likelihood> likelihood_;
};

}  // namespace

std::shared_ptr<const Calibration> log_calibration(const Settings& settings, PlantLog log,
                                                   const Registry& registry) {
  return std::make_shared<LogCalibration>(settings, std::move(log), registry);
}

}  // namespace codigest
