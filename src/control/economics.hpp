/// Prices, in any one currency.
#pragma once

#include <span>

#include "codigest/settings.hpp"

namespace codigest {

/// Of an ideal gas at 0 degrees Celsius and 1.01325 bar.
inline constexpr double normal_m3_per_mmol = 22.414e-6;

std::vector<Key> price_keys();

struct Prices {
  explicit Prices(const Settings& settings);

  double per_q_M;                ///< earned a day, for each mmol/L/d of methane flow
  std::vector<double> per_flow;  ///< paid a day, for each L/d of a feedstock

  /// Paid a day for flows in L/d; or in all, for litres.
  double feed_cost(std::span<const double> flows) const;
};

}  // namespace codigest
