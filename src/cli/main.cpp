#include "cli/main.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdio>
#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "cli/command_line.hpp"
#include "cli/formatting.hpp"
#include "core/text.hpp"

namespace codigest {
namespace {

/// Turns an exception into its message and its exit code.
ExitCode reporting_errors(const std::function<ExitCode()>& action) {
  try {
    return action();
  } catch (const InputError& error) {
    say(fmt::format("error: {}", error.what()));
    return ExitCode::bad_input;
  } catch (const std::exception& error) {
    say(fmt::format("error: {}", error.what()));
    return ExitCode::error;
  }
}

/// A flush that fails drops its bytes, so a later one succeeds. Only the error flag remembers.
bool is_stdout_lost() { return std::fflush(stdout) != 0 || std::ferror(stdout) != 0; }

/// The next file to be opened would take a closed stream's number, and then get what is printed.
/// Writes to its stand-in still fail.
void occupy_closed_streams() {
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (fcntl(stream, F_GETFD) < 0) open("/dev/null", O_RDONLY);
  }
}

/// Each batch of runs frees what the next needs again, and pages that went back to the system would
/// have to be faulted in anew.
void keep_freed_memory() {
#ifdef __GLIBC__
  mallopt(M_MMAP_THRESHOLD, 16 << 20);
  mallopt(M_TRIM_THRESHOLD, 32 << 20);
#endif
}

/// Catches SIGUSR1, SIGTERM and the first SIGINT, which then only set the returned flag.
std::atomic<bool>& catch_stop_signals() {
  static std::atomic<bool> is_signalled{false};  // A signal handler can reach nothing but a global.
  static_assert(std::atomic<bool>::is_always_lock_free);
  struct sigaction action {};
  action.sa_handler = [](int) { is_signalled = true; };
  action.sa_flags = SA_RESTART;
  sigaction(SIGUSR1, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
  action.sa_flags |= static_cast<int>(SA_RESETHAND);
  sigaction(SIGINT, &action, nullptr);
  return is_signalled;
}

ExitCode run_on_all_ranks(const CommandLine& line, const Names& words, const Registry& registry,
                          const Mpi& mpi) {
  std::atomic<bool>& stop = catch_stop_signals();
  const std::optional<Launch> launch = announced_launch();
  if (!launch) return line.command->run({line.arguments, registry, &stop});
  // The watch outlives the channel, since MPI can hang at its start and at its end.
  const std::jthread watch = watch_launcher(stop);
  const std::unique_ptr<Channel> channel = connect_ranks(*launch, mpi);
  const auto run = [&] {
    Names arguments(words.size() - 1);
    std::transform(words.begin() + 1, words.end(), arguments.begin(), shell_word);
    require_same_work(*channel, join(arguments, " "));
    return line.command->run({line.arguments, registry, &stop, channel.get()});
  };
  // Caught here, since an exception that unwinds through MPI aborts the job without a word.
  if (channel->rank() == 0) return reporting_errors(run);
  try {
    run();
  } catch (const InputError&) {
    // Rank 0 has the same arguments, and refuses them aloud.
  }
  return ExitCode::done;  // The launcher passes on rank 0's code.
}

ExitCode dispatch(int argc, char** argv, const Registry& registry, const Mpi& mpi) {
  const Names words(argv, argv + argc);
  const bool is_repeat = repeats_rank_0(words);
  const std::vector<Command> known = commands();
  CommandLine line;
  try {
    line = parse_command_line(argc, argv, known);
  } catch (const InputError&) {
    if (!is_repeat) throw;
  }
  const Command::Mode mode = line.command != nullptr ? line.command->mode : Command::Mode::plain;
  if (mode == Command::Mode::on_all_ranks) return run_on_all_ranks(line, words, registry, mpi);
  if (is_repeat) return ExitCode::done;
  const std::atomic<bool>* stop =
      mode == Command::Mode::stoppable ? &catch_stop_signals() : nullptr;
  if (line.command != nullptr) return line.command->run({line.arguments, registry, stop});
  fmt::print("{}", line.answer);
  return ExitCode::done;
}

}  // namespace

int run_command_line(int argc, char** argv, const Registry& registry, const Mpi& mpi) {
  // Past `ulimit -f`, let the write fail, so that it is reported and cleaned up.
  std::signal(SIGXFSZ, SIG_IGN);
  occupy_closed_streams();
  keep_freed_memory();
  ExitCode code = reporting_errors([&] { return dispatch(argc, argv, registry, mpi); });
  if (is_stdout_lost()) {
    say("error: cannot write to standard output, so what was printed there is incomplete");
    if (code != ExitCode::bad_input) code = ExitCode::error;
  }
  return static_cast<int>(code);
}

}  // namespace codigest
