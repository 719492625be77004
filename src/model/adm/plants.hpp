/// The high-fidelity plants. docs/models.md has their sources.
#pragma once

#include "codigest/registry.hpp"

namespace codigest {

/// The agri-AcoDM of Carecci and others: ADM1 for farm feedstocks, with activities and minerals.
PlantKind acodm_plant();

/// ADM1 in the form that Rosen and Jeppsson (2006) gave it for the BSM2, with an algebraic pH.
PlantKind adm1_plant();

}  // namespace codigest
