// The next feed for a real digester: the job's observer over its log, and then its controller.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "advice/filter_check.hpp"
#include "advice/job_with_log.hpp"
#include "advice/known_acids.hpp"
#include "advice/safe_feed.hpp"
#include "core/kinds.hpp"
#include "metrics/metric.hpp"
#include "runner/job_input.hpp"
#include "scenario/feeding_plan.hpp"
#include "simulation/living_start.hpp"
#include "study/doubts.hpp"
#include "study/filter_noise.hpp"

namespace codigest {
namespace {

std::vector<Advice::EstimatedValue> estimated_values(const Ekf& observer,
                                                     const std::vector<Variable>& variables) {
  std::vector<double> values(variables.size());
  observer.report(values);
  std::vector<Advice::EstimatedValue> state;
  for (std::size_t k = 0; k + 1 < values.size(); k += 2) {
    Variable variable = variables[k];
    variable.name.erase(0, std::string_view("estimated_").size());
    variable.long_name.erase(0, std::string_view("estimated ").size());
    state.push_back({variable, values[k], values[k + 1]});
  }
  return state;
}

/// The filter's present S2, which may be a state or follow from several.
Advice::EstimatedValue estimated_acids(const FilterSettings& setup, const Belief& belief) {
  LogCoordinates::Placed placed;
  setup.coordinates.place(belief.mean, placed);
  Rollout rollout;
  rollout.reset(setup.predictor(), {}, placed);
  setup.coordinates.seed(placed, rollout);
  setup.predictor().roll_out(rollout);
  const std::size_t S2 = setup.signals[lab_reading];
  std::vector<Lanes> workspace;
  const Lanes variance =
      belief.variance({rollout.sensitivities(0, S2), belief.mean.size()}, Mask::only(0), workspace);
  return {setup.predictor().signals()[S2], rollout.signal(0, S2)[0], std::sqrt(variance[0])};
}

/// An estimate that outlives its observer. Only one that a controller will see needs a covariance.
Estimate kept(Estimate estimate, bool is_seen) {
  if (is_seen && estimate.covariance) {
    estimate.covariance = [entries = estimate.covariance()] { return entries; };
  } else {
    estimate.covariance = nullptr;
  }
  return estimate;
}

/// Runs the EKF over the history, and notes its last weeks and its present state. The controller
/// will be led through the steps from `plan_start` on.
std::vector<ObserverStep> run_filter(const FilteredLog& filtered, Ekf& observer,
                                     std::size_t plan_start, Advice& advice) {
  const History& history = filtered.history;
  const CurrentLog& log = filtered.log;
  const std::vector<Variable> variables = belief_variables(filtered.settings, *log.predictor);
  const std::size_t shown = log.intervals_in(4 * week_hours);
  bool has_fallen_back = false;
  std::vector<ObserverStep> past;
  for (std::size_t step = 0; step <= history.now; ++step) {
    const Measurement measurement = history.measurement(step);
    past.push_back({measurement, kept(observer.estimate(measurement), step >= plan_start)});
    const Estimate& estimate = past.back().estimate;
    if (step + shown < history.now) continue;
    if (step + log.intervals_in(week_hours) >= history.now)
      has_fallen_back |= observer.outcome() == Outcome::fallback;
    advice.state = estimated_values(observer, variables);
    const Advice::EstimatedValue acids =
        estimated_acids(filtered.setup, observer.filter().present());
    if (filtered.setup.signals[lab_reading] >= log.predictor->states.size())
      advice.state.insert(advice.state.begin(), acids);
    const Outputs outputs =
        filtered.setup.predictor().outputs_at(estimate.state, estimate.kinetic_factors);
    advice.past.push_back(
        {.hours = log.hour(history.first + InstantIndex(step)) - log.hour(log.now),
         .logged_gas = log.gas_signal == q_M_signal ? measurement.outputs.q_M : measurement.biogas,
         .gas = gas_of(outputs, log.gas_signal),
         .S2 = acids.value,
         .S2_sd = acids.sd,
         .flows = {measurement.last_flows.begin(), measurement.last_flows.end()}});
  }
  // A laboratory's result may come after its instant, and change what is taken for an outlier.
  std::size_t step = history.now + 1 - advice.past.size();
  for (Advice::PastInstant& instant : advice.past) {
    instant.is_outlier = is_left_out(observer.filter(), filtered.setup, history, step, 0);
    instant.logged_S2 = observer.filter().entry(step++).read[lab_reading];
  }
  if (has_fallen_back)
    advice.doubts.emplace_back("the filter lost track of the digester within the last week");
  return past;
}

Outputs mean_outputs(std::span<const ObserverStep> past, const Predictor& predictor) {
  Outputs mean{0, 0};
  for (const ObserverStep& observed : past) {
    const Outputs own =
        predictor.outputs_at(observed.estimate.state, observed.estimate.kinetic_factors);
    mean.q_M += own.q_M / double(past.size());
    mean.co2_ch4 += own.co2_ch4 / double(past.size());
  }
  return mean;
}

/// Replaces the EKF's estimates by those of the job's own kind of observer.
void run_own_observer(const Settings& settings, const History& history, const Registry& registry,
                      bool has_analyses, std::size_t plan_start, std::vector<ObserverStep>& past,
                      Names& doubts) {
  const ObserverKind& kind = named_kind(registry.observers, settings, "observer.kind");
  const ObserverKind::Factory make_observer = kind.prepare(settings, history.scenario);
  const std::unique_ptr<Observer> observer = make_observer();
  for (ObserverStep& observed : past) {
    // Only the filter knows the feeds' analyses.
    std::vector<double> strengths = std::move(observed.estimate.strengths);
    observed.estimate =
        kept(observer->estimate(observed.measurement), observed.measurement.step >= plan_start);
    if (has_analyses) observed.estimate.strengths = std::move(strengths);
  }
  if (!std::ranges::all_of(past.back().estimate.state, [](double x) { return std::isfinite(x); }))
    settings.refuse("observer.kind",
                    "gives no estimate from the log. Perhaps it needs the true state, which only a "
                    "simulation has");
  const auto* of_belief = dynamic_cast<const BeliefObserver*>(observer.get());
  if (of_belief != nullptr && of_belief->outcome() == Outcome::fallback)
    doubts.emplace_back("the observer's solver failed, and it fell back on the filter");
}

/// The model does not hold for a sour digester, and its controller may then even ask for more feed.
Names state_doubts(const Estimate& estimate, const Predictor& predictor, double soured_S2) {
  const std::vector<double> signals =
      predictor.signals_at(estimate.state, estimate.kinetic_factors);
  const std::vector<std::string> names = names_of(predictor.signals());
  const auto named = [&](std::string_view name) {
    const auto found = std::ranges::find(names, name);
    if (found == names.end()) return infinity;
    return signals[std::size_t(found - names.begin())];
  };
  const Reading now{.lumped = {.X2 = named("X2"), .S2 = named("S2"), .Z = named("Z")}};
  if (is_alive(now) && now.lumped.S2 <= soured_S2) return {};
  return {
      fmt::format("the digester is estimated to be sour or washed out, with VFA at {:.3g} mmol/L, "
                  "and the model does not hold there. If a sample shows that it is healthy, the "
                  "filter has strayed: let it estimate the feeds' strength alone, with a larger "
                  "observer.walk and observer.noise",
                  now.lumped.S2)};
}

std::vector<Advice::Alarm> standing_alarms(const std::vector<Alarm>& all, const CurrentLog& log) {
  std::vector<Advice::Alarm> standing;
  for (const Alarm& alarm : all) {
    if (alarm.is_confirmed && alarm.stands_at(log.hour(log.now)) &&
        std::ranges::count(standing, alarm.signal, &Advice::Alarm::signal) == 0)
      standing.push_back({alarm.signal, log.when(alarm.read.from), alarm.text});
  }
  return standing;
}

void leave_out_doses(Scenario& scenario, std::size_t first_step) {
  for (Interval& interval : std::span(scenario.intervals).subspan(first_step)) {
    for (Segment& segment : interval.segments) std::ranges::fill(segment.dosing, 0.0);
  }
}

/// The filter that is wary of an upset expects more noise than the log has. So in calm times the
/// gas comes from the filter that the backtest tests, and the advice adds its own effect to that.
void forecast_gas_as_learned(const FilteredLog& wary, const Settings& learned,
                             const Registry& registry, Advice& advice) {
  FilterSettings setup = wary.history.filter_settings(learned);
  setup.keep_outliers();
  Ekf filter(setup);
  for (std::size_t step = 0; step <= wary.history.now; ++step)
    filter.estimate(wary.history.measurement(step));
  FitErrors fit_errors(learned, registry, wary.history, setup, wary.log.gas_signal);
  fit_errors.look_ahead(wary.history.now, forecast_steps(learned, wary.log));
  const Outlook calm = look_ahead(
      {learned, wary.log, wary.history, setup, filter, wary.S2_limit, wary.hooks, &fit_errors},
      nullptr);
  for (std::size_t day = 0; day < calm.days.size(); ++day) {
    const Band& gas = calm.days[day].gas;
    const double planned = std::exchange(advice.planned.days[day].gas, gas).mean;
    if (!advice.advised || !(planned > 0)) continue;
    Band& advised = advice.advised->days[day].gas;
    const double effect = advised.mean / planned;
    advised = {effect * gas.mean, effect * gas.lower, effect * gas.upper};
  }
}

/// The mean flows in L/d of an outlook, with its doses.
std::vector<double> mean_feed(const Outlook& outlook, double interval_days) {
  std::vector<double> mean(outlook.flows.front().size());
  for (std::size_t k = 0; k < outlook.flows.size(); ++k) {
    for (std::size_t i = 0; i < mean.size(); ++i) {
      mean[i] += (outlook.flows[k][i] + outlook.doses[k][i] / interval_days) /
                 double(outlook.flows.size());
    }
  }
  return mean;
}

void withhold_unknown_chances(Advice& advice) {
  if (advice.why_no_chance.empty() && !advice.is_trusted())
    advice.why_no_chance = "the model cannot be trusted during an alarm or a doubt";
  if (advice.why_no_chance.empty()) return;
  for (Outlook::Day& day : advice.planned.days) day.chance = not_a_number;
  if (!advice.advised) return;
  for (Outlook::Day& day : advice.advised->days) day.chance = not_a_number;
}

void add_times_and_units(const CurrentLog& log, Advice& advice) {
  advice.interval_hours = log.interval_hours;
  for (std::size_t k = 0; k <= advice.planned.flows.size(); ++k)
    advice.interval_times.push_back(log.when(log.hour(log.now + InstantIndex(k))));
  for (std::size_t k = 0; k <= advice.planned.days.size(); ++k)
    advice.day_times.push_back(log.when(log.hour(log.now) + hours_per_day * double(k)));
  const auto unit_of = [&](const std::string& signal, const char* otherwise) -> Advice::Unit {
    const auto found = log.logged.units.find(signal);
    if (found == log.logged.units.end()) return {otherwise};
    return {found->second.text, found->second.size};
  };
  advice.gas_signal = log.logged.gas_signal();
  advice.gas_unit = unit_of(advice.gas_signal, "mmol/L/d");
  advice.S2_unit = unit_of("S2", "mmol/L");
  for (const LoggedFeed& feed : log.logged.feeds)
    advice.feed_units.push_back({feed.unit.text, feed.unit.size});
}

Advice advice_for(const JobWithLog& job, const Context& context) {
  const CurrentLog& log = job.log;
  const Registry& registry = context.registry;
  const Settings settings = with_usable_acids(job.settings, log);
  Advice advice{.doubts = log.doubts,
                .warnings = log.warnings,
                .draws = settings.count("advise.draws"),
                .S2_limit = Criteria(settings).S2_limit,
                .inputs = job.job.files};
  if (!log.old_warnings.empty()) {
    advice.warnings.push_back(
        fmt::format("`advise --backtest` lists {} on days over three months ago",
                    counted(log.old_warnings.size(), "further warning")));
  }
  append(advice.doubts, doubts_of(settings));
  advice.why_no_chance = std::isfinite(advice.S2_limit)
                             ? why_acids_are_unknown(settings, log)
                             : "the job sets no limit, which is metrics.S2_limit";
  PlanAhead plan(settings, job.own(), log, registry, advice.warnings);
  History history(settings, log, &plan);
  const Experience experience(settings, log, plan);
  advice.alarms = standing_alarms(experience.alarms, log);
  FilterSettings setup = history.filter_settings(settings);
  heed_danger(setup, history, log, experience.alarms);
  Ekf filter(setup);
  const FilteredLog filtered{settings, log, history, setup, filter, advice.S2_limit, context.hooks};

  const std::size_t plan_start = history.now - plan.step(log.now);
  std::vector<ObserverStep> past = run_filter(filtered, filter, plan_start, advice);
  advice.outliers = find_outliers(filter.filter(), setup, history, log);
  constexpr std::size_t few_outliers = 10;
  if (advice.outliers.size() > std::max(few_outliers, history.now / 20)) {
    advice.warnings.push_back(fmt::format(
        "the filter left out {} readings as outliers, so it expects a calmer digester than the log "
        "shows, and its bands are too narrow. Calibrate on this log, so that its noise is "
        "learned",
        advice.outliers.size()));
  }
  append(advice.doubts, filter_doubts(filter.filter(), setup, history, log));
  const std::span<const ObserverStep> since_plan = std::span(past).subspan(plan_start);
  // The controller is the one that a study of the job has tested, so it gets that study's observer.
  Settings studied = with_usable_acids(only_point(job.job), log);
  suit_log(job.own(), studied);
  FilterSettings own_setup = history.filter_settings(studied);
  const auto first_lane = [](const Lanes& all) { return all[0]; };
  const bool is_same =
      own_setup.noise == setup.noise &&
      mapped(own_setup.process_variance, first_lane) == mapped(setup.process_variance, first_lane);
  if (!is_same && !plan.scenario.pumps.empty()) {
    own_setup.is_heeded = setup.is_heeded;
    Ekf own(own_setup);
    for (auto& [measurement, estimate] : past)
      estimate = kept(own.estimate(measurement), measurement.step >= plan_start);
  }
  if (plan.aim == PlanAhead::Aim::hold_last_week) {
    plan.hold_reference_at(mean_outputs(since_plan, setup.predictor()));
    std::ranges::fill(history.scenario.reference, plan.scenario.reference.front());
  }
  if (const std::string& kind = settings.text("observer.kind"); kind != "ekf" && kind != "none")
    run_own_observer(studied, history, registry, !setup.known_strengths.empty(), plan_start, past,
                     advice.doubts);
  append(advice.doubts,
         state_doubts(past.back().estimate, *log.predictor, Criteria(settings).soured_S2));

  advice.plan_source = plan.source;
  advice.feeds = plan.scenario.feeds;
  advice.pumps = plan.scenario.pumps;
  advice.planned = look_ahead(filtered, nullptr);
  if (!advice.pumps.empty()) {
    if (!advice.alarms.empty()) {
      leave_out_doses(history.scenario, history.now);
      leave_out_doses(plan.scenario, plan.step(log.now));
    }
    advise_safe_feed(filtered, plan, since_plan, experience, registry, advice);
  }
  advice.planned_doses = dosed_litres(history.scenario.intervals[history.now]);
  if (has_known_noise(settings) && advice.is_trusted())
    forecast_gas_as_learned(filtered, job.forecast_settings(), registry, advice);
  advice.assumptions = assumptions_of(settings, *log.predictor,
                                      mean_feed(advice.expected(), history.scenario.interval_days));
  withhold_unknown_chances(advice);
  add_times_and_units(log, advice);
  return advice;
}

}  // namespace

Advice advise(const JobSource& job, const Context& context, const std::optional<std::string>& at) {
  if (!context.leads()) return {};
  try {
    return advice_for(JobWithLog(job, context, at, clock_time()), context);
  } catch (const OutlookStopped&) {
    return {.stopped = true};
  }
}

}  // namespace codigest
