/// The keys of `codigest calibrate` and `codigest optimize-diet`.
#pragma once

#include "codigest/settings.hpp"

namespace codigest {

std::vector<Key> fit_keys();

}  // namespace codigest
