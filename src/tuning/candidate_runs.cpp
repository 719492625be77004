#include "tuning/candidate_runs.hpp"

#include "metrics/metric.hpp"
#include "runner/run_tasks.hpp"

namespace codigest {
namespace {

/// A candidate's sample while its runs arrive.
struct OpenSample {
  OpenSample(std::size_t metrics, std::size_t plants)
      : sample{std::vector(metrics, std::vector(plants, not_a_number))}, missing(plants) {}

  void add(std::size_t plant, const Record& record) {
    --missing;
    if (record.status == Status::done) {
      // The metrics come first in every layout.
      for (std::size_t m = 0; m < sample.metrics.size(); ++m) {
        sample.metrics[m][plant] = record.values[m];
      }
    } else if (!first_failed || plant < *first_failed) {
      first_failed = plant;
      sample.failure = record.reason;
    }
  }

  tuning::Sample sample;
  std::size_t missing;
  std::optional<std::size_t> first_failed;
};

}  // namespace

bool run_candidates(const Study& study, const tuning::TakeSample& take, Cluster& cluster,
                    const Context& context, const std::function<void(std::size_t finished)>& show) {
  const std::size_t lanes = lanes_of(context);
  cluster.broadcast_setup(run_worker_text(study, lanes));
  Simulator simulator(study, context.registry);
  const RunNumbers numbers(study);
  const std::size_t metrics = context.registry.metrics.size();

  std::vector<std::size_t> plants;
  std::vector<TaskRange> tasks;
  for (std::size_t c = 0; c < study.cases.size(); ++c) {
    plants.push_back(study.realizations(c));
    try {
      simulator.layout(c);
      tasks.push_back({numbers.task_of({c}), plants[c]});
    } catch (const InputError& refusal) {
      take(c, {OpenSample(metrics, plants[c]).sample.metrics, refusal.what()});
    }
  }

  std::map<std::size_t, OpenSample> open;
  std::size_t finished = 0;
  const auto collect = [&](std::vector<TaskResult>& results) {
    for (TaskResult& result : results) {
      const RunId id = numbers.run_of(result.task);
      OpenSample& own =
          open.try_emplace(id.case_index, metrics, plants[id.case_index]).first->second;
      own.add(id.realization, unpack_record(result.output()));
      if (own.missing > 0) continue;
      take(id.case_index, std::move(own.sample));
      open.erase(id.case_index);
    }
    finished += results.size();
  };
  return cluster.distribute(
      {tasks, run_worker(study, simulator, lanes), collect, [&] { show(finished); }, lanes});
}

}  // namespace codigest
