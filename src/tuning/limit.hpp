/// A limit on a metric: on its mean, or on the chance that it exceeds a value.
#pragma once

#include <span>

#include "codigest/settings.hpp"
#include "core/text.hpp"

namespace codigest::tuning {

/// The keys under `tune.limits`.
std::vector<Key> limit_keys();

/// The position among `known` of the metric that `key` names. Refuses a wall time.
std::size_t find_metric(const Settings& job, std::string_view key, std::string_view name,
                        const Names& known);

/// A case's plants in the search and in the check, and the confidence that its bounds must have.
struct SampleSizes {
  std::size_t search_plants = 0;
  std::size_t check_plants = 0;
  double confidence = 0;
  bool is_exact = false;  ///< nothing is random, so one run tells all
};

/// How far a candidate is from a limit, on the search's plants. Both distances are relative, and 0
/// inside.
struct LimitDistance {
  double value = 0;      ///< the mean, or the share of the plants that exceed the limit's value
  double violation = 0;  ///< how far `value` is outside the limit
  double shortfall = 0;  ///< the same for the aim, which lies inside the limit
};

/// What the check's plants say of a limit.
struct LimitVerdict {
  double value = 0;
  double bound = 0;  ///< one-sided; NaN for a mean that lacks the value of a failed run
  bool is_shown = false;
};

/// A limit's functions take the metric of each run, with NaN for a failed run. Such a run exceeds
/// the value of every chance, and breaks every limit on a mean.
struct Limit {
  std::string key;  ///< the job key of `value`
  std::size_t metric = 0;
  double value = 0;
  bool is_upper = true;          ///< the metric should stay under `value`
  std::optional<double> chance;  ///< without one, the limit is on the mean
  std::size_t case_index = 0;    ///< of the case on whose plants it must hold

  /// For a limit on a chance, how many of the search's plants the search lets exceed the value.
  std::size_t aim(const SampleSizes& sizes) const;
  LimitDistance distance(std::span<const double> runs, const SampleSizes& sizes) const;
  LimitVerdict verdict(std::span<const double> runs, const SampleSizes& sizes) const;
};

std::vector<Limit> read_limits(const Settings& job, const Names& metrics, std::size_t case_index);

}  // namespace codigest::tuning
