#pragma once

#include "codigest/registry.hpp"
#include "python/values.hpp"

namespace codigest::python {

/// Our kinds, and these of codigest.engine.kinds. Refuses a name that is taken.
Registry registry_with(const std::vector<nb::object>& controllers,
                       const std::vector<nb::object>& plants);

}  // namespace codigest::python
