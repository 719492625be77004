#include "advice/safe_feed.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/text.hpp"
#include "scenario/feeding_plan.hpp"

namespace codigest {
namespace {

/// The last flow of each pump. The other feeds may come only now and then, so they get no ceiling.
std::vector<double> last_of_pumps(const Advice& advice) {
  std::vector<double> flows(advice.feeds.size(), infinity);
  for (const Pump& pump : advice.pumps) flows[pump.feed] = advice.past.back().flows[pump.feed];
  return flows;
}

Restraint restraint_by_alarms(const Experience& experience, const CurrentLog& log, Advice& advice) {
  Restraint restraint;
  if (!advice.alarms.empty()) {
    restraint.keep_below(experience.usual_flows);
    restraint.keep_below(advice.past.back().flows);
    for (const Pump& pump : advice.pumps) restraint.most[pump.feed] /= 2;
    advice.restraints = {
        "no feed is advised above its last or its usual amount, and each pump gets at most half of "
        "that, or its lower bound. Give no doses by hand"};
    return restraint;
  }
  if (!advice.doubts.empty()) {
    restraint.keep_below(experience.usual_flows);
    restraint.keep_below(last_of_pumps(advice));
    advice.restraints = {
        "no feed is advised above its usual amount, and no pump more than it last had, or than its "
        "least"};
  }
  const double now = log.hour(log.now);
  double last_end = -infinity;
  for (const Alarm& alarm : experience.alarms) {
    if (alarm.is_confirmed) {
      last_end = std::max(last_end, alarm.until);
    } else if (alarm.stands_at(now)) {
      restraint.keep_below(last_of_pumps(advice));
      advice.restraints.push_back(
          "no pump is raised, since a second reading like this would be an alarm: " + alarm.text);
    }
  }
  if (now < last_end + hours_of_care - hour_rounding) {
    restraint.keep_below(experience.usual_flows);
    advice.restraints.push_back(
        fmt::format("no feed is advised above its usual amount before {}, a week after the end of "
                    "the last alarm",
                    log.when(last_end + hours_of_care)));
  }
  return restraint;
}

void keep_to_experience(Restraint& restraint, const Experience& experience, const PlanAhead& plan,
                        const CurrentLog& log) {
  restraint.most_pumped = experience.borne_flows;
  restraint.load_per_litre = experience.load_per_litre;
  restraint.most_load = experience.borne_load;
  const Scenario& scenario = plan.scenario;
  const std::size_t steps = forecast_steps(plan.settings, log);
  for (const Interval& interval :
       std::span(scenario.intervals).subspan(plan.step(log.now), steps)) {
    const std::vector<double> doses = dosed_litres(interval);
    restraint.most_load -=
        std::inner_product(doses.begin(), doses.end(), restraint.load_per_litre.begin(), 0.0) /
        scenario.day(steps);
  }
}

/// Cuts what the controller asks for beyond the plan, until the chance of exceeding the limit is at
/// most 5 % or the plan's.
void look_ahead_within_chance(const FilteredLog& filtered, ReplayedController& controller,
                              Advice& advice) {
  const double most = std::max(0.05, advice.planned.days.back().chance);
  for (const double share : {1.0, 0.5, 0.25, 0.0}) {
    controller.restraint.share_above_plan = share;
    advice.advised = look_ahead(filtered, &controller);
    if (advice.advised->days.back().chance > most) continue;
    if (share < 1)
      advice.restraints.emplace_back(
          "the controller asks for more, but that would raise the chance of exceeding the limit");
    return;
  }
  if (advice.is_trusted() && advice.why_no_chance.empty())
    advice.doubts.emplace_back(
        "within controller.max_change, the feed would make the VFA likelier to exceed their limit "
        "than the plan does");
}

std::string reached_limit(const Pump& pump, const Advice& advice) {
  const double flow = advice.next_flows()[pump.feed];
  const double change = std::abs(flow - advice.past.back().flows[pump.feed]);
  const double near = 1e-4 * (pump.upper - pump.lower);
  if (std::min(flow - pump.lower, pump.upper - flow) <= near) return "flow_bounds";
  return advice.is_trusted() && std::abs(change - pump.max_change) <= near ? "max_change" : "";
}

}  // namespace

void advise_safe_feed(const FilteredLog& filtered, PlanAhead plan,
                      std::span<const ObserverStep> since_plan, const Experience& experience,
                      const Registry& registry, Advice& advice) {
  const auto steer = [&] {
    for (Pump& pump : plan.scenario.pumps) {
      if (!advice.is_trusted()) pump.max_change = infinity;
    }
    ReplayedController controller(plan, since_plan, registry);
    if (controller.decision().outcome == Outcome::fallback)
      add_once(advice.doubts,
               "the controller's solver found no move, and fell back on its last plan");
    if (controller.decision().outcome == Outcome::relaxed)
      add_once(advice.warnings,
               "no feed keeps the model within controller.bounds, so this one exceeds them as "
               "little as it can");
    advice.restraints.clear();
    controller.restraint = restraint_by_alarms(experience, filtered.log, advice);
    // Only a plan of the user's may lead beyond what the digester has borne.
    if (plan.aim == PlanAhead::Aim::hold_last_week) {
      const std::vector<double> asked = controller.flows();
      keep_to_experience(controller.restraint, experience, plan, filtered.log);
      const auto is_near = [](double a, double b) { return a <= 1.001 * b; };
      if (!std::ranges::equal(asked, controller.flows(), is_near))
        advice.restraints.emplace_back(
            "the controller asks for more than the log shows the digester to have borne. Only a "
            "plan of yours, in scenario.diet, can go beyond that");
    }
    look_ahead_within_chance(filtered, controller, advice);
  };
  const bool was_trusted = advice.is_trusted();
  steer();
  if (was_trusted && !advice.is_trusted()) steer();
  for (const Pump& pump : advice.pumps)
    advice.reached_limits.push_back(reached_limit(pump, advice));
}

}  // namespace codigest
