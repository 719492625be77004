/// The settings of the filter and the NMPC that follow from the predictor and from its fit.
#pragma once

#include "codigest/settings.hpp"
#include "core/lists.hpp"

namespace codigest {

/// What a fit to a log has learned of its noise, and the key that note_written_keys() sets.
std::vector<Key> learned_noise_keys();

/// Records in a digester's settings which of the `written` keys of its files must not be replaced
/// by suit_predictor(). Other ranks and later resumes know the settings, but not the files.
void note_written_keys(const Names& written, Settings& digester);

/// Gives the keys that neither the job nor its digester sets the values that suit the predictor,
/// and leaves aside what the digester says of names that the predictor lacks. `own` is the part of
/// `all` that the job sets.
void suit_predictor(const Settings& own, Settings& all);

/// Whether the filter's noise follows from the predictor or from its fit.
bool has_known_noise(const Settings& all);

/// If so, these go on from suit_predictor() for a filter that reads a real log: the controller's,
/// the one that gives the chance of exceeding a limit, and the one that forecasts the gas. The last
/// takes the noise as it was learned, and is slow to see an upset.
void suit_log(const Settings& own, Settings& all);
void suit_warnings(const Settings& own, Settings& all);
void suit_forecasts(const Settings& own, Settings& all);

}  // namespace codigest
