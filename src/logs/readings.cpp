#include "logs/readings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "codigest/prices.hpp"
#include "core/averages.hpp"
#include "logs/checks.hpp"
#include "logs/log_keys.hpp"
#include "logs/meters.hpp"
#include "logs/repeats.hpp"
#include "model/temperature.hpp"

namespace codigest {
namespace {

/// The values that a digester's liquid can have, in the signal's unit.
Range possible_values(const std::string& signal) {
  if (signal == "pH") return {3, 11};
  if (signal == "S2") return {0, 1000};
  if (signal == "Z") return {0, 1500, true};
  if (signal == "fos_tac") return {0, 20};
  if (signal == "temperature") return any_number;
  return non_negative;
}

class ReadingReader {
 public:
  ReadingReader(const Timeline& timeline, PlantLog& log)
      : timeline_(timeline), settings_(timeline.settings), log_(log) {}

  void read() {
    for (const Variable& signal : logged_signals()) {
      const LogSeries series = samples_of(timeline_.values(signal.name));
      add(signal.name,
          signal.name == "q_M" ? checked_gas("q_M", series) : analyses(signal, series));
      if (!series.empty()) log_.units[signal.name] = timeline_.rows.units.at(signal.name);
    }
    add("q_M", gas("methane"));
    const LogSeries shares = fractions("ch4_share");
    add_biogas(gas("biogas"), shares);
    if (gas_unit_) log_.units[log_.gas_signal()] = *gas_unit_;

    const LogSeries co2 = fractions("co2_share");
    LogSeries ratios = shares;
    for (LogSample& sample : ratios) {
      const auto own = std::ranges::lower_bound(co2, sample.from, {}, &LogSample::from);
      const bool has_own = own != co2.end() && own->from == sample.from;
      sample.value = (has_own ? own->value : 1 - sample.value) / sample.value;
    }
    add("co2_ch4", ratios);
  }

 private:
  /// Fills the times at which the signal has no reading yet.
  void add(const std::string& signal, LogSeries series) {
    if (series.empty()) return;
    LogSeries& all = log_.readings[signal];
    std::erase_if(series, [&](const LogSample& sample) {
      const auto next = std::ranges::lower_bound(all, sample.from, {}, &LogSample::from);
      return (next != all.end() && next->from < std::max(sample.to, sample.from + 0.5)) ||
             (next != all.begin() && std::prev(next)->to > sample.from);
    });
    const auto middle = all.insert(all.end(), series.begin(), series.end());
    std::ranges::inplace_merge(all, middle, {}, &LogSample::from);
  }

  void add_biogas(LogSeries biogas, const LogSeries& shares) {
    const std::string share_key = timeline_.key_of("ch4_share");
    if (biogas.empty()) return;
    if (shares.empty() && !log_.series("q_M").empty()) {
      log_.findings.push_back(
          {fmt::format("{} has methane, so its biogas is not used without a ch4_share", log_.key)});
      return;
    }
    if (shares.empty() && !settings_.has(share_key)) return add("biogas", biogas);
    for (LogSample& sample : biogas)
      sample.value *=
          shares.empty() ? settings_.number(share_key) : last_known(shares, sample.from);
    add("q_M", biogas);
    if (!shares.empty() && 10 * shares.size() < 9 * biogas.size()) {
      log_.findings.push_back(
          {fmt::format("{} has {} readings of biogas and {} of ch4_share; the last "
                       "share is taken to hold",
                       log_.key, biogas.size(), shares.size())});
    }
  }

