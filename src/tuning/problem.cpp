#include "tuning/problem.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "logs/read_log.hpp"
#include "metrics/metric.hpp"
#include "plant/sensors.hpp"
#include "sampling/uncertainty.hpp"
#include "tuning/cma_es.hpp"
#include "tuning/confidence_bounds.hpp"

namespace codigest::tuning {
namespace {

constexpr const char* analyser_key = "sensor.co2_ch4.missing";

/// Rank 0 holds the metrics of every run of a candidate.
constexpr std::size_t most_plants = 1'000'000;
/// Enough for the skewness in the bound on a mean.
constexpr std::size_t plants_for_a_mean = 200;

std::size_t read_check_plants(const Settings& job, const std::vector<Limit>& limits,
                              double confidence) {
  constexpr std::string_view key = "tune.fresh_plants";
  std::size_t plants = std::max(plants_for_a_mean, job.count("realizations"));
  for (const Limit& limit : limits) {
    if (!limit.chance) continue;
    if (job.has(key)) {
      const double fewest = fewest_plants(*limit.chance, confidence);
      if (job.number(key) >= fewest) continue;
      job.refuse(key,
                 fmt::format("cannot show a chance of {} with a confidence of {:.10g}; that takes "
                             "at least {:.0f}",
                             *limit.chance, confidence, fewest));
    }
    const double needed = plants_needed(*limit.chance, confidence);
    if (needed > most_plants) {
      job.refuse(limit.key, fmt::format("its chance of {} takes {:.3g} fresh plants to show; the "
                                        "limit is {}",
                                        *limit.chance, needed, most_plants));
    }
    plants = std::max(plants, std::size_t(needed));
  }
  return job.has(key) ? job.count(key) : plants;
}

/// One search serves all cases, so they may differ only in their limits and their fresh plants.
void require_one_search(const JudgedCase& first, const JudgedCase& other) {
  Settings either = first.settings;
  either.overlay(other.settings);
  for (const std::string& key : keys_of(either.entries())) {
    const bool is_own = is_within(key, "tune.limits") || key == "tune.fresh_plants";
    if (is_own || !(is_within(key, "tune") || key == live_log_key)) continue;
    if (first.settings.has(key) && other.settings.has(key) &&
        first.settings.value(key).to_toml() == other.settings.value(key).to_toml()) {
      continue;
    }
    either.refuse(key, fmt::format("differs between the cases {} and {}, so they cannot be "
                                   "searched at once; choose with --case",
                                   first.name, other.name));
  }
}

/// It lies far from the seeds that people choose, and is never the job's own.
std::int64_t seed_of_check(std::size_t seed) {
  constexpr std::uint64_t far = 1U << 30U;
  return std::int64_t(seed ^ (far + RandomStream(seed, "tune.check").bits(0, 0) % far));
}

}  // namespace

std::vector<Key> tune_keys() {
  using Type = Key::Type;
  std::vector<Key> keys{
      {"tune.minimize", Type::text, {}, "", "The metric whose mean `codigest tune` makes least."},
      {"tune.maximize", Type::text, {}, "", "Or the one whose mean it makes greatest."},
      {"tune.evaluations",
       Type::integer,
       200,
       "",
       "How many candidates it tries, each on `realizations` plants of every case.",
       {1, 1'000'000}},
      {"tune.population",
       Type::integer,
       {},
       "",
       "The candidates of a generation, which run at the same time. Without it, 6 for up to two "
       "searched keys, and 10 for eight.",
       {CmaEs::least_population, 1000}},
      {"tune.confidence",
       Type::number,
       0.95,
       "1",
       "With which the check on fresh plants must show each limit, on all cases at once.",
       {0.5, 0.999999}},
      {"tune.fresh_plants",
       Type::integer,
       {},
       "",
       "A case's plants in that check. Without it, as many as the chances and the confidence need, "
       "and "
       "at least 200 and `realizations`.",
       {2, most_plants}}};
  for (const auto& more : {search_keys(), limit_keys()}) {
    keys.insert(keys.end(), more.begin(), more.end());
  }
  return keys;
}

Problem::Problem(const Study& job, Names metric_names, const FindTarget& find_target,
                 bool log_lacks_analyser)
    : metrics(std::move(metric_names)) {
  for (std::size_t c = 0; c < job.cases.size(); ++c) {
    cases.push_back({job.cases[c].name, job.settings(c, 0)});
    require_one_search(cases.front(), cases.back());
  }
  const Settings& first = cases.front().settings;
  read_objective(first);
  keys = read_searched_keys(first, find_target);
  confidence = first.number("tune.confidence");
  evaluations = first.count("tune.evaluations");
  population = first.has("tune.population") ? first.count("tune.population")
                                            : CmaEs::usual_population(keys.size());
  search_seed = std::uint32_t(RandomStream(first.count("seed"), "tune.search").bits(0, 0));
  for (std::size_t c = 0; c < cases.size(); ++c) {
    if (c > 0) read_searched_keys(cases[c].settings, find_target);  // Its lists may be shorter.
    append(limits, read_limits(cases[c].settings, metrics, c));
  }
  for (std::size_t c = 0; c < cases.size(); ++c) {
    JudgedCase& judged = cases[c];
    judged.sizes = read_sample_sizes(c);
    judged.check_seed = seed_of_check(judged.settings.count("seed"));
    judged.held_S2_limit = S2_limit_to_hold(judged);
    judged.drops_gas_analyser =
        log_lacks_analyser && judged.settings.entries().at(analyser_key).origin.empty();
  }
}

void Problem::read_objective(const Settings& job) {
  maximizes = job.has("tune.maximize");
  if (maximizes && job.has("tune.minimize")) {
    job.refuse("tune.maximize", "give either tune.minimize or tune.maximize, not both");
  }
  const std::string key = maximizes ? "tune.maximize" : "tune.minimize";
  if (!job.has(key)) {
    job.refuse(key, "a [tune] table needs this or tune.maximize, such as minimize = \"rmse_q_M\"");
  }
  objective = find_metric(job, key, job.text(key), metrics);
}

SampleSizes Problem::read_sample_sizes(std::size_t case_index) const {
  std::set<std::size_t> limited;
  std::vector<Limit> own;
  for (const Limit& limit : limits) {
    limited.insert(limit.case_index);
    if (limit.case_index == case_index) own.push_back(limit);
  }
  // The cases share the risk of a wrong bound (Bonferroni). That holds even if they share draws.
  const double each =
      limited.size() > 1 ? 1 - (1 - confidence) / double(limited.size()) : confidence;
  const bool is_exact = std::ranges::all_of(corners(cases[case_index]), [](const Settings& corner) {
    return draws_nothing(corner) && !has_random_errors(corner);
  });
  if (is_exact) return {1, 1, each, true};
  const Settings& job = cases[case_index].settings;
  if (job.count("realizations") > most_plants) {
    job.refuse("realizations", fmt::format("a search may have {} plants", most_plants));
  }
  return {job.count("realizations"), read_check_plants(job, own, each), each};
}

std::optional<double> Problem::S2_limit_to_hold(const JudgedCase& judged) const {
  const double own = Criteria(judged.settings).S2_limit;
  const auto keeps_it = [&](const Settings& corner) { return Criteria(corner).S2_limit == own; };
  if (std::ranges::all_of(corners(judged), keeps_it)) return std::nullopt;
  if (!std::isfinite(own) || own <= 0) {
    judged.settings.refuse("metrics.S2_limit",
                           "must be set, since it would follow the searched bound on S2");
  }
  return own;
}

std::vector<Settings> Problem::corners(const JudgedCase& judged) const {
  std::vector<Settings> both(2, judged.settings);
  both[0].overlay(changes(judged, values_at(&SearchedKey::lower)));
  both[1].overlay(changes(judged, values_at(&SearchedKey::upper)));
  return both;
}

Values Problem::values_at(double SearchedKey::*member) const { return mapped(keys, member); }

Settings Problem::changes(const JudgedCase& judged, const Values& values) const {
  Settings changed;
  if (judged.drops_gas_analyser) changed.set(analyser_key, 1.0);
  for (std::size_t i = 0; i < keys.size(); ++i) {
    const Target& target = keys[i].target;
    if (target.entry && !changed.has(target.key)) {
      changed.set(target.key, judged.settings.value(target.key));
    }
    keys[i].set(changed, values[i]);
  }
  if (judged.held_S2_limit) changed.set("metrics.S2_limit", *judged.held_S2_limit);
  return changed;
}

std::vector<Settings> Problem::changes(const Values& values) const {
  return mapped(cases, [&](const JudgedCase& judged) { return changes(judged, values); });
}

Study Problem::study_of(const std::vector<Values>& candidates) const {
  // What the candidates share stands in a digester's place, and so is sent to the ranks once.
  Study study;
  for (const JudgedCase& judged : cases) {
    study.digesters.emplace(judged.name, judged.settings).first->second.set("store", "metrics");
  }
  for (const Values& values : candidates) {
    for (const JudgedCase& judged : cases) {
      study.cases.push_back({std::to_string(study.cases.size()), changes(judged, values)});
      study.cases.back().settings.set("digester", judged.name);
    }
  }
  return study;
}

Study Problem::search_study(const std::vector<Values>& candidates) const {
  Study study = study_of(candidates);
  for (const JudgedCase& judged : cases) {
    study.digesters.at(judged.name).set("realizations", std::int64_t(judged.sizes.search_plants));
  }
  return study;
}

Study Problem::check_study(const Values& winner) const {
  Study study = study_of({winner, winner});
  for (std::size_t c = 0; c < cases.size(); ++c) {
    Settings& shared = study.digesters.at(cases[c].name);
    shared.set("realizations", std::int64_t(cases[c].sizes.check_plants));
    shared.set("seed", cases[c].check_seed);
    shared.set("sampling", "random");  // The bounds hold for independent draws only.
    Settings& open_loop = study.cases[cases.size() + c].settings;
    open_loop.set("controller.kind", "open-loop");
    open_loop.set("observer.kind", "none");
  }
  return study;
}

std::size_t Problem::all(std::size_t SampleSizes::*plants) const {
  std::size_t sum = 0;
  for (const JudgedCase& judged : cases) sum += judged.sizes.*plants;
  return sum;
}

std::string Problem::prefix(std::size_t case_index, std::string_view separator) const {
  return cases.size() > 1 ? cases[case_index].name + std::string(separator) : "";
}

}  // namespace codigest::tuning
