#include "calibration/plant_match.hpp"

#include <functional>

#include "calibration/forecast.hpp"
#include "simulation/settled_plant.hpp"
#include "study/plausibility.hpp"

namespace codigest {
namespace {

/// The steady gas, as a function of a factor on each feedstock's strength.
using SteadyGas = std::function<double(const std::vector<double>& factors)>;

/// How the gas changes with each feedstock's strength.
std::vector<double> contributions(const SteadyGas& gas, std::size_t feeds) {
  constexpr double step = 0.1;
  const double whole = gas(std::vector(feeds, 1.0));
  std::vector<double> parts;
  for (std::size_t i = 0; i < feeds; ++i) {
    std::vector factors(feeds, 1.0);
    factors[i] -= step;
    parts.push_back((whole - gas(factors)) / step);
  }
  return parts;
}

/// Empty if the iteration on the factors' common scale does not converge.
std::vector<double> matching_factors(const SteadyGas& plant, const SteadyGas& target,
                                     std::size_t feeds) {
  const double wanted = target(std::vector(feeds, 1.0));
  const std::vector<double> wanted_parts = contributions(target, feeds);
  std::vector<double> factors = contributions(plant, feeds);
  for (std::size_t i = 0; i < feeds; ++i) {
    const bool gives_gas = std::min(factors[i], wanted_parts[i]) > 1e-4 * wanted;
    factors[i] = gives_gas ? wanted_parts[i] / factors[i] : 1;
  }
  // The gas is nearly proportional to the strength, so a fixed-point iteration converges fast.
  for (int iteration = 0; iteration < 20; ++iteration) {
    const double ratio = wanted / plant(factors);
    if (std::abs(ratio - 1) < 1e-4) return factors;
    if (!std::isfinite(ratio)) break;
    for (double& factor : factors) factor *= ratio;
  }
  return {};
}

}  // namespace

Settings on_diet(Settings settings, const std::vector<double>& flows) {
  const std::vector<std::string> feeds = settings.texts("reactor.feedstocks");
  Table diet{{"day", {0, std::max(settings.number("scenario.days"), 365.0)}}};
  for (std::size_t i = 0; i < feeds.size(); ++i) diet[feeds[i]] = {flows[i], flows[i]};
  settings.set("scenario.diet", diet);
  return settings;
}

std::vector<MatchedPlant> match_plants(const Settings& settings, const Registry& registry,
                                       const Predictor& calibrated, const Experiment& log) {
  const std::vector<std::string> feeds = settings.texts("reactor.feedstocks");
  const std::vector<double> diet = log.mean_diet();
  // Biogas with a known composition is a known flow of methane.
  const bool knows_methane =
      std::ranges::any_of(std::span(log.readings).first(log.fitted_instants()),
                          [](const Signals& row) { return !std::isnan(row[co2_ch4_signal]); });
  const std::size_t signal = knows_methane ? q_M_signal : log.gas_signal();
  const SteadyGas target = [&](const std::vector<double>& factors) {
    return steady_signals(calibrated, diet, factors)[signal];
  };

  std::vector<MatchedPlant> matched;
  for (const std::string model : {"acodm", "adm1"}) {
    if (is_true_plant(settings, model)) continue;
    const auto key = [&](std::size_t i) { return strength_key(model, feeds[i]); };
    const auto given = [&](std::size_t i) {
      return settings.has(key(i)) ? settings.number(key(i)) : 1;
    };
    Settings nominal = on_diet(settings, diet);
    nominal.erase("plant.parameters");
    nominal.erase("plant.initial_factor");
    nominal.set("plant.model", model);
    if (log.has_dry_gas) nominal.set("reactor.gas_meter", "dry");
    const SteadyGas plant = [&](const std::vector<double>& factors) {
      for (std::size_t i = 0; i < feeds.size(); ++i) nominal.set(key(i), given(i) * factors[i]);
      const Reading reading = SettledPlant(nominal, registry).reading;
      return all_signals(reading.outputs, reading.lumped)[signal];
    };
    try {
      std::vector<double> strengths = matching_factors(plant, target, feeds.size());
      for (std::size_t i = 0; i < strengths.size(); ++i) strengths[i] *= given(i);
      if (!strengths.empty()) matched.push_back({model, std::move(strengths)});
    } catch (const InputError&) {
      continue;  // A job that runs this model is told that it does not follow the log.
    }
  }
  return matched;
}

}  // namespace codigest
