/// What is expected of the three-pool model before any data: its start, and how sure that is.
#pragma once

#include "calibration/candidates.hpp"

namespace codigest {

/// All its parameters, from the feedstocks' descriptions, the tank and the data's mean diet. With
/// `keep_given`, values that the digester file gives override them.
Settings guess_three_pool(const Settings& settings, const Registry& registry,
                          const Experiment& data, bool keep_given);

void set_three_pool_prior(Candidate& candidate, const Settings& settings, const Settings& start);

}  // namespace codigest
