#include <fmt/format.h>

#include <csignal>
#include <cstdio>

#include "cli/command_line.hpp"
#include "cli/formatting.hpp"
#include "cluster/cluster.hpp"
#include "cluster/launcher.hpp"
#include "cluster/task_farm.hpp"
#include "codigest/codigest.hpp"

namespace codigest {
namespace {

/// Turns an exception into its message and its exit code.
ExitCode reporting_errors(const std::function<ExitCode()>& action) {
  try {
    const ExitCode code = action();
    if (std::fflush(stdout) != 0) throw std::runtime_error("cannot write to standard output");
    return code;
  } catch (const InputError& error) {
    say(fmt::format("error: {}", error.what()));
    return ExitCode::bad_input;
  } catch (const std::exception& error) {
    say(fmt::format("error: {}", error.what()));
    return ExitCode::error;
  }
}

ExitCode run_on_cluster(const CommandLine& line, const Names& words, const Registry& registry) {
  std::atomic<bool>& stop = catch_stop_signals();
  std::optional<Launch> launch = announced_launch();
  if (launch && is_task_of_farm(*launch, line.arguments.text("--output"))) {
    say(fmt::format(
        "note: this task works alone, since no other of srun's {} came with the same output. "
        "CODIGEST_ALONE=1 saves the wait for them",
        launch->size));
    launch.reset();
  }
  Cluster cluster(stop, launch);
  std::string arguments;
  for (const std::string& word : std::span(words).subspan(1)) {
    arguments += (arguments.empty() ? "" : " ") + shell_word(word);
  }
  if (cluster.rank() == 0) {
    // Caught here, since an exception that unwinds through MPI aborts the job without a word.
    return reporting_errors([&] {
      cluster.require_same_work(arguments);
      return line.command->run({line.arguments, registry, &cluster});
    });
  }
  cluster.require_same_work(arguments);
  cluster.serve([&](const std::string& text) { return line.command->make_worker(text, registry); });
  return ExitCode::done;  // the launcher passes on rank 0's code
}

ExitCode dispatch(int argc, char** argv, const Registry& registry) {
  const Names words(argv, argv + argc);
  const bool is_repeat = repeats_rank_0(words);
  const std::vector<Command> known = commands();
  CommandLine line;
  try {
    line = parse_command_line(argc, argv, known);
  } catch (const InputError&) {
    if (!is_repeat) throw;
  }
  if (line.command != nullptr && line.command->make_worker)
    return run_on_cluster(line, words, registry);
  if (is_repeat) return ExitCode::done;
  if (line.command != nullptr) return line.command->run({line.arguments, registry});
  fmt::print("{}", line.answer);
  return ExitCode::done;
}

}  // namespace

int main(int argc, char** argv, const Registry& registry) {
  // Past `ulimit -f`, let the write fail, so that it is reported and cleaned up.
  std::signal(SIGXFSZ, SIG_IGN);
  return static_cast<int>(reporting_errors([&] { return dispatch(argc, argv, registry); }));
}

}  // namespace codigest
