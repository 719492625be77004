#include "tuning/search.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "metrics/statistics.hpp"
#include "tuning/cma_es.hpp"

namespace codigest::tuning {
namespace {

/// Counts as failed, in every metric, each run that lacks a metric on which its case is judged.
std::size_t mark_failed_runs(const Problem& problem, std::size_t case_index, Sample& sample) {
  std::vector<std::size_t> needed{problem.objective};
  for (const Limit& limit : problem.limits) {
    if (limit.case_index == case_index) needed.push_back(limit.metric);
  }
  std::size_t failed = 0;
  for (std::size_t plant = 0; plant < sample.metrics[problem.objective].size(); ++plant) {
    const auto lacking = std::ranges::find_if(
        needed, [&](std::size_t metric) { return std::isnan(sample.metrics[metric][plant]); });
    if (lacking == needed.end()) continue;
    if (sample.failure.empty()) sample.failure = problem.metrics[*lacking] + " has no value";
    for (std::vector<double>& runs : sample.metrics) runs[plant] = not_a_number;
    ++failed;
  }
  return failed;
}

double mean_of(const std::vector<double>& runs) {
  return Statistics(runs).combined(OverRuns::mean);
}

/// Each case weighs the same. NaN if one has no value, so that nothing gains by failing on it.
double mean_over_cases(const std::vector<double>& means) {
  return std::accumulate(means.begin(), means.end(), 0.0) / double(means.size());
}

std::size_t count_outside_model_range(const Problem& problem, const Sample& sample) {
  const auto days = std::ranges::find(problem.metrics, "days_outside_model_range");
  if (days == problem.metrics.end()) return 0;
  return std::ranges::count_if(sample.metrics[days - problem.metrics.begin()],
                               [](double outside) { return outside > 0; });
}

/// Takes a sample for each case.
Candidate assess(const Problem& problem, const Values& values, std::span<Sample> samples) {
  Candidate candidate{.values = values};
  for (std::size_t c = 0; c < samples.size(); ++c) {
    candidate.failed_runs += mark_failed_runs(problem, c, samples[c]);
    candidate.of_cases.push_back(mean_of(samples[c].metrics[problem.objective]));
  }
  for (const Limit& limit : problem.limits) {
    const LimitDistance distance = limit.distance(samples[limit.case_index].metrics[limit.metric],
                                                  problem.cases[limit.case_index].sizes);
    candidate.of_limits.push_back(distance.value);
    candidate.violation += distance.violation;
    candidate.shortfall += distance.shortfall;
  }
  for (std::size_t m = 0; m < problem.metrics.size(); ++m) {
    candidate.means.push_back(mean_over_cases(
        mapped(samples, [m](const Sample& sample) { return mean_of(sample.metrics[m]); })));
  }
  return candidate;
}

/// The reason of the first failed run in the first case that has one.
std::string first_failure(const Problem& problem, std::span<const Sample> samples) {
  for (std::size_t c = 0; c < samples.size(); ++c) {
    if (!samples[c].failure.empty()) return problem.prefix(c) + samples[c].failure;
  }
  return "";
}

/// Does a study that has the problem's cases several times over. Passes on the number and the
/// samples of each such round when it is whole. False after a stop.
bool simulate_rounds(const Problem& problem, const Study& study, const Simulate& simulate,
                     const std::function<void(std::size_t, std::span<Sample>)>& take) {
  const std::size_t cases = problem.cases.size();
  std::map<std::size_t, std::vector<Sample>> open;
  return simulate(study, [&](std::size_t index, Sample sample) {
    std::vector<Sample>& samples = open.try_emplace(index / cases, cases).first->second;
    samples[index % cases] = std::move(sample);
    if (std::ranges::any_of(samples, [](const Sample& one) { return one.metrics.empty(); })) return;
    take(index / cases, samples);
    open.erase(index / cases);
  });
}

Trial judge(const Problem& problem, std::span<Sample> samples) {
  Trial trial;
  for (std::size_t c = 0; c < samples.size(); ++c) {
    const std::size_t failed = mark_failed_runs(problem, c, samples[c]);
    trial.cases.push_back({mean_of(samples[c].metrics[problem.objective]), failed,
                           samples[c].failure, count_outside_model_range(problem, samples[c])});
  }
  for (const Limit& limit : problem.limits) {
    trial.verdicts.push_back(limit.verdict(samples[limit.case_index].metrics[limit.metric],
                                           problem.cases[limit.case_index].sizes));
  }
  return trial;
}

/// The candidates' positions, from the best to the worst. Of equals the earlier comes first.
std::vector<std::size_t> best_first(const Problem& problem, std::span<const Candidate> candidates) {
  std::vector<std::size_t> order(candidates.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t i) {
    const Candidate& one = candidates[i];
    const double cost = one.means[problem.objective] * (problem.maximizes ? -1 : 1);
    return std::tuple(one.violation, one.failed_runs, one.shortfall,
                      std::isnan(cost) ? infinity : cost);
  });
  return order;
}

/// Adds one generation after the other to the candidates.
class Evaluator {
 public:
  Evaluator(const Problem& problem, std::vector<Candidate>& candidates, const Simulate& simulate,
            const TakeCandidate& take)
      : problem_(problem), candidates_(candidates), simulate_(simulate), take_(take) {
    for (const Candidate& earlier : candidates) known_[earlier.values] = {earlier};
  }

