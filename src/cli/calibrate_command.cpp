#include <fmt/format.h>

#include <cmath>

#include "cli/optimum_output.hpp"

namespace codigest {
namespace {

std::string error_cell(const Json& error) {
  return error.is_null() ? "fails" : fmt::format("{:.1f}", 100 * error.get<double>());
}

void print_parameters(const Json& parameters) {
  std::vector<Names> rows{
      {"parameter", "", "start", "value", "95 % from", "to", "sensitivity", "collinearity"}};
  for (const auto& [name, one] : parameters.items()) {
    Names& row = rows.emplace_back(Names{name, one.at("verdict").get<std::string>()});
    if (const Json& twin = one.at("acts_like"); !twin.is_null())
      row.back() += ": acts like " + twin.get<std::string>();
    for (const char* column : {"start", "value", "lower", "upper"})
      row.push_back(significant(number_or(one.at(column))));
    const double collinearity = number_or(one.at("collinearity"));
    row.push_back(fmt::format("{:.2g}", number_or(one.at("sensitivity"))));
    row.push_back(collinearity < 1e4 ? fmt::format("{:.1f}", collinearity) : "> 10000");
  }
  print_table(rows, 2);
}

void print_errors(const Json& errors) {
  std::vector<Names> rows{
      {"held out", errors.contains("log") ? "RMSE over the mean, %" : "rms error, %"}};
  for (const auto& signal : errors.front().front().items()) rows[0].push_back(signal.key());
  for (const auto& [run, models] : errors.items()) {
    for (const auto& [model, own] : models.items()) {
      Names& row = rows.emplace_back(Names{run, model});
      for (std::size_t s = 2; s < rows[0].size(); ++s)
        row.push_back(own.contains(rows[0][s]) ? error_cell(own.at(rows[0][s])) : "-");
    }
  }
  fmt::print("\n{}", table_text(rows, 2));
}

void print_best_baseline(const Json& baselines, const Json& calibrated) {
  const auto error_of = [](const Json& baseline) { return number_or(baseline.front(), infinity); };
  auto best = baselines.begin();
  for (auto one = best; one != baselines.end(); ++one) {
    if (error_of(*one) < error_of(*best)) best = one;
  }
  if (std::isinf(error_of(*best))) return;
  const Json& ours = calibrated.at(best->begin().key());
  const char* verdict = error_cell(ours) == error_cell(best->front()) ? "no better"
                        : number_or(ours) < error_of(*best)           ? "better"
                                                                      : "worse";
  fmt::print("The model forecasts the gas {} than the best baseline, the {}: {} against {} %.\n",
             verdict, best.key(), error_cell(ours), error_cell(best->front()));
}

void print_calibration(const Json& result) {
  print_parameters(result.at("parameters"));
  const Json& errors = result.at("errors");
  if (!errors.empty()) print_errors(errors);
  fmt::print("\n");
  if (const auto starts = result.at("starts").get<std::size_t>(); starts > 1) {
    fmt::print("{} of {} starts reached the best fit.\n", result.at("starts_at_best").get<int>(),
               starts);
  }
  if (errors.contains("baseline"))
    print_best_baseline(errors.at("baseline"), errors.at("daily means").at("calibrated"));
}

ExitCode run_calibrate(const Invocation& call) {
  const Arguments& arguments = call.arguments;
  const std::string& file = arguments.text("--output");
  const Optimum fit =
      calibrate(job_source(arguments), file, call.context(), if_exists(arguments, "a fit"));
  print_result(arguments, fit.json, print_calibration);
  if (!fit.json.empty() && !arguments.has("--json")) {
    fmt::print("To see the fit: codigest-report {} -o {}\n", shell_word(file),
               shell_word(std::filesystem::path(file).replace_extension(".html").string()));
  }
  return conclude(arguments, fit);
}

}  // namespace

Command calibrate_command() {
  return {"calibrate", "Fit the controllers' model to the high-fidelity plant, or to a log",
          output_options("OUT.toml", "The calibrated digester; its result and errors go beside it"),
          run_calibrate, Command::Mode::on_all_ranks};
}

}  // namespace codigest
