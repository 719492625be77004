/// The noise that a filter assumes: what a fit has learned, with floors for each use of the filter.
#pragma once

#include "codigest/settings.hpp"

namespace codigest {

/// What a fit to a log has learned of its noise, and the key that note_written_keys() sets.
std::vector<Key> learned_noise_keys();

/// Whether the filter's noise follows from the predictor or from its fit.
bool has_known_noise(const Settings& all);

/// If so, this gives it to a controller's filter. `own` is the part of `all` that the job sets.
void suit_control(const Settings& own, Settings& all);

/// These go on from there for a filter that reads a real log: the controller's, the one that gives
/// the chance of exceeding a limit, and the one that forecasts the gas. The last takes the noise as
/// it was learned, and is slow to see an upset.
void suit_log(const Settings& own, Settings& all);
void suit_warnings(const Settings& own, Settings& all);
void suit_forecasts(const Settings& own, Settings& all);

}  // namespace codigest
