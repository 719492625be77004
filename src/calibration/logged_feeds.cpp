#include "calibration/logged_feeds.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "calibration/log_meters.hpp"

namespace codigest {
namespace {

void spread(std::vector<double>& hourly, double from, double to, double litres) {
  if (to <= from) {
    hourly[std::size_t(from)] += litres;
    return;
  }
  for (auto k = std::size_t(from); double(k) < to && k < hourly.size(); ++k) {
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

class FeedReader {
 public:
  FeedReader(const PlantLog& log, std::vector<std::string>& warnings)
      : log_(log), settings_(log.settings()), warnings_(warnings), is_as_logged_(log.length, 1) {}

  LoggedFeeds read() {
    for (const std::string& feed : settings_.texts("reactor.feedstocks"))
      feeds_.litres.push_back(litres(feed));
    for (const auto& [note, names] : feeds_by_note_) {
      warnings_.push_back(
          fmt::format("{}: {}{}{}", log_.key, note.first, join(names, ", "), note.second));
    }
    if (std::ranges::count(is_as_logged_, 0) > 0) feeds_.is_as_logged = is_as_logged_;
    return std::move(feeds_);
  }

 private:
  std::vector<double> litres(const std::string& feed) {
    LogSeries flows = fresh_mass(feed, "", "_load");
    LogSeries doses = fresh_mass(feed, "_dose", "_dose");
    if (flows.empty() && std::ranges::all_of(doses, [](auto dose) { return dose.value < 0; })) {
      settings_.refuse(log_.key,
                       fmt::format("needs values in a column {0} (L/d) or {0}_dose (L); set "
                                   "{1}.columns if it has another name",
                                   feed, log_.key));
    }
    const std::optional<bool> is_listed = is_listed_meter(log_, feed);
    const double too_high = settings_.number("reactor.volume");
    bool is_meter = is_listed.value_or(flows.empty() && looks_like_meter(doses, too_high));
    // A plan that raises a flow day by day looks the same, so a flow is not guessed to be a count.
    if (!is_listed && looks_like_meter(flows, too_high)) {
      warnings_.push_back(
          fmt::format("{}: {} looks like a cumulative meter, but is read as a flow; "
                      "if it is a meter, list it in {}",
                      log_.key, feed, log_.key_of("meters")));
    }
    std::vector<double> hourly(log_.length + 1);
    if (is_meter) {
      const bool is_flow = doses.empty();
      doses = meter_amounts(log_, feed, is_flow ? flows : doses, is_flow, warnings_);
      if (is_flow) flows.clear();
    }
    if (!doses.empty()) add_doses(hourly, feed, doses, is_meter);
    if (!flows.empty()) add_flows(hourly, feed, flows);
    return hourly;
  }

  /// The column `feed + fresh`, together with those of its VS and TS, in litres of the feedstock.
  LogSeries fresh_mass(const std::string& feed, const std::string& fresh, const std::string& dry) {
    LogSeries all = log_.series(feed + fresh);
    for (const std::string solids : {"VS", "TS"}) {
      LogSeries own = log_.series(fmt::format("{}_{}{}", feed, solids, dry));
      // Beside the fresh mass, this is only the same feed once more.
      if (own.empty() || !all.empty() || !log_.series(feed).empty() ||
          !log_.series(feed + "_dose").empty())
        continue;
      const double content = solids_content(feed, solids);
      note("the feed of ", feed,
           fmt::format(" is given as {0}, and is taken to hold {1:.4g} kg {0}/t", solids,
                       1000 * content));
      for (LogSample& sample : own) sample.value /= content;
      all = own;
    }
    for (const LogSample& sample : all) {
      if (sample.value >= 0 || sample.value == lost_amount) continue;
      settings_.refuse(log_.key, fmt::format("has a negative feed of {} on {}; if that marks a "
                                             "gap, list it in {}.missing",
                                             feed, log_.when(sample.from), log_.key));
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

  void add_flows(std::vector<double>& hourly, const std::string& feed, const LogSeries& flows) {
    double flow = flows.front().value / hours_per_day;
    double since = 0;
    for (const LogSample& next : flows) {
      spread(hourly, since, next.from, flow * (next.from - since));
      flow = next.value / hours_per_day;
      since = next.from;
    }
    spread(hourly, since, double(log_.length), flow * (double(log_.length) - since));

    std::vector<HourSpan> gaps = missing_rows(flows);
    std::vector<HourSpan> empty = empty_cells(flows);
    std::erase_if(empty, [&](const HourSpan& row) { return row.from >= double(log_.length); });
    constexpr std::string_view held = "; the last one given is taken to hold";
    if (is_mostly_filled(flows, empty)) {
      gaps.insert(gaps.end(), empty.begin(), empty.end());
    } else {
      note(fmt::format("{} of {} rows give no flow of ", empty.size(), empty.size() + flows.size()),
           feed, std::string(held));
    }
    assume(merged_spans(gaps), "its rows give no flow of ", feed, held);
  }

  void add_doses(std::vector<double>& hourly, const std::string& feed, const LogSeries& doses,
                 bool is_meter) {
    std::vector<HourSpan> lost;
    std::set<std::pair<double, double>> seen;
    for (const LogSample& dose : doses) {
      if (dose.value == lost_amount)
        lost.push_back(
            {dose.from, std::max(dose.to, dose.from + log_.sources()[dose.source].step)});
      if (!(dose.value > 0)) continue;
      // Exports that overlap repeat their rows. That is harmless but for doses, which add up.
      if (!seen.emplace(dose.from, dose.value).second) {
        settings_.refuse(log_.key, fmt::format("has the same dose of {} twice on {}; remove the "
                                               "repeated rows, or write two doses as their sum",
                                               feed, log_.when(dose.from)));
      }
      spread(hourly, dose.from, dose.to, dose.value);
      if (dose.to <= dose.from)
        feeds_.doses.push_back({feeds_.litres.size(), dose.from, dose.value});
    }
    if (is_meter) {
      if (doses.back().to < double(log_.length))
        lost.push_back({doses.back().to, double(log_.length)});
    } else {
      // A regular log has a row even if nothing is fed. A list of deliveries has not.
      const LogSource& source = log_.sources()[doses.front().source];
      const std::vector<HourSpan> gaps = missing_rows(doses);
      const bool is_daily = source.step >= hours_per_day;
      if ((log_.has_periods || is_daily) && source.regularity >= (source.has_gas ? 0.75 : 0.9)) {
        lost.insert(lost.end(), gaps.begin(), gaps.end());
      } else if (!gaps.empty()) {
        note("it has no rows of ", feed, ' ' + log_.when(gaps) + "; no dose is assumed there");
      }
      const std::vector<HourSpan> empty = empty_cells(doses);
      if (!empty.empty() && is_mostly_filled(doses, empty))
        note("the cells of ", feed,
             " are empty " + log_.when(merged_spans(empty)) + "; no dose is assumed there");
    }
    fill_with_mean(hourly, feed, merged_spans(lost));
  }

  /// Feeds each gap with the mean of the two weeks before it, or at the start with those after it.
  void fill_with_mean(std::vector<double>& hourly, const std::string& feed,
                      const std::vector<HourSpan>& gaps) {
    constexpr double reach = 14 * hours_per_day;
    const std::vector<double> logged = hourly;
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
      if (mean > 0) spread(hourly, gap.from, gap.to, mean * (gap.to - gap.from));
    }
    assume(gaps, "its rows give no amount of ", feed,
           "; the mean of the nearest 14 days before is taken");
  }

  /// The times for which none of the sources of a column has rows.
  std::vector<HourSpan> missing_rows(const LogSeries& series) const {
    std::vector<HourSpan> missing{{log_.first_hour, double(log_.length)}};
    for (const std::size_t source : sources_of(series)) {
      const HourSpan all{log_.first_hour, double(log_.length)};
      missing = outside(missing, outside({all}, log_.missing_rows(log_.sources()[source])));
    }
    return missing;
  }

  /// The rows of a column's sources in which it has no value.
  std::vector<HourSpan> empty_cells(const LogSeries& series) const {
    std::vector<HourSpan> empty;
    for (const std::size_t index : sources_of(series)) {
      const LogSource& source = log_.sources()[index];
      for (const double hour : source.hours) {
        if (!std::ranges::binary_search(series, hour, {}, &LogSample::from))
          empty.push_back({hour, hour + source.step});
      }
    }
    return empty;
  }

  static std::set<std::size_t> sources_of(const LogSeries& series) {
    std::set<std::size_t> sources;
    for (const LogSample& sample : series) sources.insert(sample.source);
    return sources;
  }

  /// If not, the column is written only when something happens, and an empty cell is no loss.
  static bool is_mostly_filled(const LogSeries& series, const std::vector<HourSpan>& empty) {
    return series.size() >= 2 * empty.size();
  }

  void assume(const std::vector<HourSpan>& gaps, const std::string& head, const std::string& feed,
              std::string_view assumption) {
    if (gaps.empty()) return;
    note(head, feed, fmt::format(" {}{}", log_.when(gaps), assumption));
    for (const HourSpan& gap : gaps) {
      for (auto k = std::size_t(gap.from); double(k) < gap.to && k < log_.length; ++k)
        is_as_logged_[k] = 0;
    }
  }

  /// Feedstocks of which the same is said share one line.
  void note(const std::string& head, const std::string& feed, const std::string& tail) {
    feeds_by_note_[{head, tail}].push_back(feed);
  }

  const PlantLog& log_;
  const Settings& settings_;
  std::vector<std::string>& warnings_;
  LoggedFeeds feeds_;
  std::vector<char> is_as_logged_;
  std::map<std::pair<std::string, std::string>, Names> feeds_by_note_;
};

}  // namespace

LoggedFeeds read_feeds(const PlantLog& log, std::vector<std::string>& warnings) {
  return FeedReader(log, warnings).read();
}

}  // namespace codigest
