#include "cli/progress.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <filesystem>

#include "cli/formatting.hpp"
#include "cluster/launcher.hpp"
#include "study/simulator.hpp"

namespace codigest {
namespace {

constexpr double bar_interval_seconds = 0.2;
constexpr double shortest_log_interval_seconds = 5;
constexpr double longest_log_interval_seconds = 300;
constexpr std::size_t bar_length = 20;
constexpr const char* wipe_line = "\r\033[K";

/// Open MPI's mpirun hands a rank a pipe, and copies from it to its own stderr.
bool stderr_reaches_terminal() {
  if (isatty(STDERR_FILENO) != 0) return true;
  if (!announced_launch()) return false;
  std::error_code ignored;
  const auto target = [&](const std::string& process) {
    return std::filesystem::read_symlink("/proc/" + process + "/fd/2", ignored).string();
  };
  return target("self").starts_with("pipe:") &&
         target(std::to_string(getppid())).starts_with("/dev/pts/");
}

}  // namespace

Progress::Progress(std::string noun, std::size_t finished, std::size_t total)
    : noun_(std::move(noun)),
      finished_before_(finished),
      total_(std::max<std::size_t>(total, 1)),
      terminal_(stderr_reaches_terminal()),
      next_seconds_(terminal_ ? bar_interval_seconds : shortest_log_interval_seconds) {}

Progress::~Progress() {
  if (terminal_) std::fputs(wipe_line, stderr);
}

void Progress::show(std::size_t finished) {
  const double now = watch_.seconds();
  if (now < next_seconds_) return;
  std::string words =
      fmt::format("{} % {}/{}", 100 * finished / total_, finished, counted(total_, noun_));
  if (finished > finished_before_) {
    const double rate = static_cast<double>(finished - finished_before_) / now;
    words += fmt::format(", {:.{}f}/s, {} left", rate, rate < 10 ? 2 : 0,
                         describe_seconds(static_cast<double>(total_ - finished) / rate));
  }
  if (terminal_) {
    const std::string bar = padded(std::string(bar_length * finished / total_, '#'), bar_length);
    std::fputs(fmt::format("{}[{}] {}", wipe_line, bar, words).c_str(), stderr);
    next_seconds_ = now + bar_interval_seconds;
  } else {
    say(words);
    next_seconds_ =
        now + std::clamp(now / 4, shortest_log_interval_seconds, longest_log_interval_seconds);
  }
}

std::vector<std::string> check_points(Simulator& simulator, bool quiet) {
  if (quiet) return simulator.check();
  std::optional<Progress> progress;
  return simulator.check([&](std::size_t done, std::size_t total) {
    if (!progress) progress.emplace("checked point", 0, total);
    progress->show(done);
  });
}

}  // namespace codigest
