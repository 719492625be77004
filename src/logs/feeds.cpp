#include "logs/feeds.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <set>
#include <span>
#include <utility>

#include "core/averages.hpp"
#include "logs/meters.hpp"

namespace codigest {
namespace {

void spread(std::vector<double>& hourly, double from, double to, double litres) {
  if (to <= from) {
    if (from >= 0 && from < double(hourly.size())) hourly[std::size_t(from)] += litres;
    return;
  }
  for (auto k = std::size_t(std::max(from, 0.0)); double(k) < to && k < hourly.size(); ++k) {
    hourly[k] += litres * (std::min(to, double(k + 1)) - std::max(from, double(k))) / (to - from);
  }
}

/// What is left of `spans` outside `covered`. Both are sorted.
std::vector<HourSpan> outside(const std::vector<HourSpan>& spans,
                              const std::vector<HourSpan>& covered) {
  std::vector<HourSpan> rest;
  auto next = covered.begin();
  for (HourSpan span : spans) {
    while (next != covered.end() && next->to <= span.from) ++next;
    for (auto cover = next; cover != covered.end() && cover->from < span.to; ++cover) {
      if (cover->from > span.from) rest.push_back({span.from, cover->from});
      span.from = cover->to;
    }
    if (span.to > span.from) rest.push_back(span);
  }
  return rest;
}

/// Whether a row may lie in the hour that the end of summer time repeats.
bool is_in_repeated_hour(const LogCalendar& calendar, const LogSample& row) {
  using namespace std::chrono;
  if (!calendar.start_date || row.step > 1) return false;
  const double since_1970 =
      *calendar.start_date / 3600 + calendar.first_day * hours_per_day + row.from;
  const sys_days day{days{std::int64_t(since_1970 / hours_per_day)}};
  const auto month = unsigned(year_month_day(day).month());
  const double hour = std::fmod(since_1970, hours_per_day);
  return weekday(day) == Sunday && hour >= 1 && hour < 4 &&
         (month / 2 == 5 || month == 4 || month == 9);
}

class FeedReader {
 public:
  FeedReader(const Timeline& timeline, PlantLog& log)
      : timeline_(timeline), settings_(timeline.settings), log_(log) {}

  void read() {
    log_.is_fed_as_logged.assign(log_.length, 1);
    for (const std::string& name : settings_.texts("reactor.feedstocks")) {
      LoggedFeed& feed = log_.feeds.emplace_back(LoggedFeed{name});
      add_litres(feed);
      add_analyses(feed);
    }
    for (const auto& [note, names] : feeds_by_note_) {
      const auto& [head, tail, last_hour] = note;
      log_.findings.push_back(
          {.text = fmt::format("{}: {}{}{}", log_.key, head, join(names, ", "), tail),
           .last_hour = last_hour});
    }
  }

 private:
  void add_litres(LoggedFeed& feed) {
    RowValues flows = fresh_mass(feed.name, "", "_load");
    RowValues doses = fresh_mass(feed.name, "_dose", "_dose");
    feed.litres.resize(log_.length + 1);
    feed.has_flows = timeline_.rows.units.contains(feed.name);
    const auto unit = timeline_.rows.units.find(feed.has_flows ? feed.name : feed.name + "_dose");
    if (unit != timeline_.rows.units.end())
      feed.unit = {unit->second.text + (feed.has_flows ? "" : "/d"), unit->second.size};
    if (flows.empty() && samples_of(doses).empty()) {
      // At the first advice, nothing has been fed yet.
      if (log_.is_live && log_.last_hour == log_.first_hour) return;
      settings_.refuse(log_.key,
                       fmt::format("needs values in a column {0} (L/d) or {0}_dose (L); set "
                                   "{1}.columns if it has another name",
                                   feed.name, log_.key));
    }
    const std::optional<bool> is_listed = is_listed_meter(timeline_, feed.name);
    const double too_high = settings_.number("reactor.volume");
    const bool is_meter = is_listed.value_or(flows.empty() && looks_like_meter(doses, too_high));
    // A plan that raises a flow day by day looks the same, so a flow is not guessed to be a count.
    if (!is_listed && looks_like_meter(flows, too_high)) {
      log_.findings.push_back(
          {fmt::format("{}: {} looks like a cumulative meter, but is read as a flow; "
                       "if it is a meter, list it in {}",
                       log_.key, feed.name, timeline_.key_of("meters"))});
    }
    if (is_meter) {
      const bool is_flow = doses.empty();
      doses = meter_amounts(timeline_, feed.name, is_flow ? flows : doses, is_flow, log_.findings);
      if (is_flow) flows.clear();
    }
    if (!doses.empty()) add_doses(feed, doses, is_meter);
    if (!flows.empty()) add_flows(feed, flows);
  }

