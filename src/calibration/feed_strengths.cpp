// How strong each feedstock is from hour to hour, from the analyses in a log.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "calibration/logged_feeds.hpp"
#include "simulation/feed_changes.hpp"

namespace codigest {
namespace {

/// An analysis says less and less about later deliveries, and the mean more and more.
constexpr double memory_hours = 7 * hours_per_day;
/// An analysis that is this many times the median, or that part of it, is a slip.
constexpr double wild_factor = 5;

/// TS times the last known share of VS in it.
LogSeries volatile_solids(LogSeries solids, const LogSeries& shares) {
  if (shares.empty()) return {};
  for (LogSample& sample : solids) sample.value *= last_known(shares, sample.from) / 100;
  return solids;
}

/// The analyses that say best how much organic matter the feedstock holds, and their name.
std::pair<std::string, LogSeries> organic_content(const PlantLog& log, const std::string& feed,
                                                  double until) {
  const auto above_zero = [&](const std::string& ending) {
    LogSeries series = log.series(feed + ending);
    std::erase_if(series, [](const LogSample& sample) { return !(sample.value > 0); });
    return series;
  };
  // A feed that is logged as VS or TS has its strength in its amount.
  if (log.series(feed).empty() && log.series(feed + "_dose").empty()) return {};
  for (const auto& choice : {std::pair<std::string, LogSeries>("VS", above_zero("_VS")),
                             {"VS", volatile_solids(above_zero("_TS"), above_zero("_VS_of_TS"))},
                             {"COD", above_zero("_COD")},
                             {"TS", above_zero("_TS")}}) {
    if (!choice.second.empty() && choice.second.front().from < until) return choice;
  }
  return {};
}

}  // namespace

std::vector<std::vector<double>> read_strengths(const PlantLog& log, std::size_t first_held_out,
                                                std::vector<std::string>& warnings) {
  const Names feeds = log.settings().texts("reactor.feedstocks");
  std::vector<std::vector<double>> strengths;
  Names used;
  for (std::size_t i = 0; i < feeds.size(); ++i) {
    auto [name, analyses] = organic_content(log, feeds[i], double(first_held_out));
    if (analyses.empty()) continue;
    const auto fitted = [&, &all = analyses] {
      const auto end = std::ranges::lower_bound(all, double(first_held_out), {}, &LogSample::from);
      return values_of({all.begin(), end});
    };
    const double median = median_of(fitted());
    const std::size_t wild = std::erase_if(analyses, [&](const LogSample& sample) {
      return std::abs(std::log(sample.value / median)) > std::log(wild_factor);
    });
    const std::vector<double> values = fitted();
    const double mean = std::accumulate(values.begin(), values.end(), 0.0) / double(values.size());
    used.push_back(fmt::format("{} follows its {} ({} analyses{})", feeds[i], name, analyses.size(),
                               wild > 0 ? fmt::format(", without {} wild ones", wild) : ""));

    strengths.resize(log.length, std::vector<double>(feeds.size(), 1));
    for (std::size_t k = 0; k < log.length; ++k) {
      const auto next = std::ranges::upper_bound(analyses, double(k), {}, &LogSample::from);
      if (next == analyses.begin()) continue;
      const LogSample& last = *std::prev(next);
      const double age = std::max(double(k) - last.to, 0.0);
      strengths[k][i] = 1 + (last.value / mean - 1) * std::exp(-age / memory_hours);
    }
  }
  if (!used.empty()) {
    warnings.push_back(
        fmt::format("{}: the strength of {}; between analyses it returns to its mean", log_key,
                    join(used, ", ")));
  }
  return strengths;
}

void follow_analyses(Experiment& log, const Settings& settings,
                     std::vector<std::string>& warnings) {
  std::vector<double> days(log.intervals.size());
  for (std::size_t k = 0; k < days.size(); ++k) days[k] = log.day(k);
  const auto of_feeds = analysed_strengths(settings, log.start_date, days);
  for (std::size_t i = 0; i < of_feeds.size(); ++i) {
    if (of_feeds[i].empty()) continue;
    log.strengths.resize(days.size(), std::vector<double>(of_feeds.size(), 1));
    for (std::size_t k = 0; k < days.size(); ++k) log.strengths[k][i] = of_feeds[i][k];
  }
  for (const auto& [key, entry] : settings.entries()) {
    if (log.start_date || read_start_date(settings) || !key.ends_with(".analyses")) continue;
    if (!settings.table(key).contains("date")) continue;
    warnings.push_back(
        fmt::format("{0} has dates but {1} has none, so the first analysis is put on day 0; set "
                    "{1}.start to the date of day 0",
                    key, log_key));
  }
}

}  // namespace codigest
