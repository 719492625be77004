#include "calibration/likelihood.hpp"

#include <Eigen/Cholesky>
#include <algorithm>

#include "calibration/log_noise.hpp"
#include "study/filter_noise.hpp"

namespace codigest {
namespace {

/// What a reading costs that is `squared` variances from its forecast, and the weight that this
/// gives it beside a normal one.
struct Loss {
  double cost, weight;
};

/// The gas is normal up to a limit, since its bands must hold its rough days too. The others follow
/// Student's distribution.
Loss loss_of(std::size_t kind, double squared) {
  constexpr double gas_limit = 5 * 5, degrees = 5;
  if (kind != 0)
    return {(degrees + 1) / 2 * std::log1p(squared / degrees), (degrees + 1) / (degrees + squared)};
  if (squared <= gas_limit) return {squared / 2, 1};
  return {gas_limit / 2 * (1 + std::log(squared / gas_limit)), gas_limit / squared};
}

/// One window apart, but no more than a day, and in step with the first reading of gas. A logger's
/// close rows show what no model follows, such as the gas that a dose displaces, and a fit to them
/// gets the days wrong. So they are fitted as daily means.
LogGrid fit_grid(const PlantLog& log, const Experiment& run, const Settings& settings) {
  constexpr double close_hours = 3;
  const LogSeries& gas = log.series(log.gas_signal());
  const bool has_close_rows = !gas.empty() && gas.front().step < close_hours;
  const double hours =
      std::max(settings.number_or("calibrate.average_hours", has_close_rows ? hours_per_day : 0),
               std::min(double(run.window), hours_per_day));
  double first = std::floor(log.first_hour);
  if (!gas.empty() && gas.front().step > hours / 2)
    first += std::fmod(std::max(std::round(gas.front().from) - first, 0.0), hours);
  const double end = std::min(double(run.first_held_out), double(log.length));
  return {first, hours, std::size_t(std::max((end - first) / hours, 0.0))};
}

/// Those samples of a signal that logged_run() has left to be fitted.
LogSeries fitted_samples(const PlantLog& log, const Experiment& run, std::size_t signal) {
  LogSeries samples = log.series(fit_signals()[signal].name);
  std::erase_if(samples, [&](const LogSample& sample) {
    const auto hour = std::size_t(std::max(std::round(sample.from), 0.0));
    return hour >= run.fitted_instants() || std::isnan(run.readings[hour][signal]) ||
           sample.to > double(run.first_held_out) + hour_rounding;
  });
  return samples;
}

}  // namespace

FittedLog::FittedLog(const PlantLog& log, const Experiment& run, const Settings& settings,
                     const Predictor& predictor)
    : is_biogas(run.gas_signal() == biogas_signal) {
  const LogGrid grid = fit_grid(log, run, settings);
  scenario = {.feeds = settings.texts("reactor.feedstocks"),
              .first_diet = run.initial_diet,
              .interval_days = grid.interval_hours / hours_per_day,
              .steps = grid.steps,
              .intervals = logged_intervals(log, grid, settings)};
  for (std::size_t k = 0; k < grid.steps && !run.strengths.empty(); ++k)
    strengths.push_back(run.strengths[std::size_t(grid.hour(k) + grid.interval_hours / 2)]);

  PerReading unread;
  unread.fill(not_a_number);
  instants.assign(grid.steps + 1, unread);
  const PerReadingOf<std::size_t> signals{run.gas_signal(), co2_ch4_signal, S2_signal, pH_signal,
                                          Z_signal};
  for (std::size_t kind = 0; kind < signals.size(); ++kind) {
    const std::string name = fit_signals()[signals[kind]].name;
    const double weight = settings.number("calibrate.weights." + name);
    if (weight == 0 || (kind == pH_reading && !contains(names_of(predictor.signals()), name)))
      continue;
    const LogSeries samples = fitted_samples(log, run, signals[kind]);
    GridReadings placed;
    if (kind == 0) {
      GridGas gas(grid, samples);
      placed = std::move(gas.readings);
      gas_periods = std::move(gas.periods);
    } else {
      placed = readings_on(grid, samples);
      is_mean[kind] = are_interval_means(grid, placed);
    }
    for (std::size_t step = 0; step <= grid.steps; ++step) {
      const std::optional<LogSample>& sample = placed[step];
      if (!sample || !(sample->value > 0)) continue;
      instants[step][kind] = sample->value;
      readings.push_back({step, kind, weight});
    }
  }
  if (readings.empty()) {
    throw InputError(
        "there is nothing to fit: no signal with a weight has a reading after "
        "calibrate.settling_days and before calibrate.hold_out_from_day. If the log calls q_M, "
        "methane or co2_ch4 by other names, set calibrate.log.columns");
  }
}

Likelihood::Likelihood(const FittedLog& log, FittedModel model, Settings start,
                       std::vector<Candidate> candidates)
    : log_(log),
      model_(std::move(model)),
      start_(std::move(start)),
      candidates_(std::move(candidates)),
      scenario_(log.scenario) {
  for (const Key& key : observer_keys()) {
    if (key.default_value) observer_.set(key.name, *key.default_value);
  }
  observer_.set("observer.estimate", Value::texts(drifting_parameters(start_)));
  observer_.set("reactor.feedstocks", Value::texts(scenario_.feeds));
  for (const char* key : {"predictor.model", "calibration.predictor"})
    observer_.set(key, model_.kind.name);
  for (const std::string sensor : {"pH", "alkalinity"}) {
    if (start_.has("noise." + sensor)) observer_.set("sensor." + sensor + ".every_days", 1.0);
  }

  scenario_.predictor = [first = model_.with(start_)] { return first; };
  setup_ = std::make_unique<FilterSettings>(filter_settings(start_), scenario_);
  setup_->known_strengths = log.strengths;
  setup_->average_gas(log.gas_periods, log.is_biogas);
  setup_->is_mean = log.is_mean;
  setup_->keep_outliers();

  const Eigen::Index count = std::ssize(candidates_);
  Eigen::MatrixXd covariance = Eigen::MatrixXd::Zero(count, count);
  for (Eigen::Index i = 0; i < count; ++i) {
    const Candidate& own = candidates_[i];
    for (Eigen::Index j = 0; j < count; ++j) {
      if (own.group == candidates_[j].group) covariance(i, j) = own.group_sd * own.group_sd;
    }
    covariance(i, i) += own.prior_sd * own.prior_sd;
  }
  precision_ = covariance.llt().solve(Eigen::MatrixXd::Identity(count, count));
}

Settings Likelihood::filter_settings(const Settings& values) const {
  Settings settings = observer_;
  const Settings noise = learned_noise(values);
  for (const auto& [key, entry] : noise.entries()) settings.set("calibration." + key, entry.value);
  suit_forecasts({}, settings);
  return settings;
}

std::vector<Likelihood::Point> Likelihood::evaluate(
    const std::vector<Eigen::VectorXd>& points) const {
  std::vector<Point> all = mapped(points, [](const Eigen::VectorXd& x) { return Point{x}; });
  for (std::size_t first = 0; first < all.size(); first += lane_count)
    filter_side_by_side(std::span(all).subspan(first, std::min(lane_count, all.size() - first)));
  return all;
}

void Likelihood::filter_side_by_side(std::span<Point> points) const {
  FilterSettings setup = *setup_;
  std::vector<Turn> turns(points.size());
  for (std::size_t l = 0; l < points.size(); ++l) {
    const Settings values = values_at(start_, candidates_, points[l].unknowns);
    try {
      const Scenario own{.feeds = scenario_.feeds,
                         .first_diet = scenario_.first_diet,
                         .interval_days = scenario_.interval_days,
                         .predictor = [&] { return model_.with(values); }};
      setup.take_lane(l, FilterSettings(filter_settings(values), own));
    } catch (const InputError&) {
      turns[l].is_running = false;  // It has no living steady state to start in.
    }
  }
  if (std::ranges::none_of(turns, &Turn::is_running)) return;

  // A filter that has to start afresh has not followed the log.
  constexpr double cost_of_trouble = 50;
  std::array<double, lane_count> costs{};
  KalmanFilter filter(setup);
  for (std::size_t step = 0; step < log_.instants.size(); ++step) {
    const PerReading& read = log_.instants[step];
    Measurement now{.step = step, .pH = read[pH_reading], .alkalinity = read[alkalinity_reading]};
    (log_.is_biogas ? now.biogas : now.outputs.q_M) = read[0];
    now.outputs.co2_ch4 = read[1];
    if (!std::isnan(read[lab_reading])) now.lab = LabResult{step, read[lab_reading]};
    if (step > 0) now.last_flows = scenario_.intervals[step - 1].flows;
    for (Turn& turn : turns) turn.measurement = now;
    for (const std::size_t l : filter.update(turns)) costs[l] += cost_of_trouble;
  }

  for (const std::size_t l : filter.lanes()) {
    Point& point = points[l];
    point.errors = point.log_sds = Eigen::ArrayXd::Zero(std::ssize(log_.readings));
    point.cost =
        costs[l] + point.unknowns.dot(prior_precision(point.unknowns) * point.unknowns) / 2;
    for (Eigen::Index r = -1; const FittedLog::Reading& reading : log_.readings) {
      const KalmanFilter::Entry& entry = filter.entry(reading.step, l);
      const double distance = entry.distance[reading.kind], sd = entry.sd[reading.kind];
      ++r;
      if (!std::isfinite(distance) || !(sd > 0)) {
        point.cost += cost_of_trouble;
        continue;
      }
      point.errors[r] = distance * sd;
      point.log_sds[r] = std::log(sd);
      point.cost +=
          reading.weight * (loss_of(reading.kind, distance * distance).cost + point.log_sds[r]);
    }
    if (!std::isfinite(point.cost)) point.cost = infinity;
  }
}

Eigen::MatrixXd Likelihood::prior_precision(const Eigen::VectorXd& at) const {
  constexpr double steep = 1e3;
  Eigen::MatrixXd precision = precision_;
  for (Eigen::Index j = 0; j < at.size(); ++j) {
    if (candidates_[j].only_rises && at[j] <= 0) precision(j, j) += steep;
  }
  return precision;
}

Likelihood::Curvature Likelihood::curvature(const Point& at) const {
  constexpr double step = 1e-6;
  const Eigen::Index count = at.unknowns.size(), readings = at.errors.size();
  std::vector moved(std::size_t(count), at.unknowns);
  for (Eigen::Index j = 0; j < count; ++j) moved[j][j] += step;
  Eigen::MatrixXd of_errors = Eigen::MatrixXd::Zero(readings, count), of_sds = of_errors;
  for (Eigen::Index j = -1; const Point& point : evaluate(moved)) {
    ++j;
    // Where the cost jumps there is no derivative, and only the prior moves that unknown.
    if (!(std::abs(point.cost - at.cost) < 1)) continue;
    of_errors.col(j) = (point.errors - at.errors) / at.log_sds.exp() / step;
    of_sds.col(j) = (point.log_sds - at.log_sds) / step;
  }

  const Eigen::ArrayXd distances = at.errors / at.log_sds.exp();
  Eigen::ArrayXd given(readings), weights(readings);
  for (Eigen::Index r = 0; r < readings; ++r) {
    const FittedLog::Reading& reading = log_.readings[r];
    given[r] = reading.weight;
    weights[r] = reading.weight * loss_of(reading.kind, distances[r] * distances[r]).weight;
  }
  const Eigen::MatrixXd prior = prior_precision(at.unknowns);
  const Eigen::MatrixXd weighted_errors = weights.matrix().asDiagonal() * of_errors,
                        weighted_sds = given.matrix().asDiagonal() * of_sds;
  const Eigen::VectorXd by_error = weights * distances,
                        by_sd = given - weights * distances.square();
  return {of_errors.transpose() * weighted_errors + 2 * of_sds.transpose() * weighted_sds, prior,
          of_errors.transpose() * by_error + of_sds.transpose() * by_sd + prior * at.unknowns};
}

Eigen::VectorXd Likelihood::best_of(const std::vector<Eigen::VectorXd>& points) const {
  return std::ranges::min(evaluate(points), {}, &Point::cost).unknowns;
}

LocalFit Likelihood::maximise(const Eigen::VectorXd& from, const std::atomic<bool>& cancel,
                              double least_gain) const {
  constexpr int most_iterations = 80;
  // Each lane tries one step: a damping, and a factor on the length.
  constexpr std::pair<double, double> trials[lane_count] = {
      {0, 1}, {0, 0.5}, {1, 1.8}, {1, 1}, {5, 1.5}, {25, 1}, {200, 1}, {5000, 1}};
  const double limit = std::log(largest_ratio);
  Point best = evaluate({from})[0];
  if (best.cost == infinity) return {from};
  for (int iteration = 0; iteration < most_iterations && !cancel; ++iteration) {
    const Curvature at = curvature(best);
    const auto stepped = [&](const std::pair<double, double>& trial) -> Eigen::VectorXd {
      const Eigen::MatrixXd damped = at.of_data + at.of_prior + trial.first * precision_;
      const Eigen::VectorXd step = -trial.second * damped.llt().solve(at.gradient);
      const double length = std::max(step.lpNorm<Eigen::Infinity>(), 1.0);
      return (best.unknowns + step / length).cwiseMax(-limit).cwiseMin(limit);
    };
    Point next = std::ranges::min(evaluate(mapped(trials, stepped)), {}, &Point::cost);
    const double gain = best.cost - next.cost;
    if (gain > 0) best = std::move(next);
    if (!(gain > least_gain)) return {best.unknowns, best.cost, true};
  }
  return {best.unknowns, best.cost, false};
}

}  // namespace codigest
