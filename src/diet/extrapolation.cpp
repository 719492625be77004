#include "diet/extrapolation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/text.hpp"
#include "predictor/read_predictor.hpp"
#include "scenario/feeding_plan.hpp"

namespace codigest {
namespace {

// How far a diet may leave the log, as shares of the log's mean load. [assumed]
constexpr double most_net_outside = 1.0 / 3;    // more of one feed offsets less of another
constexpr double most_gross_outside = 2.0 / 3;  // it does not
constexpr double most_never_fed = 0.1;
/// The share of the diet's load that may hang on whether the base load follows the feeds.
constexpr double most_from_base_load = 0.1;

/// In L/d.
struct LoggedFlow {
  double lowest, mean, highest;
};

/// A digester that does not record its log's feeds is taken to have been fed near day 0's diet.
LoggedFlow logged_flow(const Settings& settings, const std::string& feed, double first_flow) {
  const std::string key = "calibration.logged_flows." + feed;
  if (!settings.has(key)) return {0.75 * first_flow, first_flow, 1.25 * first_flow};
  const std::vector<double> flows = settings.numbers(key);
  if (flows.size() != 3 || !std::ranges::is_sorted(flows))
    settings.refuse(key, "must be the lowest, the mean and the highest flow");
  return {flows[0], flows[1], flows[2]};
}

}  // namespace

std::vector<std::string> calibration_doubts(const Settings& settings, const Registry& registry,
                                            std::span<const double> flows) {
  if (!settings.has("calibration.plants")) return {};

  const auto predictor = read_predictor(settings, registry, "calibration.plants");
  const std::vector<std::string> feeds = settings.texts("reactor.feedstocks");
  const std::vector<double> first_diet = read_first_diet(settings);
  double logged_load = 0, load = 0, net = 0, gross = 0, never_fed = 0;  // g COD/L/d
  std::vector<std::string> outliers;
  for (std::size_t i = 0; i < feeds.size(); ++i) {
    const LoggedFlow logged = logged_flow(settings, feeds[i], first_diet[i]);
    const double per_flow = predictor->degradable_cod(i) / settings.number("reactor.volume");
    const double outside = flows[i] - std::clamp(flows[i], logged.lowest, logged.highest);
    logged_load += per_flow * logged.mean;
    load += per_flow * flows[i];
    net += per_flow * outside;
    gross += per_flow * std::abs(outside);
    if (logged.highest == 0) never_fed += per_flow * flows[i];
    if (outside == 0) continue;
    outliers.push_back(
        fmt::format("{} {:.5g} L/d against a mean of {:.5g}", feeds[i], flows[i], logged.mean));
  }

  const double base_load = predictor->base_load();
  const bool hangs_on_base_load =
      base_load * std::abs(load / logged_load - 1) > most_from_base_load * (base_load + load);
  if (!hangs_on_base_load && std::abs(net) <= most_net_outside * logged_load &&
      gross <= most_gross_outside * logged_load && never_fed <= most_never_fed * logged_load) {
    return {};
  }
  std::vector<std::string> doubts{fmt::format(
      "the diet lies far outside the feeds of the log that the model was fitted to: it has {:.0f} "
      "% of their load{}{}",
      100 * load / logged_load, outliers.empty() ? "" : ", with ", join(outliers, ", "))};
  if (hangs_on_base_load) {
    doubts.push_back(
        fmt::format("{:.0f} % of the fitted load is {}.base_load, and the log cannot tell whether "
                    "that stays when the feeds change so much",
                    100 * base_load / (base_load + logged_load), settings.text("predictor.model")));
  }
  return doubts;
}

}  // namespace codigest
