#include "cli/advice_text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <span>

#include "cli/formatting.hpp"
#include "logs/series.hpp"

namespace codigest {
namespace {

std::string in_unit(double value, const Advice::Unit& unit) {
  return significant(value / unit.size);
}

std::string range_of(const Band& band, const Advice::Unit& unit) {
  return in_unit(band.lower, unit) + " to " + in_unit(band.upper, unit);
}

std::string chance_text(double chance) {
  // Rounded up, so that a chance above 0 never reads as none.
  return fmt::format("{} %", int(std::ceil(100 * chance - 1e-9)));
}

void print_next_feed(const Advice& advice) {
  fmt::print("Feed from {} to {}:\n\n", advice.interval_times[0], advice.interval_times[1]);
  std::vector<Names> rows{{"feed", "unit", "advised", "last", "planned", ""}};
  for (std::size_t i = 0; i < advice.feeds.size(); ++i) {
    const Advice::Unit& unit = advice.feed_units[i];
    std::string remark = std::ranges::count(advice.pumps, i, &Pump::feed) > 0 ? "" : "no pump";
    if (const double planned = advice.planned_doses[i]; planned > 0) {
      remark = fmt::format("and {} L in doses", significant(advice.next_doses()[i]));
      if (advice.next_doses()[i] < 0.995 * planned)
        remark += fmt::format(", not the planned {}", significant(planned));
    }
    rows.push_back({advice.feeds[i], unit.text, in_unit(advice.next_flows()[i], unit),
                    in_unit(advice.past.back().flows[i], unit),
                    in_unit(advice.planned.flows[0][i], unit), remark});
  }
  print_table(rows, 2);
  fmt::print("\n");
  for (const std::string& restraint : advice.restraints) fmt::print("Held back: {}.\n", restraint);
  for (std::size_t p = 0; p < advice.pumps.size(); ++p) {
    if (advice.reached_limits[p].empty()) continue;
    fmt::print("The advice for {} goes as far as controller.{} allows.\n",
               advice.feeds[advice.pumps[p].feed], advice.reached_limits[p]);
  }
}

void print_chance(const Advice& advice) {
  if (!advice.why_no_chance.empty()) {
    fmt::print(
        "No chance is given that the volatile fatty acids (VFA) exceed a limit, since {}.\n\n",
        advice.why_no_chance);
    return;
  }
  fmt::print(
      "The chance that the volatile fatty acids (VFA) exceed their limit of {} {} within {}:\n",
      in_unit(advice.S2_limit, advice.S2_unit), advice.S2_unit.text,
      counted(advice.planned.days.size(), "day"));
  if (advice.advised)
    fmt::print("  {} with this advice\n", chance_text(advice.advised->days.back().chance));
  fmt::print(
      "  {} if you carry on as planned\nThat is the share of {} simulated digesters that fit the "
      "log.\nIt rests on assumed kinetics, unless that log has seen an overload.\n\n",
      chance_text(advice.planned.days.back().chance), advice.draws);
}

void print_days(const Advice& advice) {
  fmt::print("The coming days, {}. Each range holds 90 % of the simulated digesters.\n\n",
             advice.advised ? "if you follow the advice each time" : "as planned");
  std::vector<Names> rows{{""}, {"day from"}};
  const auto add_column = [&](const std::string& name, const std::string& below) {
    rows[0].push_back(name);
    rows[1].push_back(below);
  };
  for (const Pump& pump : advice.pumps)
    add_column(advice.feeds[pump.feed], advice.feed_units[pump.feed].text);
  add_column(advice.gas_name(), advice.gas_unit.text);
  add_column("", "range");
  add_column("highest VFA", advice.S2_unit.text);
  add_column("", "range");
  const bool has_chance = advice.why_no_chance.empty();
  if (has_chance) add_column("limit", "exceeded");
  if (has_chance && advice.advised) add_column("as", "planned");
  const Outlook& outlook = advice.expected();
  for (std::size_t day = 0; day < outlook.days.size(); ++day) {
    const double start = hours_per_day * double(day);
    Names& row = rows.emplace_back(Names{advice.day_times[day]});
    for (const Pump& pump : advice.pumps) {
      double mean = 0;
      for (int hour = 0; hour < hours_per_day; ++hour)
        mean += outlook.flows[std::size_t((start + hour) / advice.interval_hours)][pump.feed] /
                hours_per_day;
      row.push_back(in_unit(mean, advice.feed_units[pump.feed]));
    }
    const Outlook::Day& ahead = outlook.days[day];
    row.insert(row.end(),
               {in_unit(ahead.gas.mean, advice.gas_unit), range_of(ahead.gas, advice.gas_unit),
                in_unit(ahead.S2.mean, advice.S2_unit), range_of(ahead.S2, advice.S2_unit)});
    if (has_chance) row.push_back(chance_text(ahead.chance));
    if (has_chance && advice.advised) row.push_back(chance_text(advice.planned.days[day].chance));
  }
  print_table(rows, 1);
}

void print_state(const Advice& advice) {
  fmt::print("\nThe estimated state, with one standard deviation:\n\n");
  std::vector<Names> rows;
  for (const auto& [variable, value, sd] : advice.state) {
    const Advice::Unit unit = variable.name == "S2"
                                  ? advice.S2_unit
                                  : Advice::Unit{variable.units == "1" ? "" : variable.units};
    rows.push_back(
        {variable.name,
         variable.long_name == variable.name ? "a kinetic parameter" : variable.long_name,
         unit.text, in_unit(value, unit), "+-", in_unit(sd, unit)});
  }
  print_table(rows, 3);
}

void print_outliers(const std::vector<Advice::Outlier>& outliers) {
  constexpr std::size_t most = 8;
  if (outliers.empty()) return;
  fmt::print("\nLeft out as outliers{}:\n",
             outliers.size() > most
                 ? fmt::format(", besides {} that --json lists",
                               counted(outliers.size() - most, "earlier reading"))
                 : "");
  for (const auto& outlier : std::span(outliers).last(std::min(most, outliers.size())))
    fmt::print("  {} on {}, at {:.0f} % of what was expected\n", outlier.signal, outlier.time,
               100 * outlier.share);
}

}  // namespace

void print_advice(const Advice& advice) {
  for (const auto& alarm : advice.alarms) fmt::print("ALARM: {}.\n", alarm.text);
  if (!advice.alarms.empty() && !advice.advised)
    fmt::print("Feed less than both the last and the usual amount.\n");
  for (const std::string& doubt : advice.doubts) fmt::print("DO NOT RELY ON THIS: {}.\n", doubt);
  if (!advice.is_trusted()) fmt::print("\n");
  if (advice.advised) {
    print_next_feed(advice);
  } else {
    fmt::print(
        "The job has no pump (controller.manipulated), so this is only a forecast, from {}.\n",
        advice.interval_times[0]);
  }
  fmt::print("The plan is {}.\n\n", advice.plan_source == "last week"
                                        ? "to go on as in the last week"
                                        : "the diet of the " + advice.plan_source + " file");
  for (const std::string& assumption : advice.assumptions)
    fmt::print("This rests on an assumption: {}.\n\n", assumption);
  print_chance(advice);
  print_days(advice);
  print_state(advice);
  print_outliers(advice.outliers);
}

void print_backtest(const Backtest& result, const std::string& file) {
  for (const std::string& doubt : result.doubts) fmt::print("DO NOT RELY ON THIS: {}.\n\n", doubt);
  const auto percent = [](double share) {
    return std::isnan(share) ? "-" : fmt::format("{:.1f}", 100 * share);
  };
  fmt::print("The daily {} of the held-out days. Errors are the RMSE over the mean, in %.\n\n",
             result.gas_signal);
  std::vector<Names> rows{
      {"ahead", "days", "forecast", "last value", "ARX", "in the 90 % band, %"}};
  const std::size_t reach = result.scores.size();
  for (const auto ahead : std::set<std::size_t>{1, std::min<std::size_t>(7, reach), reach}) {
    const Backtest::Score& score = result.scores[ahead - 1];
    rows.push_back({counted(ahead, "day"), std::to_string(score.days), percent(score.error),
                    percent(score.last_value_error), percent(score.arx_error),
                    percent(score.coverage)});
  }
  print_table(rows, 1);
  fmt::print(
      "\nARX is a regression on the last week's feeds and gas, fitted to the days before. Wrote "
      "{}\n",
      file);

  rows = {{"from", "to", "days", "signals"}};
  std::size_t count = 0;
  for (const auto& [from, to, days, signals] : result.alarms) {
    count += days;
    rows.push_back({from, to, std::to_string(days), join(signals, ", ")});
  }
  fmt::print("\nThe rules would have raised an alarm on {} of the log's {}{}\n", count,
             counted(result.logged_days, "day"), count > 0 ? ":\n" : ".");
  if (count > 0) print_table(rows, 2);
}

}  // namespace codigest
