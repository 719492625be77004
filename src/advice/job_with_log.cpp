#include "advice/job_with_log.hpp"

#include <fmt/format.h>

#include "advice/known_acids.hpp"
#include "runner/job_input.hpp"
#include "study/filter_noise.hpp"

namespace codigest {
namespace {

Settings with_real_observer(Settings settings) {
  const std::string& kind = settings.text("observer.kind");
  if (kind != "true-state" && kind != "state-and-gas") return settings;
  settings.refuse("observer.kind",
                  R"(needs the true state, which only a simulation has; choose "ekf" or "mhe")");
}

/// A filter that lets the kinetics wander as slowly as in a study takes a growing inhibition for a
/// weak feed, and warns of it too late.
Settings with_wary_filter(Settings settings, const Settings& own) {
  constexpr double walk = 0.05;  // 1/sqrt(d)
  suit_warnings(own, settings);
  if (has_known_noise(settings) ||
      !settings.entries().at("observer.walk.parameters").origin.empty())
    return settings;
  for (const std::string& name : settings.texts("observer.estimate")) {
    if (!name.starts_with("strength") && !settings.has("observer.walk." + name))
      settings.set("observer.walk." + name, walk);
  }
  return settings;
}

LogTime read_time(const std::string& text) {
  if (const std::optional<LogTime> time = parse_log_time(text)) return *time;
  throw InputError(fmt::format(
      "--at {}: must be a time such as 2024-01-31 or 2024-01-31T06:00, or a day of the log", text));
}

}  // namespace

JobWithLog::JobWithLog(const JobSource& source, const Context& context,
                       const std::optional<std::string>& at,
                       const std::optional<LogTime>& otherwise)
    : job(open_job(source, context)),
      settings(with_wary_filter(with_real_observer(only_point(job)), own())),
      log(settings, context.registry,
          read_log(job.logs, live_log_key, settings, at ? read_time(*at) : otherwise)) {}

Settings JobWithLog::forecast_settings() const {
  Settings learned = settings;
  suit_forecasts(own(), learned);
  return with_usable_acids(learned, log);
}

}  // namespace codigest
