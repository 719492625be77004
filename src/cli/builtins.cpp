#include "codigest/codigest.hpp"

#include "model/adm/plants.hpp"

namespace codigest {

Registry builtins() { return {.plants = {acodm_plant(), adm1_plant()}}; }

}  // namespace codigest
