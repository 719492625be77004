#include "calibration/draws.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <utility>

#include "model/am2hn_plant.hpp"
#include "sampling/random_stream.hpp"

namespace codigest {
namespace {

constexpr double half_width = 1.645;  // of a 90 % band, in standard deviations
constexpr std::size_t trial_draws = 40;
constexpr std::size_t final_draws = 200;

double log_ratio(double value, double model) { return std::log(std::max(value / model, 1e-3)); }

/// By what factor a model's errors on new days exceed those on its fitted days: Akaike's final
/// prediction error. Errors that last leave few independent days.
double optimism(const Comparison& daily, std::size_t feeds) {
  const auto free_parameters = double(feeds + 2);  // their yields, the base load and a lag
  double squares = 0, products = 0, count = 0, before = 0;
  for (std::size_t day = 0; day < std::min(daily.first_held_out, daily.days.size()); ++day) {
    const double error = daily.measured[day][daily.gas_signal] - daily.after[day][daily.gas_signal];
    if (std::isnan(error)) continue;
    squares += error * error;
    products += error * std::exchange(before, error);
    ++count;
  }
  const double lasting = squares > 0 ? std::max(products / squares, 0.0) : 0;
  const double independent = std::max(count * (1 - lasting) / (1 + lasting), free_parameters);
  return std::sqrt(1 + 2 * free_parameters / independent);
}

/// The log in intervals of so many hours, whose readings stand at their ends. Daily readings need
/// no finer steps, and hundreds of draws go through it.
Experiment coarsened(const Experiment& log, std::size_t stride) {
  if (stride == 1) return log;
  Experiment coarse{.interval_days = log.interval_days * double(stride),
                    .initial_diet = log.initial_diet,
                    .readings = log.means(log.readings, stride),
                    .first_held_out = log.first_held_out / stride};
  for (std::size_t first = stride; first + stride <= log.readings.size(); first += stride) {
    std::vector<double> flows(log.initial_diet.size());
    for (std::size_t k = first; k < first + stride; ++k) {
      const Interval& hour = log.intervals[std::min(k, log.intervals.size() - 1)];
      for (std::size_t i = 0; i < flows.size(); ++i) flows[i] += hour.flows[i] / double(stride);
    }
    coarse.intervals.push_back(
        {flows, {{coarse.interval_days, std::vector<double>(flows.size())}}});
    if (!log.strengths.empty()) coarse.strengths.push_back(log.strengths[first]);
  }
  for (const auto& [first, end] : log.held_gas)
    coarse.held_gas.emplace_back(first / stride, end / stride);
  return coarse;
}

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
    : stride_(log.window % 12 == 0 ? 6 : 1),
      log_(coarsened(log, stride_)),
      model_(std::move(model)),
      values_(std::move(values)),
      seed_(seed) {}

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
    const std::vector<Signals> days = log_.means(run, daily.window / stride_);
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
      forecast(*model_.with(moved), log_, log_.fitted_instants()).free_run, daily.window / stride_);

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

ParameterSpread Draws::with_model_error(const ParameterSpread& of_fit, const Comparison& daily,
                                        bool has_acids) const {
  constexpr int most_rounds = 10;
  constexpr double narrowing = 0.7;
  const auto gas_error = [&](const Trial& of) {
    return missing_log_sd(of, daily, daily.gas_signal, "strength");
  };
  const auto mean_of_gas = [&](const std::vector<Signals>& days) {
    double sum = 0;
    int count = 0;
    for (std::size_t day = 0; day < daily.first_held_out && day < daily.days.size(); ++day) {
      if (std::isnan(daily.measured[day][daily.gas_signal])) continue;
      sum += days[day][daily.gas_signal];
      ++count;
    }
    return sum / count;
  };
  const auto gas_spread = [&](const Trial& of) { return std::sqrt(mean_of_gas(of.mean_squares)); };
  // The covariance comes from a linearisation, which fails far along a weakly determined
  // direction. Draws from there would fit the log much worse than the model does.
  // A short log shows only a part of a slow drift, whose size the fit has learned from its pace.
  const double whole_error =
      std::max(gas_error(Trial(daily.days.size())), values_.number_or("spread.strength", 0)) *
      optimism(daily, log_.initial_diet.size());
  ParameterSpread spread = of_fit;
  Trial last = trial(spread, daily);
  const auto strays = [&] {
    return gas_spread(last) > whole_error / 2 ||
           std::abs(mean_of_gas(last.means)) > whole_error / 10;
  };
  for (int round = 0; round < most_rounds && strays(); ++round) {
    spread.log_covariance *= narrowing * narrowing;
    last = trial(spread, daily);
  }

  // Gas alone says little of the acids. The paper draws mu_max2 this widely.
  std::string of_acids = "mu_max2";
  double unmeasured_log_sd = 0.2;
  if (model_.is_three_pool()) {
    const double usual = steady_signals(*model_.with(values_), log_.mean_diet())[S2_signal];
    of_acids = values_.number("background") > usual / 2 ? "background" : "Ks";
    unmeasured_log_sd = 0.5;
  }
  if (values_.has(of_acids)) {
    const double log_sd = missing_log_sd(last, daily, S2_signal, of_acids);
    spread =
        spread.widened(of_acids, has_acids && !std::isnan(log_sd) ? log_sd : unmeasured_log_sd);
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
  const double lacking = whole_error * whole_error - std::pow(gas_spread(last), 2);
  return spread.widened("strength", std::sqrt(std::max(lacking, 0.0)));
}

void Draws::add_bands(const ParameterSpread& spread,
                      const std::vector<Comparison*>& comparisons) const {
  using Windows = std::vector<std::vector<double>>;  // each with the gas of every draw
  std::vector<Windows> samples(comparisons.size());
  simulate(spread, final_draws, log_.readings.size(), [&](const std::vector<Signals>& run) {
    for (std::size_t c = 0; c < comparisons.size(); ++c) {
      const Comparison& with = *comparisons[c];
      const std::vector<Signals> means = log_.means(run, with.window / stride_);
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
