#include "advice/alarms.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "advice/current_log.hpp"
#include "advice/usual.hpp"
#include "core/averages.hpp"
#include "logs/log_columns.hpp"

namespace codigest {
namespace {

/// The fewest earlier values that say what is usual. Gas and feed vary more than a tank's contents.
constexpr std::size_t fewest_samples = 2, fewest_days = 7;

/// `repeated` counts only if the reading before it was not calm either.
enum class Danger { none, repeated, at_once };

Danger at_once_if(bool is_met) { return is_met ? Danger::at_once : Danger::none; }

/// The robust standard deviation of a signal's past distances from its usual value.
double robust_sd(const LogSeries& distances, double hour) {
  const std::vector<double> sizes = values_before(distances, hour, season_days, 0);
  constexpr double sd_per_median = 1.4826;  // of a normal distribution
  return sizes.size() < fewest_days ? 0 : sd_per_median * median_of(sizes);
}

/// Whether a share of the usual value is 3 robust standard deviations from 1, and at least 15 %.
bool is_unusual(double share, double log_sd) {
  return std::abs(std::log(share)) >= 3 * std::max(log_sd, 0.05);
}

/// A reading beside its own past.
struct ComparedSample : LogSample {
  double usual;  ///< NaN while the log is too short, so that no comparison holds
  double sd;     ///< of the logarithm, or in the signal's unit for a rule that `is_additive`

  double share() const { return value / usual; }
};

struct AlarmRule {
  std::string signal;
  std::function<Danger(const ComparedSample&)> danger;
  std::function<std::string(const ComparedSample&)> finding;
  std::string_view threshold;  ///< what `danger` takes, for the user to check the finding by
  std::string_view remedy;
  std::size_t fewest = fewest_samples;
  bool is_additive = false;
  /// During an alarm the usual value stays what it was, or a sick tank would soon count as usual.
  bool keeps_usual = false;
  double standing_days = 7;
};

class AlarmSearch {
 public:
  AlarmSearch(const PlantLog& log, const AlarmBasis& basis)
      : log_(log),
        basis_(basis),
        load_(trailing_means(basis.load, log.first_hour, 3)),
        digesting_(smoothed(basis.load)) {
    LogSeries news = log.series(log.gas_signal());
    std::erase_if(news, [](const LogSample& one) { return one.is_repeat && one.value > 0; });
    gas_ = day_by_day(news);
    for (LogSample day : gas_) {
      day.value = at_hour(digesting_, day.to);
      fed_.push_back(day);
    }
  }

  std::vector<Alarm> run() && {
    acids_above_limit();
    rise_of_acids();
    fall_of_pH();
    rise_of_fos_tac();
    fall_of_yield();
    rise_of_co2();
    change_of_temperature();
    record_load();
    surge_of_gas();
    return std::move(alarms_);
  }

 private:
  static constexpr std::string_view sample_again =
      "Take a new sample, and measure its VFA, alkalinity and pH";

  void acids_above_limit() {
    const LogSeries& samples = log_.series("S2");
    const AlarmRule rule{.signal = "S2", .remedy = sample_again, .standing_days = 30};
    for (std::size_t k = 0; k < samples.size(); ++k) {
      // A healthy tank must not hide a sick one beside it.
      const double highest = std::max(samples[k].value, samples[k].highest);
      if (highest <= basis_.S2_limit) continue;
      add_alarm(rule, samples, k,
                fmt::format("the measured VFA exceed their limit of {}: they were {}{}",
                            shown("S2", basis_.S2_limit), shown("S2", highest),
                            highest > samples[k].value ? " in one tank" : ""));
    }
  }

  void rise_of_acids() {
    apply(day_by_day(log_.series("S2")),
          {.signal = "S2",
           .danger =
               [](const ComparedSample& one) {
                 return at_once_if(one.share() >= 2.5 &&
                                   (one.value - one.usual) * acetic_acid_mg_per_mmol >= 150);
               },
           .finding =
               [&](const ComparedSample& one) {
                 return fmt::format("the measured VFA rose from their usual {} to {}",
                                    shown("S2", one.usual), shown("S2", one.value));
               },
           .threshold = "at 2.5 times the usual",
           .remedy = sample_again,
           .keeps_usual = true});
  }

