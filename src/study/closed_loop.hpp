/// One run: measure, estimate, decide, advance.
#pragma once

#include <functional>

#include "study/point.hpp"
#include "study/simulator.hpp"

namespace codigest {

/// All that happens at one control instant.
struct Instant {
  std::size_t step;
  const Reading& truth;
  std::span<const double> plant_state;
  const Measurement& measurement;
  const Observer& observer;
  const Controller& controller;
  std::span<const double> flows;     ///< from this instant on; at the end of the run, the last ones
  std::optional<Decision> decision;  ///< none at the end of the run
  double control_seconds;            ///< spent estimating and deciding
};

/// Runs the point in `world`, which is World::values with this realization's draws, and shows each
/// instant to `watch`. False if it was cancelled. Throws PlantFailure.
bool run_closed_loop(const Point& point, const Settings& world, std::size_t realization,
                     const RunOptions& options, const std::function<void(const Instant&)>& watch);

}  // namespace codigest
