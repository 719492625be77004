#include "logs/timeline.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <span>

#include "core/averages.hpp"
#include "core/limits.hpp"

namespace codigest {
namespace {

bool is_like(double step, double usual) { return std::abs(step - usual) < 0.2 * usual; }

bool sets_span(const LogSource& source) { return source.has_feed || source.has_gas; }

void find_rate(LogSource& source) {
  std::vector<double> steps;
  for (std::size_t r = 1; r < source.hours.size(); ++r) {
    if (source.hours[r] > source.hours[r - 1])
      steps.push_back(source.hours[r] - source.hours[r - 1]);
  }
  if (steps.empty()) return;
  source.step = median_of(steps);
  const auto is_usual = [&](double step) { return is_like(step, source.step); };
  source.regularity = double(std::ranges::count_if(steps, is_usual)) / double(steps.size());
}

/// The rows at which a logger starts, or has changed to another rate for good.
std::vector<std::size_t> starts_of_rates(const std::vector<double>& days) {
  constexpr std::size_t lasting = 8;  // steps
  const auto step = [&](std::size_t r) { return days[r + 1] - days[r]; };
  std::vector<std::size_t> starts{0};
  double rate = 0;
  for (std::size_t first = 0, end = 0; first + 1 < days.size(); first = end) {
    ++end;
    while (end + 1 < days.size() && is_like(step(end), step(first))) ++end;
    if (end - first < lasting || is_like(step(first), rate)) continue;
    if (rate > 0) starts.push_back(first);
    rate = step(first);
  }
  return starts;
}

}  // namespace

double LogSource::next_hour(std::size_t row) const {
  const auto next = std::upper_bound(hours.begin() + std::ptrdiff_t(row), hours.end(), hours[row]);
  return next != hours.end() && *next < hours[row] + 1.2 * step ? *next : hours[row] + step;
}

double LogSource::end_of(std::size_t row) const {
  if (!has_periods) return hours[row];
  return is_list ? std::min(next_hour(row), hours[row] + hours_per_day) : next_hour(row);
}

Timeline::Timeline(const LogRows& log_rows, const Settings& job, double lone_step,
                   PlantLog& plant_log)
    : rows(log_rows), settings(job), log(plant_log), feeds_(job.texts("reactor.feedstocks")) {
  const double first_day = std::floor(find_first_day() + hour_rounding / hours_per_day);
  plant_log.calendar = {first_day, rows.start_date};
  if (rows.until) plant_log.until = (*rows.until - first_day) * hours_per_day;
  for (const LogPart& part : rows.parts) add_sources(part);
  find_lists();
  find_steps(lone_step);
  find_span(plant_log);
}

bool Timeline::is_feed_column(const std::string& name) const {
  return contains(feeds_, name) || name.ends_with("_dose") || name.ends_with("_load");
}

/// Analyses and rows of zeros from before the first feed or gas do not make the log longer.
double Timeline::find_first_day() const {
  double first = infinity, first_of_all = infinity;
  for (const LogPart& part : rows.parts) {
    first_of_all = std::min(first_of_all, part.days.front());
    for (const auto& [name, cells] : part.columns) {
      const bool is_feed = is_feed_column(name);
      const auto found = std::ranges::find_if(cells, [&](const LogCell& cell) {
        return is_feed ? cell.value > 0 : cell.state == LogCell::State::read;
      });
      if ((is_feed || is_gas_column(name)) && found != cells.end())
        first = std::min(first, part.days[std::size_t(found - cells.begin())]);
    }
  }
  return first < infinity ? first : first_of_all;
}

void Timeline::add_sources(const LogPart& part) {
  const std::string rows_key = key_of("log_rows");
  std::vector<std::size_t> starts = starts_of_rates(part.days);
  starts.push_back(part.days.size());
  for (std::size_t s = 0; s + 1 < starts.size(); ++s) {
    LogSource& source = sources_.emplace_back(LogSource{&part, starts[s]});
    source.has_periods =
        settings.has(rows_key) ? settings.text(rows_key) == "periods" : part.has_dates_alone;
    for (std::size_t r = starts[s]; r < starts[s + 1]; ++r) {
      const double hour = (part.days[r] - log.calendar.first_day) * hours_per_day;
      source.hours.push_back(std::abs(hour - std::round(hour)) < hour_rounding ? std::round(hour)
                                                                               : hour);
    }
    const auto is_filled = [](const LogCell& cell) { return cell.state != LogCell::State::empty; };
    for (const auto& [name, cells] : part.columns) {
      if (std::ranges::none_of(std::span(cells).subspan(starts[s], source.hours.size()), is_filled))
        continue;
      source.has_feed = source.has_feed || is_feed_column(name);
      source.has_gas = source.has_gas || (!is_feed_column(name) && is_gas_column(name));
    }
    find_rate(source);
  }
}

/// Totals of weeks or months come regularly. Those of weeks also cover the time of the gas.
void Timeline::find_lists() {
  HourSpan gas{infinity, -infinity};
  for (const LogSource& source : sources_) {
    if (source.has_gas)
      gas = {std::min(gas.from, source.hours.front()), std::max(gas.to, source.hours.back())};
  }
  for (LogSource& source : sources_) {
    const auto is_flow = [&](const auto& column) {
      return is_feed_column(column.first) && !column.first.ends_with("_dose");
    };
    if (source.has_gas || !source.has_feed || std::ranges::any_of(source.part->columns, is_flow))
      continue;
    const double listed = source.hours.back() + source.step - source.hours.front();
    const bool is_partial = listed < 0.8 * (gas.to - gas.from) && source.step < 15 * hours_per_day;
    source.is_list = source.regularity < 0.75 || is_partial;
  }
}

void Timeline::find_steps(double lone_step) {
  const bool has_any = std::ranges::any_of(sources_, sets_span);
  double longest = 0;
  for (const LogSource& source : sources_) {
    if (sets_span(source) || !has_any) longest = std::max(longest, source.step);
  }
  if (longest == 0) longest = lone_step;
  if (longest == 0) settings.refuse(log.key, "needs rows at more than one time");
  for (LogSource& source : sources_) {
    if (source.step == 0) source.step = longest;
    // A weekly analysis is of one sample, and no mean over its week.
    if (!sets_span(source))
      source.step = std::min(
          {source.step, source.part->has_dates_alone ? hours_per_day : longest, hours_per_day});
    source.finished = source.hours.size();
    while (source.finished > 0 && log.until &&
           source.end_of(source.finished - 1) > *log.until + hour_rounding)
      --source.finished;
  }
}

void Timeline::find_span(PlantLog& spanned) {
  const bool has_any = std::ranges::any_of(sources_, sets_span);
  spanned.first_hour = spanned.row_hours = infinity;
  bool has_instants = false;
  for (const LogSource& source : sources_) {
    const auto first = std::ranges::lower_bound(source.hours, 0.0);
    if ((!sets_span(source) && has_any) ||
        first >= source.hours.begin() + std::ptrdiff_t(source.finished))
      continue;
    spanned.first_hour = std::min(log.first_hour, *first);
    spanned.last_hour = std::max(log.last_hour, source.end_of(source.finished - 1));
    spanned.row_hours = std::min(log.row_hours, source.step);
    if (source.has_feed) spanned.feed_hours = std::max(log.feed_hours, source.step);
    has_instants = has_instants || !source.has_periods;
  }
  if (log.first_hour == infinity) settings.refuse(log.key, "has no row whose period is over");
  double end = std::ceil(log.last_hour);
  // A flow holds until the next row, and so up to now.
  if (has_instants && log.until && *log.until - log.last_hour <= longest_gap_hours)
    end = std::max(end, std::ceil(*log.until - hour_rounding));
  if (!(end <= limits::steps)) {
    settings.refuse(
        log.key,
        fmt::format("spans {:.0f} hours, and the limit is {}; choose a part with {}.from and {}.to",
                    end, limits::steps, log.key, log.key));
  }
  spanned.length = std::max(std::size_t(end), std::size_t(log.first_hour) + 1);
}

RowValues Timeline::values(const std::string& column) const {
  // A sample counts as soon as it is written down, but feed and gas only when their period is over.
  const bool is_total = is_feed_column(column) || is_gas_column(column) ||
                        contains({"ch4_share", "co2_share", "co2_ch4"}, column);
  RowValues found;
  for (const LogSource& source : sources_) {
    const auto cells = source.part->columns.find(column);
    for (std::size_t r = 0; cells != source.part->columns.end() && r < source.hours.size(); ++r) {
      const LogCell& cell = cells->second[source.first_row + r];
      const bool is_lost = cell.state == LogCell::State::lost;
      if (cell.state == LogCell::State::empty || (is_lost && !column.ends_with("_dose"))) continue;
      double end = source.end_of(r);
      if (r >= source.finished) {
        if (is_total || source.hours[r] > *log.until - hour_rounding) break;
        end = *log.until;
      }
      found.push_back({{{source.hours[r], end}, cell.value, source.step, false, cell.highest},
                       &source,
                       source.next_hour(r),
                       is_lost});
    }
  }
  std::ranges::stable_sort(found, {}, &LogSample::from);
  return found;
}

std::vector<HourSpan> Timeline::missing_rows(const LogSource& source) const {
  // Rows at odd times record events, so only a much longer pause is a gap.
  const double shortest = std::max((source.regularity > 0.5 ? 0.5 : 4) * source.step, 1.0);
  std::vector<HourSpan> spans;
  double covered = log.first_hour;
  for (const double hour : std::span(source.hours).first(source.finished)) {
    if (hour - covered > shortest) spans.push_back({covered, hour});
    covered = std::max(covered, hour + source.step);
  }
  if (double(log.length) - covered > shortest) spans.push_back({covered, double(log.length)});
  return spans;
}

bool is_gas_column(std::string_view name) {
  return name == "q_M" || name.starts_with("methane") || name.starts_with("biogas");
}

LogSeries samples_of(const RowValues& values) {
  LogSeries samples;
  samples.reserve(values.size());
  for (const RowValue& value : values) {
    if (!value.is_lost) samples.push_back(value);
  }
  return samples;
}

}  // namespace codigest