  void fall_of_pH() {
    apply(day_by_day(log_.series("pH")),
          {.signal = "pH",
           .danger =
               [](const ComparedSample& one) {
                 const double fall = one.usual - one.value + 1e-9;
                 return fall >= 0.25 && fall < 0.5 ? Danger::repeated : at_once_if(fall >= 0.5);
               },
           .finding =
               [](const ComparedSample& one) {
                 return fmt::format("the pH fell from its usual {:.2f} to {:.2f}", one.usual,
                                    one.value);
               },
           .threshold = "at a fall of 0.25 twice running, or of 0.5 once",
           .remedy = sample_again,
           .keeps_usual = true});
  }

  /// As logged, or else from the VFA and the alkalinity of one day.
  LogSeries fos_tac() const {
    LogSeries ratios = day_by_day(log_.series("fos_tac"));
    if (!ratios.empty()) return ratios;
    const LogSeries alkalinity = day_by_day(log_.series("Z"));
    for (LogSample acids : day_by_day(log_.series("S2"))) {
      const auto same =
          std::ranges::lower_bound(alkalinity, acids.to - hours_per_day / 2, {}, &LogSample::to);
      if (same == alkalinity.end() || same->to > acids.to + hours_per_day / 2 || same->value <= 0)
        continue;
      acids.value *= acetic_acid_mg_per_mmol / (caco3_mg_per_mmol * same->value);
      ratios.push_back(acids);
    }
    return ratios;
  }

  void rise_of_fos_tac() {
    apply(fos_tac(),
          {.signal = "fos_tac",
           .danger =
               [](const ComparedSample& one) {
                 // Titrations scatter widely, so three standard deviations would be too few.
                 const double deviations = std::log(one.share()) / std::max(one.sd, 0.05);
                 if (!(one.share() >= 1.5 && one.value - one.usual >= 0.1 && deviations >= 4.5))
                   return Danger::none;
                 return deviations >= 6 ? Danger::at_once : Danger::repeated;
               },
           .finding =
               [](const ComparedSample& one) {
                 return fmt::format("FOS/TAC rose from its usual {:.2f} to {:.2f}", one.usual,
                                    one.value);
               },
           .threshold = "at 1.5 times the usual",
           .remedy = sample_again,
           .keeps_usual = true});
  }

  void fall_of_yield() {
    LogSeries yields;
    for (std::size_t k = 0; k < gas_.size(); ++k) {
      // A fasting tank lives on its reserves, so its gas per feed says nothing.
      const std::vector<double> earlier = values_before(fed_, gas_[k].to, season_days, 1);
      if (fed_[k].value <= (earlier.empty() ? 0 : median_of(earlier) / 3)) continue;
      yields.push_back(gas_[k]);
      yields.back().value /= fed_[k].value;
    }
    apply(yields, {.signal = log_.gas_signal(),
                   .danger =
                       [&](const ComparedSample& one) {
                         // The gas lags behind a planned rise of the feed.
                         const double rise =
                             at_hour(digesting_, one.to) / usual_value(fed_, one.to, fewest_days);
                         const double share =
                             one.share() * std::max(1.0, std::min(rise, planned_rise(one.to)));
                         return share < 0.7 && is_unusual(share, one.sd) ? Danger::repeated
                                                                         : Danger::none;
                       },
                   .finding =
                       [&](const ComparedSample& one) {
                         const double load = at_hour(digesting_, one.to);
                         return fmt::format(
                             "the gas fell to {:.0f} % of what this feed usually gives: in place "
                             "of {}, {} was {}",
                             100 * one.share(), shown(log_.gas_signal(), one.usual * load),
                             gas_name(), shown(log_.gas_signal(), one.value * load));
                       },
                   .threshold = "below 70 % twice running",
                   .remedy = "Measure the VFA and the pH, and check the gas meter and the gas line",
                   .fewest = fewest_days});
  }

