/// The limits that a diet must keep, from wherever the job or its digester sets them.
#pragma once

#include "codigest/settings.hpp"
#include "codigest/signals.hpp"

namespace codigest {

/// The narrowest of several ranges, with the job key that sets each end.
struct KeyedRange : Range {
  std::string lower_key, upper_key;

  void narrow(const Range& other, const std::string& key);
};

/// A quantity that a job may limit.
struct DietQuantity {
  Variable variable;
  bool of_flows = false;    ///< it follows from the flows alone, so the ramp cannot overshoot in it
  double today = 0;         ///< at the steady state of day 0's diet
  KeyedRange limits;        ///< on the nominal plant
  KeyedRange drawn_limits;  ///< on drawn plants, which may use up the margin of the tight bounds

  bool is_limited() const { return limits.lower > -infinity || limits.upper < infinity; }
  /// The size by which a violation of the limits is divided.
  double scale() const;
  Range ramp_limits() const { return on_the_way(limits, today); }

  /// The limits during a ramp: wider, where the value that it starts from breaks them already.
  static Range on_the_way(Range limits, double start);
};

/// What the diet may hold of each feedstock, in L/d. Throws InputError if the limits leave nothing.
std::vector<KeyedRange> read_diet_flow_bounds(const Settings& settings,
                                              const std::vector<double>& first_diet);

/// Sets the limits of the quantities. Throws InputError for limits that contradict each other.
void read_diet_limits(const Settings& settings, std::vector<DietQuantity>& quantities,
                      bool has_alkalinity);

}  // namespace codigest
