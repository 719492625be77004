/// The settings of the filter and the NMPC that follow from the predictor.
#pragma once

#include "codigest/settings.hpp"

namespace codigest {

/// Gives the keys that neither the job nor its digester sets the values that suit the predictor,
/// and leaves aside what the digester says of names that the predictor lacks. `own` is the part of
/// `all` that the job sets.
void suit_predictor(const Settings& own, Settings& all);

}  // namespace codigest
