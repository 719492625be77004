#include "tuning/limit.hpp"

#include <algorithm>
#include <cmath>

#include "core/kinds.hpp"
#include "core/text.hpp"
#include "metrics/statistics.hpp"
#include "tuning/confidence_bounds.hpp"
#include "tuning/searched_key.hpp"

namespace codigest::tuning {
namespace {

/// How far each run lies beyond the limit's value, in the metric's unit. Infinite for a failed run.
std::vector<double> excesses(const Limit& limit, std::span<const double> runs) {
  std::vector<double> all;
  for (const double run : runs) {
    all.push_back(std::isnan(run) ? infinity : (run - limit.value) * (limit.is_upper ? 1 : -1));
  }
  return all;
}

std::size_t count_events(const std::vector<double>& excess) {
  return std::ranges::count_if(excess, [](double one) { return one > 0; });
}

double relative_excess(const Limit& limit, double excess) {
  return std::max(excess, 0.0) / (limit.value == 0 ? 1 : std::abs(limit.value));
}

/// The most events whose share of the plants is within the chance.
std::size_t allowed_events(double chance, std::size_t plants) {
  constexpr double rounding = 1e-9;
  return std::size_t(chance * double(plants) + rounding);
}

LimitDistance distance_of_chance(const Limit& limit, double chance, std::span<const double> runs,
                                 const SampleSizes& sizes) {
  std::vector<double> excess = excesses(limit, runs);
  const std::size_t events = count_events(excess);
  const auto plants = double(runs.size());
  LimitDistance distance{double(events) / plants};
  distance.shortfall = double(events - std::min(events, limit.aim(sizes))) / (plants * chance);
  const std::size_t allowed = allowed_events(chance, runs.size());
  if (events <= allowed) return distance;
  // Where all plants exceed the value, their share is flat. The quantile still shows the way.
  std::ranges::sort(excess, std::greater());
  distance.violation = distance.value - chance + relative_excess(limit, excess[allowed]);
  return distance;
}

LimitDistance distance_of_mean(const Limit& limit, std::span<const double> runs,
                               const SampleSizes& sizes) {
  const Statistics sample(runs);
  const double mean = sample.combined(OverRuns::mean);
  const double excess = excesses(limit, {&mean, 1}).front();
  const double failed_share = 1 - double(sample.count()) / double(runs.size());
  const double sd = sample.count() > 1 ? sample.sample_sd() : 0;
  const double margin =
      sd * margin_to_aim_at(sizes.search_plants, sizes.check_plants, sizes.confidence);
  return {mean, relative_excess(limit, excess) + failed_share,
          relative_excess(limit, excess + margin)};
}

}  // namespace

std::vector<Key> limit_keys() {
  const auto value = [](const std::string& setting, const std::string& help) {
    return Key{"tune.limits.*." + setting, Key::Type::number, {}, "the metric's", help};
  };
  return {value("mean", "The highest mean over the plants that this metric may have."),
          value("mean_at_least", "The lowest."),
          value("above", "A value that the metric may exceed on few plants only."),
          value("below", "A value that it may fall short of on few plants only."),
          {"tune.limits.*.chance",
           Key::Type::number,
           {},
           "1",
           "The largest share of the plants that may do so.",
           {0, 0.99, true}}};
}

std::size_t find_metric(const Settings& job, std::string_view key, std::string_view name,
                        const Names& known) {
  if (name.starts_with("sigma_")) {
    job.refuse(key, "a spread over the plants is no metric of one run; limit S2_peak instead");
  }
  if (!contains(known, name)) job.refuse(key, unknown_name("metric", name, known));
  if (name.ends_with("_seconds")) {
    job.refuse(key, "a wall time differs from one run to the next; take iterations_total");
  }
  return job.position(key, name, known);
}

std::size_t Limit::aim(const SampleSizes& sizes) const {
  if (sizes.is_exact || !chance) return 0;
  const std::size_t check_events =
      most_events_shown(sizes.check_plants, *chance, sizes.confidence).value_or(0);
  return events_to_aim_at(sizes.search_plants, sizes.check_plants, check_events);
}

LimitDistance Limit::distance(std::span<const double> runs, const SampleSizes& sizes) const {
  return chance ? distance_of_chance(*this, *chance, runs, sizes)
                : distance_of_mean(*this, runs, sizes);
}

LimitVerdict Limit::verdict(std::span<const double> runs, const SampleSizes& sizes) const {
  const std::vector<double> excess = excesses(*this, runs);
  if (chance) {
    const std::size_t events = count_events(excess);
    const double share = double(events) / double(runs.size());
    const double bound =
        sizes.is_exact ? share : chance_upper_bound(events, runs.size(), sizes.confidence);
    return {share, bound, bound <= *chance};
  }
  const Statistics sample(runs);
  const double mean = sample.combined(OverRuns::mean);
  if (sample.count() < runs.size()) return {mean, not_a_number, false};
  const double most_excess =
      sizes.is_exact ? excess.front() : mean_upper_bound(excess, sizes.confidence);
  return {mean, is_upper ? value + most_excess : value - most_excess, most_excess <= 0};
}

std::vector<Limit> read_limits(const Settings& job, const Names& metrics, std::size_t case_index) {
  std::vector<Limit> all;
  for (const std::string& metric : names_under(job, "tune.limits")) {
    const std::string head = "tune.limits." + metric + '.';
    const std::string chance = head + "chance";
    if (job.has(chance) && !job.has(head + "above") && !job.has(head + "below")) {
      job.refuse(chance, "needs above or below, the value that few plants may exceed");
    }
    for (const std::string setting : {"mean", "mean_at_least", "above", "below"}) {
      const std::string key = head + setting;
      if (!job.has(key)) continue;
      Limit& limit = all.emplace_back(Limit{key,
                                            find_metric(job, key, metric, metrics),
                                            job.number(key),
                                            setting == "mean" || setting == "above",
                                            {},
                                            case_index});
      if (setting.starts_with("mean")) continue;
      if (!job.has(chance)) job.refuse(key, "needs chance, the share of plants that may exceed it");
      limit.chance = job.number(chance);
    }
  }
  return all;
}

}  // namespace codigest::tuning