  /// `first` is the number of the generation's first candidate. False after a stop.
  bool evaluate(std::size_t generation, std::size_t first, const std::vector<Values>& members) {
    std::vector<Values> unknown;
    for (std::size_t i = 0; i < members.size(); ++i) {
      if (first + i < candidates_.size() && candidates_[first + i].values != members[i]) {
        throw InputError(fmt::format(
            "candidate {} is not the one that this search tries there. Was its file edited, or "
            "written by another build? Give --overwrite to start afresh",
            first + i));
      }
      const bool is_new =
          !known_.contains(members[i]) && std::ranges::count(unknown, members[i]) == 0;
      if (is_new) unknown.push_back(members[i]);
    }
    // Runs finish in any order, but candidates are passed on in theirs.
    const auto pass_on = [&] {
      while (candidates_.size() < first + members.size()) {
        const auto found = known_.find(members[candidates_.size() - first]);
        if (found == known_.end()) return;
        candidates_.emplace_back(found->second.candidate).generation = generation;
        take_(candidates_.back(), std::exchange(found->second.failure, {}));
      }
    };
    pass_on();
    const auto keep = [&](std::size_t i, std::span<Sample> samples) {
      Known& known = known_[unknown[i]] = {assess(problem_, unknown[i], samples)};
      known.failure = first_failure(problem_, samples);
      pass_on();
    };
    return unknown.empty() ||
           simulate_rounds(problem_, problem_.search_study(unknown), simulate_, keep);
  }

 private:
  struct Known {
    Candidate candidate;
    std::string failure;
  };

  const Problem& problem_;
  std::vector<Candidate>& candidates_;
  const Simulate& simulate_;
  const TakeCandidate& take_;
  std::map<Values, Known> known_;  ///< the same values give the same runs, so none is done twice
};

}  // namespace

bool search(const Problem& problem, std::vector<Candidate>& candidates, const Simulate& simulate,
            const TakeCandidate& take) {
  Evaluator evaluator(problem, candidates, simulate, take);
  if (!evaluator.evaluate(0, 0, {problem.values_at(&SearchedKey::start)})) return false;

  CmaEs::Point start;
  for (const SearchedKey& key : problem.keys) start.push_back(key.position_of(key.start));
  CmaEs strategy(start, problem.population, problem.search_seed);
  const std::size_t size = problem.population;
  for (std::size_t generation = 1, first = 1; first < problem.evaluations;
       ++generation, first += size) {
    std::vector<Values> members = strategy.ask();
    members.resize(std::min(size, problem.evaluations - first));
    for (Values& member : members) {
      for (std::size_t k = 0; k < member.size(); ++k)
        member[k] = problem.keys[k].value_at(member[k]);
    }
    if (!evaluator.evaluate(generation, first, members)) return false;
    if (members.size() < size) break;

    const auto order = best_first(problem, std::span(candidates).subspan(first, size));
    std::vector<std::size_t> ranks(size);
    for (std::size_t rank = 0; rank < size; ++rank) ranks[order[rank]] = rank;
    strategy.tell(ranks);
  }
  return true;
}

std::size_t best_candidate(const Problem& problem, const std::vector<Candidate>& candidates) {
  return best_first(problem, candidates).at(0);
}

double Trial::objective() const { return mean_over_cases(mapped(cases, &CaseCheck::objective)); }

std::size_t Trial::all(std::size_t CaseCheck::*runs) const {
  std::size_t sum = 0;
  for (const CaseCheck& one : cases) sum += one.*runs;
  return sum;
}

std::optional<Check> check(const Problem& problem, const Values& winner, const Simulate& simulate) {
  Check found;
  simulate_rounds(problem, problem.check_study(winner), simulate,
                  [&](std::size_t round, std::span<Sample> samples) {
                    (round == 0 ? found.winner : found.open_loop) = judge(problem, samples);
                  });
  if (found.winner.cases.empty() || found.open_loop.cases.empty()) return std::nullopt;
  return found;
}

}  // namespace codigest::tuning
