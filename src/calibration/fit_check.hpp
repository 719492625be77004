/// What a user must be told about a finished fit.
#pragma once

#include "calibration/calibration.hpp"

namespace codigest {

/// Adds the warnings to the result, and says there whether the fitted model sours.
void check_fit(CalibrationResult& result, const Predictor& model,
               const std::vector<Candidate>& candidates, const LocalFit& fit,
               const std::vector<Experiment>& experiments);

/// Whether the fit forecasts a log's held-out gas worse than the mean of the fitted days does, by
/// more than a twentieth. On a steady feed, even a right model only draws with the mean.
bool loses_to_mean(const CalibrationResult& result);

/// Warns if the draws' band holds far fewer of the log's held-out days than it claims.
void check_band(CalibrationResult& result);

}  // namespace codigest
