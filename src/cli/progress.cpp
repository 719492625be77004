#include "cli/progress.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <filesystem>
#include <utility>

#include "cli/formatting.hpp"
#include "cli/launcher.hpp"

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

void ProgressBar::wipe() {
  if (std::exchange(is_drawn_, false)) std::fputs(wipe_line, stderr);
}

void ProgressBar::show(std::string_view task, std::size_t done, std::size_t total) {
  if (task != task_ || total != total_ || done < done_) {
    task_ = task;
    total_ = total;
    done_at_start_ = done;
    watch_ = {};
    is_terminal_ = stderr_reaches_terminal();
    next_seconds_ = is_terminal_ ? bar_interval_seconds : shortest_log_interval_seconds;
  }
  done_ = done;
  if (done >= total) return wipe();
  const double now = watch_.seconds();
  if (now < next_seconds_) return;
  std::string words = fmt::format("{} % {}/{}", 100 * done / total, done, counted(total, task));
  if (done > done_at_start_) {
    const double rate = static_cast<double>(done - done_at_start_) / now;
    words += fmt::format(", {:.{}f}/s, {} left", rate, rate < 10 ? 2 : 0,
                         describe_seconds(static_cast<double>(total - done) / rate));
  }
  if (is_terminal_) {
    const std::string bar = padded(std::string(bar_length * done / total, '#'), bar_length);
    std::fputs(fmt::format("{}[{}] {}", wipe_line, bar, words).c_str(), stderr);
    is_drawn_ = true;
    next_seconds_ = now + bar_interval_seconds;
  } else {
    say(words);
    next_seconds_ =
        now + std::clamp(now / 4, shortest_log_interval_seconds, longest_log_interval_seconds);
  }
}

}  // namespace codigest
