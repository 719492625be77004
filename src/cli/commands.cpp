#include "cli/command.hpp"

namespace codigest {

// Each is in the file of its name.
Command run_command();
Command check_command();
Command summary_command();
Command replay_command();
Command merge_command();
Command init_command();
Command calibrate_command();
Command optimize_diet_command();
Command keys_command();

std::vector<Command> commands() {
  std::vector<Command> all;
  all.push_back(run_command());
  all.push_back(check_command());
  all.push_back(summary_command());
  all.push_back(replay_command());
  all.push_back(merge_command());
  all.push_back(init_command());
  all.push_back(calibrate_command());
  all.push_back(optimize_diet_command());
  all.push_back(keys_command());
  return all;
}

}  // namespace codigest
