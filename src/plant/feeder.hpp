/// From the flows that are asked for to what really reaches a plant.
#pragma once

#include "plant/plant.hpp"
#include "scenario/disturbances.hpp"

namespace codigest {

/// The pumps and doses of one run.
class Feeder {
 public:
  /// With the share of each feedstock that arrives.
  explicit Feeder(std::span<const double> shares);
  /// Adds the effects on `delivery.<feed>`. A pump that sticks on day 0 keeps the first diet.
  void disturb(const Effects& effects, const Scenario& scenario);

  /// Queues an interval that ends on `end_day`, with its doses on top of the flows. Without shares,
  /// they are given whole.
  void queue(Plant& plant, const Interval& interval, double end_day, std::span<const double> flows,
             std::span<const double> dose_shares = {});

  /// What has arrived of each feedstock so far, doses included.
  std::vector<double> litres() const { return mapped(lines_, &Line::litres); }
  /// What would arrive of these flows in L/d without any disturbance.
  std::vector<double> undisturbed(std::vector<double> flows) const;

 private:
  struct Line {
    double share;
    double factor = 1, offset = 0;  ///< as they are now
    bool is_stuck = false;
    double pumped = 0;  ///< L/d, as last set
    double litres = 0;
  };

  /// Gives the lines the effects that hold after this day, and returns the day of the next change.
  double follow_effects(double day);

  std::vector<Line> lines_;
  std::vector<std::pair<std::size_t, Effect>> effects_;  ///< by feed. They only jump.
};

}  // namespace codigest
