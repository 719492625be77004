#include <fmt/format.h>

#include "calibration/digester_file.hpp"
#include "calibration/result_json.hpp"
#include "cluster/cluster.hpp"
#include "cluster/stoppable.hpp"
#include "core/text_forms.hpp"
#include "job/builtin_digesters.hpp"
#include "runner/job_input.hpp"
#include "runner/result_file.hpp"
#include "study/doubts.hpp"

namespace codigest {
namespace {

namespace fs = std::filesystem;

/// A task is one start of the multistart. Its numbers are the log-ratios, the cost, and 1 if it
/// converged.
Worker start_worker(std::shared_ptr<const Calibration> calibration) {
  return one_by_one(
      [calibration = std::move(calibration)](
          std::size_t start, const std::atomic<bool>& cancel) -> std::optional<TaskOutput> {
        const LocalFit local = calibration->screen(start, cancel);
        if (cancel) return std::nullopt;
        std::vector<double> numbers(local.log_ratios.begin(), local.log_ratios.end());
        numbers.insert(numbers.end(), {local.cost, local.converged ? 1.0 : 0.0});
        return TaskOutput{std::move(numbers)};
      });
}

/// The other ranks get the resolved job, and after a zero byte any log.
std::string start_worker_text(const Study& study, const std::optional<PlantLog>& log) {
  return to_resolved(study) + (log ? '\0' + to_bytes(*log) : "");
}

Worker start_worker_from_text(const std::string& text, const Registry& registry) {
  const std::size_t end = text.find('\0');
  std::optional<PlantLog> log;
  if (end != std::string::npos) log = log_from_bytes(text.substr(end + 1));
  return start_worker(Calibration::make(from_resolved(text.substr(0, end), registry).settings(0, 0),
                                        std::move(log), registry));
}

/// Runs the starts on all ranks, and the final fit on this one. Empty after a stop.
std::optional<CalibrationResult> multistart(Cluster& cluster, const Hooks& hooks,
                                            const std::shared_ptr<const Calibration>& calibration) {
  std::vector<LocalFit> screened(calibration->starts());
  hooks.tell(Severity::status, fmt::format("{} with {}, on {}", counted(screened.size(), "start"),
                                           counted(calibration->candidates().size(), "parameter"),
                                           counted(cluster.hosts().size(), "rank")));
  std::size_t finished = 0;
  const auto collect = [&](std::vector<TaskResult>& results) {
    for (const TaskResult& result : results) {
      const std::vector<double> numbers = result.output().numbers;
      screened[result.task] = {Eigen::VectorXd::Map(numbers.data(), std::ssize(numbers) - 2),
                               numbers[numbers.size() - 2], numbers.back() > 0};
    }
    finished += results.size();
  };
  const auto tick = [&] { hooks.show("start", finished, screened.size()); };
  if (!cluster.distribute({{{0, screened.size()}}, start_worker(calibration), collect, tick}))
    return {};
  return stoppable(hooks,
                   [&](const auto& cancel) { return calibration->conclude(screened, cancel); });
}

DigesterSource source_of(const JobSource& source, const Job& job, const Settings& settings,
                         const fs::path& output) {
  std::string command = "codigest calibrate " + shell_word(source.file.string());
  for (const std::string& name : source.cases) command += " --case " + shell_word(name);
  for (const std::string& set : source.sets) command += " --set " + shell_word(set);
  command += " --output " + shell_word(output.string());
  std::string like = settings.text("digester");
  if (!builtin_digesters().contains(like)) {
    const bool is_set = settings.entries().at("digester").origin == "--set";
    const fs::path folder = is_set ? "" : source.file.parent_path();
    like = fs::proximate(folder / like, fs::absolute(output).parent_path()).string();
    if (builtin_digesters().contains(like)) like.insert(0, "./");
  }
  const auto model = job.models.find(settings.text("predictor.model"));
  return {like, job.study.cases[0].settings, command,
          model == job.models.end()
              ? ""
              : fs::proximate(fs::absolute(model->second.file), fs::absolute(output).parent_path())
                    .string()};
}

}  // namespace

Optimum calibrate(const JobSource& source, const fs::path& output, const Context& context,
                  IfExists if_exists) {
  Cluster cluster(context);
  if (!context.leads()) {
    cluster.serve(start_worker_from_text);
    return {};
  }
  const Job job = open_job(source, context);
  const Settings settings = only_point(job);
  if (!doubts_of(settings).empty())
    context.hooks.tell(Severity::note, "the new fit is judged on its own");
  const bool overwrites = if_exists == IfExists::overwrite;
  const std::string series_path = fs::path(output).replace_extension().string() + "-errors.csv";
  const TextOutput digester(output, job, overwrites);
  const TextOutput series(series_path, job, overwrites);
  const ResultFile result_file(output, job, overwrites);

  std::optional<PlantLog> log;
  if (job.logs.contains(log_key)) log = read_log(job.logs, log_key, settings);
  const auto calibration = Calibration::make(settings, log, context.registry);
  context.hooks.warn(calibration->warnings());
  cluster.broadcast_setup(start_worker_text(job.study, log));
  const std::optional<CalibrationResult> result = multistart(cluster, context.hooks, calibration);
  if (!result) return {.stopped = true};

  Json json = calibration_json(*calibration, *result, log);
  series.write(series_csv(json.at("series")));
  Optimum optimum = result_file.keep(std::move(json), {series_path});
  digester.write(digester_file(calibration->model(), *result, settings,
                               source_of(source, job, settings, output)));
  for (const CalibratedParameter& one : result->parameters) optimum.values[one.name] = one.value;
  return optimum;
}

}  // namespace codigest
