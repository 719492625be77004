/// Values against the hours of a log.
#pragma once

#include <vector>

namespace codigest {

inline constexpr double hours_per_day = 24;
/// Days that come from dates are whole hours only to within this many hours.
inline constexpr double hour_rounding = 1e-4;

/// A stretch of time, in hours from the start of the log's first day.
struct HourSpan {
  double from = 0;
  double to = 0;

  double middle() const { return (from + to) / 2; }
};

/// One value, with the time that it covers. For an instant, `to` equals `from`.
struct LogSample : HourSpan {
  double value = 0;
  double step = 0;  ///< the usual hours between the rows that it comes from
  /// It only repeats the value before, since its sensor is stuck or is read less often.
  bool is_repeat = false;
  double highest = 0;  ///< of several tanks whose mean the value is, and else 0
};
using LogSeries = std::vector<LogSample>;

std::vector<double> values_of(const LogSeries& series);

/// The last value up to that hour, or the first of all. The series may not be empty.
double last_known(const LogSeries& series, double hour);

/// One sample for each day in which any begins, with their mean.
LogSeries daily_means(const LogSeries& series);

/// Sorted, with those that touch joined.
std::vector<HourSpan> merged_spans(std::vector<HourSpan> spans);

}  // namespace codigest
