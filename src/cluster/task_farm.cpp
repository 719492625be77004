#include "cluster/task_farm.hpp"

#include <chrono>
#include <iterator>
#include <thread>

#include "core/stopwatch.hpp"

namespace codigest {
namespace {

namespace fs = std::filesystem;

constexpr double seconds_for_a_second_task = 3;
// Longer, since a task that came after all others had left would take itself for one of a farm.
constexpr double seconds_for_the_last_task = 20;

void wait_for_tasks(const fs::path& folder, int count, double seconds) {
  std::error_code unknown;
  for (const Stopwatch watch; watch.seconds() < seconds;) {
    if (std::distance(fs::directory_iterator(folder, unknown), {}) >= count) return;
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
  }
}

}  // namespace

// The first task makes the folder, and each later one leaves its rank there. The file server
// decides mkdir and rmdir, so a listing that NFS has cached can only make the wait longer.
bool is_task_of_farm(const Launch& launch, const fs::path& output) {
  if (launch.farm_step.empty()) return false;
  const fs::path folder = output.string() + ".step-" + launch.farm_step;
  std::error_code failure;
  if (!fs::create_directory(folder, failure)) {
    if (failure) return true;  // The command will say why it cannot write there.
    fs::create_directory(folder / std::to_string(launch.rank), failure);
    return false;
  }
  wait_for_tasks(folder, 1, seconds_for_a_second_task);
  if (fs::remove(folder, failure)) return true;
  wait_for_tasks(folder, launch.size - 1, seconds_for_the_last_task);
  fs::remove_all(folder, failure);
  return false;
}

}  // namespace codigest
