#include "calibration/logged_readings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "calibration/log_check.hpp"
#include "calibration/log_meters.hpp"
#include "control/prices.hpp"

namespace codigest {
namespace {

/// The values that a digester's liquid can have, in the signal's unit.
Range possible_values(const std::string& signal) {
  if (signal == "pH") return {3, 11};
  if (signal == "S2") return {0, 1000};
  if (signal == "Z") return {0, 1500, true};
  if (signal == "fos_tac") return {0, 20};
  return non_negative;
}

class ReadingReader {
 public:
  ReadingReader(const PlantLog& log, std::vector<std::string>& warnings, const GasScreen& screen)
      : log_(log), settings_(log.settings()), warnings_(warnings), screen_(screen) {
    Signals none;
    none.fill(not_a_number);
    result_.hourly.assign(log.length + 1, none);
  }

  LoggedReadings read() {
    const std::vector<Variable> signals = fit_signals();
    for (std::size_t s = 0; s < signals.size(); ++s) {
      const std::string& name = signals[s].name;
      if (s == biogas_signal) continue;
      add(s, s == q_M_signal ? checked_gas(name, log_.series(name)) : analyses(signals[s]));
    }
    add(q_M_signal, gas("methane"));
    const LogSeries shares = fractions("ch4_share");
    add_biogas(gas("biogas"), shares);

    const LogSeries co2 = fractions("co2_share");
    LogSeries ratios = shares;
    for (LogSample& sample : ratios) {
      const auto own = std::ranges::lower_bound(co2, sample.from, {}, &LogSample::from);
      const bool has_own = own != co2.end() && own->from == sample.from;
      sample.value = (has_own ? own->value : 1 - sample.value) / sample.value;
    }
    add(co2_ch4_signal, ratios);
    return std::move(result_);
  }

 private:
  /// Fills the hours in which the signal has no reading yet.
  void add(std::size_t signal, const LogSeries& series) {
    result_.samples[signal].insert(result_.samples[signal].end(), series.begin(), series.end());
    std::vector<double> sums(result_.hourly.size()), counts(sums.size());
    for (const LogSample& sample : series) {
      const double first = std::round(sample.from);
      const double end = std::min(std::max(first + 1, std::round(sample.to)), double(sums.size()));
      if (first >= end) continue;
      for (auto k = std::size_t(std::max(first, 0.0)); double(k) < end; ++k) {
        sums[k] += sample.value;
        ++counts[k];
      }
    }
    for (std::size_t k = 0; k < sums.size(); ++k) {
      double& reading = result_.hourly[k][signal];
      if (std::isnan(reading) && counts[k] > 0) reading = sums[k] / counts[k];
    }
  }

  void add_biogas(LogSeries biogas, const LogSeries& shares) {
    const std::string share_key = log_.key_of("ch4_share");
    const bool has_methane = std::ranges::any_of(
        result_.hourly, [](const Signals& row) { return !std::isnan(row[q_M_signal]); });
    if (biogas.empty()) return;
    if (shares.empty() && has_methane) {
      warnings_.push_back(
          fmt::format("{} has methane, so its biogas is not used without a ch4_share", log_.key));
      return;
    }
    if (shares.empty() && !settings_.has(share_key)) return add(biogas_signal, biogas);
    for (LogSample& sample : biogas)
      sample.value *=
          shares.empty() ? settings_.number(share_key) : last_known(shares, sample.from);
    add(q_M_signal, biogas);
    if (!shares.empty() && 10 * shares.size() < 9 * biogas.size()) {
      warnings_.push_back(
          fmt::format("{} has {} readings of biogas and {} of ch4_share; the last "
                      "share is taken to hold",
                      log_.key, biogas.size(), shares.size()));
    }
  }

