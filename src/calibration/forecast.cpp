#include "calibration/forecast.hpp"

#include <algorithm>

#include "logs/baselines.hpp"
#include "simulation/settled_plant.hpp"

namespace codigest {
namespace {

template <class T>
void copy_measured_state(const Signals& reading, std::span<T> state) {
  const auto lumped =
      std::span(reading).subspan(first_state_signal, first_derived_signal - first_state_signal);
  std::copy(lumped.begin(), lumped.end(), state.last(lumped.size()).begin());
}

/// Finds the fitted signals among a predictor's, by their names. Those that it lacks are NaN.
class SignalPlaces {
 public:
  explicit SignalPlaces(const Predictor& predictor) {
    const Names own = names_of(predictor.signals());
    for (const Variable& signal : fit_signals()) {
      const auto found = std::ranges::find(own, signal.name);
      places_.push_back(found != own.end() ? std::optional(found - own.begin()) : std::nullopt);
    }
  }

  template <class ValueAt>
  Signals read(const ValueAt& value_at) const {
    Signals own;
    for (std::size_t s = 0; s < own.size(); ++s)
      own[s] = places_[s] ? value_at(*places_[s]) : not_a_number;
    Signals all = all_signals({own[q_M_signal], own[co2_ch4_signal]},
                              lumped_of(std::span(own).first(first_derived_signal)));
    // A model's own pH has no value where its bicarbonate runs out.
    if (places_[pH_signal] && (!std::isnan(own[pH_signal]) || std::isnan(all[pH_signal])))
      all[pH_signal] = own[pH_signal];
    return all;
  }

