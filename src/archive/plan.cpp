#include "archive/plan.hpp"

#include "study/simulator.hpp"

namespace codigest {

std::size_t ArchivePlan::runs() const {
  std::size_t count = 0;
  for (const Share& share : shares) count += share.runs();
  return count;
}

double ArchivePlan::bytes() const {
  constexpr double bytes_to_describe_a_variable = 1000;
  constexpr double bytes_to_describe_a_point = 100;
  const auto real = [](std::size_t count) { return static_cast<double>(count); };
  double total = real(job.text.size() + to_resolved(job.study).size());
  for (std::size_t c = 0; c < shares.size(); ++c) {
    const Share& share = shares[c];
    if (share.runs() == 0) continue;
    total += real(to_toml(job.study.settings(c, 0)).size());
    total += real(sizeof(double) * (layouts[c].time.size() + share.realizations));
    total += bytes_to_describe_a_point * real(share.points);
    for (const Column& column : columns_of(layouts[c])) {
      total += bytes_to_describe_a_variable +
               real(column.row_bytes()) * real(column.per_run() ? share.runs() : share.points);
    }
  }
  return total;
}

ArchivePlan plan_archive(const Job& job, const Shard& shard, Simulator& simulator,
                         const Registry& registry) {
  ArchivePlan plan{
      job, shard, shares_of(job.study, shard), {}, study_keys(registry), own_provenance()};
  for (std::size_t c = 0; c < job.study.cases.size(); ++c) {
    plan.layouts.push_back(simulator.layout(c));
  }
  return plan;
}

}  // namespace codigest
