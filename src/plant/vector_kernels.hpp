/// Serial SUNDIALS vectors, made quick.
#pragma once

#include <nvector/nvector_serial.h>

#include <span>

namespace codigest {

inline std::span<double> elements(N_Vector vector) {
  return {NV_DATA_S(vector), static_cast<std::size_t>(NV_LENGTH_S(vector))};
}

/// Gives a serial vector, and so its clones, our build of the operations that CVODE spends its
/// time in. Debian ships SUNDIALS compiled without optimisation.
void use_own_kernels(N_Vector vector);

}  // namespace codigest
