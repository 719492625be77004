#include "logs/meters.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/averages.hpp"

namespace codigest {
namespace {

/// Leaves out each count that steps back a little for one row, as a misread one does.
RowValues without_slips(const RowValues& counts, std::vector<HourSpan>& slips) {
  RowValues known = counts, kept;
  std::erase_if(known, [](const RowValue& count) { return count.is_lost; });
  for (std::size_t r = 0; r < known.size(); ++r) {
    const double before = kept.empty() ? 0 : kept.back().value;
    const bool is_slip = known[r].value < before && known[r].value > before / 2 &&
                         r + 1 < known.size() && known[r + 1].value >= before;
    if (is_slip) {
      slips.push_back(known[r]);
    } else {
      kept.push_back(known[r]);
    }
  }
  return kept;
}

}  // namespace

bool looks_like_meter(const RowValues& counts, double too_high) {
  constexpr std::size_t fewest = 8;
  std::size_t steps = 0, rises = 0, resets = 0, steps_back = 0;
  double lowest = infinity, highest = 0, before = not_a_number;
  for (const LogSample& count : samples_of(counts)) {
    lowest = std::min(lowest, count.value);
    highest = std::max(highest, count.value);
    steps += count.value == before ? 0 : 1;
    rises += count.value > before ? 1 : 0;
    if (count.value < before) ++(count.value > before / 2 ? steps_back : resets);
    before = count.value;
  }
  // A flow may rise all through a log too, but not by this much.
  const bool grows = highest > 5 * lowest || highest > too_high || resets > 0;
  return rises >= fewest + 8 * steps_back && 50 * steps_back <= 50 + steps &&
         5 * rises >= counts.size() && 6 * resets <= steps && grows;
}

std::optional<bool> is_listed_meter(const Timeline& timeline, const std::string& name) {
  const Settings& settings = timeline.settings;
  const std::string meters_key = timeline.key_of("meters");
  if (!settings.has(meters_key)) return std::nullopt;
  Names known = settings.texts("reactor.feedstocks");
  known.insert(known.end(), {"methane", "biogas"});
  for (const std::string& meter : settings.texts(meters_key))
    settings.position(meters_key, meter, known);
  return contains(settings.texts(meters_key), name);
}

RowValues meter_amounts(const Timeline& timeline, const std::string& name, const RowValues& counts,
                        bool is_labelled_flow, Findings& findings) {
  const PlantLog& log = timeline.log;
  const bool has_periods = counts.front().source->has_periods;
  // A first count of 0 was read before anything had flowed, and so at the start of its row.
  const bool at_end = has_periods && (counts.front().is_lost || counts.front().value != 0);
  RowValues amounts;
  std::vector<double> rates;
  std::vector<HourSpan> slips;
  std::optional<double> before;
  double since = std::min(log.first_hour, counts.front().from);
  for (const RowValue& count : without_slips(counts, slips)) {
    const double hour = at_end ? count.to : count.from;
    if (hour > since) {
      const double days = is_labelled_flow ? count.step / hours_per_day : 1;
      const double amount = (count.value - before.value_or(count.value)) * days;
      amounts.push_back({{{since, hour}, amount, count.step}, count.source, hour, !before});
      if (amount > 0) rates.push_back(amount / (hour - since));
    } else if (before) {
      continue;  // The clock was put back, and the next row counts this too.
    }
    before = count.value;
    since = hour;
  }
  std::vector<HourSpan> resets;
  const double usual_rate = median_of(rates);
  bool has_dropped = false;
  for (RowValue& amount : amounts) {
    // A meter that shows 0 for a moment then seems to count its whole total again.
    const bool jumps_back =
        has_dropped && amount.value > 5 * usual_rate * (amount.to - amount.from);
    if (amount.value != 0) has_dropped = amount.value < 0;
    if (amount.value >= 0 && !jumps_back) continue;
    resets.push_back(amount);
    amount.value = 0;
    amount.is_lost = true;
  }

  if (const std::string meters_key = timeline.key_of("meters");
      !timeline.settings.has(meters_key)) {
    std::string text = fmt::format(
        "{}: {} looks like a cumulative meter, so its differences are used ({} = [] if it is none)",
        log.key, name, meters_key);
    if (has_periods)
      text += fmt::format("; each count is taken as read at the {} of its row",
                          at_end ? "end" : "start");
    findings.push_back({text});
  }
  if (!resets.empty()) {
    findings.push_back({.text = fmt::format("{}: the meter of {} was reset {}, which leaves a gap",
                                            log.key, name, log.calendar.when(merged_spans(resets))),
                        .last_hour = resets.back().to});
  }
  if (!slips.empty()) {
    findings.push_back(
        {.text = fmt::format("{}: the meter of {} steps back {}; that count is left out", log.key,
                             name, log.calendar.when(merged_spans(slips))),
         .last_hour = slips.back().to});
  }
  return amounts;
}

}  // namespace codigest
