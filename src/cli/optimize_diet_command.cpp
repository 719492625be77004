#include <fmt/format.h>

#include "cli/formatting.hpp"
#include "cli/single_point_commands.hpp"
#include "core/text.hpp"
#include "diet/diet_search.hpp"
#include "study/plausibility.hpp"

namespace codigest {
namespace {

std::string diet_csv(const DietProblem& problem, const Diet& diet) {
  const Table table = problem.diet_table(diet.flows);
  std::string text = "day";
  for (const std::string& feed : problem.feeds()) text += ',' + csv_text(feed + " [L/d]");
  for (std::size_t row = 0; row < table.at("day").size(); ++row) {
    text += '\n' + csv_number(table.at("day")[row]);
    for (const std::string& feed : problem.feeds()) {
      // Eight digits, so that no number has the form 1.234, which a reader must think ambiguous.
      text += fmt::format(",{:#.8g}", table.at(feed)[row]);
    }
  }
  return text + '\n';
}

std::string limits_in_words(const Range& range) {
  return range.lower == -infinity && range.upper == infinity
             ? ""
             : significant(range.lower) + " to " + significant(range.upper);
}

void print_diet(const DietProblem& problem, const Diet& diet) {
  const DietValues first = problem.first_values();
  std::vector<std::vector<std::string>> rows{
      {"", "unit", "day 0", diet.is_feasible ? "best" : "nearest", "on the way", "limits"}};
  for (std::size_t i = 0; i < diet.flows.size(); ++i) {
    rows.push_back({problem.feeds()[i], "L/d", significant(problem.first_diet()[i]),
                    significant(diet.flows[i]), "", limits_in_words(problem.flow_bounds()[i])});
  }
  const Variable objective = problem.objective_variable();
  rows.push_back({objective.name, objective.units,
                  significant(problem.objective(problem.first_diet(), first)),
                  significant(diet.objective), "", ""});
  for (std::size_t q = 0; q < first.size(); ++q) {
    const DietQuantity& quantity = problem.quantities()[q];
    const std::string& name = quantity.variable.name;
    const bool is_usual = quantity.of_flows || name == "S2" || name == "TAN" || name == "COD" ||
                          (name == "q_M" && name != objective.name);
    if (!is_usual && !quantity.is_limited()) continue;
    rows.push_back({name, quantity.variable.units, significant(first[q]),
                    significant(diet.steady[q]), limits_in_words({diet.lowest[q], diet.highest[q]}),
                    limits_in_words(quantity.limits)});
  }
  print_table(rows, 2);
}

/// Lists the limits that the diet breaks, or those that it only touches.
std::string describe_limits(const Diet& diet, bool broken) {
  std::vector<std::string> words;
  for (const ActiveLimit& active : diet.active_limits) {
    if (active.is_broken != broken) continue;
    words.push_back(fmt::format("{} at {} {}{}{}", active.key, active.is_upper ? "most" : "least",
                                significant(active.limit), active.on_ramp ? " on the way" : "",
                                broken ? " (it has " + significant(active.value) + ')' : ""));
  }
  return words.empty() ? "none" : join(words, "; ");
}

void warn_of_first_diet(const DietProblem& problem) {
  const DietValues first = problem.first_values();
  for (std::size_t q = 0; q < first.size(); ++q) {
    const DietQuantity& quantity = problem.quantities()[q];
    if (quantity.of_flows || quantity.limits.contains(first[q])) continue;
    warn(
        {fmt::format("day 0's diet already breaks optimize.bounds.{}, so on the way it need only "
                     "stay {}",
                     quantity.variable.name, "from " + limits_in_words(quantity.ramp_limits))});
  }
}

ExitCode optimize_diet(const Invocation& call) {
  const Job job = load_job(call);
  const Settings settings = only_point(job);
  const std::string& file = call.arguments.text("--output");
  const TextOutput output(file, call, job);
  const DietProblem problem(settings, call.registry);
  if (settings.text("plant.model") == "am2hn") {
    warn({"plant.model is \"am2hn\", which knows no pH or ammonia; \"acodm\" and \"adm1\" do"});
  }
  warn(calibration_warnings(settings));
  warn_of_first_diet(problem);
  const std::optional<Diet> diet =
      find_best_diet(problem, settings.count("optimize.starts"), settings.count("seed"));
  if (!diet) {
    throw InputError(
        "no feasible diet was found: the plant sours on all that were tried within "
        "optimize.flow_bounds");
  }
  print_diet(problem, *diet);
  if (!diet->is_feasible) {
    throw InputError(
        fmt::format("no feasible diet was found. The nearest breaks {}. Also binding: {}",
                    describe_limits(*diet, true), describe_limits(*diet, false)));
  }
  output.write(diet_csv(problem, *diet));
  fmt::print("\nLimits that bind: {}\nWrote {}\n", describe_limits(*diet, false), file);
  if (!diet->converged) warn({"the search did not converge; this is the best diet that it met"});
  return ExitCode::done;
}

}  // namespace

Command optimize_diet_command() {
  return {"optimize-diet", "Find the diet with the most methane or profit within limits",
          output_options("DIET.csv", "The diet table, for scenario.diet"), optimize_diet};
}

}  // namespace codigest
