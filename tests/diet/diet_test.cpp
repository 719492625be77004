#include <gtest/gtest.h>

#include <cmath>
#include <set>

#include "codigest/codigest.hpp"
#include "diet/diet_proof.hpp"
#include "diet/extrapolation.hpp"
#include "job/job.hpp"

namespace codigest {
namespace {

const Registry& diet_registry() {
  static const Registry registry = builtins();
  return registry;
}

/// Paths in it are relative to `examples/`.
Settings diet_job(const std::string& text) {
  return parse_job(text, CODIGEST_SOURCE_DIR "/examples/job.toml", {}, diet_registry())
      .study.settings(0, 0);
}

Diet best_diet(const DietProblem& problem) {
  return find_best_diet(problem, 1, 1, std::atomic<bool>()).value();
}

const DietQuantity& quantity(const DietProblem& problem, const std::string& name) {
  return problem.quantities()[problem.position(name).value()];
}

TEST(DietLimits, TheNarrowestHoldsAndNamesItsKey) {
  const auto S2 = [](const std::string& job) {
    return quantity(DietProblem(diet_job(job), diet_registry()), "S2");
  };
  // The pilot's wide bound is 32, and its tight one 20.
  EXPECT_EQ(S2("").limits.upper, 20);
  EXPECT_EQ(S2("").drawn_limits.upper, 32);
  EXPECT_EQ(S2("controller.tight = true").drawn_limits.upper, 20);
  const DietQuantity both = S2("metrics.S2_limit = 15\noptimize.bounds.S2 = [0, 18]");
  EXPECT_EQ(both.limits.upper, 15);
  EXPECT_EQ(both.drawn_limits.upper_key, "metrics.S2_limit");
  EXPECT_THROW(S2("metrics.S2_limit = 15\noptimize.bounds.S2 = [16, 18]"), InputError);
}

TEST(DietLimits, TheBestDietStopsAtEachLimitOfThePump) {
  const auto tomato = [](const std::string& job) {
    return best_diet(DietProblem(diet_job(job), diet_registry())).flows[2];
  };
  // Day 0 has 0.032 L/d of maize, 0.243 of slurry and 0.096 of tomato, in 12 L.
  EXPECT_NEAR(tomato("controller.flow_bounds.tomato = [0, 0.11]\n"
                     "optimize.flow_bounds.tomato = [0, 0.3]"),
              0.11, 1e-6);
  EXPECT_NEAR(tomato("controller.max_change.tomato = 0.0005"), 0.096 + 14 * 4 * 0.0005, 1e-6);
  EXPECT_NEAR(tomato("controller.max_total_flow = 0.4\noptimize.bounds.retention_time = [5, inf]"),
              0.4 - 0.032 - 0.243, 1e-5);
  EXPECT_NEAR(tomato("controller.max_organic_load = 1\n"
                     "controller.feed_cod = { maize = 0, slurry = 0, tomato = 100 }"),
              0.12, 1e-5);
}

TEST(DrawnPlants, FollowTheJobTheCalibrationOrTypicalSpreads) {
  const auto names = [](const std::string& job) {
    std::vector<std::string> found;
    for (const DrawnPlants& group : plants_to_prove_on(diet_job(job), diet_registry()))
      found.push_back(group.name());
    return found;
  };
  using Names = std::vector<std::string>;
  const std::string fitted = "digester = 'tutorial/fitted.toml'\n";
  const std::string own =
      "plant.model = 'three-pool'\n"
      "uncertainty.'plant.parameters.Ks' = { distribution = 'log-normal', relative_sd = 0.1 }";
  EXPECT_EQ(names(""), Names{"am2hn, typical uncertainty"});
  EXPECT_EQ(names(fitted), (Names{"acodm, typical uncertainty", "three-pool, calibrated"}));
  EXPECT_EQ(names(fitted + "plant.model = 'three-pool'"), Names{"three-pool, calibrated"});
  EXPECT_EQ(names(fitted + own), Names{"three-pool, the job's uncertainty"});
  EXPECT_EQ(names("optimize.chance = 1"), Names{});
}

/// The pilot with uniform methanogens, whose steady S2 follows from the Haldane curve.
class DietProofTest : public ::testing::Test {
 protected:
  DietProof prove(double lowest_mu, int seed, const std::string& more = "") {
    settings = diet_job("seed = " + std::to_string(seed) + "\n" + more + R"(
        metrics.S2_limit = 20
        optimize.ramp_days = 200
        uncertainty.'plant.parameters.mu_max2' = { distribution = 'uniform', upper = 0.22, lower = )" +
                        std::to_string(lowest_mu) + " }");
    const DietProblem problem(settings, diet_registry());
    const std::vector<DrawnPlants> groups = plants_to_prove_on(settings, diet_registry());
    return prove_diet(problem, best_diet(problem), groups, 0.05,
                      [&](const auto& flows, const auto& plants) {
                        std::vector<DietOutcome> outcomes;
                        last_were_fresh = true;
                        for (const DrawnPlantId& plant : plants) {
                          last_were_fresh = seen.insert(plant.number).second && last_were_fresh;
                          outcomes.push_back(groups[0].trials(flows, {&plant.number, 1}).front());
                        }
                        return outcomes;
                      });
  }

