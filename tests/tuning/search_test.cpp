// The search and its check, on formulas in the place of closed loops, whose truth is known.
#include "tuning/search.hpp"

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <random>

#include "codigest/codigest.hpp"
#include "core/kinds.hpp"
#include "job/job.hpp"
#include "metrics/metric.hpp"

namespace codigest::tuning {
namespace {

/// What a formula gives for one plant: the values of rmse_q_M and S2_peak.
struct Result {
  double cost, peak;
};

/// Takes the two searched values, and a plant's two independent standard normal draws.
using Formula = std::function<Result(double x, double y, double a, double b)>;

std::size_t position_of_metric(std::string_view name) {
  const std::vector<Metric> metrics = builtin_metrics();
  return std::ranges::find(metrics, name, &Metric::name) - metrics.begin();
}

/// As in a real study, the plants follow from the seed alone.
Simulate simulate_by(const Formula& formula) {
  return [formula, metrics = builtin_metrics().size(), cost = position_of_metric("rmse_q_M"),
          peak = position_of_metric("S2_peak")](const Study& study, const TakeSample& take) {
    for (std::size_t c = 0; c < study.cases.size(); ++c) {
      const Settings settings = study.settings(c, 0);
      const double x = settings.number("controller.pi.methane_gain");
      const double y = settings.number("controller.pi.ratio_gain");
      const std::size_t plants = settings.count("realizations");
      std::mt19937_64 engine(settings.count("seed"));
      std::normal_distribution<double> normal;
      Sample sample{std::vector(metrics, std::vector(plants, 0.0))};
      for (std::size_t plant = 0; plant < plants; ++plant) {
        const double a = normal(engine), b = normal(engine);
        const Result result = formula(x, y, a, b);
        sample.metrics[cost][plant] = result.cost;
        sample.metrics[peak][plant] = result.peak;
      }
      take(c, std::move(sample));
    }
    return true;
  };
}

/// Searches x and y from 0 to 10. `more` holds further lines of the job.
Study job_with(const std::string& more, const std::string& cases = "") {
  const std::string text = more + R"(
    controller.kind = "override-pi"
    tune.search."controller.pi.methane_gain" = { lower = 0, upper = 10 }
    tune.search."controller.pi.ratio_gain" = { lower = 0, upper = 10 }
  )" + cases;
  return parse_job(text, "job.toml", {}, builtins()).study;
}

/// Each case gets plants of its own.
Problem problem_of(Study job, std::int64_t seed = 1) {
  for (std::size_t c = 0; c < job.cases.size(); ++c) {
    job.cases[c].settings.set("seed", seed + 1000 * std::int64_t(c));
  }
  return {job, names_of(builtin_metrics()), [](const std::string& name, const Settings& /*range*/) {
            return Target{name, {name, Key::Type::number}};
          }};
}

const std::string least_cost = "tune.minimize = 'rmse_q_M'\n";
const std::string uncertain = "noise.q_M = 0.05\n";

std::vector<Candidate> candidates_of(const Problem& problem, const Simulate& simulate,
                                     std::vector<Candidate> candidates = {}) {
  EXPECT_TRUE(search(problem, candidates, simulate, [](const Candidate&, const std::string&) {}));
  return candidates;
}

Candidate winner_of(const Problem& problem, const Simulate& simulate) {
  const std::vector<Candidate> candidates = candidates_of(problem, simulate);
  return candidates[best_candidate(problem, candidates)];
}

/// A narrow valley across the axes, with its lowest point at (7, 2).
Result valley(double x, double y, double /*a*/, double /*b*/) {
  return {std::pow(x + y - 9, 2) + 25 * std::pow(x - y - 5, 2), x + y};
}

void expect_winner_near(const std::string& table, const Formula& formula, double x, double y) {
  const Study job = job_with(table + "\ntune.evaluations = 500");
  for (int seed = 1; seed <= 5; ++seed) {
    const Problem problem = problem_of(job, seed);
    const Candidate winner = winner_of(problem, simulate_by(formula));
    // A hundredth of the ranges.
    EXPECT_NEAR(winner.values[0], x, 0.1) << "seed " << seed;
    EXPECT_NEAR(winner.values[1], y, 0.1) << "seed " << seed;
  }
}

TEST(Search, FindsTheLowestPointOfAValley) { expect_winner_near(least_cost, valley, 7, 2); }

TEST(Search, FindsTheBestPointOnALimit) {
  expect_winner_near(least_cost + "tune.limits.S2_peak.mean = 7", valley, 6, 1);
  expect_winner_near(least_cost + "tune.limits.S2_peak.mean_at_least = 13", valley, 9, 4);
}

TEST(Search, FindsTheHighestPointInACorner) {
  expect_winner_near("tune.maximize = 'rmse_q_M'", valley, 0, 10);
}

TEST(Search, FindsItsWayFromWhereEveryPlantPassesTheLimit) {
  // Only in a circle of radius 0.5 is the peak at most 20. Its leftmost point is the best.
  const auto island = [](double x, double y, double, double) {
    return Result{x + 5 * std::abs(y - 8), 19.5 + std::hypot(x - 8, y - 8)};
  };
  expect_winner_near(least_cost + "tune.limits.S2_peak = { above = 20, chance = 0.05 }", island,
                     7.5, 8);
}

TEST(Search, AFailedRunCountsAgainstItsCandidate) {
  // Beyond x = 4 the worst plants fail, which would lower the mean of the others.
  const auto failing = [](double x, double, double a, double) {
    return Result{x > 4 && a > 1 ? not_a_number : a - x, 0};
  };
  const Problem problem = problem_of(job_with(least_cost + uncertain + "realizations = 50"));
  const Candidate winner = winner_of(problem, simulate_by(failing));
  EXPECT_EQ(winner.failed_runs, 0);
  EXPECT_NEAR(winner.values[0], 4, 0.1);
}

TEST(Search, GoesOnFromAnyCandidateAsIfItHadNotStopped) {
  const Problem problem = problem_of(job_with(least_cost + "tune.evaluations = 22"));
  const std::vector<Candidate> whole = candidates_of(problem, simulate_by(valley));
  ASSERT_EQ(whole.size(), 22);
  for (std::size_t kept = 0; kept <= whole.size(); ++kept) {
    std::size_t runs = 0;
    const Simulate counting = simulate_by([&](double x, double y, double a, double b) {
      ++runs;
      return valley(x, y, a, b);
    });
    const auto resumed = candidates_of(problem, counting, {whole.data(), whole.data() + kept});
    EXPECT_TRUE(std::ranges::equal(resumed, whole, {}, &Candidate::values, &Candidate::values));
    EXPECT_EQ(runs, whole.size() - kept);
  }
}

TEST(Check, AFailedRunCountsAgainstEveryLimit) {
  const Problem problem = problem_of(job_with(
      least_cost + uncertain + "tune.limits.S2_peak = { mean = 20, above = 20, chance = 0.05 }"));
  const auto failing = [](double, double, double a, double) {
    return Result{a > 1 ? not_a_number : 0, 0};
  };
  const Trial found = check(problem, {1, 1}, simulate_by(failing)).value_or(Check{}).winner;
  ASSERT_EQ(found.verdicts.size(), 2);
  EXPECT_FALSE(found.verdicts[0].is_shown);
  EXPECT_FALSE(found.verdicts[1].is_shown);
  EXPECT_NEAR(found.verdicts[1].value, 0.1587, 0.03);  // the normal's share above 1
}

/// How many of the seeds end with any "shown", and how many of those wrongly.
struct Tally {
  int shown = 0, wrong = 0;
};

Tally tally_over(int seeds, const std::string& table, const Formula& formula,
                 const std::function<bool(double x)>& truly_holds, const std::string& cases = "") {
  const Simulate simulate = simulate_by(formula);
  const Study job = job_with(least_cost + uncertain + table, cases);
  Tally tally;
  for (int seed = 1; seed <= seeds; ++seed) {
    const Problem problem = problem_of(job, seed);
    const Values winner = winner_of(problem, simulate).values;
    const Trial trial = check(problem, winner, simulate).value_or(Check{}).winner;
    if (std::ranges::none_of(trial.verdicts, &LimitVerdict::is_shown)) continue;
    ++tally.shown;
    if (!truly_holds(winner[0])) ++tally.wrong;
  }
  fmt::print("{} seeds: {} shown, {} of them wrongly\n", seeds, tally.shown, tally.wrong);
  return tally;
}

/// A standard normal for every y, but with other plants in its tail. So a search can fit y to the
/// luck of its plants, and a check on those plants would be deceived.
double turned(double y, double a, double b) { return a * std::cos(y) + b * std::sin(y); }

constexpr double normal_95_percent = 1.6448536;
const std::string five_percent = "tune.limits.S2_peak = { above = 20, chance = 0.05 }\n";

TEST(Check, MostlyShowsALimitThatTheSearchPressesAgainst) {
  const auto trade_off = [](double x, double y, double a, double b) {
    return Result{-x, 15 + x + turned(y, a, b)};
  };
  const Tally tally = tally_over(100, five_percent + "realizations = 200\ntune.evaluations = 60",
                                 trade_off, [](double x) { return x <= 5 - normal_95_percent; });
  EXPECT_LE(tally.wrong, 5);
  // A search that aimed at the limit itself would leave about one winner in ten shown.
  EXPECT_GE(tally.shown, 60);
}

// In the worst case every candidate breaks the limit by a hair, so that every "shown" is wrong. At
// a true rate of 5 %, 300 seeds give more than 28 less than once in a thousand times.
constexpr int worst_case_seeds = 300, most_wrong = 28;
const std::string few_candidates =
    "realizations = 200\ntune.evaluations = 13\ntune.fresh_plants = 200\n";

TEST(Check, WronglyShowsAChanceNoMoreOftenThanTheConfidenceAllows) {
  const auto just_outside = [](double, double y, double a, double b) {
    return Result{0, 20.001 - normal_95_percent + turned(y, a, b)};
  };
  EXPECT_LE(tally_over(worst_case_seeds, few_candidates + five_percent, just_outside,
                       [](double) { return false; })
                .wrong,
            most_wrong);
}

TEST(Check, WronglyShowsASkewedMeanNoMoreOftenThanTheConfidenceAllows) {
  const auto just_outside = [](double, double y, double a, double b) {
    return Result{0, 20.001 * std::exp(turned(y, a, b) - 0.5)};  // log-normal, with that mean
  };
  EXPECT_LE(tally_over(worst_case_seeds, few_candidates + "tune.limits.S2_peak.mean = 20",
                       just_outside, [](double) { return false; })
                .wrong,
            most_wrong);
}

TEST(Check, WronglyShowsALimitOnAnyOfFourCasesNoMoreOftenThanTheConfidenceAllows) {
  // With 95 % on each case, one of four would be wrong for 18.5 % of the seeds.
  const auto just_outside = [](double, double y, double a, double b) {
    return Result{0, 20.001 + turned(y, a, b)};
  };
  std::string cases;
  for (const char name : {'A', 'B', 'C', 'D'})
    cases += fmt::format("[[case]]\nname = '{}'\n", name);
  const std::string table =
      "realizations = 200\ntune.evaluations = 1\ntune.limits.S2_peak.mean = 20";
  EXPECT_LE(tally_over(
                worst_case_seeds, table, just_outside, [](double) { return false; }, cases)
                .wrong,
            most_wrong);
}

TEST(Search, KeepsTheLimitOfEveryCase) {
  // The valley's lowest point has a peak of 9, which only the second case forbids.
  const Problem problem = problem_of(
      job_with(least_cost + "tune.evaluations = 500\ntune.limits.S2_peak.mean = 12",
               "[[case]]\nname = 'A'\n[[case]]\nname = 'B'\ntune.limits.S2_peak.mean = 7"));
  const Candidate winner = winner_of(problem, simulate_by(valley));
  EXPECT_NEAR(winner.values[0], 6, 0.1);
  EXPECT_NEAR(winner.values[1], 1, 0.1);
}

}  // namespace
}  // namespace codigest::tuning
