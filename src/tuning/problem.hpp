/// What a job's `[tune]` table asks for.
#pragma once

#include "study/study.hpp"
#include "tuning/limit.hpp"
#include "tuning/searched_key.hpp"

namespace codigest::tuning {

/// All keys under `tune`.
std::vector<Key> tune_keys();

/// A number for each searched key.
using Values = std::vector<double>;

/// A set of plants on which each candidate is judged.
struct JudgedCase {
  std::string name;
  Settings settings;  ///< all of its sweep point
  SampleSizes sizes;
  std::int64_t check_seed = 0;  ///< takes the place of `seed` in the check
  /// The case's own metrics.S2_limit in mmol/L, if that would follow a searched bound.
  std::optional<double> held_S2_limit;
  /// The real plant's log has no composition of the gas, so the simulated one gets no analyser.
  bool drops_gas_analyser = false;
};

class Problem {
 public:
  /// Reads and checks the table among the settings of each case's first point. The cases may differ
  /// in their limits, and must agree in the rest of it. If the real plant's log shows no gas
  /// analyser, the simulated ones get none unless the job asks.
  Problem(const Study& job, Names metric_names, const FindTarget& find_target,
          bool log_lacks_analyser = false);

  /// One of SearchedKey's numbers for each key, such as `&SearchedKey::start`.
  Values values_at(double SearchedKey::*member) const;
  /// The keys that turn a case into that of a candidate.
  Settings changes(const JudgedCase& judged, const Values& values) const;
  /// The same for each case.
  std::vector<Settings> changes(const Values& values) const;

  /// Every case for the first candidate, then for the second, and so on, on the job's own plants
  /// and noise.
  Study search_study(const std::vector<Values>& candidates) const;
  /// Every case for the winner, and then for the open loop. Their plants are independent of the
  /// search's, and within a case of each other.
  Study check_study(const Values& winner) const;

  /// The sum over the cases, such as of `&SampleSizes::search_plants`.
  std::size_t all(std::size_t SampleSizes::*plants) const;
  /// The case's name and the separator, to stand before what is said of it. Empty for a lone case.
  std::string prefix(std::size_t case_index, std::string_view separator = ": ") const;

  Names metrics;  ///< all of the registry
  std::vector<JudgedCase> cases;
  std::vector<SearchedKey> keys;  ///< They start from the first case's values.
  std::size_t objective = 0;      ///< its position in `metrics`
  bool maximizes = false;
  std::vector<Limit> limits;  ///< of all cases
  double confidence = 0;      ///< with which a limit's bounds hold on all cases at once
  std::size_t evaluations = 0;
  std::size_t population = 0;
  std::uint32_t search_seed = 0;  ///< of the strategy

 private:
  void read_objective(const Settings& job);
  SampleSizes read_sample_sizes(std::size_t case_index) const;
  std::optional<double> S2_limit_to_hold(const JudgedCase& judged) const;
  /// The whole case at both ends of the ranges.
  std::vector<Settings> corners(const JudgedCase& judged) const;
  Study study_of(const std::vector<Values>& candidates) const;
};

}  // namespace codigest::tuning
