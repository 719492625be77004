#include "study/filter_noise.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <span>

#include "core/text.hpp"
#include "model/three_pool.hpp"
#include "study/unchosen_keys.hpp"

namespace codigest {
namespace {

/// The least noise that a filter assumes after a fit, since a calm log cannot teach how fast an
/// upset comes, nor how long a change of the feed can last.
using Floor = std::pair<std::string_view, double>;
constexpr Floor control_floors[] = {{"noise.q_M", 0.055},         {"noise.co2_ch4", 0.03},
                                    {"walk.uptake", 0.014},       {"walk.mu_max2", 0.02},
                                    {"walk.uptake_trend", 0.012}, {"walk.co2_yield", 0.0015},
                                    {"walk.strength", 0.005},     {"memory_days.strength", 100}};

/// The same, of the filter that warns. It moves no pump, so it may trust the gas's composition
/// more.
constexpr Floor warning_floors[] = {{"noise.q_M", 0.055},
                                    {"noise.co2_ch4", 0.02},
                                    {"walk.mu_max2", 0.05},
                                    {"walk.uptake_trend", 0.02}};

std::string listed_floors(std::span<const Floor> floors) {
  const auto text = [](const Floor& one) { return fmt::format("{} {}", one.first, one.second); };
  return join(mapped(floors, text), ", ");
}

/// Of a three-pool model that was not fitted to a log.
Settings typical_noise() {
  Settings noise;
  for (const auto& [key, value] : {std::pair{"noise.q_M", 0.05},
                                   {"noise.co2_ch4", 0.02},
                                   {"noise.lab", 0.1},
                                   {"walk.uptake", 0.01},
                                   {"walk.uptake_trend", 0.001},
                                   {"walk.co2_yield", 0.002},
                                   {"walk.meter", 0.01},
                                   {"walk.lab_background", 0.085},
                                   {"walk.strength", 0.005},
                                   {"memory_days.strength", 100}})
    noise.set(key, value);
  return noise;
}

/// Empty if the predictor has no typical noise, and none was learned for it.
Settings known_noise(const Settings& all) {
  Settings noise = all.text("predictor.model") == three_pool::name ? typical_noise() : Settings();
  // What was learned with one predictor says nothing of another.
  if (all.has("calibration.predictor") &&
      all.text("calibration.predictor") == all.text("predictor.model")) {
    for (const std::string table : {"noise", "walk", "memory_days"}) {
      const Settings learned = all.section("calibration." + table);
      for (const auto& [name, entry] : learned.entries())
        noise.set(table + '.' += name, entry.value);
    }
  }
  return noise;
}

void suit_noise(const Settings& noise, std::span<const Floor> floors, const Settings& own,
                Settings& all) {
  UnchosenKeys defaults(own, all);
  defaults.set("observer.linearise", "estimate");
  const Names estimated = all.texts("observer.estimate");
  for (const auto& entry : noise.entries()) {
    const std::string& key = entry.first;
    double value = noise.number(key);
    for (const auto& [floored, least] : floors) {
      if (floored == key) value = std::max(value, least);
    }
    const std::string name = key.substr(key.find('.') + 1);
    const bool has_groups_value = key.starts_with("walk.") && contains(estimated, name) &&
                                  defaults.is_chosen("observer.walk.parameters");
    if (!has_groups_value) defaults.set("observer." + key, value);
  }
}

}  // namespace

std::vector<Key> learned_noise_keys() {
  const auto learned = [](const char* name, const char* unit, const std::string& help) {
    return Key{std::string("calibration.") + name, Key::Type::number, {}, unit, help, positive};
  };
  return {
      {.name = "calibration.predictor",
       .type = Key::Type::text,
       .help = "The predictor.model for which a fit to a log learned the noise."},
      learned("noise.*", "1",
              fmt::format("What a fit to a log found for observer.noise. A filter takes it unless "
                          "the job sets that key, but no less than is needed to follow an upset. "
                          "The floors of a controller's filter are {}. Those of the filter that "
                          "gives the chances in `advise` are {}.",
                          listed_floors(control_floors), listed_floors(warning_floors))),
      learned("walk.*", "1/sqrt(d)", "The same, for observer.walk."),
      learned("memory_days.*", "d", "The same, for observer.memory_days."),
      {"calibration.fit_errors",
       Key::Type::matrix,
       {},
       "1",
       "Each row is an independent error of the fit, in the logarithms of calibration.parameters. "
       "They widen the bands of the gas in `advise`."},
      {"calibration.response",
       Key::Type::interval,
       {},
       "1",
       "The settled rise of the gas in % for each % more of all feeds, as far as the log tells."},
      learned("highest_load", "g COD/L/d",
              "The highest load of the fitted log over four weeks. A diet or an advice beyond "
              "it rests on assumptions."),
      written_keys_key()};
}

bool has_known_noise(const Settings& all) { return !known_noise(all).entries().empty(); }

void suit_control(const Settings& own, Settings& all) {
  const Settings noise = known_noise(all);
  if (!noise.entries().empty() && all.has("observer.estimate"))
    suit_noise(noise, control_floors, own, all);
}

void suit_log(const Settings& own, Settings& all) {
  if (has_known_noise(all)) UnchosenKeys(own, all).set("observer.drop_sd", 2.0);
}

void suit_warnings(const Settings& own, Settings& all) {
  if (!has_known_noise(all)) return;
  suit_log(own, all);
  suit_noise(known_noise(all), warning_floors, own, all);
}

void suit_forecasts(const Settings& own, Settings& all) {
  if (!has_known_noise(all)) return;
  suit_log(own, all);
  UnchosenKeys defaults(own, all);
  // A log begins wherever its digester happens to be.
  defaults.set("observer.initial_sd.states", 0.1);
  defaults.set("observer.initial_sd.parameters", 0.05);
  // A strength that started out sure would let the first days set the level of the whole fit.
  const Settings noise = known_noise(all);
  const double days = noise.number_or("memory_days.strength", 0);
  defaults.set("observer.initial_sd.strength",
               days > 0 ? noise.number_or("walk.strength", 0.01) * std::sqrt(days / 2) : 0.05);
  if (all.text("predictor.model") == three_pool::name) {
    defaults.set("observer.walk.states", 0.003);
    for (const auto& [name, sd] : {std::pair{"states", 0.03},
                                   {"fast_pool", 0.3},
                                   {"medium_pool", 0.3},
                                   {"slow_pool", 0.3},
                                   {"capacity", 0.3},
                                   {"acids", 0.3},
                                   {"uptake", 0.05},
                                   {"co2_yield", 0.03},
                                   {"uptake_trend", 0.001},
                                   {"lab_background", 0.3}})
      defaults.set(std::string("observer.initial_sd.") + name, sd);
  }
  suit_noise(noise, {}, own, all);
}

}  // namespace codigest
