#include "control/nmpc_setup.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "codigest/prices.hpp"
#include "control/terminal_price.hpp"
#include "core/lists.hpp"
#include "model/temperature.hpp"
#include "predictor/read_predictor.hpp"

namespace codigest {
namespace {

std::array<double, 2> read_pair(const Settings& settings, std::string_view key) {
  const std::vector<double> numbers = settings.numbers(key);
  if (numbers.size() != 2) settings.refuse(key, "must be two numbers, for q_M and for co2_ch4");
  return {numbers[0], numbers[1]};
}

/// Scales the prices so that the stage cost is about 1. The scale is day 0's revenue or the largest
/// cost of a pump at full flow, whichever is larger.
EconomicCost read_economic_cost(const Settings& settings, const NmpcSettings& nmpc) {
  const Prices prices(settings);
  const NominalModel& nominal = nmpc.nominal;
  const double per_q_M = prices.per_methane_flow(settings.number("reactor.volume")) *
                         methane_in_q_M(settings.section("reactor"));
  double scale = per_q_M * nominal.predictor->outputs_at(nominal.steady_state).q_M;
  for (const Pump& pump : nmpc.scenario.pumps) {
    scale = std::max(scale, std::abs(prices.per_flow[pump.feed]) * pump.upper);
  }
  if (scale == 0) {
    settings.refuse("controller.objective",
                    "needs prices.methane, or the price of a manipulated feed, to differ from 0");
  }
  EconomicCost economic_cost{-per_q_M / scale, prices.per_flow};
  for (double& price : economic_cost.per_flow) price /= scale;
  return economic_cost;
}

std::vector<double> read_terminal_prices(const Settings& settings, const NmpcSettings& nmpc) {
  if (!settings.flag("controller.terminal_price")) return {};
  std::optional<BestSteadyState> best = find_best_steady_state(nmpc);
  if (!best) {
    settings.refuse("controller.objective",
                    "found no best steady state of the nominal model to take the terminal price "
                    "from; bound S2 and X2 to a living reactor, or set controller.terminal_price "
                    "= false");
  }
  return std::move(best->prices);
}

std::vector<std::size_t> read_move_starts(const Settings& settings, const Scenario& scenario) {
  constexpr std::string_view key = "controller.move_days";
  std::vector<std::size_t> starts;
  if (!settings.has(key) || settings.numbers(key).empty()) {
    starts.resize(settings.count("controller.control_horizon"));
    std::iota(starts.begin(), starts.end(), 0);
    return starts;
  }
  const std::vector<double> days = settings.numbers(key);
  if (days.front() != 0 || !std::ranges::is_sorted(days))
    settings.refuse(key, "must begin with 0, and then rise");
  for (const double day : days) {
    const double interval = std::round(day / scenario.interval_days);
    const bool is_new = starts.empty() || interval > double(starts.back());
    if (is_new && interval < settings.number("controller.prediction_horizon"))
      starts.push_back(std::size_t(interval));
  }
  return starts;
}

}  // namespace

std::vector<std::string> nmpc_warnings(const Settings& settings, const Scenario& scenario) {
  std::vector<std::string> warnings;
  const auto cannot_act = [&](std::string_view cause) {
    warnings.push_back(fmt::format("the controller cannot follow the reference, since {}", cause));
  };
  if (settings.text("controller.objective") == "tracking") {
    // The offline tube's nominal problem spans the whole run, and both tubes have a terminal cost.
    const std::string& kind = settings.text("controller.kind");
    if (settings.count("controller.prediction_horizon") == 1 && kind != "offline-tube") {
      cannot_act(
          "controller.prediction_horizon is 1: the tracking cost then covers only the present "
          "instant, which no move can change. Make it at least 2");
    }
    if (read_pair(settings, "controller.output_weights") == std::array{0.0, 0.0}) {
      cannot_act("both controller.output_weights are 0");
    }
  }
  if (std::ranges::all_of(scenario.pumps, [](const Pump& p) { return p.lower == p.upper; })) {
    cannot_act("controller.flow_bounds leave no pump any room");
  }
  if (settings.number("controller.least_dose") < 1 &&
      !is_fitted_to_acids(settings).value_or(false)) {
    warnings.emplace_back(
        "the controller cuts no dose, whatever controller.least_dose is, since its model is not "
        "known to be fitted to measured VFA. Calibrate it on a log that has some");
  }
  return warnings;
}

std::array<double, 2> read_output_scale(const Settings& settings, const Scenario& scenario) {
  if (settings.has("controller.output_scale"))
    return read_pair(settings, "controller.output_scale");
  std::array<double, 2> mean{};
  for (std::size_t step = 0; step <= scenario.steps; ++step) {
    mean[0] += scenario.reference[step].q_M / double(scenario.steps + 1);
    mean[1] += scenario.reference[step].co2_ch4 / double(scenario.steps + 1);
  }
  return mean;
}

std::size_t read_prediction_horizon(const Settings& settings) {
  const std::size_t horizon = settings.count("controller.prediction_horizon");
  if (settings.count("controller.control_horizon") > horizon) {
    settings.refuse("controller.control_horizon",
                    fmt::format("must not exceed controller.prediction_horizon = {}", horizon));
  }
  return horizon;
}

void read_weights(const Settings& settings, Mask lanes, NmpcSettings& nmpc) {
  const std::array<double, 2> weights = read_pair(settings, "controller.output_weights");
  const std::array<double, 2> scale = read_output_scale(settings, nmpc.scenario);
  double move_weight = settings.number("controller.move_weight");
  if (settings.text("controller.objective") == "economic")
    move_weight += settings.number("controller.economic_move_weight");
  const double slack_weight = settings.number("controller.slack_weight");
  for (const std::size_t l : lanes) {
    for (std::size_t i = 0; i < 2; ++i)
      nmpc.tracking_weights[i][l] = weights[i] / (scale[i] * scale[i]);
    nmpc.move_weight[l] = move_weight;
    nmpc.slack_weight[l] = slack_weight;
  }
}

NmpcSettings read_nmpc_settings(const Settings& settings, const Scenario& scenario,
                                const SolverSource& solvers) {
  const Settings own = settings.section("controller");
  NmpcSettings nmpc{.scenario = scenario,
                    .nominal = {settings, scenario, "controller.kind"},
                    .make_solver = [solvers, name = own.text("solver")] { return solvers(name); },
                    .prediction_horizon = read_prediction_horizon(settings),
                    .move_starts = read_move_starts(settings, scenario),
                    .flow_scale = own.has("flow_scale")
                                      ? own.number("flow_scale")
                                      : settings.number("reactor.volume") / pilot_volume,
                    .slack = own.flag("slack"),
                    .load_limits = read_load_limits(settings, scenario)};
  const std::vector<Variable> signals = nmpc.predictor().signals();
  nmpc.nominal_bounds = read_bounds(settings, signals, own.flag("tight"));
  nmpc.acids = nmpc.predictor().signal("S2");
  nmpc.back_off = own.number("back_off");
  // A model that never saw the acids may put them above their limit for good, and starve the plant.
  if (is_fitted_to_acids(settings).value_or(false)) nmpc.least_dose = own.number("least_dose");
  nmpc.dose_weight = own.number("dose_weight");
  if (scenario.pumps.empty()) own.refuse("manipulated", "must name a feedstock");
  if (settings.text("observer.kind") == "none")
    settings.refuse("observer.kind", "gives no state for an NMPC to predict from");

  read_weights(settings, Mask::first(lane_count), nmpc);

  const std::array<double, 2> scale = read_output_scale(settings, scenario);
  constexpr double least_size = 0.1;
  std::vector<double>& width = nmpc.width;
  for (const double value : nmpc.nominal.steady_state) width.push_back(std::max(value, least_size));
  width.insert(width.end(), scale.begin(), scale.end());
  width.resize(nmpc.nominal_bounds.size(), 1);
  const BoundSet ranges = read_written_bounds(settings, signals, false);
  for (std::size_t k = 0; k < width.size(); ++k) {
    const double span = ranges[k].upper - ranges[k].lower;
    if (std::isfinite(span) && span > 0) width[k] = span;
  }

  if (own.text("objective") == "economic") {
    nmpc.economic_cost = read_economic_cost(settings, nmpc);
    nmpc.economic_cost->per_state = read_terminal_prices(settings, nmpc);
  }
  return nmpc;
}

}  // namespace codigest
