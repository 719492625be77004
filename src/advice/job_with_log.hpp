/// What `advise` and its backtest start from: the one point of a job, and its digester's log.
#pragma once

#include "advice/current_log.hpp"
#include "codigest/command.hpp"
#include "job/job.hpp"

namespace codigest {

struct JobWithLog {
  /// Reads the log up to `at`, or else up to `otherwise`. Throws InputError.
  JobWithLog(const JobSource& source, const Context& context, const std::optional<std::string>& at,
             const std::optional<LogTime>& otherwise);

  /// What the job itself sets, without its digester.
  const Settings& own() const { return job.study.cases[0].settings; }
  /// With the noise as the fit learned it, if it did. That filter forecasts the gas best.
  Settings forecast_settings() const;

  Job job;
  Settings settings;  ///< the job's, with a filter that is quick to see an inhibition
  CurrentLog log;
};

}  // namespace codigest
