/// A plant's log on the instants of a filter. `calibrate` and `advise` both see it so.
#pragma once

#include "codigest/scenario.hpp"
#include "logs/plant_log.hpp"

namespace codigest {

struct LogGrid {
  double first_hour, interval_hours;
  std::size_t steps;  ///< its intervals

  double hour(std::size_t step) const { return first_hour + interval_hours * double(step); }
  /// Of two that are equally near, the later. It may lie outside the grid.
  std::ptrdiff_t nearest(double hour) const;
};

enum class Doses { included, left_out };

/// In L/d of each feedstock, between two hours. Where the log has ended, its last row goes on.
std::vector<double> mean_flows(const PlantLog& log, double from, double to, Doses doses);

/// What was fed in each interval. The job's settings say how long a dose takes.
std::vector<Interval> logged_intervals(const PlantLog& log, const LogGrid& grid, Settings settings);

/// For each instant, the mean of the samples that belong to it, if any do. Where an interval has
/// several rows, they belong to its end. Otherwise a sample belongs to the instant nearest to its
/// middle. A value that is only repeated is left out.
using GridReadings = std::vector<std::optional<LogSample>>;
GridReadings readings_on(const LogGrid& grid, const LogSeries& series);
/// Whether they stand for about the interval before their instants, to judge by an early one.
bool are_interval_means(const LogGrid& grid, const GridReadings& readings);

/// If the gas is read less often than it is logged: a sample for each run of equal values, which is
/// taken for the mean of that time. Otherwise empty.
LogSeries held_values(const LogSeries& gas);

/// Readings of gas. One that covers a period belongs to the end of that period.
struct GridGas {
  GridGas(const LogGrid& grid, const LogSeries& gas);

  GridReadings readings;
  /// Of each interval, its number within the period of a reading, from 1. It is 0 outside them.
  std::vector<std::size_t> periods;
};

}  // namespace codigest