  void rise_of_co2() {
    apply(day_by_day(log_.series("co2_ch4")),
          {.signal = "co2_ch4",
           .danger = [](const ComparedSample& one) { return at_once_if(one.share() >= 1.3); },
           .finding =
               [](const ComparedSample& one) {
                 return fmt::format("the gas's CO2/CH4 rose from its usual {:.2f} to {:.2f}",
                                    one.usual, one.value);
               },
           .threshold = "at 1.3 times the usual",
           .remedy = "Measure the VFA and the pH, and check the gas analyser"});
  }

  void change_of_temperature() {
    apply(day_by_day(log_.series("temperature")),
          {.signal = "temperature",
           .danger =
               [](const ComparedSample& one) {
                 // However unsteady the heating has been, 5 K are too much.
                 return at_once_if(std::abs(one.value - one.usual) >=
                                   std::clamp(3 * one.sd, 3.0, 5.0));
               },
           .finding =
               [](const ComparedSample& one) {
                 return fmt::format(
                     "the temperature went from its usual {:.1f} to {:.1f} degrees Celsius",
                     one.usual, one.value);
               },
           .threshold = "at a change of 5 K, or of 3 K if the heating is steady",
           .remedy = "Check the heating and the thermometer, and measure the VFA",
           .is_additive = true});
  }

  void record_load() {
    const auto over_record = [&](const ComparedSample& one) {
      return one.value / quantile(values_before(load_, one.to, season_days, 0), 0.95);
    };
    apply(load_, {.signal = "load",
                  .danger =
                      [&](const ComparedSample& one) {
                        constexpr double leeway = 1.25;  // for following a plan by hand
                        return at_once_if(one.usual > 0 && over_record(one) >= 1.6 &&
                                          one.share() > leeway * planned_rise(one.to));
                      },
                  .finding =
                      [&](const ComparedSample& one) {
                        return fmt::format(
                            "the organic load of three days was {:.1f} times the usual highest",
                            over_record(one));
                      },
                  .threshold = "at 1.6 times the 95 % quantile of three months",
                  .remedy = "Check the logged feeds and their analyses, and measure the VFA",
                  .fewest = 2 * fewest_days});
  }

  void surge_of_gas() {
    apply(gas_, {.signal = log_.gas_signal(),
                 .danger =
                     [&](const ComparedSample& one) {
                       const double share = one.share() / planned_rise(one.to);
                       return at_once_if(one.usual > 0 && share > 1.3 && is_unusual(share, one.sd));
                     },
                 .finding =
                     [&](const ComparedSample& one) {
                       return fmt::format(
                           "the gas surged, as after an overload: {} rose from its "
                           "usual {} to {}",
                           gas_name(), shown(log_.gas_signal(), one.usual),
                           shown(log_.gas_signal(), one.value));
                     },
                 .threshold = "at 1.3 times the usual",
                 .remedy = "Have the feeds analysed, and measure the VFA",
                 .fewest = 2 * fewest_days});
  }

  void apply(const LogSeries& series, const AlarmRule& rule) {
    // A change that has lasted so long is the tank's new state.
    constexpr double longest_upset = 45 * hours_per_day;
    LogSeries distances;
    Danger before = Danger::none;
    double usual = not_a_number, last_calm = 0;
    for (std::size_t k = 0; k < series.size(); ++k) {
      const double hour = series[k].to;
      if (!rule.keeps_usual || before == Danger::none || hour - last_calm > longest_upset)
        usual = usual_value(series, hour, rule.fewest);
      const ComparedSample one{series[k], usual, robust_sd(distances, hour)};
      const double distance = rule.is_additive ? one.value - usual : std::log(one.share());
      if (!std::isnan(distance)) distances.push_back({{one.from, one.to}, std::abs(distance)});
      const Danger danger = rule.danger(one);
      if (danger == Danger::none) {
        last_calm = hour;
        if (before != Danger::none && !alarms_.back().is_confirmed) alarms_.pop_back();
      } else {
        add_alarm(rule, series, k, rule.finding(one));
        alarms_.back().is_confirmed = danger == Danger::at_once || before != Danger::none;
      }
      before = danger;
    }
  }