  /// Takes those that say best how much organic matter the feedstock holds.
  void add_analyses(LoggedFeed& feed) const {
    // A feed that is logged as VS or TS has its strength in its amount.
    if (!timeline_.has(feed.name) && !timeline_.has(feed.name + "_dose")) return;
    const auto above_zero = [&](const std::string& ending) {
      LogSeries series = samples_of(timeline_.values(feed.name + ending));
      std::erase_if(series, [](const LogSample& sample) { return !(sample.value > 0); });
      return series;
    };
    const LogSeries ts = above_zero("_TS");
    LogSeries vs = above_zero("_VS"), shares = above_zero("_VS_of_TS");
    // There cannot be more volatile solids than solids, so these are a share of them.
    if (median_of(values_of(vs)) > median_of(values_of(ts))) shares = std::exchange(vs, {});
    if (vs.empty() && !shares.empty()) {
      vs = ts;
      for (LogSample& sample : vs) sample.value *= last_known(shares, sample.from) / 100;
    }
    for (const auto& [name, series] :
         {std::pair{"VS", vs}, {"COD", above_zero("_COD")}, {"TS", ts}}) {
      if (series.empty()) continue;
      feed.analysed = name;
      feed.analyses = series;
      return;
    }
  }

  /// The column `feed + fresh`, together with those of its VS and TS, in litres of the feedstock.
  RowValues fresh_mass(const std::string& feed, const std::string& fresh, const std::string& dry) {
    RowValues all = timeline_.values(feed + fresh);
    for (const std::string solids : {"VS", "TS"}) {
      RowValues own = timeline_.values(fmt::format("{}_{}{}", feed, solids, dry));
      // Beside the fresh mass, this is only the same feed once more.
      if (own.empty() || !all.empty() || timeline_.has(feed) || timeline_.has(feed + "_dose"))
        continue;
      const double content = solids_content(feed, solids);
      note("the feed of ", feed,
           fmt::format(" is given as {0}, and is taken to hold {1:.4g} kg {0}/t", solids,
                       1000 * content));
      for (RowValue& sample : own) sample.value /= content;
      all = own;
    }
    for (const RowValue& sample : all) {
      if (sample.value >= 0) continue;
      settings_.refuse(log_.key, fmt::format("has a negative feed of {} on {}; if that marks a "
                                             "gap, list it in {}.missing",
                                             feed, log_.calendar.when(sample.from), log_.key));
    }
    return all;
  }

  /// In kg for each kg of the feedstock.
  double solids_content(const std::string& feed, const std::string& solids) const {
    const std::string ts = "acodm.feed." + feed + ".TS";
    const std::string vs = "acodm.feed." + feed + ".VS";
    const auto given = [&](const std::string& key) {
      return settings_.has(key) ? settings_.number(key) : 0;
    };
    const double content = given(ts) / 1000 * (solids == "VS" ? given(vs) / 100 : 1);
    if (content > 0) return content;
    settings_.refuse(log_.key, fmt::format("gives {} as {}, and its fresh mass does not follow "
                                           "without {} and {}",
                                           feed, solids, ts, vs));
  }

  void add_flows(LoggedFeed& feed, const RowValues& flows) {
    double flow = flows.front().value / hours_per_day;
    double since = 0;
    for (const RowValue& next : flows) {
      if (next.from > since) spread(feed.litres, since, next.from, flow * (next.from - since));
      flow = next.value / hours_per_day;
      since = std::max(since, next.from);
    }
    spread(feed.litres, since, double(log_.length), flow * (double(log_.length) - since));

    std::vector<HourSpan> gaps = missing_rows(flows);
    std::vector<HourSpan> empty = empty_cells(flows);
    std::erase_if(empty, [&](const HourSpan& row) { return row.from >= double(log_.length); });
    constexpr std::string_view held = "; the last one given is taken to hold";
    if (is_mostly_filled(flows, empty)) {
      gaps.insert(gaps.end(), empty.begin(), empty.end());
    } else {
      note(fmt::format("{} of {} rows give no flow of ", empty.size(), empty.size() + flows.size()),
           feed.name, std::string(held));
    }
    assume(merged_spans(gaps), "its rows give no flow of ", feed, held);
  }

  void add_doses(LoggedFeed& feed, const RowValues& doses, bool is_meter) {
    std::vector<HourSpan> lost;
    std::set<std::pair<double, double>> seen;
    for (const RowValue& dose : doses) {
      if (dose.is_lost) lost.push_back({dose.from, std::max(dose.to, dose.from + dose.step)});
      if (!(dose.value > 0)) continue;
      // Exports that overlap repeat their rows. That is harmless but for doses, which add up.
      if (!seen.emplace(dose.from, dose.value).second &&
          !is_in_repeated_hour(log_.calendar, dose)) {
        settings_.refuse(log_.key, fmt::format("has the same dose of {} twice on {}; remove the "
                                               "repeated rows, or write two doses as their sum",
                                               feed.name, log_.calendar.when(dose.from)));
      }
      spread(feed.litres, dose.from, dose.to, dose.value);
      if (dose.to <= dose.from) feed.doses.push_back(dose);
    }
    if (is_meter) {
      if (doses.back().to < double(log_.length))
        lost.push_back({doses.back().to, double(log_.length)});
    } else {
      std::vector<HourSpan> undosed;
      for (const HourSpan& gap : missing_rows(doses))
        (are_rows_lost(doses, gap) ? lost : undosed).push_back(gap);
      if (!undosed.empty())
        note("it has no rows of ", feed.name,
             ' ' + log_.calendar.when(undosed) + "; no dose is assumed there");
      const std::vector<HourSpan> empty = empty_cells(doses);
      if (!empty.empty() && is_mostly_filled(doses, empty))
        note(
            "the cells of ", feed.name,
            " are empty " + log_.calendar.when(merged_spans(empty)) + "; no dose is assumed there");
    }
    fill_with_mean(feed, merged_spans(lost));
  }

