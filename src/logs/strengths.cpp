#include "logs/strengths.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/averages.hpp"
#include "core/lists.hpp"
#include "core/text.hpp"
#include "model/feed_changes.hpp"
#include "model/fitted_models.hpp"

namespace codigest {
namespace {

using Strengths = std::vector<std::vector<double>>;

/// An analysis says less and less about later deliveries, and the mean more and more.
constexpr double memory_hours = 7 * hours_per_day;

std::vector<double> values_within(const LogSeries& series, HourSpan span) {
  const auto at = [&](double hour) {
    return std::ranges::lower_bound(series, hour, {}, &LogSample::from);
  };
  return values_of({at(span.from), at(std::max(span.from, span.to))});
}

/// Leaves out the slips, and returns them. A slip is five times the usual or a fifth of it, and
/// neither the analysis beside it nor the gas bears it out. Nothing from `boundary` on judges what
/// is before it. The newest analysis is kept if it is high, since it may be an overload.
LogSeries remove_slips(LogSeries& analyses, double usual, const LogSeries& gas, double boundary) {
  constexpr double wild_factor = 5;
  const auto side = [&](const LogSample& one) {
    return one.value > wild_factor * usual ? 1 : one.value < usual / wild_factor ? -1 : 0;
  };
  LogSeries kept, slips;
  for (std::size_t r = 0; r < analyses.size(); ++r) {
    const LogSample& own = analyses[r];
    double end = infinity;
    if (own.from < boundary) end = boundary;
    const bool has_next = r + 1 < analyses.size() && analyses[r + 1].from < end;
    const bool is_repeated = (r > 0 && side(analyses[r - 1]) == side(own)) ||
                             (has_next && side(analyses[r + 1]) == side(own));
    const auto gas_surges = [&] {
      const double after =
          median_of(values_within(gas, {own.from, std::min(own.from + 3 * hours_per_day, end)}));
      return after > 1.3 * median_of(values_within(gas, {own.from - 7 * hours_per_day, own.from}));
    };
    const bool is_overload = side(own) > 0 && ((!has_next && end == infinity) || gas_surges());
    (side(own) == 0 || is_repeated || is_overload ? kept : slips).push_back(own);
  }
  analyses = std::move(kept);
  return slips;
}

/// Where analyses scatter, one says little of a whole day's deliveries. It then counts as at most
/// three robust standard deviations from the usual, unless most of those before it are as far.
void clip_extremes(LogSeries& analyses, double usual, double boundary) {
  constexpr std::size_t recent = 5;
  constexpr double least_scatter = 0.15;
  const auto size = [&](double value) { return std::abs(std::log(value / usual)); };
  const double scatter =
      1.4826 * median_of(mapped(values_within(analyses, {-infinity, boundary}), size));
  if (!(scatter > least_scatter)) return;
  const double reach = std::exp(3 * scatter);
  const std::vector<double> values = values_of(analyses);
  for (std::size_t r = 0; r < values.size(); ++r) {
    const auto before = std::span(values).first(r + 1).last(std::min(r + 1, recent));
    const double lately = median_of({before.begin(), before.end()});
    analyses[r].value =
        std::clamp(values[r], std::min(usual / reach, lately), std::max(usual * reach, lately));
  }
}

/// What the digester file says of the quantity that the log analyses. NaN if it says nothing.
double described_content(const LoggedFeed& feed, const Settings& settings) {
  const auto given = [&](const char* name) {
    const std::string key = fmt::format("acodm.feed.{}.{}", feed.name, name);
    return settings.has(key) ? settings.number(key) : not_a_number;
  };
  if (feed.analysed == "COD") return given("COD");
  return given("TS") / 10 * (feed.analysed == "VS" ? given("VS") / 100 : 1);
}

void follow_logged(const PlantLog& log, const Settings& settings, Extremes extremes,
                   Strengths& strengths, Findings& findings) {
  const auto boundary = double(first_held_out_hour(log, settings));
  Names used;
  for (std::size_t i = 0; i < log.feeds.size(); ++i) {
    const LoggedFeed& feed = log.feeds[i];
    LogSeries analyses = feed.analyses;
    if (analyses.empty()) continue;
    double usual = median_of(values_within(analyses, {-infinity, boundary}));
    if (std::isnan(usual)) usual = described_content(feed, settings);
    if (!(usual > 0)) usual = analyses.front().value;
    const LogSeries slips = remove_slips(analyses, usual, log.series(log.gas_signal()), boundary);
    LogSeries clipped = analyses;
    clip_extremes(clipped, usual, boundary);
    if (extremes == Extremes::clipped) analyses = clipped;
    if (const std::vector<double> fitted = values_within(clipped, {-infinity, boundary});
        !fitted.empty())
      usual = std::accumulate(fitted.begin(), fitted.end(), 0.0) / double(fitted.size());
    used.push_back(
        fmt::format("{} follows its {} ({} analyses)", feed.name, feed.analysed, analyses.size()));
    if (!slips.empty()) {
      findings.push_back(
          {.text = fmt::format(
               "{}: the {} of {} is over five times or under a fifth of the usual {}, and "
               "nothing bears that out, so it is left out",
               log.key, feed.analysed, feed.name, log.calendar.when({slips.begin(), slips.end()})),
           .last_hour = slips.back().to});
    }

    strengths.resize(log.length + 1, std::vector<double>(log.feeds.size(), 1));
    for (std::size_t k = 0; k <= log.length; ++k) {
      // The last hour stands for now, and so knows every analysis.
      const auto next = k < log.length
                            ? std::ranges::upper_bound(analyses, double(k), {}, &LogSample::from)
                            : analyses.end();
      if (next == analyses.begin()) continue;
      const LogSample& last = *std::prev(next);
      const double age = std::max(double(k) - last.to, 0.0);
      strengths[k][i] = 1 + (last.value / usual - 1) * std::exp(-age / memory_hours);
    }
  }
  if (!used.empty()) {
    findings.push_back(
        {fmt::format("{}: the strength of {}; between analyses it returns to its mean", log.key,
                     join(used, ", "))});
  }
}

void follow_sheets(const PlantLog& log, const Settings& settings, Strengths& strengths,
                   Findings& findings) {
  std::vector<double> days(log.length + 1);
  for (std::size_t k = 0; k < days.size(); ++k)
    days[k] = log.calendar.first_day + double(k) / hours_per_day;
  const auto of_feeds = analysed_strengths(settings, log.calendar.start_date, days);
  for (std::size_t i = 0; i < of_feeds.size(); ++i) {
    if (of_feeds[i].empty()) continue;
    strengths.resize(days.size(), std::vector<double>(of_feeds.size(), 1));
    for (std::size_t k = 0; k < days.size(); ++k) strengths[k][i] = of_feeds[i][k];
  }
  for (const auto& [key, entry] : settings.entries()) {
    if (log.calendar.start_date || read_start_date(settings) || !key.ends_with(".analyses"))
      continue;
    if (!settings.table(key).contains("date")) continue;
    findings.push_back(
        {fmt::format("{0} has dates but {1} has none, so the first analysis is put on day 0; set "
                     "{1}.start to the date of day 0",
                     key, log.key)});
  }
}

}  // namespace

std::vector<std::vector<double>> logged_strengths(const PlantLog& log, const Settings& settings,
                                                  Extremes extremes, Findings& findings) {
  Strengths strengths;
  follow_logged(log, settings, extremes, strengths, findings);
  follow_sheets(log, settings, strengths, findings);
  return strengths;
}

}  // namespace codigest
