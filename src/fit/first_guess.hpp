/// The AM2HN from which a calibration starts.
#pragma once

#include "fit/settled_plant.hpp"

namespace codigest {

/// Whether the digester gives every parameter of the AM2HN that has no default.
bool has_whole_am2hn(const Settings& settings);

/// What read_am2hn takes: an AM2HN that has the plant's feedstocks and, on day 0's diet, its
/// steady state. With `keep_given`, the values that the digester gives stand instead.
Settings guess_am2hn(const Settings& settings, const SettledPlant& plant, bool keep_given);

}  // namespace codigest
