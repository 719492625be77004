#include "study/predictor_defaults.hpp"

#include <algorithm>
#include <cmath>

#include "core/limits.hpp"
#include "core/model_files.hpp"
#include "model/three_pool.hpp"
#include "study/filter_noise.hpp"
#include "study/unchosen_keys.hpp"

namespace codigest {
namespace {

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

  UnchosenKeys defaults(own, all);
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
  if (!defaults.is_chosen("controller.branches"))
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

}  // namespace

void suit_predictor(const Settings& own, Settings& all) {
  if (all.text("predictor.model") == three_pool::name) suit_three_pool(own, all);
  if (names_model_file(all, "predictor.model")) suit_model_file(own, all);
  suit_control(own, all);
}

}  // namespace codigest
