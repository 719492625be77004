#include "advice/filter_check.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace codigest {
namespace {

std::string name_of(std::size_t reading, const CurrentLog& log) {
  return fit_signals()[std::array{log.gas_signal, co2_ch4_signal, S2_signal}[reading]].name;
}

}  // namespace

std::vector<Outlier> find_outliers(const KalmanFilter& filter, const History& history,
                                   const CurrentLog& log) {
  std::vector<Outlier> outliers;
  for (std::size_t step = 0; step <= history.now; ++step) {
    const KalmanFilter::Entry& entry = filter.entry(step);
    const LoggedInstant& logged = history.instants[step];
    // The filter cannot use a flow of 0 at all, since it works on logarithms.
    const bool has_no_gas = logged.outputs.q_M <= 0 || logged.biogas <= 0;
    for (std::size_t i = 0; i < entry.read.size(); ++i) {
      if (!entry.is_outlier[i] && !(i == 0 && has_no_gas)) continue;
      outliers.push_back({name_of(i, log), log.when(logged.row_hours[i]),
                          entry.is_outlier[i] ? entry.read[i] / entry.expected[i] : 0});
    }
  }
  return outliers;
}

Names filter_doubts(const KalmanFilter& filter, const FilterSettings& setup, const History& history,
                    const CurrentLog& log) {
  // Distances from a filter that is right have a root mean square of 1. This is the test
  // of the normalised innovations, with a wide margin for a model that is only near the truth.
  constexpr double most = 3;
  constexpr std::size_t fewest = 3;
  const std::size_t week = log.intervals_in(week_hours);
  Names doubts;
  for (std::size_t i = 0; i < setup.noise.size(); ++i) {
    std::vector<double> sizes;  // from the latest back
    for (std::size_t age = 0; age <= std::min(history.now, 4 * week); ++age) {
      if (age > week && sizes.size() >= fewest) break;
      const double distance = filter.entry(history.now - age).distance[i];
      if (!std::isnan(distance)) sizes.push_back(std::abs(distance));
    }
    if (sizes.size() >= 2 && std::min(sizes[0], sizes[1]) > setup.outlier_sd) {
      doubts.push_back(
          fmt::format("the last two readings of {} are {:.0f} and {:.0f} standard deviations from "
                      "what the filter expected",
                      name_of(i, log), sizes[1], sizes[0]));
      continue;
    }
    if (sizes.size() < fewest) continue;
    // A single outlier is no fault of the filter.
    sizes.erase(std::ranges::max_element(sizes));
    double sum = 0;
    for (const double size : sizes) sum += std::pow(std::min(size, 2 * most), 2);
    if (const double rms = std::sqrt(sum / double(sizes.size())); rms > most) {
      doubts.push_back(fmt::format(
          "the filter's recent errors in {} are at least {:.1f} times as large as it expects",
          name_of(i, log), rms));
    }
  }
  return doubts;
}

}  // namespace codigest
