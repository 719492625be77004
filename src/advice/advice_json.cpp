#include "codigest/advise.hpp"
#include "core/json.hpp"

namespace codigest {
namespace {

Json json_of(const Band& band) {
  return {{"mean", band.mean}, {"lower", band.lower}, {"upper", band.upper}};
}
Json json_of(const Advice::Unit& unit) { return {{"unit", unit.text}, {"size", unit.size}}; }

Json by_feed(const Advice& advice, const std::vector<double>& values) {
  Json json;
  for (std::size_t i = 0; i < values.size(); ++i) json[advice.feeds[i]] = values[i];
  return json;
}

Json json_of(const Outlook& outlook, const Advice& advice) {
  Json days, intervals;
  for (const Outlook::Day& day : outlook.days) {
    days.push_back({{"from", advice.day_times[days.size()]},
                    {"gas", json_of(day.gas)},
                    {"S2_peak", json_of(day.S2)},
                    {"chance", day.chance}});
  }
  for (std::size_t k = 0; k < outlook.flows.size(); ++k) {
    intervals.push_back({{"from", advice.interval_times[k]},
                         {"feed", by_feed(advice, outlook.flows[k])},
                         {"doses", by_feed(advice, outlook.doses[k])}});
  }
  return {{"chance", outlook.days.back().chance}, {"days", days}, {"intervals", intervals}};
}

}  // namespace

std::string to_json(const Advice& advice) {
  if (advice.past.empty()) throw std::invalid_argument("an empty advice has no JSON");
  Json alarms = Json::array(), pumps = alarms, outliers = alarms, state, past, feed_units;
  for (const auto& [signal, time, text] : advice.alarms)
    alarms.push_back({{"signal", signal}, {"time", time}, {"text", text}});
  for (const Pump& pump : advice.pumps) pumps.push_back(advice.feeds[pump.feed]);
  for (const auto& [signal, time, share] : advice.outliers)
    outliers.push_back({{"signal", signal}, {"time", time}, {"share_of_expected", share}});
  for (const auto& [variable, value, sd] : advice.state)
    state[variable.name] = {{"value", value}, {"sd", sd}, {"unit", variable.units}};
  for (const Advice::PastInstant& instant : advice.past) {
    past.push_back({{"hours", instant.hours},
                    {"logged_gas", instant.logged_gas},
                    {"is_outlier", instant.is_outlier},
                    {"gas", instant.gas},
                    {"logged_S2", instant.logged_S2},
                    {"S2", instant.S2},
                    {"S2_sd", instant.S2_sd},
                    {"feed", by_feed(advice, instant.flows)}});
  }
  for (std::size_t i = 0; i < advice.feeds.size(); ++i)
    feed_units[advice.feeds[i]] = json_of(advice.feed_units[i]);
  return json_text(
      {{"trusted", advice.is_trusted()},
       {"alarms", alarms},
       {"doubts", advice.doubts},
       {"from", advice.interval_times[0]},
       {"to", advice.interval_times[1]},
       {"feed", by_feed(advice, advice.next_flows())},
       {"assumptions", advice.assumptions},
       {"restraints", advice.restraints},
       {"last_feed", by_feed(advice, advice.past.back().flows)},
       {"doses", by_feed(advice, advice.next_doses())},
       {"planned_doses", by_feed(advice, advice.planned_doses)},
       {"pumps", pumps},
       {"plan", advice.plan_source},
       {"gas_signal", advice.gas_signal},
       {"S2_limit", advice.S2_limit},
       {"why_no_chance", advice.why_no_chance.empty() ? Json() : Json(advice.why_no_chance)},
       {"state", state},
       {"advised", advice.advised ? json_of(*advice.advised, advice) : Json()},
       {"planned", json_of(advice.planned, advice)},
       {"interval_hours", advice.interval_hours},
       {"draws", advice.draws},
       {"log_units",
        {{"gas_name", advice.gas_name()},
         {"gas", json_of(advice.gas_unit)},
         {"S2", json_of(advice.S2_unit)},
         {"feed", feed_units}}},
       {"past", past},
       {"outliers", outliers},
       {"warnings", advice.warnings}});
}

}  // namespace codigest
