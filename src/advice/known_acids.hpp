/// Whether the model's volatile fatty acids may be read as the laboratory's.
#pragma once

#include "advice/current_log.hpp"

namespace codigest {

/// The job's settings, with no weight on laboratory results that the model cannot be reconciled
/// with. Those would only wreck the estimate. The alarms still use them, but no dose is
/// then cut.
Settings with_usable_acids(Settings settings, const CurrentLog& log);

/// The limit for the laboratory's results in mmol/L. The controller's bound stands in for the
/// user's only if the model's acids are the laboratory's.
double limit_of_measured_acids(const Settings& settings, const CurrentLog& log);

/// Why no chance of exceeding a limit on the acids can be known. Empty if one can.
std::string why_acids_are_unknown(const Settings& settings, const CurrentLog& log);

}  // namespace codigest
