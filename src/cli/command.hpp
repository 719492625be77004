/// A command of the program. Each is one file, with one line in commands.cpp.
#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "cluster/task.hpp"
#include "codigest/registry.hpp"

namespace codigest {

class Cluster;

enum class ExitCode {
  done = 0,
  error = 1,
  bad_input = 2,  ///< nothing was written; throw InputError for it
  runs_failed = 3,
  unreliable = 4,  ///< done, but the answer must not be relied on
  stopped = 75     ///< stopped early, and can be resumed
};

struct Option {
  enum class Count { at_most_one, one, any, at_least_one };

  std::string names;  ///< "-o,--output", or "JOB" for a positional one. The last is its name.
  std::string value;  ///< what the help calls its value; empty for a flag or a positional one
  std::string help;
  Count count = Count::at_most_one;
};

/// What the command line gave, by the name of each option.
struct Arguments {
  std::map<std::string, std::vector<std::string>> given;

  bool has(const std::string& name) const { return given.contains(name); }
  const std::string& text(const std::string& name) const { return given.at(name).at(0); }
  /// Empty if the option is absent.
  std::vector<std::string> texts(const std::string& name) const;
  /// A whole number from 0 on. Throws InputError for anything else.
  std::size_t count(const std::string& name, std::size_t if_absent) const;
};

struct Invocation {
  const Arguments& arguments;
  const Registry& registry;
  Cluster* cluster = nullptr;  ///< null unless the command has `make_worker`
};

struct Command {
  std::string name;
  std::string help;
  std::vector<Option> options;
  /// Runs on rank 0 alone.
  std::function<ExitCode(const Invocation&)> run;
  /// Set by a command that distributes tasks: how another rank makes its worker from the text of
  /// Cluster::broadcast_setup. It must require --output. Other commands start no MPI.
  std::function<Worker(const std::string& setup, const Registry&)> make_worker;
};

/// In the order of `--help`.
std::vector<Command> commands();

}  // namespace codigest
