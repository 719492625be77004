/// The commands that search for the best values, as functions: calibrate, tune and optimize-diet.
/// Each takes a job without a sweep, and only tune one of several cases. It writes its answer to
/// `output`, and keeps the whole result beside it, under that name with ".json" added.
#pragma once

#include <map>

#include "codigest/command.hpp"
#include "codigest/settings.hpp"

namespace codigest {

struct Optimum {
  /// By name: the model's parameters, the searched keys, or each feedstock's flow in L/d.
  std::map<std::string, double> values;
  std::vector<std::string> doubts;    ///< the reasons not to rely on the values
  std::vector<std::string> warnings;  ///< about the values; those about the job go to the hooks
  std::string json;                   ///< the whole result. docs/commands.md lists its members.
  bool stopped = false;               ///< by the hook. All else is then empty.
};

/// Fits the controllers' model to the job's log, or to its plant. The output is a digester.
Optimum calibrate(const JobSource& source, const std::filesystem::path& output,
                  const Context& context, IfExists if_exists = IfExists::refuse);

/// Searches the keys of the job's [tune], and checks the winner on fresh plants. The output is the
/// job with the winner's values. Of the three, only this search can be resumed.
Optimum tune(const JobSource& source, const std::filesystem::path& output, const Context& context,
             IfExists if_exists = IfExists::refuse);

/// No diet keeps the job's limits, and nothing was written.
struct NoDietError : InputError {
  using InputError::InputError;
  std::string json;  ///< as Optimum::json, of the nearest diet
};

/// Finds the best diet, and proves it on drawn plants. The output is a table for `scenario.diet`.
Optimum optimize_diet(const JobSource& source, const std::filesystem::path& output,
                      const Context& context, IfExists if_exists = IfExists::refuse);

}  // namespace codigest
