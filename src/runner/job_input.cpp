#include "runner/job_input.hpp"

#include <fmt/format.h>

#include "core/kinds.hpp"
#include "core/text.hpp"
#include "runner/earlier_releases.hpp"
#include "study/doubts.hpp"
#include "study/simulator.hpp"

namespace codigest {

Job open_job(const JobSource& source, const Context& context, const KeptModels& kept_models) {
  const JobOptions options{source.cases, source.sets, kept_models};
  Job job = source.text ? parse_job(*source.text, source.file, options, context.registry)
                        : load_job(source.file, options, context.registry);
  mark_failed_search(job);
  context.hooks.tell_each(Severity::doubt, doubts_of(job.study));
  context.hooks.tell_each(Severity::note, job.notes);
  context.hooks.warn(job.warnings);
  return job;
}

void refuse_sweeps(const Job& job) {
  for (const Case& each : job.study.cases) {
    if (each.points() == 1) continue;
    const Sweep& sweep = each.sweeps[0];
    throw InputError(
        fmt::format("{}: this command takes no sweep; give one value with --set {}=...",
                    sweep.origin, sweep.key));
  }
}

Settings only_point(const Job& job) {
  if (job.study.cases.size() > 1) {
    throw InputError("this command takes one case; choose with --case among " +
                     join(names_of(job.study.cases), ", "));
  }
  refuse_sweeps(job);
  return job.study.settings(0, 0);
}

std::optional<std::vector<std::string>> check_points(Simulator& simulator, const Hooks& hooks) {
  struct Stopped : std::exception {};
  try {
    return simulator.check([&](std::size_t done, std::size_t total) {
      hooks.show("checked point", done, total);
      if (hooks.stops()) throw Stopped();
    });
  } catch (const Stopped&) {
    return std::nullopt;
  }
}

}  // namespace codigest
