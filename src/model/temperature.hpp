/// What a digester's temperature does to its microbes and to its gas.
#pragma once

#include "codigest/settings.hpp"

namespace codigest {

inline constexpr double zero_celsius = 273.15;  // K

/// The key `kinetics_temperature` of a model.
Key kinetics_temperature_key(std::optional<Value> default_value);

/// The temperatures for which kinetics hold that were found at `given`. All in degrees Celsius.
Range kinetics_range(double given);

/// In 1/K, the agri-AcoDM's: for the uptake of sugars and of acetate, for their half saturations,
/// and for hydrolysis.
inline constexpr double uptake_theta = 0.069, sugar_saturation_theta = 0.069,
                        acetate_saturation_theta = 0.1, hydrolysis_theta = 0.024;

/// The factors that take kinetic constants from `kinetics_temperature` to `temperature`, by the
/// agri-AcoDM's law exp(theta * the difference). Each theta is in 1/K.
class Warming {
 public:
  /// Refuses a temperature outside kinetics_range().
  explicit Warming(const Settings& values);

  double of_rate(double theta) const;
  /// Below 35 degrees a half saturation stays as it is. It would otherwise fall faster than the
  /// rate, and a colder digester would have fewer acids.
  double of_saturation(double theta) const;
  double of_co2_solubility() const;

 private:
  double from_, to_;  ///< K
};

/// Of water, in bar.
double vapour_pressure(double kelvin);

/// Whether the digester's `gas_meter` is "dry", so that q_M counts no water vapour.
bool has_dry_meter(const Settings& values);

/// The share of the gas that is no water vapour, at `temperature` and `pressure`. Refuses a
/// pressure at which the digester would boil.
double dry_gas_share(const Settings& values);

/// The share of the AM2HN's q_M that is methane. The rest is water vapour that a wet meter counts.
double methane_in_q_M(const Settings& values);

}  // namespace codigest
