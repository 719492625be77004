#include "calibration/log_check.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "model/predictor.hpp"

namespace codigest {
namespace {

/// One sample for each day that has any. The feeding of a day is no outlier.
LogSeries daily_means(const LogSeries& series) {
  LogSeries days;
  double count = 0;
  for (const LogSample& sample : series) {
    const double start = std::floor(sample.from / hours_per_day) * hours_per_day;
    if (days.empty() || days.back().from != start) {
      days.push_back({{start, start + hours_per_day}});
      count = 0;
    }
    days.back().value += (sample.value - days.back().value) / ++count;
  }
  return days;
}

/// The days that are far from the median of their neighbours: by a factor of 4, or by both 30 % and
/// six robust standard deviations of such differences (Hampel's rule).
LogSeries outliers_of(const LogSeries& days) {
  constexpr std::ptrdiff_t reach = 7;
  const std::vector<double> values = values_of(days);
  if (std::ssize(values) <= reach) return {};
  std::vector<double> medians, distances;
  for (std::ptrdiff_t d = 0; d < std::ssize(values); ++d) {
    // At the ends a trend would pass for an outlier, unless the window is short there.
    const std::ptrdiff_t own =
        std::clamp<std::ptrdiff_t>(std::min(d, std::ssize(values) - 1 - d), 2, reach);
    medians.push_back(median_of({values.begin() + std::max<std::ptrdiff_t>(d - own, 0),
                                 values.begin() + std::min(d + own + 1, std::ssize(values))}));
    distances.push_back(std::abs(values[d] - medians[d]));
  }
  const double sd = 1.4826 * median_of(distances);
  LogSeries outliers;
  for (std::size_t d = 0; d < values.size(); ++d) {
    const bool is_far = distances[d] > std::max(6 * sd, 0.3 * medians[d]);
    const bool is_other_order = values[d] < medians[d] / 4 || values[d] > 4 * medians[d];
    if (!(medians[d] > 0) || !(is_far || is_other_order)) continue;
    outliers.push_back({days[d], values[d] / medians[d]});
  }
  return outliers;
}

/// `ratios` holds each outlier over its usual value. The farthest are named.
void name_outliers(const PlantLog& log, const std::string& name, LogSeries ratios,
                   std::string_view usual, std::vector<std::string>& warnings) {
  constexpr std::size_t most = 5;
  if (ratios.empty()) return;
  const std::size_t count = ratios.size();
  std::ranges::stable_sort(ratios, {}, [](const LogSample& sample) {
    return -std::abs(std::log(std::max(sample.value, 1e-3)));
  });
  ratios.resize(std::min(count, most));
  std::ranges::sort(ratios, {}, &LogSample::from);
  Names days;
  for (const LogSample& ratio : ratios)
    days.push_back(fmt::format("{} ({:.0f} %)", log.when(ratio.from), 100 * ratio.value));
  if (count > most) days.push_back(fmt::format("and {} more days", count - most));
  warnings.push_back(fmt::format("{}: {} is far from {} on {}; such outliers are kept", log.key,
                                 name, usual, join(days, ", ")));
}

void name_repeats(const PlantLog& log, const std::string& name, const LogSeries& series,
                  std::vector<std::string>& warnings) {
  constexpr std::size_t fewest_stuck = 4;
  std::vector<HourSpan> stuck;
  std::vector<double> days;
  for (std::size_t first = 0, end = 0; first < series.size(); first = end) {
    while (end < series.size() && series[end].value == series[first].value) ++end;
    const LogSample& last = series[end - 1];
    const HourSpan run{series[first].from, last.from + log.sources()[last.source].step};
    days.push_back((run.to - run.from) / hours_per_day);
    if (end - first >= fewest_stuck && days.back() >= 1) stuck.push_back(run);
  }
  const std::size_t repeats = series.size() - days.size();
  if (2 * repeats > series.size() && median_of(days) > 1) {
    warnings.push_back(
        fmt::format("{}: {} of the {} readings of {} repeat the one before, so it "
                    "has a new value only about every {:.3g} days",
                    log.key, repeats, series.size(), name, median_of(days)));
  } else if (!stuck.empty()) {
    warnings.push_back(
        fmt::format("{}: {} is stuck at one value {}; if its meter had failed, list "
                    "those days in calibrate.ignored_days",
                    log.key, name, log.when(stuck)));
  }
}

/// Pauses in the gas alone. Those of whole rows are named with the feed.
void name_pauses(const PlantLog& log, const std::string& name, const LogSeries& series,
                 std::vector<std::string>& warnings) {
  std::vector<double> steps;
  for (std::size_t r = 1; r < series.size(); ++r)
    steps.push_back(series[r].from - series[r - 1].from);
  const double step = median_of(steps);
  std::vector<HourSpan> pauses;
  for (std::size_t r = 1; r <= series.size(); ++r) {
    const HourSpan pause{std::max(series[r - 1].to, series[r - 1].from + step),
                         r < series.size() ? series[r].from : double(log.length)};
    if (!(pause.to - pause.from > 2 * std::max(step, hours_per_day))) continue;
    const LogSource& source = log.sources()[series[r - 1].source];
    const auto row = std::ranges::lower_bound(source.hours, pause.from);
    if (!source.has_feed || (row != source.hours.end() && *row < pause.to)) pauses.push_back(pause);
  }
  if (!pauses.empty())
    warnings.push_back(fmt::format("{}: has no reading of {} {}", log.key, name, log.when(pauses)));
}

}  // namespace

void check_gas_readings(const PlantLog& log, const std::string& name, const LogSeries& gas,
                        std::vector<std::string>& warnings) {
  name_outliers(log, name, outliers_of(daily_means(gas)), "the days around it", warnings);
  name_repeats(log, name, gas, warnings);
  name_pauses(log, name, gas, warnings);
}

void check_analyses(const PlantLog& log, const std::string& name, const LogSeries& values,
                    std::vector<std::string>& warnings) {
  // Acids do rise and fall quickly, so only another order of magnitude is suspect.
  LogSeries outliers = outliers_of(daily_means(values));
  std::erase_if(outliers,
                [](const LogSample& ratio) { return ratio.value > 0.2 && ratio.value < 5; });
  name_outliers(log, name, outliers, "the days around it", warnings);
}

void check_feeds(const PlantLog& log, const std::vector<std::vector<double>>& litres,
                 std::vector<std::string>& warnings) {
  const Settings& settings = log.settings();
  const Names feeds = settings.texts("reactor.feedstocks");
  double total = 0;
  for (std::size_t i = 0; i < feeds.size(); ++i) {
    LogSeries days;
    for (std::size_t k = 0; k < log.length; ++k) days.push_back({{double(k)}, litres[i][k]});
    days = daily_means(days);
    std::erase_if(days, [](const LogSample& day) { return day.value == 0; });
    total += std::accumulate(litres[i].begin(), litres[i].end(), 0.0);
    if (days.empty()) continue;
    std::vector<double> sorted = values_of(days);
    std::ranges::sort(sorted);
    const double high = sorted[sorted.size() * 9 / 10];
    std::erase_if(days, [&](const LogSample& day) { return day.value < 4 * high; });
    for (LogSample& day : days) day.value /= sorted[sorted.size() / 2];
    name_outliers(log, "the feed of " + feeds[i], days, "its median", warnings);
  }
  if (total == 0) return;
  const double retention =
      settings.number("reactor.volume") / total * double(log.length) / hours_per_day;
  const std::string finding = fmt::format(
      "has feeds that give a retention time of {:.3g} days; check their units ({}.units), which "
      "are L/d unless the log says otherwise, and reactor.volume, which is in L",
      retention, log.key);
  if (retention > 3000) settings.refuse(log.key, finding);
  if (retention > 400 || retention < 2) warnings.push_back(fmt::format("{} {}", log.key, finding));
}

void check_temperature(const PlantLog& log, std::vector<std::string>& warnings) {
  constexpr double tolerance = 3;  // K
  const LogSeries days = daily_means(log.series("temperature"));
  if (days.empty()) return;
  const double usual = median_of(values_of(days));
  const double stated = log.settings().number("reactor.temperature");
  if (std::abs(usual - stated) > tolerance) {
    warnings.push_back(fmt::format(
        "{} has a temperature of {:.1f} degrees Celsius, but reactor.temperature is {:.4g}{}",
        log.key, usual, stated,
        usual > 70 ? "; if it is in degF or K, say so in " + log.key + ".units" : ""));
  }
  std::vector<HourSpan> off;
  for (const LogSample& day : days) {
    if (std::abs(day.value - usual) > tolerance) off.push_back(day);
  }
  if (off.empty()) return;
  warnings.push_back(
      fmt::format("{}: the temperature is more than {} K from its usual {:.1f} {}; the "
                  "model takes it as constant",
                  log.key, tolerance, usual, log.when(merged_spans(off))));
}

void check_gas(const Experiment& log, const Am2hn& model, const Settings& settings,
               std::string_view key, std::vector<std::string>& warnings) {
  constexpr double methane_cod = 0.064;  // g/mmol
  constexpr double usual_share = 0.58;   // of methane in biogas; it is rarely a fifth off
  const Predictor predictor(model, {});
  const std::size_t end = std::min(log.first_held_out, log.intervals.size());
  double methane = 0, readings = 0, possible = 0;
  for (std::size_t k = 0; k < end; ++k) {
    // Doses come in other hours than readings, so the feed of all hours counts.
    for (std::size_t i = 0; i < model.feeds.size(); ++i)
      possible += log.intervals[k].flows[i] * predictor.degradable_cod(i) / methane_cod;
    possible += model.base_load * model.volume / methane_cod;
    const Signals& row = log.readings[k];
    const double own =
        std::isnan(row[q_M_signal]) ? usual_share * row[biogas_signal] : row[q_M_signal];
    if (std::isnan(own)) continue;
    methane += own;
    ++readings;
  }
  if (!(possible > 0) || readings == 0) return;
  const double ratio = methane / readings * model.volume / (possible / double(end));
  const std::string finding =
      fmt::format("has {} the gas that its feed can give",
                  !(ratio > 0)  ? "none of"
                  : ratio < 0.5 ? fmt::format("about 1/{:.0f} of", 1 / ratio)
                                : fmt::format("{:.1f} times", ratio));
  // The smallest common slip, hours for days, is a factor of 24.
  constexpr double beyond_doubt = 12;
  if (ratio < 1 / beyond_doubt || ratio > beyond_doubt) {
    settings.refuse(
        key,
        fmt::format(
            "{0}, so a unit is probably wrong. Gas and feeds are in L/d unless the log says "
            "otherwise; "
            "give theirs in {1}.units, such as \"Nm3/d\" or \"t/d\". reactor.volume is in L too",
            finding, key));
  }
  if (ratio < 0.4 || ratio > 1.5) {
    warnings.push_back(
        fmt::format("{} {}; check the units, and the description of the feedstocks", key, finding));
  }
}

}  // namespace codigest