 private:
  std::vector<std::optional<std::size_t>> places_;
};

/// Where the log repeats one reading of gas, the model shows its mean of that time too.
void hold_gas(const Experiment& experiment, std::vector<Signals>& series) {
  for (const auto& [first, end] : experiment.held_gas) {
    if (first >= series.size()) break;
    const auto held = std::span(series).subspan(first, std::min(end, series.size()) - first);
    for (const std::size_t s : {q_M_signal, biogas_signal}) {
      double sum = 0;
      for (const Signals& now : held) sum += now[s];
      for (Signals& now : held) now[s] = sum / double(held.size());
    }
  }
}

/// Each model in a lane of the first, as factors on its parameters.
std::vector<std::vector<Signals>> run(std::span<const Predictor* const> models,
                                      const Experiment& experiment, std::size_t instants,
                                      bool resets_state) {
  const Predictor& predictor = *models.front();
  const std::size_t states = predictor.states.size();
  LaneEstimate start{std::vector<Lanes>(states, 1),
                     std::vector<Lanes>(predictor.parameters.size(), 1)};
  Mask going;
  for (const std::size_t l : Mask::first(models.size())) {
    const std::optional<std::vector<double>> first = initial_state(*models[l], experiment);
    if (!first) continue;
    going |= Mask::only(l);
    for (std::size_t i = 0; i < states; ++i) start.state[i][l] = (*first)[i];
    for (std::size_t k = 0; k < start.factors.size(); ++k) {
      if (const double usual = predictor.parameters[k].value; usual != 0)
        start.factors[k][l] = models[l]->parameters[k].value / usual;
    }
  }

  Signals gap;
  gap.fill(not_a_number);
  std::vector series(models.size(), std::vector(instants, gap));
  const SignalPlaces places(predictor);
  Rollout rollout;
  rollout.reset(predictor, {}, start);
  for (std::size_t k = 0; k < instants && going; ++k) {
    predictor.roll_out(rollout, going);
    const Lanes* const now = &rollout.signal(rollout.plan().size(), 0);
    going = going & is_finite(now[states + 1]);
    for (const std::size_t l : going)
      series[l][k] = places.read([&](std::size_t i) { return now[i][l]; });
    if (k + 1 == instants) break;
    rollout.go_on({&experiment.intervals[k], 1});
    if (resets_state && k % forecast_intervals == 0)
      copy_measured_state(experiment.readings[k], std::span(rollout.inputs).first(states));
    if (!experiment.strengths.empty())
      std::ranges::copy(experiment.strengths[k], &rollout.inputs[rollout.strength_input(0)]);
  }
  for (std::vector<Signals>& own : series) hold_gas(experiment, own);
  return series;
}

}  // namespace

void keep_signals_of(const Predictor& predictor, Experiment& experiment) {
  const Signals known = SignalPlaces(predictor).read([](std::size_t) { return 1.0; });
  for (Signals& reading : experiment.readings) {
    for (std::size_t s = 0; s < reading.size(); ++s) {
      if (std::isnan(known[s])) reading[s] = not_a_number;
    }
  }
}

bool measures_state_of(const Predictor& predictor, const Experiment& experiment) {
  return experiment.measures_state && am2hn_of(predictor) != nullptr;
}

std::optional<std::vector<double>> initial_state(const Predictor& predictor,
                                                 const Experiment& experiment) {
  if (!experiment.strengths.empty())
    return predictor.steady_state(experiment.initial_diet, experiment.strengths.front());
  if (!measures_state_of(predictor, experiment))
    return predictor.steady_state(experiment.initial_diet);
  std::vector<double> state(predictor.states.size());
  advance_solids(*am2hn_of(predictor), experiment.initial_diet, infinity, state);
  copy_measured_state(experiment.readings.front(), std::span(state));
  return state;
}

std::vector<Forecast> forecasts(std::span<const Predictor* const> models,
                                const Experiment& experiment, std::size_t instants) {
  std::vector<Forecast> results(models.size());
  for (const auto part : {&Forecast::free_run, &Forecast::ahead}) {
    const bool resets_state = part == &Forecast::ahead;
    if (resets_state && !measures_state_of(*models.front(), experiment)) break;
    std::vector<std::vector<Signals>> series = run(models, experiment, instants, resets_state);
    for (std::size_t l = 0; l < models.size(); ++l) results[l].*part = std::move(series[l]);
  }
  return results;
}

Forecast forecast(const Predictor& predictor, const Experiment& experiment, std::size_t instants) {
  return std::move(forecasts(std::array{&predictor}, experiment, instants).front());
}

std::optional<std::size_t> first_sour_instant(const std::vector<Signals>& run) {
  for (std::size_t k = 0; k < run.size(); ++k) {
    // A model may lack X2 or Z.
    constexpr double high_alkalinity = 400;  // mmol/L
    Lumped<double> x = lumped_of(std::span(run[k]).first(first_derived_signal));
    if (std::isnan(x.X2)) x.X2 = infinity;
    if (std::isnan(x.Z)) x.Z = high_alkalinity;
    if (std::isnan(x.S2) || !is_alive({.lumped = x})) return k;
  }
  return std::nullopt;
}

double fed_load(const Predictor& model, std::span<const double> flows, double volume) {
  double load = 0;
  for (std::size_t i = 0; i < flows.size(); ++i) load += flows[i] * model.degradable_cod(i);
  return load / volume;
}

Signals steady_signals(const Predictor& model, std::span<const double> flows,
                       std::span<const double> strengths) {
  const std::optional<std::vector<double>> state = model.steady_state(flows, strengths);
  const std::vector<double> own = state ? model.signals_at(*state) : std::vector<double>();
  return SignalPlaces(model).read([&](std::size_t i) { return state ? own[i] : not_a_number; });
}

Comparison::Comparison(const Experiment& experiment, const Predictor& uncalibrated,
                       const Predictor& calibrated, std::size_t length)
    : name(experiment.name),
      is_log(!experiment.measures_state),
      window(length),
      gas_signal(experiment.gas_signal()),
      first_held_out((experiment.first_held_out + window - 1) / window),
      measured(experiment.means(experiment.readings, window)) {
  const std::size_t instants = experiment.readings.size();
  const Forecast fitted = forecast(calibrated, experiment, instants);
  before = experiment.means(forecast(uncalibrated, experiment, instants).free_run, window);
  after = experiment.means(fitted.free_run, window);
  ahead = experiment.means(fitted.ahead, window);
  for (std::size_t w = 0; w < measured.size(); ++w) {
    days.push_back((experiment.day(w * window) + experiment.day((w + 1) * window - 1)) / 2);
  }
}

double Comparison::error(const std::vector<Signals>& model, std::size_t w,
                         std::size_t signal) const {
  const double reading = measured[w][signal];
  return reading > 0 ? model[w][signal] / reading - 1 : not_a_number;
}

std::vector<std::size_t> Comparison::held_out_windows(std::size_t signal) const {
  std::vector<std::size_t> windows;
  for (std::size_t w = first_held_out; w < measured.size(); ++w) {
    const double reading = measured[w][signal];
    if (is_log ? !std::isnan(reading) : reading > 0) windows.push_back(w);
  }
  return windows;
}

double Comparison::held_out_error(const std::vector<Signals>& model, std::size_t signal) const {
  const std::vector<std::size_t> windows = held_out_windows(signal);
  if (windows.empty() || model.empty()) return not_a_number;
  const auto count = double(windows.size());
  double mean = 0;
  for (const std::size_t w : windows) mean += measured[w][signal] / count;
  double squares = 0;
  for (const std::size_t w : windows) {
    squares += std::pow(
        is_log ? (model[w][signal] - measured[w][signal]) / mean : error(model, w, signal), 2);
  }
  return std::isnan(squares) ? infinity : std::sqrt(squares / count);
}

std::vector<std::size_t> Comparison::held_out_outliers() const {
  constexpr double median_errors = 7.5;  // which are 5 standard deviations of normal errors
  const auto size = [&](std::size_t w) {
    return std::abs(after[w][gas_signal] - measured[w][gas_signal]);
  };
  std::vector<std::size_t> windows = held_out_windows(gas_signal);
  if (!std::isfinite(held_out_error(after, gas_signal))) return {};
  std::vector<double> sizes(windows.size());
  std::ranges::transform(windows, sizes.begin(), size);
  const double limit = median_errors * quantile(sizes, 0.5);
  std::erase_if(windows, [&](std::size_t w) { return size(w) <= limit; });
  return windows;
}

double Comparison::held_out_coverage() const {
  const std::vector<std::size_t> windows = held_out_windows(gas_signal);
  if (windows.empty() || lower.empty()) return not_a_number;
  const auto is_inside = [&](std::size_t w) {
    return lower[w] <= measured[w][gas_signal] && measured[w][gas_signal] <= upper[w];
  };
  return double(std::ranges::count_if(windows, is_inside)) / double(windows.size());
}

double Comparison::scale_to_cover() const {
  std::vector<double> scales;
  for (const std::size_t w : held_out_windows(gas_signal)) {
    const double middle = after[w][gas_signal];
    const double reading = measured[w][gas_signal];
    const double edge = reading > middle ? upper[w] : lower[w];
    const double scale = std::abs(std::log(reading / middle) / std::log(edge / middle));
    if (std::isfinite(scale)) scales.push_back(scale);
  }
  return quantile(scales, 0.9);
}

std::vector<Baseline> baselines(const Experiment& log, const Comparison& daily) {
  const std::size_t signal = log.gas_signal();
  const std::ptrdiff_t days = std::ssize(daily.measured);
  std::vector<double> gas;
  std::vector<std::ptrdiff_t> fitted;
  double sum = 0;
  for (std::ptrdiff_t day = 0; day < days; ++day) {
    gas.push_back(daily.measured[day][signal]);
    if (std::isnan(gas[day]) || day >= std::ptrdiff_t(daily.first_held_out)) continue;
    fitted.push_back(day);
    sum += gas[day];
  }
  if (fitted.empty()) return {};

  const auto scored = [&](const char* name, const std::vector<double>& forecast) {
    std::vector<Signals> series(days);
    for (std::ptrdiff_t day = 0; day < days; ++day) series[day][signal] = forecast[day];
    return Baseline{name, daily.held_out_error(series, signal)};
  };
  return {scored("regression on a week of feeds", feed_regression(log, gas, fitted)),
          scored(mean_baseline, std::vector(gas.size(), sum / double(fitted.size()))),
          scored("reading of the day before", last_readings(gas, 1))};
}

}  // namespace codigest
