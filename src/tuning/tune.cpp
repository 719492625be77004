#include <fmt/format.h>

#include <algorithm>

#include "runner/earlier_releases.hpp"
#include "runner/job_input.hpp"
#include "runner/run_tasks.hpp"
#include "study/doubts.hpp"
#include "tuning/candidate_runs.hpp"
#include "tuning/search_files.hpp"
#include "tuning/tuning_job.hpp"
#include "tuning/verdict.hpp"

namespace codigest {
namespace {

/// The job to search. It keeps the defaults that a resumed search had, which join `source.sets` so
/// that they reach the tuned job too.
Job open_job_to_tune(JobSource& source, const std::filesystem::path& output, const Context& context,
                     IfExists if_exists) {
  const Hooks& hooks = context.hooks;
  Job job = open_job(source, context);
  refuse_sweeps(job);
  const Names kept = if_exists == IfExists::resume
                         ? former_defaults_of_search(output, job.study, context.registry)
                         : Names();
  if (!kept.empty()) {
    source.sets.insert(source.sets.end(), kept.begin(), kept.end());
    job.study = open_job(source, {context.registry}).study;
    hooks.warn(describe_former_defaults(kept));
    hooks.warn(
        {"the earlier candidates are from an earlier release, whose results have been corrected "
         "since (see CHANGELOG.md). The check on fresh plants is this release's"});
  }
  bool had_faults = false;
  for (Case& each : job.study.cases) {
    had_faults |= each.settings.has(search_faults_key);
    each.settings.erase(search_faults_key);
  }
  if (had_faults)
    hooks.tell(Severity::note, "the verdict of this search replaces that of the one before");
  return job;
}

/// Refuses a start that cannot run, and returns the warnings of it. Later candidates only fail.
std::vector<std::string> check_start(const tuning::Problem& problem, const Registry& registry) {
  Study study = problem.search_study({problem.values_at(&tuning::SearchedKey::start)});
  for (std::size_t c = 0; c < study.cases.size(); ++c) study.cases[c].name = problem.cases[c].name;
  return Simulator(study, registry).check();
}

/// Adds candidates until the search has all of its own. False after a stop.
bool run_search(const tuning::Problem& problem, std::vector<tuning::Candidate>& candidates,
                SearchFiles& files, Cluster& cluster, const Context& context) {
  const std::size_t plants = problem.all(&tuning::SampleSizes::search_plants);
  std::string first_failure;
  const bool is_whole = tuning::search(
      problem, candidates,
      [&](const Study& study, const tuning::TakeSample& take) {
        const std::size_t before = candidates.size() * plants;
        return run_candidates(study, take, cluster, context, [&](std::size_t finished) {
          context.hooks.show("run", before + finished, problem.evaluations * plants);
        });
      },
      [&](const tuning::Candidate& candidate, const std::string& failure) {
        files.append(candidates.size() - 1, candidate);
        if (!first_failure.empty() || failure.empty()) return;
        first_failure = fmt::format(". In candidate {}: {}", candidates.size() - 1, failure);
      });
  const std::size_t failing = std::ranges::count_if(
      candidates, [](const tuning::Candidate& one) { return one.failed_runs > 0; });
  if (failing > 0)
    context.hooks.warn({counted(failing, "candidate") + " had failed runs" + first_failure});
  return is_whole;
}

}  // namespace

Optimum tune(const JobSource& source, const std::filesystem::path& output, const Context& context,
             IfExists if_exists) {
  Cluster cluster(context);
  if (!context.leads()) {
    cluster.serve(run_worker_from_text);
    return {};
  }
  const Hooks& hooks = context.hooks;
  const Registry& registry = context.registry;
  lanes_of(context);  // A wrong number is refused before a file is touched.
  JobSource resumed = source;
  const Job job = open_job_to_tune(resumed, output, context, if_exists);
  const tuning::Problem problem = read_tuning_problem(job, registry);
  SearchFiles files(output, if_exists, job, problem, registry);
  const TunedJob tuned(job, source.file, {.sets = resumed.sets}, output, registry);
  // If no job file can hold a winner, that is refused now and not after the search.
  tuned.text(problem.changes(problem.values_at(&tuning::SearchedKey::lower)));
  const Names warnings = check_start(problem, registry);
  std::vector<tuning::Candidate> candidates = files.open();
  hooks.warn(job.unused_keys);
  hooks.warn(warnings);
  cluster.warn_of_mixed_cpus();
  hooks.tell_each(Severity::status, describe_plan(problem));

  const auto stopped = [&] {
    hooks.tell(Severity::status, fmt::format("{} of {} are in {}", candidates.size(),
                                             counted(problem.evaluations, "candidate"),
                                             files.candidates_path().string()));
    return Optimum{.stopped = true};
  };
  if (!run_search(problem, candidates, files, cluster, context)) return stopped();
  const tuning::Values& winner = candidates[best_candidate(problem, candidates)].values;
  const auto check =
      tuning::check(problem, winner, [&](const Study& study, const tuning::TakeSample& take) {
        return run_candidates(study, take, cluster, context, [&](std::size_t finished) {
          // The winner and the open loop each meet every fresh plant.
          hooks.show("fresh plant", finished / 2, problem.all(&tuning::SampleSizes::check_plants));
        });
      });
  if (!check) return stopped();

  Json json = verdict_json(problem, candidates, *check);
  for (const std::string& doubt : doubts_of(job.study)) json["doubts"].push_back(doubt);
  std::string heading = "# Written by `codigest tune`. The verdict is beside it, as JSON.\n";
  if (true_state_note(job.study)) {
    const std::string note =
        "The job hands the controller the true state, which no plant can give. So nothing is shown "
        "for a controller that could be built: tune with observer.kind = \"ekf\" for that.";
    json["true_state_note"] = note;
    heading += "# " + note + '\n';
  }
  std::vector<Settings> changes = problem.changes(winner);
  const auto faults = json.at("faults").get<Names>();
  for (const std::string& fault : faults) heading += "# Do not rely on this: " + fault + '\n';
  for (Settings& of_case : changes) {
    if (!faults.empty()) of_case.set(search_faults_key, Value::texts(faults));
  }

  Optimum optimum = files.finish(heading + '\n' + tuned.text(changes), std::move(json));
  for (std::size_t k = 0; k < winner.size(); ++k) optimum.values[problem.keys[k].name] = winner[k];
  return optimum;
}

}  // namespace codigest
