#include "advice/experience.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "advice/known_acids.hpp"
#include "advice/usual.hpp"
#include "core/averages.hpp"
#include "scenario/feeding_plan.hpp"

namespace codigest {
namespace {

/// Adds what the user's plan asked for in each hour of the log.
void add_plan(AlarmBasis& basis, const CurrentLog& log, const PlanAhead& plan,
              const Predictor& predictor) {
  const Scenario& scenario = plan.scenario;
  basis.planned_load.resize(basis.load.size());
  basis.planned_gas.resize(basis.load.size());
  for (std::size_t hour = 0; hour < basis.load.size(); ++hour) {
    const double steps =
        std::floor((double(hour) - log.hour(plan.first) + hour_rounding) / log.interval_hours);
    if (steps < 0 || steps >= double(scenario.intervals.size())) continue;
    const Interval& interval = scenario.intervals[std::size_t(steps)];
    const std::vector<double> doses = dosed_litres(interval);
    for (std::size_t i = 0; i < doses.size() && plan.source != "last week"; ++i)
      basis.planned_load[hour] +=
          predictor.degradable_cod(i) * (interval.flows[i] + doses[i] / scenario.interval_days);
    const Outputs& aim = scenario.reference[std::size_t(steps)];
    if (plan.aim == PlanAhead::Aim::jobs_reference)
      basis.planned_gas[hour] = aim.q_M * (log.logged.gas_signal() == "q_M" ? 1 : 1 + aim.co2_ch4);
  }
}

/// For each hour: its feed is known, and no alarm stood then or came within the next week.
std::vector<char> borne_hours(const PlantLog& log, const std::vector<Alarm>& alarms) {
  std::vector<char> is_borne = log.is_fed_as_logged;
  const auto place = [&](double hour) {
    return is_borne.begin() + std::ptrdiff_t(std::clamp(hour, 0.0, double(is_borne.size())));
  };
  for (const Alarm& alarm : alarms) {
    if (alarm.is_confirmed) std::fill(place(alarm.read.from - week_hours), place(alarm.until), 0);
  }
  return is_borne;
}

/// The mean of days 3 to 30 before, or their median if that is less and most days have any.
double usual_amount(const std::vector<double>& hourly, double first_hour) {
  const LogSeries days = trailing_means(hourly, first_hour, 1);
  std::vector<double> values = values_before(days, double(hourly.size()) + hours_per_day, 30, 1);
  if (values.empty()) values.assign(hourly.begin() + std::ptrdiff_t(first_hour), hourly.end());
  const double median = quantile(values, 0.5);
  return median > 0 ? std::min(median, mean_of(values)) : mean_of(values);
}

/// The 95 % quantile of the last year's means over three days, or the last week's mean if that is
/// more. Neither can creep upward under advice that keeps to it.
double borne_amount(std::vector<double> hourly, double first_hour,
                    const std::vector<char>& is_borne) {
  const double usual = usual_amount(hourly, first_hour);
  for (std::size_t k = 0; k < std::min(hourly.size(), is_borne.size()); ++k) {
    if (is_borne[k] == 0) hourly[k] = not_a_number;
  }
  std::vector<double> means;
  for (const LogSample& mean : trailing_means(hourly, first_hour, 3)) {
    if (!std::isnan(mean.value) && mean.to > double(hourly.size()) - 365 * hours_per_day)
      means.push_back(mean.value);
  }
  if (means.empty()) return usual;
  const LogSeries weeks = trailing_means(hourly, first_hour, 7);
  return std::fmax(quantile(means, 0.95), weeks.empty() ? 0 : weeks.back().value);
}

}  // namespace

Experience::Experience(const Settings& settings, const CurrentLog& log, const PlanAhead& plan) {
  const PlantLog& logged = log.logged;
  const Predictor& predictor = *log.predictor;
  const auto per_litre = [&](std::size_t feed, std::size_t hour) {
    const std::vector<double> strengths = log.strengths(double(hour));
    return predictor.degradable_cod(feed) * (strengths.empty() ? 1 : strengths[feed]);
  };
  // The log may end before now, and what it then assumes is no experience.
  const auto hours = std::size_t(std::clamp(std::ceil(logged.last_hour - hour_rounding),
                                            std::floor(logged.first_hour) + 1, infinity));
  AlarmBasis basis{.load = std::vector<double>(hours),
                   .S2_limit = limit_of_measured_acids(settings, log)};
  std::vector<std::vector<double>> flows(logged.feeds.size(), basis.load);
  for (auto k = std::size_t(logged.first_hour); k < hours; ++k) {
    const auto own = [&](Doses doses) {
      return mean_flows(log.logged, double(k), double(k + 1), doses);
    };
    const std::vector<double> all = own(Doses::included);
    const std::vector<double> flowing = own(Doses::left_out);
    for (std::size_t i = 0; i < flows.size(); ++i) {
      basis.load[k] += per_litre(i, k) * all[i];
      const bool is_pumped = std::ranges::count(plan.scenario.pumps, i, &Pump::feed) > 0;
      flows[i][k] = is_pumped ? flowing[i] : all[i];
    }
  }
  add_plan(basis, log, plan, predictor);
  alarms = find_alarms(logged, basis);

  const std::vector<char> is_borne = borne_hours(logged, alarms);
  for (std::size_t i = 0; i < flows.size(); ++i) {
    std::vector<double>& own = flows[i];
    load_per_litre.push_back(per_litre(i, logged.length));
    usual_flows.push_back(usual_amount(own, logged.first_hour));
    borne_flows.push_back(borne_amount(own, logged.first_hour, is_borne));
    if (!(load_per_litre[i] > 0)) continue;
    // Of a feed that has become stronger, fewer litres bring the same load.
    for (std::size_t k = 0; k < hours; ++k) own[k] *= per_litre(i, k) / load_per_litre[i];
    borne_flows[i] = std::min(borne_flows[i], borne_amount(own, logged.first_hour, is_borne));
  }
  borne_load = borne_amount(basis.load, logged.first_hour, is_borne);
}

}  // namespace codigest
