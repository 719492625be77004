#include "calibration/plant_log.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/calendar.hpp"
#include "core/limits.hpp"

namespace codigest {
namespace {

bool is_like(double step, double usual) { return std::abs(step - usual) < 0.2 * usual; }

void find_rate(LogSource& source) {
  std::vector<double> steps;
  for (std::size_t r = 1; r < source.hours.size(); ++r)
    steps.push_back(source.hours[r] - source.hours[r - 1]);
  if (steps.empty()) return;
  source.step = median_of(steps);
  const auto is_usual = [&](double step) { return is_like(step, source.step); };
  source.regularity = double(std::ranges::count_if(steps, is_usual)) / double(steps.size());
}

/// Gives the rows a new source wherever their logger has changed to another rate for good.
void split_at_new_rates(std::vector<std::pair<double, std::size_t>>& sources,
                        const std::vector<double>& days) {
  constexpr std::size_t lasting = 8;  // steps
  std::map<double, std::vector<std::size_t>> rows_by_source;
  for (std::size_t r = 0; r < days.size(); ++r) rows_by_source[sources[r].first].push_back(r);
  for (const auto& entry : rows_by_source) {
    const std::vector<std::size_t>& rows = entry.second;
    const auto step = [&](std::size_t i) { return days[rows[i + 1]] - days[rows[i]]; };
    std::vector<std::size_t> starts;
    double rate = 0;
    for (std::size_t first = 0, end = 0; first + 1 < rows.size(); first = end) {
      ++end;
      while (end + 1 < rows.size() && is_like(step(end), step(first))) ++end;
      if (end - first < lasting || is_like(step(first), rate)) continue;
      if (rate > 0) starts.push_back(first);
      rate = step(first);
    }
    for (std::size_t i = 0; i < rows.size(); ++i)
      sources[rows[i]].second = std::size_t(std::ranges::upper_bound(starts, i) - starts.begin());
  }
}

}  // namespace

PlantLog::PlantLog(const Settings& settings, std::string_view table_key, double lone_step)
    : key(table_key), settings_(settings), table_(settings.table(key)), hours_(table_.at("day")) {
  has_periods = settings.text(key_of("log_rows")) == "periods";
  if (table_.contains(start_date_column)) start_date = table_.at(start_date_column).front();
  find_sources();
  const auto sets_span = [&](std::size_t source) {
    return sources_[source].has_feed || sources_[source].has_gas;
  };
  // Analyses from before the log began do not make it longer.
  const auto first = std::ranges::find_if(source_of_row_, sets_span);
  first_day = hours_[first == source_of_row_.end() ? 0 : first - source_of_row_.begin()];
  first_day = std::floor(first_day + hour_rounding / hours_per_day);
  for (std::size_t r = 0; r < hours_.size(); ++r) {
    double& hour = hours_[r];
    hour = (hour - first_day) * hours_per_day;
    if (std::abs(hour - std::round(hour)) < hour_rounding) hour = std::round(hour);
    std::vector<double>& own = sources_[source_of_row_[r]].hours;
    if (own.empty() || hour > own.back()) own.push_back(hour);
  }
  find_span(lone_step);
}

std::string PlantLog::key_of(std::string_view setting) const {
  const std::string own = key.substr(0, key.find('.') + 1) + std::string(setting);
  const std::string shared = "calibrate." + std::string(setting);
  return !settings_.has(own) && settings_.has(shared) ? shared : own;
}

void PlantLog::find_sources() {
  // The number of each row's file, and of its rate within that file.
  std::vector<std::pair<double, std::size_t>> origins(hours_.size());
  for (std::size_t r = 0; table_.contains(source_column) && r < origins.size(); ++r)
    origins[r].first = table_.at(source_column)[r];
  split_at_new_rates(origins, table_.at("day"));
  std::map<std::pair<double, std::size_t>, std::size_t> numbers;
  for (const auto& origin : origins)
    source_of_row_.push_back(numbers.emplace(origin, numbers.size()).first->second);
  sources_.resize(numbers.size());
  const Names feeds = settings_.texts("reactor.feedstocks");
  for (const auto& [name, values] : table_) {
    const bool is_feed =
        contains(feeds, name) || name.ends_with("_dose") || name.ends_with("_load");
    const bool is_gas = !is_feed && is_gas_column(name);
    for (std::size_t r = 0; r < values.size(); ++r) {
      if (std::isnan(values[r])) continue;
      sources_[source_of_row_[r]].has_feed |= is_feed;
      sources_[source_of_row_[r]].has_gas |= is_gas;
    }
  }
}

void PlantLog::find_span(double lone_step) {
  const auto sets_span = [](const LogSource& source) { return source.has_feed || source.has_gas; };
  const bool has_any = std::ranges::any_of(sources_, sets_span);
  for (LogSource& source : sources_) {
    find_rate(source);
    if (sets_span(source) || !has_any) longest_step_ = std::max(longest_step_, source.step);
  }
  if (longest_step_ == 0) longest_step_ = lone_step;
  if (longest_step_ == 0) settings_.refuse(key, "needs rows at more than one time");
  first_hour = infinity;
  double end = 0;
  for (LogSource& source : sources_) {
    // A weekly analysis is of one sample, and no mean over its week.
    const bool is_sample = !sets_span(source) && source.step > longest_step_;
    if (source.step == 0 || is_sample) source.step = longest_step_;
    if (!sets_span(source) && has_any) continue;
    first_hour = std::min(first_hour, source.hours.front());
    end = std::max(end, std::ceil(source.hours.back() + (has_periods ? source.step : 0)));
  }
  if (!(end <= limits::steps)) {
    settings_.refuse(key,
                     fmt::format("spans {:.0f} hours, and the limit is {}", end, limits::steps));
  }
  length = std::size_t(end);
}

std::vector<double> PlantLog::row_ends() const {
  std::vector<double> ends = hours_;
  for (std::size_t r = 0; has_periods && r < ends.size(); ++r)
    ends[r] += sources_[source_of_row_[r]].step;
  return ends;
}

LogSeries PlantLog::series(const std::string& column) const {
  LogSeries samples;
  const auto found = table_.find(column);
  for (std::size_t r = 0; found != table_.end() && r < hours_.size(); ++r) {
    if (std::isnan(found->second[r])) continue;
    const double period = has_periods ? sources_[source_of_row_[r]].step : 0;
    samples.push_back({{hours_[r], hours_[r] + period}, found->second[r], source_of_row_[r]});
  }
  return samples;
}

std::vector<HourSpan> PlantLog::missing_rows(const LogSource& source) const {
  // Rows at odd times record events, so only a much longer pause is a gap.
  const double shortest = std::max((source.regularity > 0.5 ? 0.5 : 4) * source.step, 1.0);
  std::vector<HourSpan> spans;
  double covered = first_hour;
  for (const double hour : source.hours) {
    if (hour - covered > shortest) spans.push_back({covered, hour});
    covered = hour + source.step;
  }
  if (double(length) - covered > shortest) spans.push_back({covered, double(length)});
  return spans;
}

std::string PlantLog::when(double hour) const {
  const double day = first_day + hour / hours_per_day;
  return start_date ? date_text(*start_date + day * seconds_per_day)
                    : fmt::format("day {:.6g}", day);
}

std::string PlantLog::when(const std::vector<HourSpan>& spans) const {
  constexpr std::size_t most = 4;
  Names texts;
  for (std::size_t s = 0; s < std::min(spans.size(), most); ++s) {
    const auto [from, to] = spans[s];
    const double days = (to - from) / hours_per_day;
    if (days == 0 || days == 1) {
      texts.push_back("on " + when(from));
    } else {
      const double last = days == std::round(days) ? to - hours_per_day : to;
      texts.push_back(fmt::format("from {} to {} ({:.3g} {})", when(from), when(last),
                                  days > 1 ? days : to - from, days > 1 ? "days" : "h"));
    }
  }
  if (spans.size() > most) texts.push_back(fmt::format("and {} more times", spans.size() - most));
  return join(texts, ", ");
}

bool is_gas_column(std::string_view name) {
  return name == "q_M" || name.starts_with("methane") || name.starts_with("biogas");
}

std::vector<double> values_of(const LogSeries& series) {
  std::vector<double> values;
  values.reserve(series.size());
  for (const LogSample& sample : series) values.push_back(sample.value);
  return values;
}

double last_known(const LogSeries& series, double hour) {
  const auto next = std::ranges::upper_bound(series, hour, {}, &LogSample::from);
  return (next == series.begin() ? next : std::prev(next))->value;
}

std::vector<HourSpan> merged_spans(std::vector<HourSpan> spans) {
  std::ranges::sort(spans, {}, &HourSpan::from);
  std::vector<HourSpan> merged;
  for (const HourSpan& span : spans) {
    if (merged.empty() || span.from > merged.back().to + hour_rounding) merged.push_back(span);
    merged.back().to = std::max(merged.back().to, span.to);
  }
  return merged;
}

}  // namespace codigest
