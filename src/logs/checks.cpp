#include "logs/checks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/averages.hpp"
#include "core/text.hpp"

namespace codigest {
namespace {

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
void name_outliers(PlantLog& log, const std::string& name, LogSeries ratios,
                   std::string_view usual) {
  constexpr std::size_t most = 5;
  if (ratios.empty()) return;
  const std::size_t count = ratios.size();
  const double last_hour = ratios.back().to;
  std::ranges::stable_sort(ratios, {}, [](const LogSample& sample) {
    return -std::abs(std::log(std::max(sample.value, 1e-3)));
  });
  ratios.resize(std::min(count, most));
  std::ranges::sort(ratios, {}, &LogSample::from);
  Names days;
  for (const LogSample& ratio : ratios)
    days.push_back(fmt::format("{} ({:.0f} %)", log.calendar.when(ratio.from), 100 * ratio.value));
  if (count > most) days.push_back(fmt::format("and {} more days", count - most));
  log.findings.push_back({.text = fmt::format("{}: {} is far from {} on {}; such outliers are kept",
                                              log.key, name, usual, join(days, ", ")),
                          .last_hour = last_hour});
}

void name_repeats(PlantLog& log, const std::string& name, const LogSeries& series) {
  constexpr std::size_t fewest_stuck = 4;
  std::vector<HourSpan> stuck;
  std::vector<double> days;
  for (std::size_t first = 0, end = 0; first < series.size(); first = end) {
    while (end < series.size() && series[end].value == series[first].value) ++end;
    const LogSample& last = series[end - 1];
    const HourSpan run{series[first].from, last.from + last.step};
    days.push_back((run.to - run.from) / hours_per_day);
    if (end - first >= fewest_stuck && days.back() >= 1) stuck.push_back(run);
  }
  const std::size_t repeats = series.size() - days.size();
  if (2 * repeats > series.size() && median_of(days) > 1) {
    log.findings.push_back(
        {fmt::format("{}: {} of the {} readings of {} repeat the one before, so it "
                     "has a new value only about every {:.3g} days",
                     log.key, repeats, series.size(), name, median_of(days))});
  } else if (!stuck.empty()) {
    log.findings.push_back(
        {.text = fmt::format("{}: {} is stuck at one value {}; if its meter had failed, list "
                             "those days in calibrate.ignored_days",
                             log.key, name, log.calendar.when(stuck)),
         .last_hour = stuck.back().to});
  }
}

/// Pauses in the gas alone. Those of whole rows are named with the feed.
void name_pauses(const std::string& name, const LogSeries& series, PlantLog& log) {
  std::vector<double> steps;
  for (std::size_t r = 1; r < series.size(); ++r)
    steps.push_back(series[r].from - series[r - 1].from);
  const double step = median_of(steps);
  std::vector<HourSpan> pauses;
  for (std::size_t r = 1; r <= series.size(); ++r) {
    const HourSpan pause{std::max(series[r - 1].to, series[r - 1].from + step),
                         r < series.size() ? series[r].from : log.last_hour};
    if (!(pause.to - pause.from > 2 * std::max(step, hours_per_day))) continue;
    const auto fed = std::span(log.is_fed_as_logged)
                         .first(std::min(std::size_t(std::max(pause.to, 0.0)), log.length));
    if (std::ranges::count(
            fed.subspan(std::min(std::size_t(std::max(pause.from, 0.0)), fed.size())), 1) > 0)
      pauses.push_back(pause);
  }
  if (!pauses.empty())
    log.findings.push_back({.text = fmt::format("{}: has no reading of {} {}", log.key, name,
                                                log.calendar.when(pauses)),
                            .last_hour = pauses.back().to});
}

/// The days with far more of a feed than any usual day, or than each of the fortnight before, as
/// multiples of the median.
LogSeries days_of_excess(LogSeries days) {
  constexpr std::size_t fortnight = 14;
  std::erase_if(days, [](const LogSample& day) { return day.value == 0; });
  const std::vector<double> values = values_of(days);
  std::vector<double> sorted = values;
  std::ranges::sort(sorted);
  LogSeries excess;
  for (std::size_t d = 0; d < days.size(); ++d) {
    double high = sorted[sorted.size() * 9 / 10];
    if (d >= fortnight)
      high = std::min(high, std::ranges::max(std::span(values).subspan(d - fortnight, fortnight)));
    if (values[d] >= 4 * high) excess.push_back({days[d], values[d] / sorted[sorted.size() / 2]});
  }
  return excess;
}

}  // namespace

void check_gas_readings(const std::string& name, const LogSeries& gas, PlantLog& log) {
  name_outliers(log, name, outliers_of(daily_means(gas)), "the days around it");
  name_repeats(log, name, gas);
  name_pauses(name, gas, log);
}

void check_analyses(const std::string& name, const LogSeries& values, PlantLog& log) {
  // Acids do rise and fall quickly, so only another order of magnitude is suspect.
  LogSeries outliers = outliers_of(daily_means(values));
  std::erase_if(outliers,
                [](const LogSample& ratio) { return ratio.value > 0.2 && ratio.value < 5; });
  name_outliers(log, name, outliers, "the days around it");
}

void check_feeds(const Settings& settings, PlantLog& log) {
  const double volume = settings.number("reactor.volume");
  const double days = double(log.length) / hours_per_day;
  double total = 0;
  Names traces;
  for (const LoggedFeed& feed : log.feeds) {
    LogSeries hours;
    for (std::size_t k = 0; k < log.length; ++k) hours.push_back({{double(k)}, feed.litres[k]});
    const LogSeries excess = days_of_excess(daily_means(hours));
    name_outliers(log, "the feed of " + feed.name, excess, "its median");
    if (!excess.empty()) log.findings.back().casts_doubt = true;
    const double litres = std::accumulate(feed.litres.begin(), feed.litres.end(), 0.0);
    if (litres > 0 && litres < 1e-5 * volume * days)
      traces.push_back(fmt::format("{} ({:.3g} L/d)", feed.name, litres / days));
    total += litres;
  }
  constexpr double fewest_days = 7;
  if (total == 0 || days < fewest_days) return;
  const double retention = volume / total * days;
  const std::string finding = fmt::format(
      "has feeds that give a retention time of {:.3g} days; check their units ({}.units), which "
      "are L/d unless the log says otherwise, and reactor.volume, which is in L",
      retention, log.key);
  if (retention > 3000) settings.refuse(log.key, finding);
  if (retention > 400 || retention < 2)
    log.findings.push_back({fmt::format("{} {}", log.key, finding)});
  if (!traces.empty()) {
    log.findings.push_back(
        {fmt::format("{0} has next to nothing of {1}; check the unit, or give it in {0}.units",
                     log.key, join(traces, ", ")),
         true});
  }
}

void check_temperature(const Settings& settings, PlantLog& log) {
  constexpr double tolerance = 3;  // K
  const LogSeries days = daily_means(log.series("temperature"));
  if (days.empty()) return;
  const double usual = median_of(values_of(days));
  const double stated = settings.number("reactor.temperature");
  if (std::abs(usual - stated) > tolerance) {
    log.findings.push_back({fmt::format(
        "{} has a temperature of {:.1f} degrees Celsius, but reactor.temperature is {:.4g}{}",
        log.key, usual, stated,
        usual > 70 ? "; if it is in degF or K, say so in " + log.key + ".units" : "")});
  }
  std::vector<HourSpan> off;
  for (const LogSample& day : days) {
    if (std::abs(day.value - usual) > tolerance) off.push_back(day);
  }
  if (off.empty()) return;
  log.findings.push_back(
      {.text = fmt::format("{}: the temperature is more than {} K from its usual {:.1f} {}; the "
                           "model takes it as constant",
                           log.key, tolerance, usual, log.calendar.when(merged_spans(off))),
       .last_hour = off.back().to});
}

void check_gas(const Predictor& predictor, std::size_t end_hour, const Settings& settings,
               PlantLog& log) {
  constexpr double methane_cod = 0.064;  // g/mmol
  constexpr double usual_share = 0.58;   // of methane in biogas; it is rarely a fifth off
  const std::string& key = log.key;
  const std::size_t end = std::min(end_hour, log.length);
  double possible = predictor.base_load() / methane_cod;  // mmol/L/d
  for (std::size_t i = 0; i < log.feeds.size(); ++i) {
    const auto litres = std::span(log.feeds[i].litres).first(end);
    possible += std::accumulate(litres.begin(), litres.end(), 0.0) * hours_per_day / double(end) *
                predictor.degradable_cod(i) / methane_cod / settings.number("reactor.volume");
  }
  double gas = 0, days = 0;
  for (const LogSample& day : daily_means(log.series(log.gas_signal()))) {
    if (day.from >= double(end)) break;
    gas += day.value;
    ++days;
  }
  if (!(possible > 0) || days == 0) return;
  const double ratio = (log.gas_signal() == "biogas" ? usual_share : 1) * gas / days / possible;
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
    log.findings.push_back({fmt::format(
        "{} {}; check the units, and the description of the feedstocks", key, finding)});
  }
}

}  // namespace codigest
