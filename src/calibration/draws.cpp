#include "calibration/draws.hpp"

#include <Eigen/Cholesky>
#include <algorithm>

#include "model/am2hn_plant.hpp"
#include "sampling/random_stream.hpp"

namespace codigest {
namespace {

constexpr double half_width = 1.645;  // of a 90 % band, in standard deviations
constexpr std::size_t trial_draws = 40;
constexpr std::size_t final_draws = 200;

double log_ratio(double value, double model) { return std::log(std::max(value / model, 1e-3)); }

}  // namespace

ParameterSpread ParameterSpread::widened(const std::string& name, double log_sd) const {
  if (!(log_sd > 0)) return *this;
  ParameterSpread wider = *this;
  const Eigen::Index j = std::ranges::find(names, name) - names.begin();
  if (j == std::ssize(names)) {
    wider.names.push_back(name);
    wider.log_covariance.conservativeResizeLike(Eigen::MatrixXd::Zero(j + 1, j + 1));
  }
  wider.log_covariance(j, j) += log_sd * log_sd;
  return wider;
}

Draws::Draws(const Experiment& log, FittedModel model, Settings values, std::uint64_t seed)
    : log_(log), model_(std::move(model)), values_(std::move(values)), seed_(seed) {}

template <class Visit>
void Draws::simulate(const ParameterSpread& spread, std::size_t count, std::size_t instants,
                     Visit visit) const {
  const Eigen::MatrixXd factor = spread.log_covariance.llt().matrixL();
  std::vector<RandomStream> streams;
  streams.reserve(spread.names.size());
  for (const std::string& name : spread.names) streams.emplace_back(seed_, "calibrated." + name);
  std::vector<std::shared_ptr<const Predictor>> models;
  for (std::size_t draw = 0; draw < count; ++draw) {
    std::vector<double> variates = unit_point(Sampling::latin_hypercube, streams, draw, count);
    for (double& variate : variates) variate = normal_quantile(variate, infinity);
    const Eigen::VectorXd shifts = factor * Eigen::VectorXd::Map(variates.data(), factor.rows());
    Settings drawn = values_;
    for (Eigen::Index j = 0; j < shifts.size(); ++j) {
      drawn.set(spread.names[j], values_.number(spread.names[j]) * std::exp(shifts[j]));
    }
    models.push_back(model_.with(drawn));
    if (models.size() < lane_count && draw + 1 < count) continue;
    const auto pointers = mapped(models, [](const auto& model) { return model.get(); });
    for (const Forecast& own : forecasts(pointers, log_, instants)) visit(own.free_run);
    models.clear();
  }
}

Draws::Trial Draws::trial(const ParameterSpread& spread, const Comparison& daily) const {
  Trial result(daily.days.size());
  int lived = 0;
  simulate(spread, trial_draws, log_.fitted_instants(), [&](const std::vector<Signals>& run) {
    if (first_sour_instant(run)) return;
    ++lived;
    const std::vector<Signals> days = log_.means(run, daily.window);
    for (std::size_t day = 0; day < days.size(); ++day) {
      for (const std::size_t s : {daily.gas_signal, S2_signal}) {
        const double ratio = log_ratio(days[day][s], daily.after[day][s]);
        result.means[day][s] += (ratio - result.means[day][s]) / lived;
        result.mean_squares[day][s] += (ratio * ratio - result.mean_squares[day][s]) / lived;
      }
    }
  });
  result.soured_fraction = 1 - lived / double(trial_draws);
  return result;
}

/// The standard deviation of a parameter's logarithm that the trial lacks, by linearisation. NaN
/// if the signal has no readings.
double Draws::missing_log_sd(const Trial& trial, const Comparison& daily, std::size_t signal,
                             const std::string& name) const {
  constexpr double step = 0.02;
  constexpr double widest = 1;
  Settings moved = values_;
  moved.set(name, values_.number(name) * std::exp(step));
  const std::vector<Signals> response = log_.means(
      forecast(*model_.with(moved), log_, log_.fitted_instants()).free_run, daily.window);

  std::vector<double> needed;  // for each day to lie just within the band
  for (std::size_t day = 0; day < response.size(); ++day) {
    const double model = daily.after[day][signal];
    const double centre = trial.means[day][signal];
    const double error = log_ratio(daily.measured[day][signal], model) - centre;
    const double sensitivity = std::abs(log_ratio(response[day][signal], model)) / step;
    if (std::isnan(error) || !(sensitivity > 0)) continue;
    const double of_trial = trial.mean_squares[day][signal] - centre * centre;
    const double variance = std::pow(error / half_width, 2) - of_trial;
    needed.push_back(std::sqrt(std::max(variance, 0.0)) / sensitivity);
  }
  if (needed.size() < 2) return not_a_number;
  // With this rank a new day lies within the band 90 % of the time, however few days were fitted.
  const auto days = double(needed.size());
  return std::min(quantile(needed, std::min((0.9 * (days + 1) - 1) / (days - 1), 1.0)), widest);
}

ParameterSpread Draws::with_model_error(const ParameterSpread& of_fit,
                                        const Comparison& daily) const {
  constexpr int most_rounds = 8;
  constexpr double narrowing = 0.7;
  const auto gas_error = [&](const Trial& of) {
    return missing_log_sd(of, daily, daily.gas_signal, "strength");
  };
  const auto gas_spread = [&](const Trial& of) {
    double sum = 0;
    int count = 0;
    for (std::size_t day = 0; day < daily.first_held_out && day < daily.days.size(); ++day) {
      if (std::isnan(daily.measured[day][daily.gas_signal])) continue;
      sum += of.mean_squares[day][daily.gas_signal];
      ++count;
    }
    return std::sqrt(sum / count);
  };
  // The covariance comes from a linearisation, which fails far along a weakly determined
  // direction. Draws from there would fit the log much worse than the model does.
  ParameterSpread spread = of_fit;
  Trial last = trial(spread, daily);
  const double whole_error = gas_error(Trial(daily.days.size()));
  for (int round = 0; round < most_rounds && gas_spread(last) > narrowing * whole_error; ++round) {
    spread.log_covariance *= narrowing * narrowing;
    last = trial(spread, daily);
  }

  // Gas alone says little of the margin to souring. The paper draws mu_max2 this widely.
  constexpr double unmeasured_log_sd = 0.2;
  if (values_.has("mu_max2")) {
    double log_sd = missing_log_sd(last, daily, S2_signal, "mu_max2");
    const bool is_fitted = std::ranges::count(spread.names, "mu_max2") > 0;
    if (std::isnan(log_sd) && !is_fitted) log_sd = unmeasured_log_sd;
    spread = spread.widened("mu_max2", log_sd);
    last = trial(spread, daily);
  }

  // The real digester lived through its log, so nearly all draws must.
  for (int round = 0; round < most_rounds && last.soured_fraction > 0.06; ++round) {
    for (Eigen::Index j = 0; j < std::ssize(spread.names); ++j) {
      const std::string& name = spread.names[j];
      if (model_.is_am2hn() ? std::ranges::count(kinetic_names, name) == 0
                            : name.starts_with("feed.") || name == "strength")
        continue;
      spread.log_covariance.row(j) *= narrowing;
      spread.log_covariance.col(j) *= narrowing;
    }
    last = trial(spread, daily);
  }
  return spread.widened("strength", gas_error(last));
}

void Draws::add_bands(const ParameterSpread& spread,
                      const std::vector<Comparison*>& comparisons) const {
  using Windows = std::vector<std::vector<double>>;  // each with the gas of every draw
  std::vector<Windows> samples(comparisons.size());
  simulate(spread, final_draws, log_.readings.size(), [&](const std::vector<Signals>& run) {
    for (std::size_t c = 0; c < comparisons.size(); ++c) {
      const Comparison& with = *comparisons[c];
      const std::vector<Signals> means = log_.means(run, with.window);
      samples[c].resize(means.size());
      for (std::size_t w = 0; w < means.size(); ++w) {
        // A draw that has failed makes no gas.
        if (!std::isnan(with.measured[w][with.gas_signal]))
          samples[c][w].push_back(std::fmax(means[w][with.gas_signal], 0));
      }
    }
  });
  for (std::size_t c = 0; c < comparisons.size(); ++c) {
    for (const std::vector<double>& window : samples[c]) {
      comparisons[c]->lower.push_back(quantile(window, 0.05));
      comparisons[c]->upper.push_back(quantile(window, 0.95));
    }
  }
}

}  // namespace codigest
