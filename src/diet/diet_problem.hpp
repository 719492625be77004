/// The objective and the constraints of `optimize-diet`, evaluated on the plant's model.
#pragma once

#include <optional>

#include "codigest/prices.hpp"
#include "diet/diet_limits.hpp"
#include "simulation/settled_plant.hpp"

namespace codigest {

std::vector<Key> diet_keys();

/// The value of each quantity.
using DietValues = std::vector<double>;

class DietProblem {
 public:
  /// Throws InputError. It leaves out the limits on what the model does not show.
  DietProblem(const Settings& settings, const Registry& registry);

  /// Refuses a name under `optimize.bounds` that is none of the quantities.
  void require_known_limits(const Settings& settings) const;

  const SettledPlant& plant() const { return plant_; }
  const std::vector<std::string>& feeds() const { return feeds_; }
  const std::vector<KeyedRange>& flow_bounds() const { return flow_bounds_; }
  const std::vector<DietQuantity>& quantities() const { return quantities_; }
  std::optional<std::size_t> position(std::string_view quantity) const;
  /// Narrows a quantity's limits on the nominal plant, as far as they leave room.
  void narrow(std::size_t quantity, const Range& range);
  void take_limits(const DietProblem& other) { quantities_ = other.quantities_; }

  DietValues values(std::span<const double> asked, const Reading& reading) const;
  /// The diet of day 0, and its steady state.
  const std::vector<double>& first_diet() const { return plant_.diet; }
  DietValues first_values() const { return values(plant_.diet, plant_.reading); }

  /// The objective, which is maximised, and its name and unit.
  double objective(std::span<const double> flows, const DietValues& steady) const;
  Variable objective_variable() const;
  /// The objective's typical size, by which the solver scales it.
  double objective_scale() const;

  /// The values at the diet's steady state. Empty if the digester sours or washes out.
  std::optional<DietValues> steady(std::span<const double> flows) const;
  /// The values at each of ramp_steps() instants during and after the ramp to the diet. Empty if
  /// the plant sours on the way, or cannot be integrated.
  std::vector<DietValues> ramp(std::span<const double> flows) const;
  std::size_t ramp_steps() const;
  /// From the start of the ramp to the last day on which the limits are watched.
  double watched_days() const { return ramp_days_ + days_after_ramp_; }
  /// The flows so many days after the start of the ramp to this diet.
  std::vector<double> on_ramp(std::span<const double> flows, double days) const;

  /// The ramp to the diet, as a table for `scenario.diet`.
  Table diet_table(std::span<const double> flows) const;

 private:
  /// A model without an alkalinity gives 0 for it.
  bool has_alkalinity() const { return plant_.reading.lumped.Z != 0; }

  SettledPlant plant_;
  std::vector<std::string> feeds_;
  std::vector<FeedSummary> summaries_;
  Prices prices_;
  bool seeks_profit_;
  std::size_t methane_ = 0;  ///< the position of Reading::methane_flow among the quantities
  double volume_, ramp_start_day_, ramp_days_, days_after_ramp_, scenario_days_;
  std::vector<KeyedRange> flow_bounds_;
  std::vector<double> degradable_cod_;  ///< g COD/L of each feedstock, if that load is limited
  std::vector<DietQuantity> quantities_;
};

}  // namespace codigest