  /// A regular log has a row even if nothing is fed. A list of deliveries has not, and neither has
  /// one that covers only a part of the log.
  bool are_rows_lost(const RowValues& doses, const HourSpan& gap) const {
    const LogSource& source = *doses.front().source;
    const bool is_regular = (source.has_periods || source.step >= hours_per_day) &&
                            source.regularity >= (source.has_gas ? 0.75 : 0.9);
    const HourSpan listed{doses.front().from, doses.back().next_hour};
    const bool is_within = listed.from < gap.from && gap.to < listed.to;
    const bool covers_log = listed.to - listed.from >= 0.8 * (log_.last_hour - log_.first_hour);
    return is_regular &&
           (is_within || source.has_gas || (covers_log && source.step < 1.2 * hours_per_day) ||
            (covers_log && source.finished < source.hours.size()));
  }

  /// Feeds each gap with the mean of the two weeks before it, or at the start with those after it.
  void fill_with_mean(LoggedFeed& feed, const std::vector<HourSpan>& gaps) {
    constexpr double reach = 14 * hours_per_day;
    const std::vector<double> logged = feed.litres;
    const auto mean_within = [&](double from, double to) {
      double sum = 0, hours = 0;
      const HourSpan all{std::max(from, log_.first_hour), std::min(to, double(log_.length))};
      for (const HourSpan& span : outside({all}, gaps)) {
        for (auto k = std::size_t(std::ceil(span.from)); double(k) < span.to; ++k, ++hours)
          sum += logged[k];
      }
      return sum / hours;
    };
    for (const HourSpan& gap : gaps) {
      double mean = mean_within(gap.from - reach, gap.from);
      if (std::isnan(mean)) mean = mean_within(gap.to, gap.to + reach);
      if (mean > 0) spread(feed.litres, gap.from, gap.to, mean * (gap.to - gap.from));
    }
    assume(gaps, "its rows give no amount of ", feed,
           "; the mean of the nearest 14 days before is taken");
  }

  /// The times for which none of the sources of a column has rows.
  std::vector<HourSpan> missing_rows(const RowValues& series) const {
    const HourSpan all{log_.first_hour, double(log_.length)};
    std::vector<HourSpan> missing{all};
    for (const LogSource* source : sources_of(series))
      missing = outside(missing, outside({all}, timeline_.missing_rows(*source)));
    return missing;
  }

  /// The rows of a column's sources in which it has no value.
  static std::vector<HourSpan> empty_cells(const RowValues& series) {
    std::vector<HourSpan> empty;
    for (const LogSource* source : sources_of(series)) {
      for (const double hour : std::span(source->hours).first(source->finished)) {
        if (hour >= 0 && !std::ranges::binary_search(series, hour, {}, &LogSample::from))
          empty.push_back({hour, hour + source->step});
      }
    }
    return empty;
  }

  static std::set<const LogSource*> sources_of(const RowValues& series) {
    std::set<const LogSource*> sources;
    for (const RowValue& sample : series) sources.insert(sample.source);
    return sources;
  }

  /// If not, the column is written only when something happens, and an empty cell is no loss.
  static bool is_mostly_filled(const RowValues& series, const std::vector<HourSpan>& empty) {
    return series.size() >= 2 * empty.size();
  }

  void assume(const std::vector<HourSpan>& gaps, const std::string& head, LoggedFeed& feed,
              std::string_view assumption) {
    if (gaps.empty()) return;
    note(head, feed.name, fmt::format(" {}{}", log_.calendar.when(gaps), assumption),
         gaps.back().to);
    for (const HourSpan& gap : gaps) {
      for (auto k = std::size_t(std::max(gap.from, 0.0)); double(k) < gap.to && k < log_.length;
           ++k)
        log_.is_fed_as_logged[k] = 0;
    }
    if (gaps.back().to >= log_.last_hour && gaps.back().from < log_.last_hour)
      feed.assumed_since = gaps.back().from;
  }

  /// Feedstocks of which the same is said share one line.
  void note(const std::string& head, const std::string& feed, const std::string& tail,
            std::optional<double> last_hour = {}) {
    feeds_by_note_[{head, tail, last_hour}].push_back(feed);
  }

  const Timeline& timeline_;
  const Settings& settings_;
  PlantLog& log_;
  std::map<std::tuple<std::string, std::string, std::optional<double>>, Names> feeds_by_note_;
};

}  // namespace

void read_feeds(const Timeline& timeline, PlantLog& log) { FeedReader(timeline, log).read(); }

}  // namespace codigest
