/// `codigest check --stability`.
#pragma once

#include "codigest/registry.hpp"
#include "study/study.hpp"

namespace codigest {

/// A row for each diet of each case, and of each sweep point whose plants or diets differ.
void print_stability(const Study& study, const Registry& registry);

}  // namespace codigest
