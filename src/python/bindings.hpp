/// The parts of the module. analysis/codigest/_engine.pyi describes what they add.
#pragma once

#include "python/values.hpp"

namespace codigest::python {

void bind_commands(nb::module_& module);
void bind_episodes(nb::module_& module);

}  // namespace codigest::python
