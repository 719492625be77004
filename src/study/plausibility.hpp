/// Finds settings that can be run, but are probably mistakes.
#pragma once

#include "metrics/metric.hpp"
#include "simulation/sweep_point.hpp"

namespace codigest {

/// Returns the warnings, those of the point's kinds included. Throws InputError if none of the
/// point's draws makes a plant.
std::vector<std::string> check_plausibility(const SweepPoint& point, const Criteria& criteria,
                                            const Registry& registry, NominalRuns& nominal_runs);

/// Warns if the plant is not the model that `calibrate` fitted to a log.
std::vector<std::string> calibration_warnings(const Settings& settings);

/// Whether the digester's log was simulated with this model.
bool is_true_plant(const Settings& settings, std::string_view model);

}  // namespace codigest
