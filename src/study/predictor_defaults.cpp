#include "study/predictor_defaults.hpp"

#include <algorithm>
#include <cmath>
#include <span>

#include "core/limits.hpp"
#include "core/model_files.hpp"
#include "model/three_pool.hpp"

namespace codigest {
namespace {

constexpr const char* written_key = "calibration.digester_sets";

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

/// Sets keys that neither the job nor its digester has chosen.
class Defaults {
 public:
  Defaults(const Settings& own, Settings& all)
      : own_(own), all_(all), written_(all.has(written_key) ? all.texts(written_key) : Names{}) {}

  bool is_chosen(const std::string& key) const { return own_.has(key) || contains(written_, key); }

  void set(const std::string& key, Value value) {
    if (!is_chosen(key)) all_.set(key, std::move(value));
  }

 private:
  const Settings& own_;
  Settings& all_;
  Names written_;
};

void drop_bounds_except(const Names& signals, const Settings& own, Settings& all) {
  for (const std::string table : {"controller.bounds", "controller.tight_bounds"}) {
    for (const std::string& name : keys_of(all.section(table).entries())) {
      const std::string key = table + '.' += name;
      if (!contains(signals, name) && !own.has(key)) all.erase(key);
    }
  }
}

/// Keeps those of the digester's or the default parameters to estimate that the predictor has.
void drop_unknown_parameters(const Settings& own, Settings& all) {
  if (own.has("observer.estimate") || !all.has("observer.estimate")) return;
  Names estimated = all.texts("observer.estimate");
  std::erase_if(estimated, [&](const std::string& name) {
    return !name.starts_with("strength") && !all.has(all.text("predictor.model") + '.' + name);
  });
  all.set("observer.estimate", Value::texts(estimated));
}

/// A predictor's file brings bounds of its own.
void suit_model_file(const Settings& own, Settings& all) {
  const Settings bounds = all.section(model_file_key(all.text("predictor.model"), "bounds"));
  drop_bounds_except(keys_of(bounds.entries()), own, all);
  for (const auto& [name, entry] : bounds.entries()) {
    const std::vector<double> ends = bounds.numbers(name);
    if (!all.has("controller.bounds." + name) && (ends[0] > -infinity || ends[1] < infinity))
      all.set("controller.bounds." + name, entry.value);
  }
  drop_unknown_parameters(own, all);
}

/// The controller of docs/choosing-a-controller.md, which looks a week ahead.
void suit_three_pool(const Settings& own, Settings& all) {
  Names signals = names_of(three_pool::tank_variables());
  append(signals, Names{"S2", "q_M", "co2_ch4"});
  drop_bounds_except(signals, own, all);
  drop_unknown_parameters(own, all);

  Defaults defaults(own, all);
  defaults.set("observer.linearise", "estimate");
  defaults.set("observer.walk.states", 0.003);
  defaults.set("observer.initial_sd.states", 0.03);
  defaults.set("observer.initial_sd.uptake", 0.2);
  defaults.set("observer.initial_sd.uptake_trend", 0.001);
  defaults.set("observer.initial_sd.lab_background", 0.3);
  // The gas cannot tell a richer feed from acids. With more doubt of the feed, the filter misses a
  // souring that begins on day 0. With less, it takes an error of the fit for one, and feeds
  // little.
  defaults.set("observer.initial_sd.co2_yield", 0.03);
  defaults.set("controller.branches.mu_max2", Value::numbers({1}));
  if (own.section("controller.branches").entries().empty())
    defaults.set("controller.branches.activity", Value::numbers({0.6, 1, 1.4}));
  if (all.text("controller.kind") == "linear-adaptive") return;

  constexpr double horizon_days = 7;
  const double intervals = std::round(horizon_days / all.number("scenario.control_interval_days"));
  defaults.set("controller.prediction_horizon",
               std::int64_t(std::clamp(intervals, 2.0, double(limits::horizon))));
  if (!defaults.is_chosen("controller.control_horizon"))
    defaults.set("controller.move_days", Value::numbers({0, 0.25, 0.5, 1, 1.5, 2, 3, 4, 5}));
  defaults.set("controller.back_off", 1.0);
  defaults.set("controller.slack", true);
  defaults.set("controller.slack_weight", 700.0);
  defaults.set("controller.output_weights", Value::numbers({1, 0.3}));
  defaults.set("controller.move_weight", 0.02);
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
  Defaults defaults(own, all);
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
  const auto learned = [](const char* name, const char* unit, const char* help) {
    return Key{std::string("calibration.") + name, Key::Type::number, {}, unit, help, positive};
  };
  return {
      {.name = "calibration.predictor",
       .type = Key::Type::text,
       .help = "The predictor.model for which a fit to a log learned the noise."},
      learned("noise.*", "1",
              "What a fit to a log found for observer.noise. A filter takes it unless the job "
              "sets that key, but no less than is needed to follow an upset."),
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
      {.name = written_key,
       .type = Key::Type::texts,
       .help = "Set by codigest: the keys of the observer and the controller that the "
               "digester's files choose, and that no default of the predictor replaces."}};
}

void note_written_keys(const Names& written, Settings& digester) {
  const auto is_written = [&](std::string_view head) {
    return std::ranges::any_of(written,
                               [&](const std::string& key) { return key.starts_with(head); });
  };
  if (!is_written("three-pool.") && !is_written("calibration.noise.")) return;
  Names chosen = written;
  std::erase_if(chosen, [](const std::string& key) {
    return !key.starts_with("observer.") && !key.starts_with("controller.");
  });
  digester.set(written_key, Value::texts(chosen));
}

void suit_predictor(const Settings& own, Settings& all) {
  const bool is_three_pool = all.text("predictor.model") == three_pool::name;
  if (is_three_pool) suit_three_pool(own, all);
  if (names_model_file(all, "predictor.model")) suit_model_file(own, all);

  const Settings noise = known_noise(all);
  if (!noise.entries().empty() && all.has("observer.estimate"))
    suit_noise(noise, control_floors, own, all);
}

bool has_known_noise(const Settings& all) { return !known_noise(all).entries().empty(); }

void suit_log(const Settings& own, Settings& all) {
  if (has_known_noise(all)) Defaults(own, all).set("observer.drop_sd", 2.0);
}

void suit_warnings(const Settings& own, Settings& all) {
  if (!has_known_noise(all)) return;
  suit_log(own, all);
  suit_noise(known_noise(all), warning_floors, own, all);
}

void suit_forecasts(const Settings& own, Settings& all) {
  if (!has_known_noise(all)) return;
  suit_log(own, all);
  Defaults defaults(own, all);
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
