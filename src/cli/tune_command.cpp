#include <fmt/format.h>

#include "cli/optimum_output.hpp"
#include "core/stopwatch.hpp"

namespace codigest {
namespace {

/// The cells of the objective, or of a limit.
Names goal_row(const Json& goal) {
  Names row{goal.at("quantity").get<std::string>(), goal.at("goal").get<std::string>()};
  for (const char* column : {"start", "tuned", "open_loop", "fresh", "bound"}) {
    if (!goal.contains(column)) return row;
    const double value = number_or(goal.at(column));
    row.push_back(goal.value("is_chance", false) ? significant(100 * value) + " %"
                                                 : significant(value));
  }
  row.emplace_back(goal.at("is_shown").get<bool>() ? "shown" : "not shown");
  return row;
}

/// The objective and the limits. Several cases each get their own rows, under their names.
std::string goals_table(const Json& result) {
  const bool has_cases = result.at("cases").size() > 1;
  std::vector<Names> rows;
  const auto add = [&](const std::string& name, Names row) {
    if (has_cases) row.insert(row.begin(), name);
    rows.push_back(std::move(row));
  };
  add("case", {"", "goal", "start", "tuned", "open loop", "fresh plants", "bound", "verdict"});
  if (has_cases) add("(all)", goal_row(result.at("objective")));
  for (const Json& judged : result.at("cases")) {
    add(judged.at("name").get<std::string>(), goal_row(judged.at("objective")));
    for (const Json& limit : result.at("limits")) {
      if (limit.at("case") == judged.at("name")) add("", goal_row(limit));
    }
  }
  return table_text(rows, has_cases ? 3 : 2);
}

void print_tuning(const Json& result) {
  const auto count = [&](const char* name) { return result.at(name).get<std::size_t>(); };
  fmt::print("Of {} on {}, number {} is the {}.\n\n", counted(count("candidates"), "candidate"),
             counted(count("search_plants"), "plant"), count("winner"),
             result.at("meets_limits").get<bool>() ? "best"
                                                   : "nearest, but no candidate meets the limits");
  std::vector<Names> keys{{"key", "range", "start", "tuned"}};
  for (const auto& key : result.at("keys").items()) {
    const auto cell = [&](const char* name) { return csv_number(number_or(key.value().at(name))); };
    keys.push_back(
        {key.key(), cell("lower") + " to " + cell("upper"), cell("start"), cell("tuned")});
  }
  fmt::print("{}\n{}\n", table_text(keys, 2), goals_table(result));
  if (const Json& note = result.at("true_state_note"); !note.is_null())
    fmt::print("{}\n\n", note.get<std::string>());
}

ExitCode run_tune(const Invocation& call) {
  const Stopwatch watch;
  const Arguments& arguments = call.arguments;
  const Optimum winner = tune(job_source(arguments), arguments.text("--output"), call.context(),
                              if_exists(arguments, "a search"));
  if (!call.leads()) return ExitCode::done;
  if (winner.stopped) {
    say("stopped, with the finished candidates kept. To go on, on any number of ranks: " +
        resume_line("tune", arguments));
    return ExitCode::stopped;
  }
  print_result(arguments, winner.json, print_tuning);
  const ExitCode code = conclude(arguments, winner);
  const Json result = Json::parse(winner.json);
  if (!result.at("faults").empty()) return code;
  if (!arguments.has("--quiet")) say("done after " + describe_seconds(watch.seconds()));
  return result.at("check").at("failed_runs") == 0 ? code : ExitCode::runs_failed;
}

}  // namespace

Command tune_command() {
  return {"tune", "Search a job's keys for the best control, and check it on fresh plants",
          job_options({{"-o,--output", "OUT.toml", "The tuned job (required)", Option::Count::one},
                       {"--resume", "", "Go on from the candidates that lie beside it"},
                       {"--overwrite", "", "Replace the tuned job and its candidates"},
                       {"--lanes", "N", "Advance N runs together; it changes no result"},
                       {"--quiet", "", "Show no progress"},
                       json_option}),
          run_tune, Command::Mode::on_all_ranks};
}

}  // namespace codigest
