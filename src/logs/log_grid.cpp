#include "logs/log_grid.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "scenario/feeding_plan.hpp"

namespace codigest {
namespace {

/// Whether the value changes, but in fewer than half of the rows.
bool mostly_repeats(const LogSeries& series) {
  std::size_t changes = 0;
  for (std::size_t r = 1; r < series.size(); ++r)
    changes += series[r].value != series[r - 1].value ? 1 : 0;
  return changes > 0 && 2 * (changes + 1) < series.size();
}

bool is_dense(const LogSample& sample, const LogGrid& grid) {
  return sample.step <= grid.interval_hours / 2;
}

std::ptrdiff_t instant_of(const LogSample& sample, const LogGrid& grid) {
  const std::ptrdiff_t nearest = grid.nearest(sample.middle());
  if (!is_dense(sample, grid) || nearest == std::ptrdiff_t(grid.steps)) return nearest;
  return grid.nearest(sample.middle() + grid.interval_hours / 2 - 2 * hour_rounding);
}

class InstantMeans {
 public:
  explicit InstantMeans(const LogGrid& grid) : means(grid.steps + 1), counts_(means.size()) {}

  void add(std::ptrdiff_t instant, const LogSample& sample) {
    if (instant < 0 || instant >= std::ssize(means)) return;
    std::optional<LogSample>& mean = means[std::size_t(instant)];
    if (!mean) mean = sample;
    mean->value += (sample.value - mean->value) / ++counts_[std::size_t(instant)];
    mean->to = std::max(mean->to, sample.to);
  }

  GridReadings means;

 private:
  std::vector<double> counts_;
};

/// The logged doses as the table `scenario.doses`, with day 0 at `start_hour`.
Table dose_table(const PlantLog& log, double start_hour) {
  Table table;
  std::multimap<double, std::pair<std::size_t, double>> by_hour;
  for (std::size_t i = 0; i < log.feeds.size(); ++i) {
    for (const LogSample& dose : log.feeds[i].doses)
      by_hour.emplace(dose.from, std::pair{i, dose.value});
  }
  for (const auto& [hour, dose] : by_hour) {
    table["day"].push_back((hour - start_hour) / hours_per_day);
    for (std::size_t i = 0; i < log.feeds.size(); ++i)
      table[log.feeds[i].name].push_back(i == dose.first ? dose.second : 0);
  }
  return table;
}

}  // namespace

std::ptrdiff_t LogGrid::nearest(double hour) const {
  const double instant = std::floor((hour - first_hour + hour_rounding) / interval_hours + 0.5);
  constexpr double far = 1e12;
  return std::ptrdiff_t(std::clamp(instant, -far, far));
}

std::vector<double> mean_flows(const PlantLog& log, double from, double to, Doses doses) {
  const auto length = double(log.length);
  const double repeated = std::clamp(std::round(log.feed_hours), 1.0, length);
  from = std::max(from, log.first_hour);
  to = std::max(to, from + 1);
  std::vector<double> flows;
  for (const LoggedFeed& feed : log.feeds) {
    double litres = 0;
    for (auto k = std::size_t(from); double(k) < to; ++k) {
      const double share = std::min(to, double(k + 1)) - std::max(from, double(k));
      const auto own =
          double(k) < length
              ? k
              : std::size_t(length - repeated + std::fmod(double(k) - length, repeated));
      litres += share * feed.litres[own];
    }
    auto dose = std::ranges::lower_bound(feed.doses, std::floor(from), {}, &LogSample::from);
    for (; doses == Doses::left_out && dose != feed.doses.end(); ++dose) {
      const double start = std::floor(dose->from);
      if (start >= std::min(length, to)) break;
      litres -= (std::min(to, start + 1) - std::max(from, start)) * dose->value;
    }
    flows.push_back(std::max(litres, 0.0) * hours_per_day / (to - from));
  }
  return flows;
}

std::vector<Interval> logged_intervals(const PlantLog& log, const LogGrid& grid,
                                       Settings settings) {
  Table no_diet{{"day", {0, settings.number("scenario.days")}}};
  for (const LoggedFeed& feed : log.feeds) no_diet[feed.name] = {0, 0};
  settings.set("scenario.diet", no_diet);
  settings.set("scenario.control_interval_days", grid.interval_hours / hours_per_day);
  settings.set("scenario.doses", dose_table(log, grid.first_hour),
               settings.has(log.key) ? settings.entries().at(log.key).origin : "");
  std::vector<Interval> intervals = plan_intervals(settings, grid.steps, Dosing::as_planned);
  for (std::size_t k = 0; k < grid.steps; ++k)
    intervals[k].flows = mean_flows(log, grid.hour(k), grid.hour(k + 1), Doses::left_out);
  return intervals;
}

GridReadings readings_on(const LogGrid& grid, const LogSeries& series) {
  InstantMeans at_instants(grid);
  for (const LogSample& sample : series) {
    if (!sample.is_repeat) at_instants.add(instant_of(sample, grid), sample);
  }
  LogSeries means;
  for (const std::optional<LogSample>& mean : at_instants.means) {
    if (mean) means.push_back(*mean);
  }
  if (!mostly_repeats(means)) return at_instants.means;
  double last = not_a_number;
  for (std::optional<LogSample>& mean : at_instants.means) {
    if (mean && std::exchange(last, mean->value) == mean->value) mean.reset();
  }
  return at_instants.means;
}

bool are_interval_means(const LogGrid& grid, const GridReadings& readings) {
  // The first of all may have only the start of the log.
  for (std::size_t step = 2; step < readings.size(); ++step) {
    const std::optional<LogSample>& mean = readings[step];
    if (!mean) continue;
    const double middle = grid.hour(step) - grid.interval_hours / 2;
    return std::abs(mean->middle() - middle) < grid.interval_hours / 4;
  }
  return false;
}

LogSeries held_values(const LogSeries& gas) {
  if (!mostly_repeats(gas) || std::ranges::none_of(gas, &LogSample::is_repeat)) return {};
  LogSeries runs;
  for (const LogSample& sample : gas) {
    const bool goes_on = !runs.empty() && runs.back().value == sample.value;
    if (!goes_on) runs.push_back(sample);
    // What stands for longer is a stuck meter.
    if (sample.from - runs.back().from <= longest_gap_hours) runs.back().to = sample.to;
  }
  return runs;
}

GridGas::GridGas(const LogGrid& grid, const LogSeries& gas) : periods(grid.steps) {
  const LogSeries held = held_values(gas);
  const auto last = std::ptrdiff_t(grid.steps);
  InstantMeans at_instants(grid);
  for (const LogSample& sample : held.empty() ? gas : held) {
    if (sample.is_repeat) continue;
    const bool is_period = sample.to - sample.from >= grid.interval_hours - hour_rounding;
    const bool is_current = grid.nearest(sample.middle()) <= last;
    at_instants.add(is_period && is_current ? std::min(grid.nearest(sample.to), last)
                                            : instant_of(sample, grid),
                    sample);
  }
  readings = std::move(at_instants.means);

  std::ptrdiff_t before = 0;
  for (std::ptrdiff_t end = 0; end <= last; ++end) {
    const std::optional<LogSample>& mean = readings[std::size_t(end)];
    if (!mean) continue;
    if (mean->to - mean->from >= grid.interval_hours / 2 - hour_rounding) {
      const std::ptrdiff_t first = std::max(std::min(grid.nearest(mean->from), end - 1), before);
      for (std::ptrdiff_t k = first; k < end; ++k)
        periods[std::size_t(k)] = std::size_t(k - first + 1);
    }
    before = end;
  }
}

}  // namespace codigest
