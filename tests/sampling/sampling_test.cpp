#include "sampling/random_stream.hpp"

#include <numeric>
#include <set>

#include "sampling/philox.hpp"
#include "simulation/sweep_point.hpp"
#include "support/studies.hpp"

namespace codigest {
namespace {

using testing::Trial;
using Numbers = std::vector<double>;

/// The values of one key in the first `count` realizations of TEST0.
Numbers draws(std::vector<std::string> sets, std::size_t count,
              const std::string& name = "plant.parameters.mu_max2") {
  sets.insert(sets.begin(), "scenario.reference_model=am2hn");
  const Trial trial("TEST0", std::move(sets));
  const Settings settings = trial.study.settings(0, 0);
  const Uncertainty uncertainty(settings, PlantSetup(settings, trial.registry).drawables);
  const auto& drawn = uncertainty.drawn();
  const auto column = std::ranges::find(drawn, name, &Drawable::name) - drawn.begin();
  Numbers values;
  for (std::size_t r = 0; r < count; ++r) values.push_back(uncertainty.draw(r).at(column));
  return values;
}

// The C++26 standard, [rand.predef], gives the 10000th value of a default philox4x64.
TEST(Philox, GivesTheValueThatTheStandardRequires) {
  constexpr std::uint64_t default_seed = 20111115;
  EXPECT_EQ(philox({2499, 0, 0, 0}, {default_seed, 0})[3], 3409172418970261260U);
}

std::pair<double, double> mean_and_sd(const Numbers& x) {
  const auto n = static_cast<double>(x.size());
  const double mean = std::accumulate(x.begin(), x.end(), 0.0) / n;
  return {mean,
          std::sqrt(std::inner_product(x.begin(), x.end(), x.begin(), 0.0) / n - mean * mean)};
}

TEST(Sampling, NormalQuantilesAreTheTabulatedOnes) {
  EXPECT_NEAR(normal_quantile(0.975, infinity), 1.959963985, 1e-9);
  EXPECT_NEAR(normal_quantile(1e-9, infinity), -5.997807015, 1e-8);
  EXPECT_NEAR(normal_quantile(1e-12, 2), -2, 1e-9);
}

TEST(Sampling, EachDistributionHasItsMoments) {
  struct Expected {
    std::string law;
    double mean, sd;
  };
  constexpr std::size_t n = 20000;
  for (const Expected& is : std::vector<Expected>{
           {"{distribution='normal', relative_sd=0.1}", 0.1858, 0.01858},
           {"{distribution='normal', mean=1, sd=0.2, truncate_sd=2}", 1, 0.2 * 0.879626},
           {"{distribution='log-normal', relative_sd=0.3}", 0.1858, 0.3 * 0.1858},
           {"{distribution='uniform', lower=1, upper=3}", 2, 2 / std::sqrt(12)}}) {
    const auto [mean, sd] =
        mean_and_sd(draws({"uncertainty={}", "uncertainty.plant.parameters.mu_max2=" + is.law}, n));
    EXPECT_NEAR(mean, is.mean, 4 * is.sd / std::sqrt(n)) << is.law;
    EXPECT_NEAR(sd, is.sd, 4 * is.sd / std::sqrt(n)) << is.law;
  }
}

TEST(Sampling, DrawsDependOnSeedRealizationAndNameAlone) {
  const Numbers thirty = draws({}, 30);
  EXPECT_EQ(std::set(thirty.begin(), thirty.end()).size(), 30U);
  EXPECT_EQ(draws({"realizations=60"}, 30), thirty);
  EXPECT_EQ(draws({"controller.kind=online-tube"}, 30), thirty);
  EXPECT_EQ(draws({"uncertainty.plant.parameters.kd1={distribution='normal', sd=1e-3}"}, 30),
            thirty);
  for (const double other : draws({"seed=2"}, 1000))
    EXPECT_EQ(std::ranges::count(thirty, other), 0);
  const Numbers other_key = draws({}, 30, "plant.parameters.Ks2");
  for (std::size_t r = 0; r < 30; ++r)
    EXPECT_GT(std::abs(other_key[r] / 22.17 - thirty[r] / 0.1858), 1e-9);
}

TEST(Sampling, ALatinHypercubeHasOnePointInEachStratumOfEachKey) {
  const std::vector<RandomStream> streams{{1, "a"}, {1, "b"}};
  for (const int n : {1, 2, 30, 1000}) {
    std::set<int> first, second;
    int diagonal = 0;
    for (int r = 0; r < n; ++r) {
      const Numbers u = unit_point(Sampling::latin_hypercube, streams, r, n);
      first.insert(int(u[0] * n));
      second.insert(int(u[1] * n));
      diagonal += int((u[0] < 0.5) == (u[1] < 0.5));
    }
    EXPECT_EQ(first.size() + second.size(), 2U * n);
    EXPECT_EQ(*first.rbegin(), n - 1);
    EXPECT_NEAR(diagonal, n / 2.0, 2 * std::sqrt(n));
  }
}

TEST(Sampling, SobolPointsFillEveryBoxOfANetAndMoveWithTheSeed) {
  const std::vector<RandomStream> streams{{1, "a"}, {1, "b"}};
  for (const int columns : {1, 4, 16, 256}) {
    std::set<std::pair<int, int>> boxes;
    for (int r = 0; r < 256; ++r) {
      const Numbers u = unit_point(Sampling::sobol, streams, r, 1000);
      boxes.emplace(int(u[0] * columns), int(u[1] * 256 / columns));
    }
    EXPECT_EQ(boxes.size(), 256U);
  }
  EXPECT_NE(draws({"sampling=sobol"}, 1), draws({"sampling=sobol", "seed=2"}, 1));
}

TEST(Sampling, ADrawOutOfRangeIsForetoldAndFailsItsRunWithTheReason) {
  Trial trial("TEST0",
              testing::without_mismatch(
                  {"scenario.days=1",
                   "uncertainty.plant.parameters.Ks2={distribution='normal', relative_sd=1}"}));
  ASSERT_EQ(trial.warnings.size(), 1U);
  EXPECT_NE(trial.warnings[0].find("16 %"), std::string::npos);
  int failed = 0;
  for (std::size_t r = 0; r < 30; ++r) {
    const Record record = trial.run(r);
    const bool is_negative = trial.metric(record, "drawn_plant.parameters.Ks2") <= 0;
    EXPECT_EQ(record.status, is_negative ? Status::failed : Status::done);
    EXPECT_EQ(record.reason.starts_with("drew plant.parameters.Ks2 = -"), is_negative);
    failed += int(is_negative);
  }
  EXPECT_GT(failed, 0);
}

}  // namespace
}  // namespace codigest
