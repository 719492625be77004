// The three-pool model: its balances, its steps against CVODE, and its slopes against differences.
#include <numeric>

#include "core/kinds.hpp"
#include "model/three_pool_parameters.hpp"
#include "model/three_pool_plant.hpp"
#include "plant/plant.hpp"
#include "predictor/three_pool_predictor.hpp"
#include "support/studies.hpp"

namespace codigest {
namespace {

class ThreePool : public ::testing::Test {
 protected:
  using Numbers = std::vector<double>;

  ThreePool() {
    for (int j = 0; j < 8; ++j) {
      plan.push_back({{0, 0.1, 0.2 * (1 + 0.9 * std::sin(2 * j))}, {{0.25, {0, 0, 0}}}});
      if (j % 4 == 1)
        plan.back().segments = {{0.1, {0, 0, 0}}, {0.0035, {27, 210, 0}}, {0.1465, {0, 0, 0}}};
    }
  }

  /// With every drift under way, and other parameters in each lane.
  Rollout drifting() const {
    LaneEstimate from = LaneEstimate::of(steady);
    for (std::size_t k = tank_states; k < from.state.size(); ++k) from.state[k] = -0.01 * double(k);
    for (std::size_t k = 0; k < predictor.parameters.size(); ++k)
      from.factors.push_back(Lanes::make([&](auto l) { return 1 + 0.2 * std::sin(7 * k + l); }));
    Rollout rollout;
    rollout.reset(predictor, plan, from);
    return rollout;
  }