  /// In mmol/L/d, from flows, totals or counts, in actual or normal volumes.
  LogSeries gas(const std::string& name) {
    constexpr double highest_flow = 400;  // mmol/L/d, or 9 Nm3 a day from each m3 of liquid
    const double volume = settings_.number("reactor.volume");
    LogSeries all;
    for (const std::string ending : {"", "_normal", "_total", "_normal_total"}) {
      LogSeries series = log_.series(name + ending);
      if (series.empty()) continue;
      const bool is_normal = ending.starts_with("_normal");
      const bool is_total = ending.ends_with("_total");
      const auto converted = [&](double value) {
        return (is_normal ? value / normal_m3_per_mmol : value * (1000 / molar_volume())) / volume;
      };
      for (LogSample& sample : series) sample.value = converted(sample.value);
      if (result_.gas_column.empty()) {
        result_.gas_column = name + ending;
        result_.gas_unit = converted(1);
      }
      const bool is_meter =
          is_listed_meter(log_, name).value_or(looks_like_meter(series, highest_flow));
      if (is_meter) series = meter_amounts(log_, name, series, !is_total, warnings_);
      for (LogSample& sample : series) {
        if (is_total && !is_meter) sample.to = sample.from + log_.sources()[sample.source].step;
        if (is_total || is_meter) sample.value *= hours_per_day / (sample.to - sample.from);
        if (sample.value != lost_amount) all.push_back(sample);
      }
    }
    std::ranges::stable_sort(all, {}, &LogSample::from);
    return checked_gas(name, all);
  }

  LogSeries checked_gas(const std::string& name, LogSeries series) {
    if (series.empty()) return series;
    std::vector<double> hours;
    for (const LogSample& sample : series) hours.push_back(sample.to - sample.from);
    result_.gas_hours = std::max(result_.gas_hours, median_of(hours));
    // Noise may take a small flow below zero, but not far.
    const double lowest = -0.25 * std::abs(median_of(values_of(series)));
    series = within(name, series, {lowest, infinity}, "");
    if (screen_) {
      screen_(name, series);
    } else {
      check_gas_readings(log_, name, series, warnings_);
    }
    return series;
  }

  LogSeries analyses(const Variable& signal) {
    LogSeries series =
        within(signal.name, log_.series(signal.name), possible_values(signal.name), signal.units);
    if (screen_ && signal.name == "co2_ch4") screen_(signal.name, series);
    if (!screen_ && (signal.name == "S2" || signal.name == "Z"))
      check_analyses(log_, signal.name, series, warnings_);
    return series;
  }

  LogSeries fractions(const std::string& column) {
    constexpr double max_fraction = 1.5;
    LogSeries series = log_.series(column);
    if (const double usual = median_of(values_of(series)); usual > max_fraction) {
      settings_.refuse(log_.key, fmt::format("has a {0} of {1:.4g}; if that is in percent, set "
                                             "{2}.units.{0} = \"%\"",
                                             column, usual, log_.key));
    }
    series = within(column, series, {0, max_fraction, true}, "");
    if (screen_ && column == "ch4_share") screen_(column, series);
    return series;
  }

  /// Leaves out impossible values. If most are too high, the unit is at fault.
  LogSeries within(const std::string& name, LogSeries series, const Range& possible,
                   std::string_view unit) {
    if (const double usual = median_of(values_of(series)); usual > possible.upper) {
      settings_.refuse(
          log_.key, fmt::format("has a usual {0} of {1:.4g}{2}, which no digester has; "
                                "give the column's unit in {3}.units.{0}",
                                name, usual, unit == "1" ? "" : ' ' + std::string(unit), log_.key));
    }
    std::vector<HourSpan> left_out;
    std::erase_if(series, [&](const LogSample& sample) {
      if (!possible.contains(sample.value)) left_out.push_back(sample);
      return !possible.contains(sample.value);
    });
    if (!left_out.empty()) {
      warnings_.push_back(fmt::format("{}: {} has impossible values, which count as missing, {}",
                                      log_.key, name, log_.when(merged_spans(left_out))));
    }
    return series;
  }

  double molar_volume() const {
    constexpr double gas_constant = 0.083145;  // L bar/mol/K
    if (const std::string key = log_.key_of("molar_volume"); settings_.has(key))
      return settings_.number(key);
    return gas_constant * (settings_.number("reactor.temperature") + 273.15) /
           settings_.number("reactor.pressure");
  }

  const PlantLog& log_;
  const Settings& settings_;
  std::vector<std::string>& warnings_;
  const GasScreen& screen_;
  LoggedReadings result_;
};

}  // namespace

LoggedReadings read_readings(const PlantLog& log, std::vector<std::string>& warnings,
                             const GasScreen& screen) {
  return ReadingReader(log, warnings, screen).read();
}

}  // namespace codigest
