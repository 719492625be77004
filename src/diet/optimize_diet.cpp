#include <fmt/format.h>
#include <fmt/ranges.h>

#include <iterator>
#include <sstream>

#include "cluster/cluster.hpp"
#include "cluster/stoppable.hpp"
#include "core/stopwatch.hpp"
#include "core/text_forms.hpp"
#include "diet/extrapolation.hpp"
#include "diet/result_json.hpp"
#include "predictor/read_predictor.hpp"
#include "runner/job_input.hpp"
#include "runner/result_file.hpp"
#include "scenario/disturbances.hpp"
#include "study/doubts.hpp"
#include "study/plausibility.hpp"

namespace codigest {
namespace {

/// A task's number is that of its plant, plus this times that of its group.
constexpr std::size_t tasks_per_group = 1'000'000;

Worker diet_worker(const std::vector<DrawnPlants>& groups, std::vector<double> flows) {
  return [&groups, flows = std::move(flows)](std::span<const std::size_t> tasks,
                                             const FinishTask& finish,
                                             const std::atomic<bool>& cancel) {
    for (bool may_start = true; may_start && !cancel && !tasks.empty();) {
      const std::size_t group = tasks.front() / tasks_per_group;
      std::vector<std::size_t> plants;
      for (const std::size_t task : tasks.first(std::min(lane_count, tasks.size()))) {
        if (task / tasks_per_group != group) break;
        plants.push_back(task % tasks_per_group);
      }
      const Stopwatch clock;
      const std::vector<DietOutcome> outcomes = groups[group].trials(flows, plants);
      const double seconds = clock.seconds() / double(plants.size());
      for (std::size_t k = 0; k < plants.size(); ++k)
        may_start &= finish(tasks[k], seconds, {outcomes[k].to_numbers()});
      tasks = tasks.subspan(plants.size());
    }
  };
}

/// Ends the proof when the command is stopped.
struct DietStopped : std::exception {};

/// Tries the flows on each of the plants, on all ranks.
std::vector<DietOutcome> run_diet_trials(Cluster& cluster, const Hooks& hooks, const Study& study,
                                         const std::vector<DrawnPlants>& groups,
                                         const std::vector<double>& flows,
                                         const std::vector<DrawnPlantId>& plants) {
  // The flows stand in a TOML comment on the first line.
  cluster.broadcast_setup(fmt::format("#{}\n{}", fmt::join(flows, " "), to_resolved(study)));
  std::vector<TaskRange> tasks;
  std::map<std::size_t, std::size_t> positions;
  for (const DrawnPlantId& plant : plants) {
    const std::size_t task = plant.group * tasks_per_group + plant.number;
    positions.emplace(task, positions.size());
    append_task(tasks, task);
  }
  std::vector<DietOutcome> outcomes(plants.size());
  std::size_t finished = 0;
  const auto collect = [&](std::vector<TaskResult>& results) {
    for (const TaskResult& result : results)
      outcomes[positions.at(result.task)] = DietOutcome::from_numbers(result.output().numbers);
    finished += results.size();
  };
  const auto tick = [&] { hooks.show("plant", finished, plants.size()); };
  if (!cluster.distribute({tasks, diet_worker(groups, flows), collect, tick, lane_count}))
    throw DietStopped();
  return outcomes;
}

Worker diet_worker_from_text(const std::string& text, const Registry& registry) {
  std::istringstream first_line(text.substr(1, text.find('\n')));
  std::vector<double> flows{std::istream_iterator<double>(first_line), {}};
  const auto groups = std::make_shared<const std::vector<DrawnPlants>>(
      plants_to_prove_on(from_resolved(text, registry).settings(0, 0), registry));
  return [groups, work = diet_worker(*groups, std::move(flows))](auto&&... arguments) {
    work(arguments...);
  };
}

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

void warn_of_job(const Settings& settings, const DietProblem& problem, const Hooks& hooks) {
  if (plant_is_predictor(settings) && !problem.position("pH")) {
    hooks.warn(
        {fmt::format(R"(plant.model is "{}", which knows no pH or ammonia; "acodm" and "adm1" do)",
                     settings.text("plant.model"))});
  }
  hooks.warn(calibration_warnings(settings));
  if (!disturbance_names(settings).empty()) {
    hooks.warn(
        {"the diet is found and proved without the job's disturbances; to try it under them, "
         "run a study with it as scenario.diet"});
  }
  for (const DietQuantity& quantity : problem.quantities()) {
    const KeyedRange& limits = quantity.limits;
    if (quantity.of_flows || limits.contains(quantity.today)) continue;
    const Range ramp = quantity.ramp_limits();
    hooks.warn({fmt::format(
        "day 0's diet already breaks {}, so on the way it need only stay from {} to {}",
        quantity.today > limits.upper ? limits.upper_key : limits.lower_key,
        significant(ramp.lower), significant(ramp.upper))});
  }
}

[[noreturn]] void refuse_diet(Json nearest, const std::string& why) {
  nearest["doubts"].push_back(why);
  nearest["files"] = Json::array();
  NoDietError error(why);
  error.json = json_text(nearest);
  throw NoDietError(std::move(error));
}

}  // namespace

Optimum optimize_diet(const JobSource& source, const std::filesystem::path& output,
                      const Context& context, IfExists if_exists) try {
  Cluster cluster(context);
  if (!context.leads()) {
    cluster.serve(diet_worker_from_text);
    return {};
  }
  const Hooks& hooks = context.hooks;
  const Job job = open_job(source, context);
  const Settings settings = only_point(job);
  const TextOutput table(output, job, if_exists == IfExists::overwrite);
  const ResultFile result_file(output, job, if_exists == IfExists::overwrite);
  const DietProblem problem(settings, context.registry);
  problem.require_known_limits(settings);
  const std::vector<DrawnPlants> groups = plants_to_prove_on(settings, context.registry);
  warn_of_job(settings, problem, hooks);

  const std::optional<Diet> best = stoppable(hooks, [&](const auto& cancel) {
    return find_best_diet(problem, settings.count("optimize.starts"), settings.count("seed"),
                          cancel);
  });
  if (hooks.stops()) return {.stopped = true};
  if (!best) {
    throw InputError(
        "no feasible diet was found: the plant sours on all that were tried within "
        "optimize.flow_bounds");
  }
  if (!best->is_feasible) {
    refuse_diet(diet_json(problem, *best),
                fmt::format("no feasible diet was found. The nearest breaks {}. Also binding: {}",
                            describe_limits(*best, true), describe_limits(*best, false)));
  }

  const double chance = settings.number("optimize.chance");
  const DietProof proof =
      prove_diet(problem, *best, groups, chance, [&](const auto& flows, const auto& plants) {
        return run_diet_trials(cluster, hooks, job.study, groups, flows, plants);
      });
  Json json = proof_json(problem, *best, proof, chance);
  if (proof.verdict == DietProof::Verdict::not_shown) {
    refuse_diet(json, fmt::format("no diet was shown to keep the limits on {:g} % of the plants. "
                                  "On the safest, {}. Allow a "
                                  "lighter diet in optimize.flow_bounds, or narrow the uncertainty "
                                  "with `codigest calibrate` "
                                  "or [uncertainty]",
                                  100 * (1 - chance), describe_shortfall(proof, chance)));
  }
  for (const Names& doubts :
       {calibration_doubts(settings, context.registry, proof.diet.flows), doubts_of(settings)}) {
    for (const std::string& doubt : doubts) json["doubts"].push_back(doubt);
  }
  if (settings.has("calibration.highest_load")) {
    const auto predictor = read_predictor(settings, context.registry, "calibration.highest_load");
    for (const std::string& text : assumptions_of(settings, *predictor, proof.diet.flows))
      json["notes"].push_back("This rests on an assumption: " + text + '.');
  }

  Optimum optimum = result_file.keep(std::move(json), {});
  table.write(diet_csv(problem, proof.diet));
  for (std::size_t i = 0; i < problem.feeds().size(); ++i)
    optimum.values[problem.feeds()[i]] = proof.diet.flows[i];
  return optimum;
} catch (const DietStopped&) {
  return {.stopped = true};
}

}  // namespace codigest
