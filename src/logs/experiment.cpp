#include "logs/experiment.hpp"

#include "core/lists.hpp"
#include "logs/log_grid.hpp"
#include "model/lumped_states.hpp"

namespace codigest {
namespace {

/// Each hour gets the mean of the readings that cover it.
void put_in_hours(const LogSeries& series, std::size_t signal, std::vector<Signals>& hourly) {
  std::vector<double> sums(hourly.size()), counts(sums.size());
  for (const LogSample& sample : series) {
    const double first = std::round(sample.from);
    const double end = std::min(std::max(first + 1, std::round(sample.to)), double(sums.size()));
    for (auto k = std::size_t(std::max(first, 0.0)); double(k) < end; ++k) {
      sums[k] += sample.value;
      ++counts[k];
    }
  }
  for (std::size_t k = 0; k < sums.size(); ++k)
    hourly[k][signal] = counts[k] > 0 ? sums[k] / counts[k] : not_a_number;
}

}  // namespace

Signals as_signals(const Outputs& outputs, const Lumped<double>& x) {
  return {outputs.q_M, outputs.co2_ch4, x.X1,         x.X2,        x.S1, x.S2, x.C,
          x.Z,         not_a_number,    not_a_number, not_a_number};
}

Signals all_signals(const Outputs& outputs, const Lumped<double>& x) {
  constexpr double carbonic_acid_pK = 6.3;  // from 35 to 55 degrees Celsius
  constexpr double acetic_acid = 60.05;     // mg/mmol
  constexpr double caco3 = 50.04;           // mg for each mmol of alkalinity
  // The model has no bicarbonate left once it sours, and no dissolved CO2 once it starves.
  constexpr double trace = 1e-3;  // mmol/L
  const double bicarbonate = std::max(x.Z - x.S2, trace);
  const double dissolved_co2 = std::max(x.C - bicarbonate, trace);
  Signals signals = as_signals(outputs, x);
  signals[biogas_signal] = outputs.q_M * (1 + outputs.co2_ch4);
  signals[pH_signal] = carbonic_acid_pK + std::log10(bicarbonate / dissolved_co2);
  signals[fos_tac_signal] = acetic_acid * x.S2 / (caco3 * std::max(x.Z, trace));
  return signals;
}

std::vector<Variable> fit_signals() {
  std::vector<Variable> signals = output_variables();
  for (Variable& state : lumped_states({})) signals.push_back(std::move(state));
  signals.push_back({"biogas", "mmol/L/d", "flow of methane and CO2 together"});
  signals.push_back({"pH", "1", "pH"});
  signals.push_back(
      {"fos_tac", "1", "volatile fatty acids as acetic acid over alkalinity as CaCO3"});
  return signals;
}

std::size_t Experiment::gas_signal() const {
  const auto has = [&](std::size_t signal) {
    return std::ranges::any_of(readings,
                               [&](const Signals& now) { return !std::isnan(now[signal]); });
  };
  return !has(q_M_signal) && has(biogas_signal) ? biogas_signal : q_M_signal;
}

std::vector<double> Experiment::mean_diet() const {
  const std::size_t count = std::min(first_held_out, intervals.size());
  std::vector<double> diet(initial_diet.size());
  for (std::size_t k = 0; k < count; ++k) {
    for (std::size_t i = 0; i < diet.size(); ++i) diet[i] += intervals[k].flows[i] / double(count);
  }
  return diet;
}

std::vector<Range> Experiment::flow_ranges(std::size_t days) const {
  const std::size_t count = std::min(first_held_out, intervals.size());
  const std::size_t length = std::min(days * intervals_per_day(), count);
  std::vector<Range> ranges;
  for (const double mean : mean_diet()) {
    const std::size_t i = ranges.size();
    Range range{mean, mean};
    double sum = 0;
    for (std::size_t k = 0; k < count; ++k) {
      sum += intervals[k].flows[i] - (k < length ? 0 : intervals[k - length].flows[i]);
      if (k + 1 < length) continue;
      const double flow = std::max(sum / double(length), 0.0);
      range = {std::min(range.lower, flow), std::max(range.upper, flow)};
    }
    ranges.push_back(range);
  }
  return ranges;
}

std::vector<Signals> Experiment::means(const std::vector<Signals>& series,
                                       std::size_t length) const {
  std::vector<Signals> result(series.size() / length);
  for (std::size_t w = 0; w < result.size(); ++w) {
    for (std::size_t s = 0; s < result[w].size(); ++s) {
      double sum = 0;
      int count = 0;
      for (std::size_t k = w * length; k < (w + 1) * length; ++k) {
        if (std::isnan(readings[k][s])) continue;
        sum += series[k][s];
        ++count;
      }
      result[w][s] = count > 0 ? sum / count : not_a_number;
    }
  }
  return result;
}

Experiment hourly_experiment(const PlantLog& log, const Settings& settings) {
  Experiment run{.name = "log",
                 .first_day = log.calendar.first_day,
                 .interval_days = 1 / hours_per_day,
                 .readings = std::vector<Signals>(log.length + 1),
                 .first_held_out = first_held_out_hour(log, settings),
                 .start_date = log.calendar.start_date};
  run.has_dry_gas = log.has_dry_gas;
  if (std::ranges::count(log.is_fed_as_logged, 0) > 0) run.is_fed_as_logged = log.is_fed_as_logged;
  run.intervals.assign(log.length,
                       {{}, {{run.interval_days, std::vector<double>(log.feeds.size())}}});
  for (const LoggedFeed& feed : log.feeds) {
    for (std::size_t k = 0; k < log.length; ++k)
      run.intervals[k].flows.push_back(feed.litres[k] * hours_per_day);
  }
  const std::vector<Variable> signals = fit_signals();
  for (std::size_t s = 0; s < signals.size(); ++s)
    put_in_hours(log.series(signals[s].name), s, run.readings);
  for (const LogSample& held : held_values(log.series(log.gas_signal()))) {
    const double first = std::max(std::round(held.from), 0.0);
    const double end = std::min(std::round(held.to), double(log.length + 1));
    if (first < end) run.held_gas.emplace_back(first, end);
  }
  return run;
}

}  // namespace codigest
