#include "calibration/three_pool_priors.hpp"

#include "calibration/plant_match.hpp"
#include "core/averages.hpp"
#include "core/text.hpp"
#include "model/fitted_models.hpp"
#include "model/three_pool_parameters.hpp"
#include "simulation/settled_plant.hpp"

namespace codigest {
namespace {

struct Prior {
  const char* name;
  double median, log_sd;
};

/// A median of 0 stands for one that follows from the digester.
constexpr Prior three_pool_priors[] = {{"strength", 1, 1},
                                       {"k_fast", 2, 0.7},
                                       {"k_medium", 0.3, 0.7},
                                       {"k_slow", 0.04, 0.7},
                                       {"mu", 0, 0.35},
                                       {"Ks", 10, 1},
                                       {"kd", 0.025, 0.3},
                                       {"bypass", 0.286, 0.21},
                                       {"kLa", 13, 0.5},
                                       {"saturation", 27, 0.3},
                                       {"kM", 10, 0.7},
                                       {"headspace_exchange", 0, 0.3},
                                       {"analyser_exchange", 0.3, 1.2},
                                       {"base_load", 0, 1.5},
                                       {"background", 1, 1.5}};

/// What a litre of a feedstock is described to hold, in mmol.
struct Described {
  double potential;  ///< of methane
  double acids;
  bool has_analysed_acids;
};

Described described_feed(const Settings& settings, const std::string& feed) {
  constexpr double typical_cod = 60;     // g/L that are degradable, if nothing describes it
  constexpr double least_cod = 0.1;      // g/L
  constexpr double methane_share = 0.9;  // of degradable COD; the rest becomes biomass
  constexpr double usual_acids = 0.03, least_acids = 0.005;  // of the potential
  std::vector<double> makeup = described_makeup(settings, feed);
  if (const Settings own = settings.section("am2hn.feed." + feed); makeup.empty()) {
    makeup = {own.has("Xh") && own.has("cod")
                  ? own.number("Xh") * own.number("cod") + own.number_or("S1", 0)
                  : typical_cod,
              own.number_or("S2", 0)};
  }
  const double potential = methane_share * std::max(makeup[0], least_cod) / three_pool::methane_cod;
  const bool has_acids = makeup[1] > least_acids * potential;
  return {potential, has_acids ? makeup[1] : usual_acids * potential,
          has_acids && !settings.has("acodm.feed." + feed + ".like")};
}

/// That of the data, or else of the detailed plant on their mean diet.
double usual_co2_ch4(const Settings& settings, const Registry& registry, const Experiment& data) {
  constexpr double typical = 0.7;
  std::vector<double> read;
  for (const Signals& now : std::span(data.readings).first(data.fitted_instants())) {
    if (now[co2_ch4_signal] > 0) read.push_back(now[co2_ch4_signal]);
  }
  if (!read.empty()) return median_of(read);
  try {
    return SettledPlant(on_diet(settings, data.mean_diet()), registry).reading.outputs.co2_ch4;
  } catch (const InputError&) {
    return typical;
  }
}

}  // namespace

Settings guess_three_pool(const Settings& settings, const Registry& registry,
                          const Experiment& data, bool keep_given) {
  constexpr double spare_capacity = 2, gas_per_litre = 40;  // mmol/L
  constexpr double usual_headspace = 0.15;                  // of the liquid
  Settings values, given = keep_given ? settings.section(three_pool::name) : Settings();
  const Names feeds = settings.texts("reactor.feedstocks");
  const bool is_complete = given.has("mu") && std::ranges::all_of(feeds, [&](const auto& feed) {
                             return given.has("feed." + feed + ".medium");
                           });
  for (const Key& key : three_pool::parameter_keys()) {
    if (!key.default_value) continue;
    for (const std::string& name : for_each_feed(key.name, feeds)) {
      values.set(name, *key.default_value);
      // A default would hide the guess.
      if (!is_complete && given.has(name) && given.number(name) == values.number(name))
        given.erase(name);
    }
  }
  for (const Prior& prior : three_pool_priors) values.set(prior.name, prior.median);
  const double volume = settings.number("reactor.volume");
  const double dilution = sum_of(data.mean_diet()) / volume;
  values.set("mu", (1 + spare_capacity) * (dilution + values.number("kd")));
  values.set(
      "headspace_exchange",
      volume / gas_per_litre / settings.number_or("reactor.headspace", usual_headspace * volume));
  const double co2_ch4 =
      given.has("co2_fast") ? given.number("co2_fast") : usual_co2_ch4(settings, registry, data);
  for (const std::string pool : {"fast", "medium", "slow"}) values.set("co2_" + pool, co2_ch4);
  for (const std::string& feed : feeds) {
    const Described own = described_feed(settings, feed);
    const std::string head = "feed." + feed + '.';
    for (const char* pool : {"fast", "medium", "slow"}) values.set(head + pool, own.potential / 3);
    for (const char* key : {"acids", "co2"}) values.set(head + key, own.acids);
  }
  values.overlay(given);
  values.overlay(settings.section("reactor"));
  return values;
}

void set_three_pool_prior(Candidate& candidate, const Settings& settings, const Settings& start) {
  const std::string& name = candidate.name;
  const auto set = [&](double own_sd, std::string group = {}, double group_sd = 0) {
    candidate.prior_sd = own_sd;
    candidate.group = std::move(group);
    candidate.group_sd = group_sd;
  };
  for (const Prior& prior : three_pool_priors) {
    if (name == prior.name) set(prior.log_sd);
  }
  if (name == "bypass") candidate.range = {0, 0.95};
  if (name == "co2_fast" || name == "co2_medium" || name == "co2_slow") set(0.2, "co2", 0.3);
  if (name == "co2_uptake") candidate.unit = 0.1 / candidate.prior_sd;
  if (!name.starts_with("feed.")) return;

  const std::string head = name.substr(0, name.rfind('.') + 1);
  const std::string feed = head.substr(5, head.size() - 6);
  if (name.ends_with(".acids")) {
    set(described_feed(settings, feed).has_analysed_acids ? 0.3 : 1);
    // More would be the fit's way to keep a part of the feed from following its analyses.
    candidate.range = {0, 4 * start.number(name)};
  } else if (name.ends_with(".co2")) {
    const double potential =
        start.number(head + "fast") + start.number(head + "medium") + start.number(head + "slow");
    candidate.unit = 0.05 * potential / candidate.prior_sd;
  } else {
    set(0.75, head, 0.3);
  }
}

}  // namespace codigest
