/// The whole program as a library call, for a program that adds kinds of its own:
///
///     int main(int argc, char** argv) {
///       codigest::Registry registry = codigest::builtins();
///       registry.controllers.push_back(my_controller());
///       return codigest::main(argc, argv, registry);
///     }
#pragma once

#include "codigest/registry.hpp"

namespace codigest {

/// The plants, controllers and observers that come with codigest.
Registry builtins();

/// Runs one command line, on every MPI rank, and returns the exit code.
int main(int argc, char** argv, const Registry& registry);

}  // namespace codigest
