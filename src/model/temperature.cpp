#include "model/temperature.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "model/adm/acid_base.hpp"

namespace codigest {
namespace {

constexpr double usual_kelvin = 35 + zero_celsius;

}  // namespace

Key kinetics_temperature_key(std::optional<Value> default_value) {
  return {"kinetics_temperature",
          Key::Type::number,
          std::move(default_value),
          "degC",
          "The temperature at which the model's kinetic constants are given. Up to 45 they are "
          "mesophilic and hold from 20 to 45. Above it they hold from 45 to 60.",
          {0, 100}};
}

Range kinetics_range(double given) {
  constexpr double coldest = 20, warmest_mesophilic = 45, warmest = 60;
  if (given > warmest_mesophilic) return {warmest_mesophilic, std::max(warmest, given)};
  return {std::min(coldest, given), warmest_mesophilic};
}

Warming::Warming(const Settings& values)
    : from_(values.number("kinetics_temperature") + zero_celsius),
      to_(values.number("temperature") + zero_celsius) {
  const double given = values.number("kinetics_temperature");
  const double celsius = values.number("temperature");
  if (kinetics_range(given).contains(celsius)) return;
  const std::string& origin = values.entries().at("temperature").origin;
  throw InputError(fmt::format(
      "{}{}the model has no kinetics for a temperature of {:g} degrees Celsius. Its own are given "
      "at {:g} and hold {}. Fit the model to the digester's log with `codigest calibrate`, or give "
      "other kinetic constants with their kinetics_temperature",
      origin, origin.empty() ? "" : ": ", celsius, given, kinetics_range(given).describe()));
}

double Warming::of_rate(double theta) const {
  // Yang et al. (2016, Water Research 102, 464) found at most 0.796 L of methane per L and day at
  // 20 degrees, and 1.952 at 35. The agri-AcoDM's hydrolysis would hardly feel such cold.
  constexpr double least_cold_theta = 0.06;
  const double cold = std::min(to_, usual_kelvin) - std::min(from_, usual_kelvin);
  return of_saturation(theta) * std::exp(std::max(theta, least_cold_theta) * cold);
}

double Warming::of_saturation(double theta) const {
  return std::exp(theta * (std::max(to_, usual_kelvin) - std::max(from_, usual_kelvin)));
}

double Warming::of_co2_solubility() const {
  constexpr double enthalpy = -19410;  // J/mol, of solution
  return adm::van_t_hoff(enthalpy, to_) / adm::van_t_hoff(enthalpy, from_);
}

double vapour_pressure(double kelvin) {
  return 0.0313 * std::exp(5290 * (1 / adm::standard_temperature - 1 / kelvin));
}

bool has_dry_meter(const Settings& values) {
  return values.has("gas_meter") && values.text("gas_meter") == "dry";
}

double dry_gas_share(const Settings& values) {
  const double vapour = vapour_pressure(values.number("temperature") + zero_celsius);
  if (values.number("pressure") <= vapour) {
    values.refuse("pressure", fmt::format("must be above the vapour pressure, {:.3g} bar at this "
                                          "reactor.temperature",
                                          vapour));
  }
  return 1 - vapour / values.number("pressure");
}

double methane_in_q_M(const Settings& values) {
  const bool is_wet = values.has("gas_meter") && !has_dry_meter(values);
  return is_wet && values.has("temperature") ? dry_gas_share(values) : 1;
}

}  // namespace codigest
