#include "scenario/pumps.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "codigest/predictor.hpp"
#include "core/limits.hpp"

namespace codigest {
namespace {

std::vector<double> load_per_litre(const Settings& settings, const Scenario& scenario) {
  std::vector<double> loads;
  for (std::size_t feed = 0; feed < scenario.feeds.size(); ++feed) {
    const std::optional<double> cod = read_feed_cod(settings, scenario, feed);
    if (!cod) {
      settings.refuse("controller.max_organic_load", "needs controller.feed_cod." +
                                                         scenario.feeds[feed] +
                                                         ", since the digester has no predictor");
    }
    loads.push_back(*cod / settings.number("reactor.volume"));
  }
  return loads;
}

/// Returns the coefficients c of the constraint c'u <= 1 on the flows u. Refuses a limit that the
/// pumps cannot meet, since it is a hard one.
std::vector<double> read_load_limit(const Settings& settings, const Scenario& scenario,
                                    std::string_view key, std::vector<double> per_litre) {
  for (double& coefficient : per_litre) coefficient /= settings.number(key);
  std::vector<double> least = scenario.first_diet;
  for (std::size_t step = 0; step < scenario.intervals.size(); ++step) {
    std::vector<double> flows = scenario.intervals[step].flows;
    for (const Pump& pump : scenario.pumps) {
      const double last = std::min(least[pump.feed], pump.upper);
      flows[pump.feed] = least[pump.feed] = std::max(pump.lower, last - pump.max_change);
    }
    if (std::inner_product(flows.begin(), flows.end(), per_litre.begin(), 0.0) > 1) {
      settings.refuse(key, fmt::format("is exceeded on day {} even with the pumps at their lowest",
                                       scenario.day(step)));
    }
  }
  return per_litre;
}

}  // namespace

std::vector<Pump> read_pumps(const Settings& settings) {
  const std::vector<std::string> feeds = settings.texts("reactor.feedstocks");
  const std::vector<std::string> names = settings.texts("controller.manipulated");
  std::vector<Pump> pumps;
  for (const std::string& name : names) {
    Pump pump{settings.position("controller.manipulated", name, feeds)};
    if (std::count(names.begin(), names.end(), name) > 1) {
      settings.refuse("controller.manipulated", "names " + name + " twice");
    }
    const std::string bounds_key = "controller.flow_bounds." + name;
    const std::vector<double> bounds = settings.numbers(bounds_key);
    if (!std::isfinite(bounds[1])) settings.refuse(bounds_key, "a pump's bounds must be finite");
    pump.lower = bounds[0];
    pump.upper = bounds[1];
    const std::string change_key = "controller.max_change." + name;
    if (settings.has(change_key)) pump.max_change = settings.number(change_key);
    pumps.push_back(pump);
  }
  return pumps;
}

std::optional<double> read_feed_cod(const Settings& settings, const Scenario& scenario,
                                    std::size_t feed) {
  const std::string key = "controller.feed_cod." + scenario.feeds[feed];
  if (settings.has(key)) return settings.number(key);
  const std::shared_ptr<const Predictor> predictor = scenario.predictor();
  if (!predictor) return std::nullopt;
  return predictor->degradable_cod(feed);
}

LoadLimits read_load_limits(const Settings& settings, const Scenario& scenario) {
  LoadLimits limits;
  if (scenario.pumps.empty()) return limits;
  if (constexpr std::string_view key = "controller.max_total_flow"; settings.has(key)) {
    limits.push_back(
        read_load_limit(settings, scenario, key, std::vector<double>(scenario.feeds.size(), 1)));
  }
  if (constexpr std::string_view key = "controller.max_organic_load"; settings.has(key))
    limits.push_back(read_load_limit(settings, scenario, key, load_per_litre(settings, scenario)));
  return limits;
}

Actuator::Actuator(const Settings& settings, const Scenario& scenario)
    : scenario_(scenario),
      load_limits_(read_load_limits(settings, scenario)),
      least_dose_(settings.number("controller.least_dose")) {}

void Actuator::actuate(std::size_t step, std::span<const double> asked, std::vector<double>& flows,
                       Decision& decision) const {
  if (!decision.dose_shares.empty()) decision.dose_shares.resize(flows.size(), 1);
  for (double& share : decision.dose_shares)
    share = std::isnan(share) ? 1 : std::clamp(share, least_dose_, 1.0);

  std::array<double, limits::feedstocks> least{};
  for (std::size_t feed = 0; feed < flows.size(); ++feed) {
    const auto pump = std::ranges::find(scenario_.pumps, feed, &Pump::feed);
    if (pump == scenario_.pumps.end()) {
      least[feed] = flows[feed] = scenario_.intervals[step].flows[feed];
      continue;
    }
    const bool is_lost = std::isnan(asked[feed]);
    if (is_lost) decision.outcome = Outcome::fallback;
    const auto [lower, upper] = reachable_flows(*pump, flows[feed]);
    flows[feed] = std::clamp(is_lost ? flows[feed] : asked[feed], lower, upper);
    least[feed] = lower;
  }

  // Above a limit, every pump gives up the same share of what it can.
  constexpr double solver_tolerance = 1e-6;
  for (const std::vector<double>& per_litre : load_limits_) {
    const auto load = [&](const auto& of) {
      return std::inner_product(per_litre.begin(), per_litre.end(), of.begin(), 0.0);
    };
    const double excess = load(flows) - 1;
    const double room = load(flows) - load(least);
    if (std::min(excess, room) <= solver_tolerance) continue;
    const double share = std::min(excess / room, 1.0);
    for (std::size_t feed = 0; feed < flows.size(); ++feed)
      flows[feed] = std::lerp(flows[feed], least[feed], share);
  }
}

}  // namespace codigest
