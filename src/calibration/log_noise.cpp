#include "calibration/log_noise.hpp"

namespace codigest {
namespace {

/// A drift's unknowns are its lasting standard deviation, `spread.<name>`, and the days in which it
/// returns. A log tells those two apart better than it does a walk and those days.
constexpr std::pair<const char*, const char*> return_days[] = {
    {"meter", "meter_days"},
    {"co2_yield", "co2_yield_days"},
    {"lab_background", "background_days"},
    {"strength", "memory_days.strength"}};

}  // namespace

Names drifting_parameters(const Settings& values) {
  return values.has("mu_max2") ? Names{"mu_max2", "strength"} : Names{"strength"};
}

void add_noise_candidates(const Settings& settings, const FittedModel& model, const Experiment& log,
                          Settings& start, std::vector<Candidate>& candidates) {
  const auto add = [&](const std::string& name, double median, double log_sd) {
    if (std::ranges::count(candidates, name, &Candidate::name) > 0) return;
    start.set(name, median);
    candidates.push_back({.name = name, .prior_sd = log_sd, .is_noise = true});
    // The likelihood of a log without noise would have no maximum.
    if (name.starts_with("noise.")) candidates.back().range.lower = 1e-3;
  };
  const auto reads = [&](std::size_t signal) { return is_fitted(settings, log, signal); };
  add("noise.q_M", 0.05, 1);
  if (reads(co2_ch4_signal)) add("noise.co2_ch4", 0.02, 1);
  if (reads(S2_signal)) add("noise.lab", 0.1, 0.5);
  if (reads(Z_signal)) add("noise.alkalinity", 0.05, 1);
  if (reads(pH_signal) && contains(names_of(model.with(start)->signals()), "pH"))
    add("noise.pH", 0.05, 1);
  add("spread.strength", 0.05, 1);
  add("memory_days.strength", 30, 0.7);
  if (!model.is_three_pool()) {
    add("walk.states", 0.01, 0.7);
    if (!start.has("mu_max2")) return;
    add("walk.mu_max2", 0.01, 0.7);
    start.set("memory_days.mu_max2", 60.0);
    return;
  }
  add("walk.uptake", 0.01, 0.7);
  add("spread.meter", 0.05, 1);
  add("meter_days", 3, 0.7);
  // Its return is not learned. A filter that expects a quick one takes a lasting change of the
  // feed's make-up for acids, and its controller starves the digester.
  if (reads(co2_ch4_signal)) add("spread.co2_yield", 0.05, 1);
  if (reads(S2_signal)) {
    add("spread.lab_background", 0.3, 0.5);
    add("background_days", 25, 0.5);
  }
}

Settings learned_noise(const Settings& values, double widening) {
  Settings noise;
  for (const auto& [key, entry] : values.entries()) {
    if (key.starts_with("memory_days.")) noise.set(key, entry.value);
    if (key.starts_with("noise.") || key.starts_with("walk."))
      noise.set(key, widening * values.number(key));
  }
  for (const auto& [drift, days] : return_days) {
    const std::string name = drift;
    if (!values.has("spread." + name)) continue;
    noise.set("walk." + name,
              widening * values.number("spread." + name) * std::sqrt(2 / values.number(days)));
  }
  return noise;
}

}  // namespace codigest
