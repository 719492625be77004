#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>

#include "cluster/stoppable.hpp"
#include "codigest/study.hpp"
#include "core/kinds.hpp"
#include "core/python_kinds.hpp"
#include "core/text.hpp"
#include "runner/archived_job.hpp"
#include "simulation/sweep_point.hpp"
#include "study/doubts.hpp"
#include "study/simulator.hpp"

namespace codigest {
namespace {

RunId chosen_run(const ReplayOptions& options, const ArchiveReader& archive, const Study& study) {
  const std::vector<std::string> names = names_of(study.cases);
  if (!options.case_name && names.size() > 1) {
    throw InputError("--case is needed; the archive has " + join(names, ", "));
  }
  const std::string name = options.case_name.value_or(names.at(0));
  Settings option;
  option.set("--case", name);
  const RunId id{option.position("--case", name, names), options.point, options.realization};
  const auto require_below = [&](const char* what, std::size_t index, std::size_t count) {
    if (index < count) return;
    throw InputError(
        fmt::format("--{0} {1}: case {2} has the {0}s 0 to {3}", what, index, name, count - 1));
  };
  require_below("point", id.point, study.cases[id.case_index].points());
  require_below("realization", id.realization, study.realizations(id.case_index));
  if (!archive.has_case(name) ||
      !archive.open_case(name).case_shard().holds(id.point, id.realization)) {
    throw InputError(archive.file() + ": this run is in another shard");
  }
  return id;
}

void add_series(const CaseLayout& layout, const Fields& fields, const std::vector<double>& values,
                Replay& replay) {
  for (const Field& field : fields.fields) {
    if (!field.per_time) continue;
    const Variable& variable = field.variable;
    const std::size_t width = field.size / layout.time.size();
    for (std::size_t f = 0; f < width; ++f) {
      std::vector<double> series(layout.time.size());
      for (std::size_t t = 0; t < series.size(); ++t)
        series[t] = values[field.offset + t * width + f];
      replay.series.emplace_back(variable.name + (variable.per_feed ? '.' + layout.feeds[f] : ""),
                                 std::move(series));
    }
  }
}

/// How the values differ, relative to the largest of them; empty if all have the same bits.
std::optional<double> deviation(const std::vector<double>& stored, const double* fresh) {
  std::optional<double> largest;
  double scale = 0;
  for (std::size_t i = 0; i < stored.size(); ++i) {
    scale = std::fmax(scale, std::fmax(std::abs(stored[i]), std::abs(fresh[i])));
    const bool same =
        std::bit_cast<std::uint64_t>(stored[i]) == std::bit_cast<std::uint64_t>(fresh[i]);
    if (same || (std::isnan(stored[i]) && std::isnan(fresh[i]))) continue;
    const double apart = std::abs(stored[i] - fresh[i]);
    largest = std::max(largest.value_or(0), std::isnan(apart) ? infinity : apart);
  }
  if (largest && std::isfinite(*largest) && scale > 0) *largest /= scale;
  return largest;
}

void compare_with_archive(const CaseReader& reader, const RunId& id, const CaseLayout& layout,
                          const Record& record, Replay& replay) {
  const CaseShard& case_shard = reader.case_shard();
  const Block row{case_shard.position_of(id.point), 1,
                  id.realization - case_shard.first_realization, 1};
  const Status status = reader.status(row)[0];
  replay.was_pending = status == Status::pending;
  replay.was_failed = status == Status::failed;
  if (replay.was_pending) return;
  for (const Field& field : layout.of_run.fields) {
    const std::string& name = field.variable.name;
    if (is_incidental(name) || reader.width(name) != field.size) continue;
    if (row.realization >= reader.realizations_of(name)) continue;
    const std::vector<double> stored = reader.numbers(name, row);
    // A merged or resumed archive has room for metrics that its older runs lack.
    if (replay.is_other_build && field.role == "figure" && std::isnan(stored.front())) continue;
    ++replay.compared;
    if (const auto apart = deviation(stored, &record.values[field.offset]))
      replay.differences.push_back({name, *apart});
  }
}

/// An archive holds a run's whole job, but not the code of a kind that is written in Python.
void require_python_kinds(const ArchiveReader& archive, const Settings& settings,
                          const Registry& registry) {
  for (const auto& [role, key] :
       {std::pair{"controller", "controller.kind"}, std::pair{"plant", "plant.model"}}) {
    const std::string noted = python_kind_key(role, settings.text(key));
    if (!settings.has(noted) || contains(names_of(registry.command_keys), noted)) continue;
    throw InputError(
        fmt::format("{0}: this run's {1} is written in Python ({2}). Replay it there, with "
                    "codigest.replay(..., {1}s={{{3}: ...}})",
                    archive.file(), role, settings.text(noted), toml_quoted(settings.text(key))));
  }
}

/// A later release may refuse what an earlier one ran, and that is no failure of the run.
void require_accepted(const ArchiveReader& archive, const Settings& settings,
                      const Registry& registry) {
  try {
    NominalRuns nominal_runs(registry);
    const SweepPoint point(settings, registry, nominal_runs);
  } catch (const InputError& refusal) {
    explain_refused_job(archive, "replay", refusal);
  }
}

}  // namespace

Replay replay_run(const std::filesystem::path& file, const ReplayOptions& options,
                  const Context& context) {
  const ArchiveReader archive(file);
  Study study = job_of(archive, context.registry).study;
  const RunId id = chosen_run(options, archive, study);
  Replay replay{.doubts = doubts_of(study)};
  context.hooks.tell_each(Severity::doubt, replay.doubts);
  const Settings settings = study.settings(id.case_index, id.point);
  require_python_kinds(archive, settings, context.registry);
  require_accepted(archive, settings, context.registry);
  // A replay has every series, however few the study kept.
  study.cases[id.case_index].settings.set("store", "states");
  study.cases[id.case_index].settings.set("store_first", std::int64_t(id.realization + 1));
  Simulator simulator(study, context.registry);
  const CaseLayout& layout = simulator.layout(id.case_index);
  const std::vector<double> of_point = simulator.point_values(id.case_index, id.point);
  const std::vector<std::string> warnings = other_build_warnings(archive);
  context.hooks.warn(warnings);
  replay.is_other_build = !warnings.empty();

  const Record record = stoppable(context.hooks, [&](const std::atomic<bool>& cancel) {
    RunOptions how;
    how.cancel = &cancel;
    how.log = options.solver_log;
    return simulator.run(id, how);
  });
  replay.stopped = record.status == Status::pending;
  if (replay.stopped) return replay;
  if (record.status == Status::failed) replay.failure = record.reason;
  replay.series.emplace_back("time", layout.time);
  add_series(layout, layout.of_run, record.values, replay);
  add_series(layout, layout.of_point, of_point, replay);
  compare_with_archive(archive.open_case(study.cases[id.case_index].name), id, layout, record,
                       replay);
  return replay;
}

}  // namespace codigest
