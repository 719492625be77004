#include "archive/caveats.hpp"

#include <fmt/format.h>

#include <cmath>

#include "core/text.hpp"

namespace codigest {

std::vector<std::string> caveats(const ArchiveReader& archive) {
  std::size_t done = 0;
  std::size_t uncorrected = 0;
  std::vector<std::string> out_of_range;
  for (const std::string& name : archive.cases()) {
    const CaseReader reader = archive.open_case(name);
    std::size_t outside = 0;
    for (const Block& block : reader.blocks(2 * sizeof(double))) {
      const std::vector<Status> status = reader.status(block);
      const std::vector<double> peaks = reader.metric_values("S2_peak", block);
      const std::vector<double> days = reader.metric_values("days_outside_model_range", block);
      for (std::size_t i = 0; i < status.size(); ++i) {
        if (status[i] != Status::done) continue;
        ++done;
        // The true peaks came with the corrected totals, so they tell the two sorts of run apart.
        if (std::isnan(peaks[i])) ++uncorrected;
        if (days[i] > 0) ++outside;
      }
    }
    if (outside > 0) out_of_range.push_back(fmt::format("{} of case {}", outside, name));
  }

  std::vector<std::string> warnings;
  if (uncorrected > 0) {
    warnings.push_back(fmt::format(
        "{}: {} of its {} finished runs are from an earlier release, before the correction of the "
        "totals. They lack the true peaks, S2_peak and co2_ch4_peak. Their methane_total, profit "
        "and days_above_S2_limit miss what happens between control instants, assume the nominal "
        "volume and feed, and may count water vapour as methane.{} To correct them, run the job "
        "anew",
        archive.file(), uncorrected, done,
        uncorrected < done ? " Means over runs mix old and corrected totals." : ""));
  }
  if (!out_of_range.empty()) {
    warnings.push_back(fmt::format(
        "{}: in some runs the plant left the range of its model, so their results cannot be "
        "trusted: {}. The metric days_outside_model_range tells which",
        archive.file(), join(out_of_range, ", ")));
  }
  return warnings;
}

}  // namespace codigest
