#include "calibration/misfit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <functional>
#include <unsupported/Eigen/LevenbergMarquardt>
#include <utility>

#include "core/lists.hpp"

namespace codigest {
namespace {

using Eigen::VectorXd;
/// Takes up to `lane_count` points, and returns the residuals at each.
using ResidualFunction = std::function<std::vector<VectorXd>(const std::vector<VectorXd>&)>;

constexpr Eigen::Index constraint_count = std::tuple_size_v<ModeRates>;
/// The weight of the quadratic penalty on a constraint's violation.
constexpr double penalty_weight = 1e3;

/// The inverse hyperbolic sine: a logarithm that turns linear below `floor`, and so takes any
/// number.
double soft_log(double value, double floor) { return std::asinh(value / floor); }

/// The residual whose square is the pseudo-Huber loss (Hartley and Zisserman, Multiple View
/// Geometry, 2nd ed., appendix 6.8). Past about 30 % the loss grows linearly, so that neither an
/// outlier nor a run that the initial guess sours can dominate the fit.
double pseudo_huber(double error) {
  constexpr double transition = 0.3;
  return error * std::sqrt(2 / (1 + std::sqrt(1 + error * error / (transition * transition))));
}

/// The residual whose square is the quadratic penalty of the constraint `value` <= 0.
double penalty(double value) { return std::sqrt(penalty_weight) * std::max(value, 0.0); }

/// At the very edge of washout there is no derivative. That column of the Jacobian is 0, so its
/// parameter stays where it is.
Eigen::MatrixXd forward_differences(const ResidualFunction& function, const VectorXd& x) {
  const VectorXd value = function({x}).front();
  Eigen::MatrixXd jacobian(value.size(), x.size());
  for (Eigen::Index j = 0; j < x.size();) {
    std::vector moved(std::min(lane_count, std::size_t(x.size() - j)), x);
    for (Eigen::Index k = j; VectorXd & point : moved) point[k++] += 1e-7;
    for (std::size_t lane = 0; const VectorXd& residuals : function(moved)) {
      jacobian.col(j) = (residuals - value) / (moved[lane++][j] - x[j]);
      if (!jacobian.col(j).allFinite()) jacobian.col(j).setZero();
      ++j;
    }
  }
  return jacobian;
}

/// A residual function in the form that Eigen's solver calls. A negative result stops the solver.
struct SolverCallbacks : Eigen::DenseFunctor<double> {
  ResidualFunction function;
  const std::atomic<bool>& cancel;

  int operator()(const VectorXd& x, VectorXd& residuals) const {
    residuals = function({x}).front();
    // Where the model fails, a huge cost makes the solver shrink its trust region.
    if (!residuals.allFinite()) residuals.setConstant(1e10);
    return cancel ? -1 : 0;
  }

