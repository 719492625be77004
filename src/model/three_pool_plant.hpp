/// The three-pool model as a plant.
#pragma once

#include "codigest/registry.hpp"

namespace codigest {

PlantKind three_pool_plant();

}  // namespace codigest
