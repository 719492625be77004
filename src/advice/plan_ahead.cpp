#include "advice/plan_ahead.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "control/nmpc_setup.hpp"
#include "core/calendar.hpp"
#include "core/limits.hpp"
#include "model/feed_changes.hpp"
#include "scenario/feeding_plan.hpp"
#include "simulation/nominal_runs.hpp"

namespace codigest {
namespace {

constexpr const char* diet_key = "scenario.diet";
constexpr const char* reference_key = "scenario.reference";
constexpr const char* doses_key = "scenario.doses";
constexpr double far_day = 1e9;

bool has_table(const Settings& settings, const char* key) {
  return settings.has(key) && !settings.table(key).empty();
}

/// Puts day 0 so many days earlier. The first and the last row of a diet or a reference then hold
/// before and after it.
void shift_and_extend(Settings& settings, double days) {
  for (const char* key : {diet_key, reference_key, doses_key}) {
    if (!has_table(settings, key)) continue;
    Table table = settings.table(key);
    for (double& day : table.at("day")) day += days;
    for (auto& [name, values] : table) {
      if (key == doses_key) continue;
      values.insert(values.begin(), name == "day" ? -far_day : values.front());
      values.push_back(name == "day" ? far_day : values.back());
    }
    settings.set(key, std::move(table), settings.entries().at(key).origin);
  }
  constexpr const char* doses_only_key = "scenario.doses_only_from_day";
  if (settings.has(doses_only_key))
    settings.set(doses_only_key, settings.number(doses_only_key) + days);
  if (const std::optional<double> start = read_start_date(settings))
    settings.set(std::string(start_date_key), *start - days * seconds_per_day);
}

bool diet_changes(const Settings& settings) {
  return std::ranges::any_of(settings.table(diet_key), [](const auto& column) {
    return column.first != "day" &&
           std::ranges::min(column.second) != std::ranges::max(column.second);
  });
}

/// Whether the log lies within the diet's days, and the feeds without a pump have kept to it.
bool log_follows_diet(Settings settings, const CurrentLog& log) {
  const double last_day = settings.table(diet_key).at("day").back();
  if (log.first < 0 || double(log.now) * log.interval_hours > last_day * hours_per_day)
    return false;
  shift_and_extend(settings, 0);
  const std::vector<Interval> planned =
      plan_intervals(settings, std::size_t(log.now), Dosing::as_planned);
  const std::vector<Pump> pumps = read_pumps(settings);
  for (InstantIndex k = log.first; k < log.now; ++k) {
    const std::vector<double> fed =
        mean_flows(log.logged, log.hour(k), log.hour(k + 1), Doses::left_out);
    for (std::size_t i = 0; i < fed.size(); ++i) {
      const double flow = planned[std::size_t(k)].flows[i];
      if (std::ranges::count(pumps, i, &Pump::feed) == 0 &&
          std::abs(fed[i] - flow) > 0.02 * flow + 1e-9)
        return false;
    }
  }
  return true;
}

/// A digester file's diet mostly tells what it was once fed, and is then no plan.
std::string plan_source(const Settings& settings, const Settings& own, const CurrentLog& log) {
  if (has_table(own, diet_key)) return "job";
  const bool may_be_plan =
      has_table(settings, diet_key) && (diet_changes(settings) || has_table(own, reference_key));
  return may_be_plan && log_follows_diet(settings, log) ? "digester" : "last week";
}

void warn_of_ends(const Settings& settings, const Settings& own, const CurrentLog& log,
                  Names& warnings) {
  for (const char* key : {diet_key, reference_key}) {
    if (!has_table(own, key)) continue;
    const std::vector<double>& days = settings.table(key).at("day");
    const double start = log.hour(0) + hours_per_day * days.front();
    const double end = log.hour(0) + hours_per_day * days.back();
    if (start > log.hour(log.now) + hour_rounding)
      warnings.push_back(fmt::format(
          "{} begins on {}, so its first row is taken to hold until then", key, log.when(start)));
    if (end < log.hour(log.now) - hour_rounding)
      warnings.push_back(
          fmt::format("{} ended on {}, so its last row is taken to hold", key, log.when(end)));
  }
  if (read_start_date(own) && !log.logged.calendar.start_date) {
    warnings.push_back(
        fmt::format("the plan has dates but {0} has none, so day 0 of both is taken as the same; "
                    "set {0}.start to its date",
                    log.logged.key));
  }
}

}  // namespace

Table constant_table(const Names& columns, const std::vector<double>& values) {
  Table table{{"day", {0, far_day}}};
  for (std::size_t i = 0; i < columns.size(); ++i) table[columns[i]] = {values[i], values[i]};
  return table;
}

std::size_t forecast_steps(const Settings& settings, const CurrentLog& log) {
  return log.intervals_in(hours_per_day * double(settings.count("advise.forecast_days")));
}

std::vector<double> living_diet(const Settings& settings, const CurrentLog& log) {
  const Predictor& predictor = *log.predictor;
  const double start = log.logged.first_hour, end = log.hour(log.now);
  const double settled =
      start + hours_per_day * settings.number(log.logged.key_of("settling_days", settings));
  std::vector<std::vector<double>> diets{
      mean_flows(log.logged, start, std::min(settled, end), Doses::included)};
  if (has_table(settings, diet_key)) {
    Settings extended = settings;
    shift_and_extend(extended, 0);
    diets.push_back(read_first_diet(extended));
  }
  diets.push_back(mean_flows(log.logged, start, end, Doses::included));
  for (const std::vector<double>& diet : diets) {
    if (predictor.steady_state(diet)) return diet;
  }
  settings.refuse(log.logged.key,
                  "has feeds on which the digester's model cannot live; check their units, and "
                  "that the digester was calibrated on this plant");
}

PlanAhead::PlanAhead(Settings job, const Settings& own, const CurrentLog& log,
                     const Registry& registry, Names& warnings)
    : source(plan_source(job, own, log)), settings(std::move(job)) {
  warn_of_ends(settings, own, log, warnings);
  const std::vector<double> fallback_diet = living_diet(settings, log);
  const InstantIndex week_ago =
      std::max(log.first, log.now - InstantIndex(log.intervals_in(week_hours)));
  first = std::min(log.now, InstantIndex(0));
  if (source == "last week") {
    for (const char* key : {reference_key, doses_key}) {
      if (!has_table(own, key)) settings.erase(key);
    }
    const auto doses = has_table(settings, doses_key) ? Doses::left_out : Doses::included;
    settings.set(diet_key, constant_table(settings.texts("reactor.feedstocks"),
                                          mean_flows(log.logged, log.hour(week_ago),
                                                     log.hour(log.now), doses)));
    if (!has_table(settings, reference_key)) {
      aim = Aim::hold_last_week;
      first = week_ago;
    }
  }
  const bool holds_last_week = aim == Aim::hold_last_week;
  const double interval_days = settings.number("scenario.control_interval_days");
  shift_and_extend(settings, -double(first) * interval_days);
  // Without a controller nothing reads the reference, so no model need be run for it.
  if (holds_last_week || settings.texts("controller.manipulated").empty()) {
    settings.set(reference_key, constant_table({"q_M", "co2_ch4"}, {1, 1}));
  } else if (has_table(own, reference_key)) {
    aim = Aim::jobs_reference;
  }

  const double job_steps =
      holds_last_week ? 0 : std::round(settings.number("scenario.days") / interval_days);
  const double steps =
      std::max(job_steps, double(step(log.now)) + double(forecast_steps(settings, log)));
  if (steps > limits::steps) {
    throw InputError(
        fmt::format("the plan starts on {} and so has {:.3g} control steps; the limit is {}",
                    log.when(log.hour(first)), steps, limits::steps));
  }
  settings.set("scenario.days", steps * interval_days);
  scenario = NominalRuns(registry).scenario(settings);
  scenario.predictor = [own_predictor = log.predictor] { return own_predictor; };
  if (source == "last week" && !log.predictor->steady_state(scenario.first_diet))
    scenario.first_diet = fallback_diet;
  if (holds_last_week) return;
  // The longer run must not change the weights that a study of this job has tested.
  const std::size_t all_steps = std::exchange(scenario.steps, std::size_t(job_steps));
  const auto [q_M, co2_ch4] = read_output_scale(settings, scenario);
  settings.set("controller.output_scale", Value::numbers({q_M, co2_ch4}));
  scenario.steps = all_steps;
}

void PlanAhead::hold_reference_at(const Outputs& outputs) {
  std::ranges::fill(scenario.reference, outputs);
  settings.set(reference_key, constant_table({"q_M", "co2_ch4"}, {outputs.q_M, outputs.co2_ch4}));
}

}  // namespace codigest
