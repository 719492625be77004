/// Writes the result of a calibration as a digester file.
#pragma once

#include "calibration/calibration.hpp"

namespace codigest {

struct DigesterSource {
  std::string like;        ///< the digester that was calibrated, as the new file must name it
  Settings own;            ///< what the job set on top of it
  std::string command;     ///< the command line that made the file
  std::string model_file;  ///< the path of the fitted model as the new file must name it; empty for
                           ///< a built-in one
};

/// TOML that inherits the digester, and adds the model's values, their covariance, and for a
/// built-in model those settings of a controller that the digester lacks. `settings` are the
/// calibration's.
std::string digester_file(const FittedModel& model, const CalibrationResult& result,
                          const Settings& settings, const DigesterSource& source);

}  // namespace codigest
