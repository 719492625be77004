/// The pumps, whose limits hold under every controller.
#pragma once

#include <span>

#include <algorithm>
#include <array>

#include "codigest/controller.hpp"
#include "codigest/scenario.hpp"

namespace codigest {

/// The lowest and the highest flow that a pump can reach from its last one. `T` is a double or
/// Lanes.
template <class T>
std::array<T, 2> reachable_flows(const Pump& pump, const T& last) {
  using std::max, std::min;
  const T lower = pump.lower, upper = pump.upper, from = min(max(last, lower), upper);
  return {max(lower, from - pump.max_change), min(upper, from + pump.max_change)};
}

std::vector<Pump> read_pumps(const Settings& settings);

/// The degradable COD of a feedstock in g/L: `controller.feed_cod`, or else the predictor's. Empty
/// if the job has neither.
std::optional<double> read_feed_cod(const Settings& settings, const Scenario& scenario,
                                    std::size_t feed);

/// Each has the coefficients c of a limit c'u <= 1 on the flows u of all feeds, doses aside.
using LoadLimits = std::vector<std::vector<double>>;

/// `controller.max_total_flow` and `controller.max_organic_load`. Refuses one that the pumps cannot
/// meet, since it is hard.
LoadLimits read_load_limits(const Settings& settings, const Scenario& scenario);

/// Turns what a controller asks for into the flows that the plant gets.
class Actuator {
 public:
  /// The scenario must outlive this.
  Actuator(const Settings& settings, const Scenario& scenario);

  /// The feeds without a pump follow the plan. A pump keeps to its bounds, its rate of change and
  /// the limits on the load. `flows` holds the last flows in L/d, and gets the new ones. For a NaN
  /// the pump keeps its flow, and the decision becomes a fallback. Its shares of the doses are kept
  /// to `controller.least_dose`.
  void actuate(std::size_t step, std::span<const double> asked, std::vector<double>& flows,
               Decision& decision) const;

 private:
  const Scenario& scenario_;
  LoadLimits load_limits_;
  double least_dose_;
};

}  // namespace codigest
