/// The noise of a log's readings and the drifts of its digester, as unknowns of the fit.
#pragma once

#include "calibration/candidates.hpp"

namespace codigest {

/// The parameters that the fit's filter follows over time, as `observer.estimate`.
Names drifting_parameters(const Settings& values);

/// Adds the candidates on which the log's readings bear, and their medians to `start`.
void add_noise_candidates(const Settings& settings, const FittedModel& model, const Experiment& log,
                          Settings& start, std::vector<Candidate>& candidates);

/// From the values of a fit, its keys `noise.*`, `walk.*` and `memory_days.*` of [calibration].
/// The first two are multiplied by `widening`.
Settings learned_noise(const Settings& values, double widening = 1);

}  // namespace codigest
