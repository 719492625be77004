/// What the runs of one candidate gave on one case.
#pragma once

#include "study/study.hpp"

namespace codigest::tuning {

struct Sample {
  /// By metric, in the order of Problem::metrics, and then by plant. NaN where a run has no value.
  std::vector<std::vector<double>> metrics;
  std::string failure;  ///< the reason of the first run that failed
};

/// Takes the sample of a study's case.
using TakeSample = std::function<void(std::size_t case_index, Sample sample)>;

/// Does all runs of a study, and passes on each case when it is whole. False after a stop.
using Simulate = std::function<bool(const Study& study, const TakeSample& take)>;

}  // namespace codigest::tuning
