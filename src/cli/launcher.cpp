#include "cli/launcher.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <climits>
#include <condition_variable>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <mutex>
#include <sstream>

#include "cluster/messages.hpp"
#include "codigest/settings.hpp"
#include "core/machine.hpp"
#include "core/text.hpp"

namespace codigest {
namespace {

namespace fs = std::filesystem;

/// Empty if it is not set.
std::string variable(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

/// Open MPI's mpirun tells each rank what it was asked to start.
bool open_mpi_started(std::span<const std::string> words) {
  return variable("OMPI_NUM_APP_CTX") == "1" &&
         fs::path(variable("OMPI_COMMAND")).filename() == fs::path(words[0]).filename() &&
         variable("OMPI_ARGV") == join(Names(words.begin() + 1, words.end()), " ");
}

/// MPICH's mpiexec tells them nothing, but on its own node it is the parent of their parent.
bool hydra_started(std::span<const std::string> words) {
  const fs::path proxy = fs::path("/proc") / std::to_string(getppid());
  std::ifstream status(proxy / "stat");
  std::string id, name, state, parent;
  status >> id >> name >> state >> parent;
  std::error_code unknown;
  if (name != "(hydra_pmi_proxy)" || !fs::equivalent(proxy / "cwd", ".", unknown)) return false;
  std::ifstream command_line(fs::path("/proc") / parent / "cmdline");
  Names given;
  for (std::string word; std::getline(command_line, word, '\0');) given.push_back(word);
  const bool has_several_programs = std::ranges::count(given, ":") > 0;
  return !has_several_programs && given.size() > words.size() &&
         std::equal(words.rbegin(), words.rend(), given.rbegin());
}

}  // namespace

std::optional<Launch> announced_launch() {
  if (variable("CODIGEST_ALONE") == "1") return std::nullopt;
  struct Interface {
    const char *rank, *size;
    bool offers_mpi;
  };
  // The innermost launcher comes first, since mpirun starts its daemons by srun. A batch script has
  // SLURM_PROCID and SLURM_NTASKS too, but no SLURM_STEP_NUM_TASKS.
  for (const Interface& interface :
       {Interface{"OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE", true},
        Interface{"PMI_RANK", "PMI_SIZE", true},
        Interface{"PMIX_RANK", "SLURM_STEP_NUM_TASKS", true},
        Interface{"SLURM_PROCID", "SLURM_STEP_NUM_TASKS", false}}) {
    const std::string rank = variable(interface.rank);
    const std::string size = variable(interface.size);
    if (rank.empty()) continue;
    Launch launch{.rank = std::clamp(std::atoi(rank.c_str()), 0, INT_MAX - 1),
                  .evidence = fmt::format("{}={}", interface.rank, rank),
                  .offers_mpi = interface.offers_mpi};
    launch.size = std::max(std::atoi(size.c_str()), launch.rank + 1);
    if (!size.empty()) launch.evidence += fmt::format(", {}={}", interface.size, size);
    // What is typed into the shell of `srun --pty` runs in one task only.
    const bool is_alone = size.empty() || launch.size == 1 || !variable("SLURM_PTY_PORT").empty();
    if (!launch.offers_mpi && is_alone) break;
    return launch;
  }
  return std::nullopt;
}

bool repeats_rank_0(std::span<const std::string> words) {
  const std::optional<Launch> launch = announced_launch();
  return launch && launch->rank > 0 && (open_mpi_started(words) || hydra_started(words));
}

std::unique_ptr<Channel> connect_ranks(const Launch& launch, const Mpi& mpi) {
  std::unique_ptr<Channel> channel = launch.offers_mpi ? mpi.connect() : nullptr;
  const int connected = channel ? channel->size() : 1;
  if (channel && connected >= launch.size) return channel;
  channel.reset();  // An exception that unwinds through MPI aborts without a word.
  throw InputError(fmt::format(
      "the launcher does not match this build's MPI: it started {} processes ({}), but {} connects "
      "{}. Use the mpirun of that MPI, or srun with --mpi=pmix for Open MPI and --mpi=pmi2 for "
      "MPICH. If each process has work of its own, set CODIGEST_ALONE=1",
      launch.size, launch.evidence, mpi.name(), connected));
}

void require_same_work(Channel& channel, const std::string& arguments) {
  std::error_code unknown;
  const std::string host = host_name();
  const std::string folder = fs::current_path(unknown).string();
  const Names all = gather(channel, join({arguments, host, folder}, {"\0", 1}));
  std::string refusal;
  for (std::size_t rank = 1; rank < all.size() && refusal.empty(); ++rank) {
    std::istringstream fields(all[rank]);
    std::string its_arguments, its_host, its_folder;
    for (std::string* field : {&its_arguments, &its_host, &its_folder})
      std::getline(fields, *field, '\0');
    // Another host need not have rank 0's folder.
    const bool is_elsewhere = its_host == host && its_folder != folder;
    if (its_arguments == arguments && !is_elsewhere) continue;
    refusal = fmt::format(
        "the ranks share one piece of work, but rank 0 has `{}`{} and rank {} has `{}`{}. If each "
        "process has work of its own, set CODIGEST_ALONE=1",
        arguments, is_elsewhere ? " in " + folder : "", rank, its_arguments,
        is_elsewhere ? " in " + its_folder : "");
  }
  channel.broadcast(refusal);
  if (!refusal.empty()) throw InputError(refusal);
}

// Not PR_SET_PDEATHSIG, which also fires when just the launcher's forking thread ends.
std::jthread watch_launcher(std::atomic<bool>& stop) {
  return std::jthread([&stop, launcher = getppid()](const std::stop_token& dismissal) {
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any alarm;
    const auto dismissed_within = [&](int milliseconds) {
      return alarm.wait_for(lock, dismissal, std::chrono::milliseconds(milliseconds),
                            [&] { return dismissal.stop_requested(); });
    };
    while (getppid() == launcher) {
      if (dismissed_within(200)) return;
    }
    stop = true;
    if (!dismissed_within(2000)) std::_Exit(EXIT_FAILURE);
  });
}

}  // namespace codigest