  static constexpr std::size_t tank_states = 9;
  static constexpr Mask all = Mask::first(lane_count);
  const Numbers diet{0.032, 0.243, 0.096};
  const Settings values = nominal_parameters(
      testing::Trial("DROP_PUMP", {}, "wrong-model.toml").study.settings(0, 0), "three-pool");
  const ThreePoolPredictor predictor{values, infinity};
  const Numbers steady = predictor.steady_state(diet).value();
  std::vector<Interval> plan;
};

TEST_F(ThreePool, RestsInItsSteadyStateWhereAllPotentialIsAccountedFor) {
  const std::unique_ptr<PlantModel> plant = three_pool_plant().make(values);
  Numbers rates(tank_states);
  plant->derivative(std::span(steady).first(tank_states), diet, rates);
  for (std::size_t k = 0; k < tank_states; ++k) EXPECT_NEAR(rates[k], 0, 1e-11 * steady[k]) << k;

  const Interval month{diet, {{30, {0, 0, 0}}}};
  Rollout rollout;
  rollout.reset(predictor, {&month, 1}, LaneEstimate::of(steady));
  predictor.roll_out(rollout);
  for (std::size_t k = 0; k < steady.size(); ++k)
    EXPECT_NEAR(rollout.signal(1, k)[0], steady[k], 1e-10 * steady[k]) << k;

  // As COD, what is fed leaves as methane or with the digestate.
  const double volume = values.number("volume");
  double fed = predictor.base_load();
  for (std::size_t i = 0; i < diet.size(); ++i)
    fed += diet[i] / volume * predictor.degradable_cod(i);
  const double left = steady[0] + steady[1] + steady[2] + 1.15 * steady[predictor.signal("acids")];
  const double dilution = std::accumulate(diet.begin(), diet.end(), 0.0) / volume;
  EXPECT_NEAR(0.064 * (predictor.outputs_at(steady).q_M + dilution * left), fed, 1e-12);

  EXPECT_FALSE(predictor.steady_state(Numbers{0.032, 12, 0.096})) << "washed out in a day";
}

TEST_F(ThreePool, StepsConvergeToThePlantAtFirstOrder) {
  Plant plant(three_pool_plant().make(values), {steady.begin(), steady.begin() + tank_states},
              {.tolerance = 1e-10, .integrator = IntegratorChoice::cvode});
  std::vector<Reading> exact;
  for (const Interval& interval : plan) {
    feed_interval(plant, interval, 0.25 * double(exact.size() + 1), interval.flows);
    exact.push_back(plant.read());
  }
  const auto worst_error = [&](double step_days) {
    Rollout rollout;
    rollout.reset(predictor, plan, LaneEstimate::of(steady));
    ThreePoolPredictor(values, step_days).roll_out(rollout);
    double worst = 0;
    for (std::size_t node = 1; const Reading& reading : exact) {
      for (const auto& [name, truth] : {std::pair{"q_M", reading.outputs.q_M},
                                        {"co2_ch4", reading.outputs.co2_ch4},
                                        {"S2", reading.lumped.S2}})
        worst =
            std::max(worst, std::abs(rollout.signal(node, predictor.signal(name))[0] / truth - 1));
      ++node;
    }
    return worst;
  };
  EXPECT_LT(worst_error(5e-5), 1e-3);
  EXPECT_NEAR(worst_error(5e-4) / worst_error(5e-5), 10, 1);
}

TEST_F(ThreePool, HasTheSlopesOfDifferencesInEveryInput) {
  Rollout exact = drifting();
  const Rollout given = exact;
  for (std::size_t i = 0; i < exact.inputs.size(); ++i) exact.vary(i, i, exact.inputs[i]);
  predictor.roll_out(exact, all);
  for (std::size_t i = 0; i < exact.inputs.size(); ++i) {
    std::array<Rollout, 2> ends{given, given};
    for (double factor = 1 - 1e-5; Rollout & end : ends) {
      end.inputs[i] *= std::exchange(factor, 1 + 1e-5);
      predictor.roll_out(end, all);
    }
    for (std::size_t entry = 0, n = predictor.signals().size(); entry < (plan.size() + 1) * n;
         ++entry) {
      const std::size_t node = entry / n, k = entry % n;
      const Lanes difference = (ends[1].signal(node, k) - ends[0].signal(node, k)) / 2e-5;
      const Lanes allowed = 1e-7 * (abs(exact.signal(node, k)) + abs(difference));
      ASSERT_EQ(abs(exact.sensitivities(node, k)[i] - difference) <= allowed, all)
          << k << " at " << node << " by " << i;
    }
  }
}

TEST_F(ThreePool, ExpectsATrendInTheUptakeToGoOnAndFade) {
  Numbers state = steady;
  state[predictor.signal("uptake_trend")] = -0.05;
  const Interval week{diet, {{7, {0, 0, 0}}}};
  Rollout rollout;
  rollout.reset(predictor, {&week, 1}, LaneEstimate::of(state));
  ThreePoolPredictor(values, 1e-3).roll_out(rollout);
  // The solution of a' = v - a / 60 and v' = -v / 7.
  const double exact = -0.05 * (std::exp(-7.0 / 60) - std::exp(-1.0)) / (1.0 / 7 - 1.0 / 60);
  EXPECT_NEAR(rollout.signal(1, predictor.signal("uptake"))[0], exact, 1e-4);
  EXPECT_GT(rollout.signal(1, predictor.signal("S2"))[0],
            rollout.signal(0, predictor.signal("S2"))[0]);
}

TEST_F(ThreePool, StaysFiniteAndPositiveThroughAFastAndAFlood) {
  plan = {{{0, 0, 0}, {{200, {0, 0, 0}}}}, {{5, 0, 5}, {{20, {0, 0, 0}}}}};
  Rollout rollout = drifting();
  predictor.roll_out(rollout, all);
  for (std::size_t k = 0; k < rollout.signals(0).size(); ++k) {
    if (k < predictor.states.size() && predictor.states[k].drift) continue;
    EXPECT_EQ((rollout.signal(1, k) >= 0) & (rollout.signal(2, k) > 0), all) << k;
  }
}

TEST(ThreePoolPlant, InLanesFollowsCvodeThroughDosesAndDisturbances) {
  const auto acids = [](const char* integrator) {
    testing::Trial trial("FEEDS_OPEN",
                         {"plant.model=three-pool", "plant.tolerance=1e-9",
                          std::string("plant.integrator=") + integrator,
                          "plant.drop={parameter=\"activity\", start_day=10, depth=0.3}"},
                         "wrong-model.toml");
    return trial.values(trial.run(), "S2");
  };
  const std::vector<double> own = acids("auto"), exact = acids("cvode");
  EXPECT_GT(std::ranges::max(exact), 2 * exact.front());
  for (std::size_t k = 0; k < exact.size(); ++k) EXPECT_NEAR(own[k], exact[k], 1e-5 * exact[k]);
}

}  // namespace
}  // namespace codigest