  void add_alarm(const AlarmRule& rule, const LogSeries& series, std::size_t k,
                 const std::string& finding) {
    const bool is_latest = k + 1 == series.size();
    const std::string threshold =
        rule.threshold.empty() ? "" : fmt::format(" (the alarm is set {})", rule.threshold);
    alarms_.push_back(
        {.signal = rule.signal,
         .read = series[k],
         .text = fmt::format("{} on {}{}. {}", finding, log_.calendar.when(series[k].from),
                             threshold, rule.remedy),
         .until = std::min(series[k].to + hours_per_day * rule.standing_days,
                           is_latest ? infinity : series[k + 1].to),
         .is_latest = is_latest});
  }

  /// The most that the plan asked for in the last week, over what is usual. It is at least 1.
  double planned_rise(double hour) const {
    const auto rise = [&](const std::vector<double>& planned, const LogSeries& logged) {
      const std::size_t end = std::min(planned.size(), std::size_t(std::max(hour, 0.0)));
      const auto length = std::min(end, std::size_t(7 * hours_per_day));
      double most = 0;
      for (const LogSample& day :
           trailing_means(std::span(planned).subspan(end - length, length), 0, 1))
        most = std::max(most, day.value);
      return most > 0 ? most / usual_value(logged, hour, fewest_days) : 0;
    };
    return std::max({1.0, rise(basis_.planned_load, load_), rise(basis_.planned_gas, gas_)});
  }

  /// For each hour, the mean of the load so far, with weights that halve every two days.
  std::vector<double> smoothed(std::vector<double> load) const {
    const double kept = std::exp2(-1 / (2 * hours_per_day));
    double sum = 0, weight = 0;
    for (auto k = std::size_t(log_.first_hour); k < load.size(); ++k) {
      sum = kept * sum + load[k];
      weight = kept * weight + 1;
      load[k] = sum / weight;
    }
    return load;
  }

  /// The value of the hour that ends then, or of the nearest.
  static double at_hour(const std::vector<double>& hourly, double hour) {
    if (hourly.empty()) return 0;
    return hourly[std::size_t(std::clamp(std::round(hour), 1.0, double(hourly.size()))) - 1];
  }

  std::string_view gas_name() const { return log_.gas_signal() == "q_M" ? "methane" : "biogas"; }

  std::string shown(const std::string& signal, double value) const {
    const LogUnit unit = log_.units.contains(signal)
                             ? log_.units.at(signal)
                             : LogUnit{signal == "S2" ? "mmol/L" : "mmol/L/d"};
    value /= unit.size;
    return value < 100 ? fmt::format("{:.3g} {}", value, unit.text)
                       : fmt::format("{:.0f} {}", value, unit.text);
  }

  const PlantLog& log_;
  const AlarmBasis& basis_;
  LogSeries load_;                 ///< over three days
  std::vector<double> digesting_;  ///< the smoothed load of each hour
  LogSeries gas_, fed_;            ///< day by day, and the smoothed load at those times
  std::vector<Alarm> alarms_;
};

}  // namespace

std::vector<Alarm> find_alarms(const PlantLog& log, const AlarmBasis& basis) {
  return AlarmSearch(log, basis).run();
}

std::vector<std::vector<std::string>> alarms_by_day(const std::vector<Alarm>& alarms,
                                                    const PlantLog& log) {
  const auto whole_days = [](double hours) {
    return std::size_t(std::max(std::ceil((hours - hour_rounding) / hours_per_day), 1.0));
  };
  std::vector<std::vector<std::string>> days(whole_days(log.last_hour));
  for (const Alarm& alarm : alarms) {
    if (!alarm.is_confirmed) continue;
    const auto first = std::size_t(std::max(alarm.read.middle(), 0.0) / hours_per_day);
    if (first >= days.size()) days.resize(first + 1);
    const std::size_t end = std::min(first + whole_days(alarm.until - alarm.read.to), days.size());
    for (std::size_t day = first; day < end; ++day) {
      if (std::ranges::count(days[day], alarm.signal) == 0) days[day].push_back(alarm.signal);
    }
  }
  return days;
}

}  // namespace codigest
