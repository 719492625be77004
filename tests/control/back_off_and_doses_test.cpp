// The NMPC's back-off, its blocks of moves and its cut doses.
#include <numeric>
#include <random>

#include "codigest/nmpc.hpp"
#include "control/controllers.hpp"
#include "estimation/gaussian_belief.hpp"
#include "support/problem_checks.hpp"
#include "support/studies.hpp"

namespace codigest {
namespace {

testing::Trial dosed_trial(std::vector<std::string> sets, const testing::Examine& examine) {
  const SolverSource solvers = testing::examined_solvers(examine);
  return {"DROP_DOSES", std::move(sets), "wrong-model.toml",
          testing::builtins_with({classical_controller(solvers), online_tube_controller(solvers),
                                  multi_stage_controller(solvers)})};
}

TEST(CutDoses, SqpAndIpoptAgreeOnMovesAndSharesOnEveryPredictor) {
  for (const std::vector<std::string>& sets : std::vector<std::vector<std::string>>{
           {},
           {"controller.kind=multi-stage", "controller.prediction_horizon=12"},
           {"digester=pilot", "controller.back_off=1", "controller.move_days=[0, 0.25, 1]",
            "controller.move_weight=0.1"}}) {
    int seen = 0, cut = 0;
    const auto compare = [&](const Problem& stated, const Problem& solved,
                             const SolverSummary& report) {
      ASSERT_EQ(report.status, TerminationStatus::converged);
      EXPECT_FALSE(report.handed_over);
      if (++seen % 33 != 0) return;
      testing::expect_exact_derivatives(stated);
      Problem other = stated;
      ASSERT_EQ(testing::solve_first_lane(*make_named_solver("ipopt"), other).status,
                TerminationStatus::converged);
      EXPECT_NEAR(other.unknowns[0][0], solved.unknowns[0][0], 1e-3);
      for (std::size_t j = 0; j < other.unknowns.size(); ++j) {
        if (stated.program.unknowns[j].upper[0] != 1) continue;
        EXPECT_NEAR(other.unknowns[j][0], solved.unknowns[j][0], 2e-3) << j << " at " << seen;
        cut += int(solved.unknowns[j][0] < 0.9);
      }
    };
    EXPECT_EQ(dosed_trial(sets, compare).run().status, Status::done);
    EXPECT_GT(cut, 0);
  }
}

TEST(CutDoses, ThePlantGetsTheSharesThatTheArchiveShows) {
  // A litre of maize is the only cost, so the profit tells how many were fed.
  testing::Trial trial("DROP_DOSES",
                       {"controller.least_dose=0.6", "prices={methane=0, feed.maize=1000}"},
                       "wrong-model.toml");
  const Record record = trial.run();
  const std::vector<double> shares = trial.values(record, "dose_share"),
                            doses = trial.of_point("dose"), flows = trial.values(record, "flow");
  double litres = 0;
  for (std::size_t k = 0; k + 3 < shares.size(); k += 3)
    litres += shares[k] * doses[k] + flows[k] / 4;
  EXPECT_NEAR(trial.metric(record, "profit"), -litres, 1e-9);
  EXPECT_EQ(std::ranges::min(shares), 0.6);
  EXPECT_EQ(std::ranges::max(shares), 1);
}

TEST(CutDoses, NoneIsCutOnTheWordOfAModelThatNeverSawTheAcids) {
  testing::Trial trial("DROP_DOSES", {"calibration.fitted_acids=false"}, "wrong-model.toml");
  EXPECT_EQ(std::ranges::min(trial.values(trial.run(), "dose_share")), 1);
  EXPECT_EQ(std::ranges::count_if(trial.warnings,
                                  [](const std::string& text) {
                                    return text.find("cuts no dose") != std::string::npos;
                                  }),
            1);
}

TEST(CutDoses, TheFilterKnowsWhatWasGiven) {
  // On its own model and without noise, it has nothing to correct.
  testing::Trial trial("CALM_DOSES",
                       {"digester=pilot", "plant.model=am2hn", "noise={}", "metrics.S2_limit=14",
                        "controller.tight_bounds.S2=[0, 14]"},
                       "wrong-model.toml");
  const Record record = trial.run();
  EXPECT_LT(std::ranges::min(trial.values(record, "dose_share")), 0.7);
  const std::vector<double> truth = trial.values(record, "S2"),
                            estimate = trial.values(record, "estimated_S2");
  for (std::size_t k = 0; k < truth.size(); ++k)
    ASSERT_NEAR(estimate[k], truth[k], 1e-3 * truth[k]);
}

TEST(MoveBlocks, HoldEachMoveUntilTheNextOfTheirDays) {
  std::vector<std::size_t> unknowns;
  const auto note = [&](const Problem& stated, const Problem&, const SolverSummary&) {
    unknowns.clear();
    for (const Rollout::Seed& seed : stated.rollout(0).seeds())
      unknowns.push_back(stated.drivers(0)[seed.direction]);
  };
  dosed_trial({"scenario.days=1", "controller.least_dose=1", "controller.prediction_horizon=8",
               "controller.move_days=[0, 0.1, 0.3, 1, 5]"},
              note)
      .run();
  EXPECT_EQ(unknowns, (std::vector<std::size_t>{0, 1, 1, 1, 2, 2, 2, 2}));
}

TEST(BackOff, IsTheSpreadOfTheAcidsOverDigestersDrawnFromTheFilter) {
  constexpr std::size_t checked_step = 40, node = 6;
  double margin = 0, spread = 0;
  const auto formulate = [&](RecedingHorizon& horizon, const LaneMeasurement& now,
                             const LaneEstimate& estimate) {
    formulate_classical(horizon, now.step, estimate);
    if (now.step != checked_step) return;
    Problem problem = horizon.problem;
    margin = problem.path_constraints.at(0).margin(node)[0];
    const Rollout guessed = testing::rolled_out(problem, 0, testing::first_lane(problem.unknowns));
    const Covariance covariance = now.turns[0].estimate->covariance();
    Belief belief;
    belief.mean.resize(covariance.size);
    belief.covariance.assign(covariance.entries.begin(), covariance.entries.end());
    const std::vector<double> root = belief.square_root();

    std::mt19937 generator(1);
    std::normal_distribution<double> normal;
    constexpr std::size_t batches = 250;
    for (std::size_t batch = 0; batch < batches; ++batch) {
      Rollout drawn = guessed;
      for (Lanes& input : drawn.inputs) input = input[0];
      for (std::size_t j = 0; j < covariance.size; ++j) {
        const Lanes variate = Lanes::make([&](auto) { return normal(generator); });
        for (std::size_t i = 0; i < covariance.size; ++i)
          drawn.inputs[i] += root[i * covariance.size + j] * variate;
      }
      horizon.nmpc.predictor().roll_out(drawn, Mask::first(lane_count));
      const Lanes error =
          drawn.signal(node, horizon.nmpc.acids) - guessed.signal(node, horizon.nmpc.acids)[0];
      for (const double one : error.numbers) spread += one * one / (batches * lane_count);
    }
  };
  const ControllerKind kind = nmpc_controller(
      "classical", {}, [&](const Settings&, const NmpcSettings&) { return formulate; });
  testing::Trial("CALM_PUMP", {"controller.back_off=0.5", "scenario.days=11"}, "wrong-model.toml",
                 testing::builtins_with({kind}))
      .run();
  EXPECT_GT(margin, 0.1);
  // The margin is of first order, and the draws have an error of 1.6 %.
  EXPECT_NEAR(margin / (0.5 * std::sqrt(spread)), 1, 0.1);
}

}  // namespace
}  // namespace codigest
