/// How strong each feedstock is from hour to hour, from its analyses.
#pragma once

#include "logs/plant_log.hpp"

namespace codigest {

/// Extreme analyses spoil a fit and its forecasts, but advice must take each as a possible
/// overload.
enum class Extremes { kept, clipped };

/// For each hour of the log and one more, and each feedstock: its organic matter over the mean of
/// its analyses before first_held_out_hour(). Only past analyses count. Those in a table
/// `<model>.analyses` outrank the log's own. Empty if there are none. Adds to `findings`.
std::vector<std::vector<double>> logged_strengths(const PlantLog& log, const Settings& settings,
                                                  Extremes extremes, Findings& findings);

}  // namespace codigest
