#pragma once

#include "cli/launcher.hpp"
#include "codigest/registry.hpp"

namespace codigest {

/// codigest::main, on any MPI.
int run_command_line(int argc, char** argv, const Registry& registry, const Mpi& mpi);

}  // namespace codigest
