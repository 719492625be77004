// `advise` and its backtest as functions, on the tutorial's log.
#include "codigest/advise.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "codigest/codigest.hpp"

namespace codigest {
namespace {

class Tutorial : public ::testing::Test {
 protected:
  Advice advice() const { return advise(job, context, "2025-07-05"); }

  Registry registry = builtins();
  Context context{registry};
  JobSource job{CODIGEST_SOURCE_DIR "/examples/tutorial/advise.toml",
                {"advise.draws=20", "advise.forecast_days=3"}};
};

TEST_F(Tutorial, TheAdviceStartsFromTheLogsLastRowAndKeepsToThePump) {
  const Advice given = advice();
  ASSERT_TRUE(given.is_trusted());
  EXPECT_EQ(given.day_times,
            (std::vector<std::string>{"2025-07-05", "2025-07-06", "2025-07-07", "2025-07-08"}));
  const std::size_t whey = given.pumps.at(0).feed;
  EXPECT_EQ(given.feeds[whey], "whey");
  EXPECT_EQ(given.feed_units[whey].size, 1000);
  double last = given.past.back().flows[whey];
  EXPECT_NEAR(last, 4900, 1e-6);  // The row of 4 July has 4.9 m3.
  for (const std::vector<double>& flows : given.expected().flows)
    EXPECT_LE(std::abs(flows[whey] - std::exchange(last, flows[whey])), 3000 + 1e-6);
  EXPECT_EQ(to_json(given), to_json(advice()));
}

TEST_F(Tutorial, TheClosedLoopOfAControllerThatKeepsToThePlanGivesThePlansOutlook) {
  job.sets.insert(job.sets.end(),
                  {"controller.kind=open-loop", "controller.max_change.whey=20000"});
  const Advice given = advice();
  ASSERT_EQ(given.expected().days.size(), 3U);
  for (std::size_t day = 0; day < 3; ++day) {
    const Outlook::Day &advised = given.advised.value().days[day],
                       &planned = given.planned.days[day];
    EXPECT_NEAR(advised.gas.upper / planned.gas.upper, 1, 1e-9);
    EXPECT_NEAR(advised.S2.mean / planned.S2.mean, 1, 1e-9);
    EXPECT_LT(planned.gas.lower, planned.gas.upper);
  }
}

TEST_F(Tutorial, TheUptakeWandersFasterThanTheFitLearnedUnlessTheJobSaysHowFast) {
  const auto doubt_of_trend = [&](const std::string& walk) {
    job.sets.push_back("observer.walk=" + walk);
    const std::vector<Advice::EstimatedValue> state = advice().state;
    job.sets.pop_back();
    return std::ranges::find_if(state,
                                [](const auto& own) { return own.variable.name == "uptake_trend"; })
        ->sd;
  };
  const double usual = doubt_of_trend("{}");
  EXPECT_EQ(usual, doubt_of_trend("{uptake_trend=0.02}"));
  EXPECT_GT(usual, 5 * doubt_of_trend("{uptake_trend=0.001}"));
}

/// Notes the variance of S2 at the steps through which it is first led.
class Doubting final : public Controller {
 public:
  Doubting(std::size_t S2, std::vector<double>& variances) : S2_(S2), variances_(variances) {}
  Decision decide(const Measurement& now, const Estimate& estimate, std::span<double> /*flows*/,
                  std::ostream* /*log*/) override {
    if (now.step == variances_.size()) variances_.push_back(estimate.covariance()(S2_, S2_));
    return {};
  }

 private:
  std::size_t S2_;
  std::vector<double>& variances_;
};

TEST_F(Tutorial, AControllerThatIsLedThroughThePastGetsEachStepsOwnCovariance) {
  std::vector<double> variances;
  registry.controllers.push_back(
      {"doubting", {}, [&](const Settings& /*settings*/, const Scenario& scenario) {
         return [&, S2 = scenario.predictor()->signal("S2")] {
           return std::make_unique<Doubting>(S2, variances);
         };
       }});
  job.sets.emplace_back("controller.kind=doubting");
  for (const std::string observer : {"ekf", "mhe"}) {
    job.sets.push_back("observer.kind=" + observer);
    variances.clear();
    advice();
    ASSERT_GT(variances.size(), 7U);
    EXPECT_GT(std::ranges::min(variances), 0);
    EXPECT_EQ(std::ranges::adjacent_find(variances), variances.end());
  }
}

TEST_F(Tutorial, ABacktestsBaselineIsTheReadingOfTheDayOnWhichItWasIssued) {
  const Backtest result = backtest(job, context, "2025-03-01");
  std::vector<Backtest::Forecast> next_day = result.forecasts;
  std::erase_if(next_day, [](const auto& one) { return one.days_ahead != 1; });
  ASSERT_GT(next_day.size(), 10U);
  for (std::size_t k = 1; k < next_day.size(); ++k)
    EXPECT_EQ(next_day[k].last_value, next_day[k - 1].measured);
  EXPECT_EQ(result.scores.at(0).days, next_day.size());
  EXPECT_LT(result.scores[0].error, result.scores[0].last_value_error);
}

TEST_F(Tutorial, AStopGivesNoResultToRelyOnAndBadInputIsThrown) {
  context.hooks.should_stop = [] { return true; };
  const Advice given = advice();
  EXPECT_TRUE(given.stopped && !given.is_trusted());
  EXPECT_TRUE(backtest(job, context).stopped);
  EXPECT_THROW(advise(job, context, "soon"), InputError);
}

}  // namespace
}  // namespace codigest
