#include "diet/diet_limits.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "metrics/metric.hpp"
#include "predictor/read_predictor.hpp"

namespace codigest {
namespace {

Range read_interval(const Settings& settings, const std::string& key) {
  if (!settings.has(key)) return {};
  const std::vector<double> ends = settings.numbers(key);
  return {ends[0], ends[1]};
}

void require_room(const KeyedRange& range, const std::string& name) {
  if (range.lower <= range.upper) return;
  throw InputError(fmt::format("no diet can have {} at least {:g} ({}) and at most {:g} ({})", name,
                               range.lower, range.lower_key, range.upper, range.upper_key));
}

void narrow_to_pump(KeyedRange& bounds, const Settings& settings, const std::string& feed,
                    double first_flow) {
  const std::string range_key = "controller.flow_bounds." + feed;
  bounds.narrow(read_interval(settings, range_key), range_key);
  const std::string change_key = "controller.max_change." + feed;
  if (!settings.has(change_key)) return;
  const double moves =
      settings.number("optimize.ramp_days") / settings.number("scenario.control_interval_days");
  const double reach = settings.number(change_key) * std::max(moves, 1.0);
  bounds.narrow({first_flow - reach, first_flow + reach}, change_key + " over optimize.ramp_days");
}

void narrow_to_controller(DietQuantity& quantity, const Settings& settings) {
  const std::string& name = quantity.variable.name;
  // Other models lump their states in their own way, and may lie outside the predictor's bounds
  // at rest.
  const bool is_comparable =
      plant_is_predictor(settings) || name == "S2" || name == "q_M" || name == "co2_ch4";
  const std::string wide_key = "controller.bounds." + name;
  const Range wide = read_interval(settings, wide_key);
  if (is_comparable || wide.contains(quantity.today)) quantity.limits.narrow(wide, wide_key);
  quantity.drawn_limits = quantity.limits;

  const std::string tight_key = "controller.tight_bounds." + name;
  const Range tight = read_interval(settings, tight_key);
  if ((is_comparable && settings.flag("controller.tight")) || tight.contains(quantity.today)) {
    quantity.limits.narrow(tight, tight_key);
  }
  if (name != "S2") return;
  const Range judged{-infinity, Criteria(settings).S2_limit};
  const std::string judged_key = settings.has("metrics.S2_limit") ? "metrics.S2_limit" : tight_key;
  quantity.limits.narrow(judged, judged_key);
  quantity.drawn_limits.narrow(judged, judged_key);
}

}  // namespace

void KeyedRange::narrow(const Range& other, const std::string& key) {
  if (other.lower > lower) {
    lower = other.lower;
    lower_key = key;
  }
  if (other.upper < upper) {
    upper = other.upper;
    upper_key = key;
  }
}

double DietQuantity::scale() const {
  return std::isfinite(today) && today != 0 ? std::abs(today) : 1;
}

Range DietQuantity::on_the_way(Range limits, double start) {
  const double margin = 0.01 * std::abs(start);
  if (start < limits.lower) limits.lower = start - margin;
  if (start > limits.upper) limits.upper = start + margin;
  return limits;
}

std::vector<KeyedRange> read_diet_flow_bounds(const Settings& settings,
                                              const std::vector<double>& first_diet) {
  const std::vector<std::string> pumped = settings.texts("controller.manipulated");
  std::vector<KeyedRange> all;
  for (const std::string& feed : settings.texts("reactor.feedstocks")) {
    const double first = first_diet[all.size()];
    const std::string key = "optimize.flow_bounds." + feed;
    const bool has_pump = std::ranges::count(pumped, feed) > 0;
    KeyedRange& bounds = all.emplace_back();
    bounds.narrow(
        has_pump || settings.has(key) ? read_interval(settings, key) : Range{first, first}, key);
    if (has_pump) narrow_to_pump(bounds, settings, feed, first);
    bounds.narrow(non_negative, key);
    if (!std::isfinite(bounds.upper)) settings.refuse(key, "must be finite");
    require_room(bounds, feed);
  }
  if (std::ranges::all_of(all, [](const Range& r) { return r.lower == r.upper; })) {
    throw InputError("no feed may change; give optimize.flow_bounds.<feed> for those that may");
  }
  return all;
}

void read_diet_limits(const Settings& settings, std::vector<DietQuantity>& quantities,
                      bool has_alkalinity) {
  for (DietQuantity& quantity : quantities) {
    const std::string& name = quantity.variable.name;
    const std::string own_key = "optimize.bounds." + name;
    quantity.limits.narrow(read_interval(settings, own_key), own_key);
    narrow_to_controller(quantity, settings);
    for (const auto& [limited, key] : {std::pair{"total_flow", "controller.max_total_flow"},
                                       {"degradable_load", "controller.max_organic_load"}}) {
      if (name == limited && settings.has(key))
        quantity.limits.narrow({-infinity, settings.number(key)}, key);
    }
    // Nothing else would keep the best diet from the brink of souring.
    if (name == "S2" && !has_alkalinity && quantity.limits.upper == infinity && quantity.today > 0)
      quantity.limits.narrow({-infinity, 2 * quantity.today}, own_key);
    require_room(quantity.limits, name);
  }
}

}  // namespace codigest
