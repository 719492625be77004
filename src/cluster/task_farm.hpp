/// Tells a task farm from one study that was started by a plain srun, where MPI cannot.
#pragma once

#include <filesystem>

#include "cluster/launcher.hpp"

namespace codigest {

/// Whether this is a task of a plain srun, and no other task of its step has the same output.
/// The tasks find that out through a folder beside the output, which takes a few seconds.
bool is_task_of_farm(const Launch& launch, const std::filesystem::path& output);

}  // namespace codigest
