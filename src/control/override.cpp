#include "control/override.hpp"

#include <fmt/format.h>

namespace codigest {

void add_override_keys(std::vector<Key>& keys, const std::string& section) {
  keys.push_back({section + ".ratio_setpoint", Key::Type::number, 0.815, "1",
                  "The set point of the CO2/CH4 loop.", positive});
  keys.push_back({section + ".override_band", Key::Type::interval, Value::numbers({0.873, 0.923}),
                  "1", "It takes over when CO2/CH4 rises above this band, and hands back below it.",
                  non_negative});
}

Variable override_variable() { return {"override", "1", "1 while the CO2/CH4 loop has the pump"}; }

void warn_of_load_limits(const Settings& settings, const std::string& controller,
                         std::vector<std::string>& warnings) {
  for (const std::string key : {"controller.max_total_flow", "controller.max_organic_load"}) {
    if (settings.has(key))
      warnings.push_back(fmt::format("{} does not keep to {}", controller, key));
  }
}

}  // namespace codigest