  /// Dry and in mmol/L/d, from flows, totals or counts, in actual or normal volumes.
  LogSeries gas(const std::string& name) {
    constexpr double highest_flow = 400;  // mmol/L/d, or 9 Nm3 a day from each m3 of liquid
    const double volume = settings_.number("reactor.volume");
    LogSeries all;
    for (const std::string ending : {"", "_normal", "_total", "_normal_total"}) {
      RowValues series = timeline_.values(name + ending);
      if (series.empty()) continue;
      const bool is_total = ending.ends_with("_total");
      const double per_unit =
          (ending.starts_with("_normal") ? 1 / normal_m3_per_mmol : mmol_per_litre()) / volume;
      for (RowValue& sample : series) sample.value *= per_unit;
      if (!gas_unit_) {
        const LogUnit& unit = timeline_.rows.units.at(name + ending);
        gas_unit_ = {unit.text + (is_total ? "/d" : ""), unit.size * per_unit};
      }
      log_.has_dry_gas = true;
      const bool is_meter =
          is_listed_meter(timeline_, name).value_or(looks_like_meter(series, highest_flow));
      if (is_meter) series = meter_amounts(timeline_, name, series, !is_total, log_.findings);
      for (RowValue& sample : series) {
        if (is_total) sample.to = sample.next_hour;
        if (is_total || is_meter) sample.value *= hours_per_day / (sample.to - sample.from);
        if (!sample.is_lost) all.push_back(sample);
      }
    }
    std::ranges::stable_sort(all, {}, &LogSample::from);
    return checked_gas(name, all);
  }

  LogSeries checked_gas(const std::string& name, LogSeries series) {
    if (series.empty()) return series;
    std::vector<double> hours;
    for (const LogSample& sample : series) hours.push_back(sample.to - sample.from);
    log_.gas_hours = std::max(log_.gas_hours, median_of(hours));
    // Noise may take a small flow below zero, but not far.
    const double lowest = -0.25 * std::abs(median_of(values_of(series)));
    series = within(name, series, {lowest, infinity}, "");
    check_gas_readings(name, series, log_);
    mark_repeats(name, series, settings_, log_);
    return series;
  }

  LogSeries analyses(const Variable& signal, const LogSeries& logged) {
    LogSeries series = within(signal.name, logged, possible_values(signal.name), signal.units);
    if (signal.name == "co2_ch4") mark_repeats(signal.name, series, settings_, log_);
    if (signal.name == "S2" || signal.name == "Z") check_analyses(signal.name, series, log_);
    return series;
  }

  LogSeries fractions(const std::string& column) {
    constexpr double max_fraction = 1.5;
    LogSeries series = samples_of(timeline_.values(column));
    if (const double usual = median_of(values_of(series)); usual > max_fraction) {
      settings_.refuse(log_.key, fmt::format("has a {0} of {1:.4g}; if that is in percent, set "
                                             "{2}.units.{0} = \"%\"",
                                             column, usual, log_.key));
    }
    series = within(column, series, {0, max_fraction, true}, "");
    if (column == "ch4_share") mark_repeats(column, series, settings_, log_);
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
      log_.findings.push_back(
          {.text = fmt::format("{}: {} has impossible values, which count as missing, {}", log_.key,
                               name, log_.calendar.when(merged_spans(left_out))),
           .last_hour = left_out.back().to});
    }
    return series;
  }

  /// The dry gas in a litre as the log's meter counts it.
  double mmol_per_litre() const {
    constexpr double gas_constant = 0.083145;  // L bar/mol/K
    if (const std::string key = timeline_.key_of("molar_volume"); settings_.has(key))
      return 1000 / settings_.number(key);
    const Settings reactor = settings_.section("reactor");
    const double dry = settings_.flag(timeline_.key_of("dry_gas")) ? 1 : dry_gas_share(reactor);
    return 1000 * dry * reactor.number("pressure") /
           (gas_constant * (reactor.number("temperature") + zero_celsius));
  }

  const Timeline& timeline_;
  const Settings& settings_;
  PlantLog& log_;
  std::optional<LogUnit> gas_unit_;  ///< of the first column with volumes of gas
};

}  // namespace

void read_readings(const Timeline& timeline, PlantLog& log) { ReadingReader(timeline, log).read(); }

}  // namespace codigest
