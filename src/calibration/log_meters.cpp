#include "calibration/log_meters.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace codigest {

bool looks_like_meter(const LogSeries& counts, double too_high) {
  constexpr std::size_t fewest = 8;
  std::size_t steps = 0, rises = 0, resets = 0;
  double lowest = infinity, highest = 0, before = not_a_number;
  for (const LogSample& count : counts) {
    if (count.value == lost_amount) continue;
    lowest = std::min(lowest, count.value);
    highest = std::max(highest, count.value);
    if (count.value < before && count.value > before / 2) return false;
    steps += count.value == before ? 0 : 1;
    rises += count.value > before ? 1 : 0;
    resets += count.value < before ? 1 : 0;
    before = count.value;
  }
  // A flow may rise all through a log too, but not by this much.
  const bool grows = highest > 5 * lowest || highest > too_high || resets > 0;
  return rises >= fewest && 5 * rises >= counts.size() && 6 * resets <= steps && grows;
}

std::optional<bool> is_listed_meter(const PlantLog& log, const std::string& name) {
  const Settings& settings = log.settings();
  const std::string meters_key = log.key_of("meters");
  if (!settings.has(meters_key)) return std::nullopt;
  Names known = settings.texts("reactor.feedstocks");
  known.insert(known.end(), {"methane", "biogas"});
  for (const std::string& meter : settings.texts(meters_key))
    settings.position(meters_key, meter, known);
  return contains(settings.texts(meters_key), name);
}

LogSeries meter_amounts(const PlantLog& log, const std::string& name, const LogSeries& counts,
                        bool is_labelled_flow, std::vector<std::string>& warnings) {
  // A first count of 0 was read before anything had flowed, and so at the start of its row.
  const bool at_end = log.has_periods && counts.front().value != 0;
  LogSeries amounts;
  std::vector<double> rates;
  LogSample before{{}, lost_amount};
  double since = std::min(log.first_hour, counts.front().from);
  for (const LogSample& count : counts) {
    const double hour = at_end ? count.to : count.from;
    if (count.value == lost_amount) continue;
    if (hour > since) {
      const double days = is_labelled_flow ? log.sources()[count.source].step / hours_per_day : 1;
      const bool is_known = before.value != lost_amount;
      amounts.push_back({{since, hour},
                         is_known ? (count.value - before.value) * days : lost_amount,
                         count.source});
      if (amounts.back().value > 0) rates.push_back(amounts.back().value / (hour - since));
    }
    before = count;
    since = hour;
  }
  std::vector<HourSpan> resets;
  const double usual_rate = median_of(rates);
  bool has_dropped = false;
  for (LogSample& amount : amounts) {
    // A meter that shows 0 for a moment then seems to count its whole total again.
    const bool jumps_back =
        has_dropped && amount.value > 5 * usual_rate * (amount.to - amount.from);
    if (amount.value != 0) has_dropped = amount.value < 0 && amount.value != lost_amount;
    if (amount.value == lost_amount || (amount.value >= 0 && !jumps_back)) continue;
    resets.push_back(amount);
    amount.value = lost_amount;
  }

  const std::string meters_key = log.key_of("meters");
  std::string text;
  if (!log.settings().has(meters_key)) {
    text = fmt::format(
        "{}: {} looks like a cumulative meter, so its differences are used ({} = [] "
        "if it is none)",
        log.key, name, meters_key);
    if (log.has_periods)
      text += fmt::format("; each count is taken as read at the {} of its row",
                          at_end ? "end" : "start");
    warnings.push_back(text);
  }
  if (!resets.empty()) {
    warnings.push_back(fmt::format("{}: the meter of {} was reset {}, which leaves a gap", log.key,
                                   name, log.when(merged_spans(resets))));
  }
  return amounts;
}

}  // namespace codigest