  /// The share of the plants whose steady S2 is above 20.
  double true_share(const DietProof& proof, double lowest_mu) const {
    const std::vector<double>& flows = proof.diet.flows;
    const double loss = (flows[0] + flows[1] + flows[2]) / 12 + settings.number("am2hn.kd2");
    const double needed =
        loss * (1 + settings.number("am2hn.Ks2") / 20 + 20 / settings.number("am2hn.KI2"));
    return (needed - lowest_mu) / (0.22 - lowest_mu);
  }

  Settings settings;
  std::set<std::size_t> seen;
  bool last_were_fresh = false;
};

TEST_F(DietProofTest, BacksOffToJustInsideTheTrueChance) {
  for (int seed = 1; seed <= 2; ++seed) {
    seen.clear();
    const DietProof proof = prove(0.15, seed);
    EXPECT_EQ(proof.verdict, DietProof::Verdict::shown);
    EXPECT_EQ(proof.backed_off_from.size(), 1);
    EXPECT_TRUE(last_were_fresh);
    EXPECT_LT(true_share(proof, 0.15), 0.05);
    EXPECT_GT(true_share(proof, 0.15), -0.02);  // no more margin than the plants ask for
  }
}

TEST_F(DietProofTest, FeedsLessWhereTodaysDietFails) {
  const DietProof proof = prove(0.128, 1);
  EXPECT_EQ(proof.verdict, DietProof::Verdict::shown_to_recover);
  EXPECT_LT(proof.diet.flows[2], 0.096);
  EXPECT_LT(true_share(proof, 0.128), 0.05);
}

TEST_F(DietProofTest, ShowsNothingWhereNoLighterDietIsAllowed) {
  EXPECT_EQ(prove(0.15, 1, "optimize.flow_bounds.tomato = [0.25, 0.3]").verdict,
            DietProof::Verdict::not_shown);
}

TEST(Extrapolation, JudgesByTheLoggedFlows) {
  Settings settings = diet_job("digester = 'tutorial/fitted.toml'");
  settings.erase("calibration.logged_flows");
  const auto is_doubted = [&](double maize, double pomace) {
    return !calibration_doubts(settings, diet_registry(), std::vector{maize, 28e3, 8e3, pomace})
                .empty();
  };
  EXPECT_FALSE(is_doubted(5000, 2000));
  EXPECT_TRUE(is_doubted(15000, 1000));
  settings.set("calibration.logged_flows.maize", Value::numbers({2000, 4000, 14000}));
  EXPECT_FALSE(is_doubted(15000, 1000));
  settings.set("calibration.logged_flows.pomace", Value::numbers({0, 0, 0}));
  EXPECT_TRUE(is_doubted(4000, 2000));
  EXPECT_TRUE(
      calibration_doubts(diet_job(""), diet_registry(), std::vector{1.0, 1.0, 1.0}).empty());
}

}  // namespace
}  // namespace codigest
