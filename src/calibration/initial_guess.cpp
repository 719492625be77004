#include "calibration/initial_guess.hpp"

#include <algorithm>

#include "calibration/plant_match.hpp"
#include "core/kinds.hpp"
#include "model/am2hn_plant.hpp"
#include "model/temperature.hpp"

namespace codigest {
namespace {

// One steady state cannot identify these, so they are set near the pilot's calibrated values.
constexpr double hydrolysis_constant = 0.5;  // 1/d
constexpr double decay_rate = 0.02;          // 1/d
constexpr double Ks1_over_S1 = 20;
constexpr double Ks2_over_S2 = 2;
constexpr double min_KI2 = 50;  // mmol/L
constexpr double k3_over_k6 = 0.66;
constexpr double methanogenic_co2_fraction = 0.85;
constexpr double biomass_nitrogen = 8.85;  // mmol/g VS, in C5H7O2N
constexpr double transfer_rate = 15;       // 1/d

/// Solves each steady-state mass balance for one parameter. Parameters are fitted as logarithms, so
/// one that would be negative gets a small positive value.
void match_steady_state(Am2hn& model, const SettledPlant& plant, const Lumped<double>& x) {
  const auto above_zero = [](double value, double usual) { return std::max(value, usual / 20); };

  const auto [q_M, co2_ch4] = plant.reading.outputs;
  const Transport<double> flow = transport(model, plant.diet.data());
  const Lumped<double> net_production =
      each_lumped([&](double own, double in) { return flow.dilution * own - in; }, x, flow.inflow);
  double hydrolysis = 0;
  for (std::size_t i = 0; i < model.feeds.size(); ++i) {
    const SolidsBalance<double> solids = solids_balance(model, i, plant.diet[i], flow.dilution);
    hydrolysis += solids.release * solids.settled();
  }

  Kinetics<double>& k = model.kinetics;
  k = {1,          1,         Ks1_over_S1 * x.S1, Ks2_over_S2 * x.S2, std::max(min_KI2, 4 * x.S2),
       decay_rate, decay_rate};
  const double r1 = above_zero(net_production.X1, flow.dilution * x.X1) + k.kd1 * x.X1;
  const double r2 = above_zero(net_production.X2, flow.dilution * x.X2) + k.kd2 * x.X2;
  k.mu_max1 = r1 / (monod(k, x.S1) * x.X1);
  k.mu_max2 = r2 / (haldane(k, x.S2) * x.X2);
  model.k1 = above_zero((hydrolysis - net_production.S1) / r1, 20);
  model.k6 = q_M / r2;
  model.k3 = k3_over_k6 * model.k6;
  model.k2 = above_zero(net_production.S2 + model.k3 * r2, model.k3 * r2) / r1;

  const double q_C = co2_ch4 * q_M;
  const double co2 = above_zero(net_production.C + q_C, q_C);
  model.k4 = (1 - methanogenic_co2_fraction) * co2 / r1;
  model.k5 = methanogenic_co2_fraction * co2 / r2;
  model.N_bac = biomass_nitrogen;
  model.N_S1 = above_zero(
      (net_production.Z + model.N_bac * (net_production.X1 + net_production.X2)) / (model.k1 * r1),
      1);
  const double dissolved = x.C + x.S2 - x.Z;
  model.kLa = std::max(transfer_rate, 2 * q_C / dissolved);
  model.KH = (dissolved - q_C / model.kLa) / (model.pressure * co2_ch4 / (1 + co2_ch4));
}

/// Makes a guess from the plant's own feedstocks and state into a better start for a log.
void adapt_to_a_log(Am2hn& model, Lumped<double>& x, const std::vector<double>& diet) {
  constexpr double real_hydrolysis_constant = 0.25;  // 1/d
  // Some of a real feed turns into gas within hours, and a fit can only scale what is above 0.
  constexpr double least_dissolved = 0.15;
  // A faster uptake of S1 would not show in a log, and would only shorten the steps.
  constexpr double fastest_uptake = 15;  // 1/d
  for (Am2hnFeed& feed : model.feeds) {
    feed.k_h = real_hydrolysis_constant;
    double& S1 = feed.influent.S1;
    const double moved = least_dissolved * (feed.cod * feed.Xh + S1) - S1;
    if (!(moved > 0)) continue;
    feed.Xh -= moved / feed.cod;
    S1 += moved;
  }
  double load = 0;
  for (std::size_t i = 0; i < diet.size(); ++i) load += diet[i] * model.feeds[i].degradable_cod();
  x.S1 = std::max(x.S1, load / model.volume / fastest_uptake);
}

Settings guess(const Settings& settings, const SettledPlant& plant, bool keep_given, bool is_log) {
  const std::vector<std::string> feeds = settings.texts("reactor.feedstocks");
  const std::vector<FeedSummary> summaries = plant.make_model()->feed_summaries();
  if (summaries.size() != feeds.size() || plant.reading.lumped.X2 == 0) {
    settings.refuse("plant.model",
                    "cannot summarise its feedstocks and its biomass for an initial guess; give "
                    "all of [am2hn]");
  }
  Am2hn model{};
  model.volume = settings.number("reactor.volume");
  model.pressure = settings.number("reactor.pressure");
  for (const FeedSummary& feed : summaries) {
    model.feeds.push_back({hydrolysis_constant, feed.solids_cod, feed.solids, feed.lumped});
  }
  Lumped<double> x = plant.reading.lumped;
  if (is_log) adapt_to_a_log(model, x, plant.diet);
  match_steady_state(model, plant, x);

  Settings values = am2hn_values(model, feeds);
  if (keep_given) {
    Settings given = settings.section("am2hn");
    given.erase("kinetics_temperature");
    // A feedstock without Xh has only the defaults of its influent, which would hide the plant's.
    for (const Key& key : am2hn_parameters()) {
      if (!key.name.starts_with("feed.")) continue;
      for (const std::string& feed : feeds) {
        const std::string head = "feed." + feed;
        if (!key.default_value || given.has(head + ".Xh")) continue;
        const std::string name = head + key.name.substr(key.name.rfind('.'));
        if (given.has(name) && given.number(name) == key.default_value->as_number()) {
          given.erase(name);
        }
      }
    }
    values.overlay(given);
  }
  values.overlay(settings.section("reactor"));
  return values;
}

}  // namespace

bool has_complete_am2hn(const Settings& settings) {
  try {
    read_am2hn(nominal_parameters(settings, "am2hn"));
    return true;
  } catch (const InputError&) {
    return false;
  }
}

Settings guess_am2hn(const Settings& settings, const SettledPlant& plant, bool keep_given) {
  return guess(settings, plant, keep_given, false);
}

Settings guess_am2hn(const Settings& settings, const Registry& registry, const Experiment& log,
                     bool keep_given) {
  // The log decides the kinetics, so a thermophilic digester can start from a mesophilic guess.
  Settings plant = settings;
  const std::string key = settings.text("plant.model") + ".kinetics_temperature";
  if (settings.has(key) &&
      !kinetics_range(settings.number(key)).contains(settings.number("reactor.temperature"))) {
    plant.set("reactor.temperature", settings.number(key));
  }
  try {
    return guess(settings, {on_diet(plant, log.mean_diet()), registry}, keep_given, true);
  } catch (const InputError&) {
    if (!settings.has("scenario.diet")) throw;
    return guess(settings, {plant, registry}, keep_given, true);
  }
}

}  // namespace codigest
