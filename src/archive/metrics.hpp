/// The paper's metrics of each sweep point, from one pass over an archive.
#pragma once

#include <array>

#include "archive/reader.hpp"

namespace codigest {

/// Their names, as in `summary --csv`. docs/commands.md defines them.
inline constexpr std::array<std::string_view, 16> metric_names = {"rmse_q_M",
                                                                  "rmse_co2_ch4",
                                                                  "rmse_measured_q_M",
                                                                  "rmse_measured_co2_ch4",
                                                                  "sigma_mean_S2",
                                                                  "sigma_max_S2",
                                                                  "S2_max",
                                                                  "co2_ch4_max",
                                                                  "soured",
                                                                  "relaxed_steps",
                                                                  "fallback_steps",
                                                                  "handed_over_steps",
                                                                  "slack_steps",
                                                                  "days_above_S2_limit",
                                                                  "methane_total",
                                                                  "profit"};

struct PointMetrics {
  std::size_t point = 0;
  std::string label;
  Tally tally;
  /// In the order of metric_names, over the runs that are done. NaN if they give no value.
  std::array<double, metric_names.size()> values{};

  double operator[](std::string_view name) const;
};

struct Failure {
  std::size_t point = 0;
  std::size_t realization = 0;
  std::string reason;
};

/// Passes each point and each failed run in order, and holds only a block of runs at a time.
void measure(const CaseReader& reader, const std::function<void(const PointMetrics&)>& on_point,
             const std::function<void(const Failure&)>& on_failure);

}  // namespace codigest
