/// How the program finds the processes that mpirun or srun started with it.
#pragma once

#include <atomic>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <thread>

#include "codigest/command.hpp"

namespace codigest {

/// What mpirun or srun announces to a process, known without starting MPI.
struct Launch {
  int rank = 0;
  int size = 1;            ///< at least rank + 1, where the launcher gives no size
  std::string evidence;    ///< the variables that say so, for messages
  bool offers_mpi = true;  ///< false under an srun that gives MPI no way to connect the processes
};

/// Empty if the process was started directly, or if CODIGEST_ALONE is 1.
std::optional<Launch> announced_launch();

/// Whether the launcher is known to have given these very arguments to a rank 0 that is another
/// process. Behind a script, and under srun, that cannot be known.
bool repeats_rank_0(std::span<const std::string> words);

/// The MPI of this process: the one that the program links, or mpi4py's.
struct Mpi {
  std::function<std::unique_ptr<Channel>()> connect;
  std::function<std::string()> name;  ///< such as "Open MPI v4.1.4"
};

/// Starts MPI. Throws InputError, with the remedy, unless it connects all processes of the launch.
std::unique_ptr<Channel> connect_ranks(const Launch& launch, const Mpi& mpi);

/// All ranks call this together, and all throw InputError if one has other arguments than rank 0,
/// or another working directory on the same host.
void require_same_work(Channel& channel, const std::string& arguments);

/// While the thread lives, the death of this process's parent sets `stop`, and ends the process two
/// seconds later. Without their launcher ranks can wait inside MPI for ever, and hold the archive.
std::jthread watch_launcher(std::atomic<bool>& stop);

}  // namespace codigest