  int df(const VectorXd& x, Eigen::MatrixXd& jacobian) const {
    jacobian = forward_differences(function, x);
    return 0;
  }
};

VectorXd with_entries(VectorXd all, const ParameterIndices& indices, const VectorXd& entries) {
  all(indices) = entries;
  return all;
}

}  // namespace

std::vector<Key> misfit_keys() {
  std::vector<Key> keys;
  for (const Variable& signal : fit_signals()) {
    // The AM2HN follows a plant's S1 only roughly, and S1 matters little to a controller.
    const double weight = signal.name == "S1" ? 0.1 : 1;
    keys.push_back({"calibrate.weights." + signal.name, Key::Type::number, weight, "1",
                    "The weight of the squared relative errors in " + signal.name + ".",
                    non_negative});
  }
  return keys;
}

Misfit::Misfit(const Settings& settings, FittedModel model,
               const std::vector<Experiment>& experiments, Settings start,
               std::vector<Candidate> candidates)
    : model_(std::move(model)),
      experiments_(experiments),
      start_(std::move(start)),
      candidates_(std::move(candidates)) {
  constexpr double usual_highest_rate = 48;  // 1/d
  highest_rate_ =
      std::isfinite(model_.longest_step_days) ? 1 / model_.longest_step_days : usual_highest_rate;
  constexpr double highest_start_rate = 2000;  // 1/d
  const std::shared_ptr<const Predictor> first = model_.with(start_);
  if (const auto state = initial_state(*first, experiments.front()); state && model_.is_am2hn()) {
    const double rate = fastest_rate(*am2hn_of(*first), *state);
    if (!(rate < highest_start_rate)) {
      throw InputError(
          fmt::format("the AM2HN to start from has a mode of {:.3g} /d, too fast to "
                      "fit; lower am2hn.kLa, or raise am2hn.Ks1 and am2hn.Ks2",
                      rate));
    }
    highest_rate_ = std::max(highest_rate_, rate);
  }

  std::vector<Signals> windows;
  for (const Experiment& experiment : experiments) {
    const std::vector<Signals> means = experiment.means(experiment.readings, experiment.window);
    const auto fitted = std::span(means).first(experiment.fitted_instants() / experiment.window);
    windows.insert(windows.end(), fitted.begin(), fitted.end());
  }
  const std::vector<Variable> signals = fit_signals();
  for (std::size_t s = 0; s < signals.size(); ++s) {
    constexpr double floor_fraction = 0.05;
    double sum = 0;
    int count = 0;
    for (const Signals& window : windows) {
      if (std::isnan(window[s])) continue;
      sum += std::abs(window[s]);
      ++count;
    }
    const double weight = std::sqrt(settings.number("calibrate.weights." + signals[s].name));
    if (sum == 0 || weight == 0) continue;
    channels_.push_back({s, false, weight, floor_fraction * sum / count});
    if (measures_state_of(*first, experiments.front()))
      channels_.push_back({s, true, weight, channels_.back().floor});
  }
  if (channels_.empty()) throw InputError("there is nothing to fit: no signal has a weight");
  for (const Signals& window : windows) {
    for (const Channel& channel : channels_) {
      targets_.push_back(soft_log(window[channel.signal], channel.floor));
    }
  }
}

Settings Misfit::values(const VectorXd& log_ratios) const {
  return values_at(start_, candidates_, log_ratios);
}

std::shared_ptr<const Predictor> Misfit::predictor(const VectorXd& log_ratios) const {
  return model_.with(values(log_ratios));
}

VectorXd Misfit::residuals(const VectorXd& log_ratios) const {
  return residuals_at({log_ratios}).front();
}

std::vector<VectorXd> Misfit::residuals_at(const std::vector<VectorXd>& points) const {
  const auto models = mapped(points, [&](const VectorXd& point) { return predictor(point); });
  const auto pointers = mapped(models, [](const auto& model) { return model.get(); });
  std::vector<std::vector<Forecast>> by_model(points.size());
  for (const Experiment& experiment : experiments_) {
    for (std::size_t l = 0;
         Forecast & own : forecasts(pointers, experiment, experiment.fitted_instants()))
      by_model[l++].push_back(std::move(own));
  }
  std::vector<VectorXd> results;
  results.reserve(points.size());
  for (std::size_t l = 0; l < points.size(); ++l)
    results.push_back(residuals_of(*models[l], by_model[l]));
  return results;
}

VectorXd Misfit::residuals_of(const Predictor& model, std::span<const Forecast> predicted) const {
  VectorXd result = VectorXd::Zero(std::ssize(targets_) + constraint_count);
  const std::optional<std::vector<double>> state = initial_state(model, experiments_.front());
  if (!state) return result.setConstant(not_a_number);
  Eigen::Index i = 0;
  for (std::size_t e = 0; const Experiment& experiment : experiments_) {
    const Forecast& series = predicted[e++];
    const std::vector<Signals> free_run = experiment.means(series.free_run, experiment.window);
    const std::vector<Signals> ahead = experiment.means(series.ahead, experiment.window);
    for (std::size_t w = 0; w < free_run.size(); ++w) {
      for (const Channel& channel : channels_) {
        const double value = (channel.is_ahead ? ahead : free_run)[w][channel.signal];
        if (!std::isnan(targets_[i]))
          result[i] = channel.weight * pseudo_huber(soft_log(value, channel.floor) - targets_[i]);
        ++i;
      }
    }
  }
  const Am2hn* am2hn = am2hn_of(model);
  if (am2hn == nullptr) return result;
  for (const double rate : mode_rates(*am2hn, *state)) {
    result[i++] = penalty(std::log(rate / highest_rate_));
  }
  return result;
}

double Misfit::cost(const VectorXd& log_ratios) const {
  const double sum = residuals(log_ratios).squaredNorm();
  if (std::isnan(sum)) return infinity;
  return sum;
}

VectorXd Misfit::reading_counts() const {
  const Eigen::Index channels = std::ssize(channels_);
  const auto targets =
      Eigen::ArrayXXd::Map(targets_.data(), channels, std::ssize(targets_) / channels);
  return targets.isFinite().cast<double>().rowwise().sum();
}

VectorXd Misfit::prior_sds(const ParameterIndices& indices) const {
  VectorXd sds(indices.size());
  for (Eigen::Index j = 0; j < sds.size(); ++j) sds[j] = candidates_[indices[j]].prior_sd;
  return sds;
}

bool Misfit::is_on_fastest_mode(const VectorXd& log_ratios) const {
  return residuals(log_ratios).tail(constraint_count).maxCoeff() > 0;
}

LocalFit Misfit::minimise(const VectorXd& log_ratios, const ParameterIndices& free,
                          double prior_weight, const std::atomic<bool>& cancel) const {
  const auto bounded = [&](const VectorXd& x) {
    const double limit = std::log(largest_ratio);
    return with_entries(log_ratios, free, x.cwiseMax(-limit).cwiseMin(limit));
  };
  VectorXd x = log_ratios(free);
  if (cost(bounded(x)) == infinity) return {log_ratios};
  const Eigen::Index rows = std::ssize(targets_) + constraint_count + x.size();
  const VectorXd prior_scales = std::sqrt(prior_weight) * prior_sds(free).cwiseInverse();
  const auto with_prior = [&](const std::vector<VectorXd>& points) {
    std::vector<VectorXd> results = residuals_at(mapped(points, bounded));
    for (std::size_t l = 0; const VectorXd& at : points) {
      VectorXd& all = results[l++];
      all.conservativeResize(rows);
      all.tail(at.size()) = prior_scales.cwiseProduct(at);
    }
    return results;
  };
  SolverCallbacks callbacks{{int(x.size()), int(rows)}, with_prior, cancel};
  Eigen::LevenbergMarquardt solver(callbacks);
  // Log-ratios share one scale, so the trust region is a ball. Its first radius is |x|, or 1 at 0.
  solver.setExternalScaling(true);
  solver.diag().setOnes(x.size());
  solver.setFactor(1);
  solver.setFtol(1e-6);
  solver.minimize(x);
  return {bounded(x), solver.fvec().squaredNorm(), solver.info() == Eigen::Success};
}

Linearisation Misfit::linearise(const VectorXd& log_ratios, const ParameterIndices& free) const {
  constexpr double bandwidth_days = 14;
  const Experiment& first = experiments_.front();
  const Eigen::Index channels = std::ssize(channels_);
  const Eigen::Index times = std::ssize(targets_) / channels;
  const auto of_data = [&](const std::vector<VectorXd>& points) {
    std::vector<VectorXd> results = residuals_at(
        mapped(points, [&](const VectorXd& x) { return with_entries(log_ratios, free, x); }));
    for (VectorXd& all : results) all.conservativeResize(channels * times);
    return results;
  };
  const VectorXd x = log_ratios(free);
  return {.residuals = of_data({x}).front().reshaped(channels, times),
          .jacobian = forward_differences(of_data, x),
          .counts = reading_counts(),
          .prior_sds = prior_sds(free),
          .bandwidth = Eigen::Index(bandwidth_days / (first.interval_days * double(first.window)))};
}

}  // namespace codigest
