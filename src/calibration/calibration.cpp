#include "calibration/calibration.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "calibration/fit_check.hpp"
#include "calibration/initial_guess.hpp"
#include "calibration/three_pool_priors.hpp"
#include "core/kinds.hpp"

namespace codigest {

std::vector<Key> calibration_keys() {
  using Type = Key::Type;
  return {
      candidates_key(),
      {"calibrate.fresh_start", Type::flag, false, "",
       "Start from a guess even where the digester has values for the predictor."},
      {"calibrate.starts",
       Type::integer,
       {},
       "",
       "Fits from different starting points. Without it, 1 on a log and 4 on simulated runs.",
       Range{1, 100'000}},
      {"calibrate.start_spread", Type::number, 0.3, "1",
       "The standard deviation of the logarithms of those points, after the first.", Range{0, 3}},
      {"calibrate.max_log_sd", Type::number, 0.25, "1",
       "On simulated runs, a parameter stays fixed if fitting it would leave any logarithm less "
       "sure than this. On a log it is fitted, and called weakly determined.",
       positive},
      {"calibrate.max_collinearity", Type::number, 100.0, "1",
       "Or if it would raise the collinearity index of the fitted parameters above this.",
       Range{1, 1e5}},
  };
}

std::shared_ptr<const Calibration> Calibration::make(const Settings& settings,
                                                     std::optional<PlantLog> log,
                                                     const Registry& registry) {
  return log ? log_calibration(settings, std::move(*log), registry)
             : simulated_calibration(settings, registry);
}

Calibration::Calibration(Settings settings, const Registry& registry)
    : settings_(std::move(settings)), registry_(registry), model_(settings_, registry) {
  const bool needs_guess = model_.is_am2hn() && (settings_.flag("calibrate.fresh_start") ||
                                                 !has_complete_am2hn(settings_));
  if (needs_guess && settings_.text("plant.model") == model_.kind.name) {
    settings_.refuse("plant.model",
                     "gives no initial guess of the AM2HN; name a high-fidelity model, such as "
                     "\"acodm\", or give all of [am2hn]");
  }
}

std::size_t Calibration::starts() const {
  if (settings_.has("calibrate.starts")) return settings_.count("calibrate.starts");
  return experiments_.front().measures_state ? 4 : 1;
}

void Calibration::guess(const SettledPlant* plant) {
  const bool keeps_given = !settings_.flag("calibrate.fresh_start");
  const Experiment& data = experiments_.front();
  if (model_.is_three_pool()) {
    start_ = guess_three_pool(settings_, registry_, data, keeps_given);
  } else if (!model_.is_am2hn() || (keeps_given && has_complete_am2hn(settings_))) {
    start_ = nominal_parameters(settings_, model_.kind.name);
  } else {
    start_ = plant != nullptr ? guess_am2hn(settings_, *plant, keeps_given)
                              : guess_am2hn(settings_, registry_, data, keeps_given);
  }
}

void Calibration::choose_candidates() {
  for (Experiment& run : experiments_) keep_signals_of(*model_.with(start_), run);
  uncalibrated_ = model_.with(start_);
  candidates_ = read_candidates(settings_, model_, start_, experiments_.front());
}

LocalFit Calibration::screen(std::size_t start, const std::atomic<bool>& cancel) const {
  const double spread = start == 0 ? 0 : settings_.number("calibrate.start_spread");
  Eigen::VectorXd log_ratios(candidates_.size());
  for (Eigen::Index j = 0; j < log_ratios.size(); ++j) {
    const RandomStream random(settings_.count("seed"), "calibrate." + candidates_[j].name);
    log_ratios[j] = spread * random.normal(start);
  }
  // The gradient of a soured model says little, so first try faster growth of the methanogens.
  std::vector<Eigen::VectorXd> guesses{log_ratios};
  for (Eigen::Index j = 0; j < log_ratios.size(); ++j) {
    for (int tried = 0; tried < 6 && candidates_[j].name == "mu_max2"; ++tried) {
      log_ratios[j] += 0.3;
      guesses.push_back(log_ratios);
    }
  }
  return fit(guesses, cancel);
}

void Calibration::refuse_dead_model() const {
  throw InputError(
      fmt::format("from no start does the {} live through the data; check the units of the feeds, "
                  "reactor.volume and the [{}] values{}",
                  model_.file ? "model" : model_.title(), model_.kind.name,
                  model_.file ? "" : ", or set calibrate.fresh_start"));
}

std::optional<CalibrationResult> Calibration::conclude(const std::vector<LocalFit>& screened,
                                                       const std::atomic<bool>& cancel) const {
  const LocalFit& best = *std::ranges::min_element(screened, {}, &LocalFit::cost);
  if (best.cost == infinity) refuse_dead_model();
  std::optional<CalibrationResult> result = result_of(best, cancel);
  if (!result || cancel) return std::nullopt;
  result->starts_at_best = std::ranges::count_if(
      screened, [&](const LocalFit& other) { return draws_with(other.cost, best.cost); });
  return result;
}

void Calibration::add_estimates(const std::vector<RankedParameter>& ranking,
                                const ParameterIndices& fitted, Eigen::MatrixXd covariance,
                                CalibrationResult& result) const {
  // Where the model is very sensitive, the linearisation claims more than any plant's data hold.
  constexpr double least_log_sd = 1e-3;
  covariance.diagonal().array() += least_log_sd * least_log_sd;
  if (!covariance.allFinite()) {
    settings_.refuse("calibrate.parameters",
                     "the fit ends where the data no longer determine them; name fewer");
  }
  ParameterIndices drawn;
  for (const RankedParameter& ranked : ranking) {
    const Candidate& own = candidates_[ranked.index];
    const Eigen::Index row = std::ranges::find(fitted, ranked.index) - fitted.begin();
    const double sd = row < covariance.rows() ? std::sqrt(covariance(row, row)) : 0;
    result.parameters.push_back(
        {own.name, ranked, start_.number(own.name), result.values.number(own.name), sd, own.unit});
    // A draw is log-normal, so it would leave a parameter's range or keep its sign.
    if (sd == 0 || own.unit > 0 || std::isfinite(own.range.upper)) continue;
    result.spread.names.push_back(own.name);
    drawn.push_back(row);
  }
  result.spread.log_covariance = covariance(drawn, drawn);
}

void Calibration::compare(const LocalFit& fit, CalibrationResult& result) const {
  const std::shared_ptr<const Predictor> after = model_.with(result.values);
  const Experiment& first = experiments_.front();
  result.has_fitted_acids = is_fitted(settings_, first, S2_signal);
  result.lowest = result.highest = forecast(*after, first, 1).free_run.front();
  result.initial_S2 = result.lowest[S2_signal];
  for (const Experiment& experiment : experiments_) {
    if (!experiment.measures_state || experiment.first_held_out == 0)
      result.comparisons.emplace_back(experiment, *uncalibrated_, *after, experiment.window);
    for (const Signals& now : forecast(*after, experiment, experiment.fitted_instants()).free_run) {
      for (std::size_t s = 0; s < now.size(); ++s) {
        result.lowest[s] = std::min(result.lowest[s], now[s]);
        result.highest[s] = std::max(result.highest[s], now[s]);
      }
    }
  }
  if (!first.measures_state)
    result.daily.emplace(first, *uncalibrated_, *after, first.intervals_per_day());
  check_fit(result, *after, candidates_, fit, experiments_);
}

}  // namespace codigest
