/// A job's `[tune]` table, checked against the declared keys, and the job that a winner makes.
#pragma once

#include "job/job.hpp"
#include "tuning/problem.hpp"

namespace codigest {

/// Reads the table of the job's cases. Refuses to search a key that has no effect in one of them.
tuning::Problem read_tuning_problem(const Job& job, const Registry& kinds);

/// Writes the chosen cases of a job as a job file of their own, with some keys changed.
class TunedJob {
 public:
  /// `file` and `options` are what the job was loaded from. Paths become relative to `output`.
  /// The job and the registry must outlive it.
  TunedJob(const Job& job, const std::filesystem::path& file, const JobOptions& options,
           std::filesystem::path output, const Registry& registry);

  /// Takes the changes of each case. Throws InputError unless the text reads back as the cases with
  /// just those.
  std::string text(const std::vector<Settings>& changes) const;

 private:
  const Job& job_;
  const Registry& registry_;
  std::filesystem::path output_;
  std::vector<std::map<std::string, std::string>> written_;  ///< for each case, TOML by key
};

}  // namespace codigest
