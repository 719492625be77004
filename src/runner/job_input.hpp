/// How a command takes in its job.
#pragma once

#include "codigest/command.hpp"
#include "job/job.hpp"

namespace codigest {

class Simulator;

/// Reads the job, and tells the hooks its doubts, notes and warnings.
Job open_job(const JobSource& source, const Context& context, const KeptModels& kept_models = {});

/// Refuses a job in which a case has several points.
void refuse_sweeps(const Job& job);

/// Refuses a job of several cases, or with a sweep.
Settings only_point(const Job& job);

/// Simulator::check, with its progress shown. Returns its warnings, or nothing if it was stopped.
std::optional<std::vector<std::string>> check_points(Simulator& simulator, const Hooks& hooks);

}  // namespace codigest
