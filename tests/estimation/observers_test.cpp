#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <numeric>

#include "estimation/ekf.hpp"
#include "estimation/mhe.hpp"
#include "support/controllers.hpp"

namespace codigest::testing {
namespace {

const Sets exact = without_mismatch({"noise={}"});
constexpr Mask one_lane = Mask::only(0);

template <class Matrix>
std::vector<Lanes> in_lanes(const Matrix& matrix) {
  return {matrix.data(), matrix.data() + matrix.size()};
}

/// An observer's settings on the pilot, to drive it by hand.
struct Bench {
  explicit Bench(const Sets& sets)
      : trial("TEST2", exact + sets),
        settings(trial.study.settings(0, 0)),
        scenario(scenario_of(settings, trial.registry)),
        setup(settings, scenario) {}

  /// Readings that the model does not expect.
  Measurement at(std::size_t step) const {
    return {step, {26 + std::sin(double(step)), 0.85}, scenario.first_diet};
  }

  Trial trial;
  Settings settings;
  Scenario scenario;
  FilterSettings setup;
};

// The filter takes readings one by one. The textbook takes them at once, with a matrix inverse.
TEST(Kalman, OnALinearModelItIsTheTextbookFilter) {
  using Matrix = Eigen::Matrix<double, 3, 3, Eigen::RowMajor>;
  const Matrix A{{0.9, 0.2, 0}, {-0.1, 0.8, 0.3}, {0, 0, 1}};
  const Eigen::Matrix<double, 2, 3, Eigen::RowMajor> H{{1, 0, 0.5}, {0.3, -1, 0}};
  const Eigen::Vector3d Q(0.01, 0.02, 0.001);
  const Eigen::Vector2d R(0.1, 0.3);
  Eigen::Vector3d x(1, -1, 0.5);
  Matrix P = Eigen::Vector3d(1, 4, 0.25).asDiagonal();
  Belief belief({1, -1, 0.5}, Series{1, 2, 0.5});
  std::vector<Lanes> workspace;
  const auto mean = [&] { return Eigen::Vector3d(first_lane(belief.mean).data()); };
  const auto takes = [&](double reading, int i) {
    const Eigen::Vector3d h = H.row(i);
    const Lanes total = belief.variance(in_lanes(h), one_lane, workspace) + R(i);
    return !belief.correct(reading - h.dot(mean()), total, workspace, one_lane);
  };

  for (int step = 0; step < 50; ++step) {
    const Eigen::Vector2d y(std::sin(step), std::cos(0.3 * step));
    Eigen::Matrix2d S = H * P * H.transpose();
    S.diagonal() += R;
    const Eigen::Matrix2d adjugate{{S(1, 1), -S(0, 1)}, {-S(1, 0), S(0, 0)}};
    const Eigen::Matrix<double, 3, 2> K =
        P * H.transpose() * adjugate / (S(0, 0) * S(1, 1) - S(0, 1) * S(1, 0));
    x = A * (x + K * (y - H * x));
    P = A * (P - K * H * P) * A.transpose();
    P.diagonal() += Q;

    for (int i = 0; i < 2; ++i) ASSERT_TRUE(takes(y(i), i));
    belief.mean = in_lanes(Eigen::Vector3d(A * mean()));
    belief.propagate(in_lanes(A), std::vector<Lanes>(Q.data(), Q.data() + 3), one_lane, workspace);
    EXPECT_LT((mean() - x).norm(), 1e-12);
    EXPECT_LT((Matrix(first_lane(belief.covariance).data()) - P).norm(), 1e-12);
  }
  belief.whitening(one_lane, workspace);
  const Matrix W(first_lane(workspace).data());
  EXPECT_LT((W.transpose() * W * P - Matrix::Identity()).norm(), 1e-12);

  const Belief before = belief;
  EXPECT_FALSE(takes(not_a_number, 0));
  EXPECT_EQ(first_lane(belief.mean), first_lane(before.mean));
  EXPECT_EQ(first_lane(belief.covariance), first_lane(before.covariance));
}

TEST(Kalman, ASingularCovarianceHasASquareRootToo) {
  using Matrix = Eigen::Matrix<double, 3, 3, Eigen::RowMajor>;
  const Eigen::Matrix<double, 3, 2> columns{{0.1, 0.3}, {2, -1}, {-0.5, 4}};
  Belief belief({0, 0, 0}, Series{1, 1, 1});
  const Matrix P = columns * columns.transpose();
  belief.covariance = in_lanes(P);
  const Matrix L(belief.square_root().data());
  EXPECT_LT((L * L.transpose() - P).norm(), 1e-12);
}

TEST(KalmanFilter, OneFarReadingIsLeftOutAndASecondIsFollowed) {
  const Bench bench({});
  KalmanFilter misled(bench.setup), without(bench.setup);
  for (std::size_t step = 0; step <= 9; ++step) {
    Measurement now = bench.at(step), gap = now;
    if (step >= 8) {
      now.outputs.q_M *= 0.2;
      gap.outputs.q_M = not_a_number;
    }
    misled.update(now);
    without.update(gap);
    EXPECT_EQ(misled.entry(step).is_outlier[0], step == 8) << step;
    EXPECT_EQ(first_lane(misled.present().mean) == first_lane(without.present().mean), step <= 8)
        << step;
  }
}

TEST(KalmanFilter, ItsTransitionMatchesFiniteDifferences) {
  const Bench bench({"observer.estimate=['KI2', 'mu_max1', 'strength', 'strength_maize']"});
  const LogCoordinates& coordinates = bench.setup.coordinates;
  const std::size_t n = coordinates.size();
  const Interval interval{{0.1, 0.1, 0.1}, bench.scenario.intervals[0].segments};
  std::vector<Lanes> jacobian(coordinates.states() * n), steps;
  const auto step = [&](const Series& x) {
    std::vector<Lanes> point(x.begin(), x.end());
    LogCoordinates::Placed placed;
    coordinates.place(point, placed);
    Rollout rollout;
    rollout.reset(bench.setup.predictor(), {&interval, 1}, placed);
    rollout.notes = steps;
    coordinates.seed(placed, rollout);
    bench.setup.predictor().roll_out(rollout);
    steps = rollout.notes;
    coordinates.read(rollout, point, jacobian);
    return first_lane(std::span(point).first(coordinates.states()));
  };
  const Series x = first_lane(bench.setup.initial.mean);
  step(x);
  EXPECT_LT(derivative_gap(step, x, Series(n, 1), first_lane(jacobian)), 1e-7);
}

TEST(KalmanFilter, ALateSampleEndsWhereAPromptOneWould) {
  const Bench bench({});
  KalmanFilter prompt(bench.setup, 5), late(bench.setup, 5), without(bench.setup);
  // The delay exceeds the time between samples, and the priors that are kept.
  for (std::size_t step = 0; step <= 12; ++step) {
    Measurement now = bench.at(step);
    without.update(now);
    if (step == 2 || step == 5) now.lab = {step, 14};
    prompt.update(now);
    now.lab.reset();
    if (step == 9 || step == 12) now.lab = {step - 7, 14};
    late.update(now);
  }
  EXPECT_EQ(first_lane(late.present().mean), first_lane(prompt.present().mean));
  EXPECT_EQ(first_lane(late.present().covariance), first_lane(prompt.present().covariance));
  EXPECT_EQ(first_lane(late.before(8).mean), first_lane(prompt.before(8).mean));
  const std::size_t S2 = bench.setup.predictor().signal("S2");
  EXPECT_GT(late.present().mean[S2][0], without.present().mean[S2][0] + 0.02);
}

TEST(KalmanFilter, AFailedPredictionIsSurvivedAndRecorded) {
  const Bench bench({});
  KalmanFilter filter(bench.setup);
  const Series impossible(3, infinity);
  for (std::size_t step = 0; step < 4; ++step) {
    Measurement now = bench.at(step);
    if (step == 2) now.last_flows = impossible;
    EXPECT_EQ(filter.update(now)[0], step == 2);
    EXPECT_TRUE(filter.present().is_finite(one_lane));
  }
}

// Biogas is q_M (1 + CO2/CH4), so a dead digester that gives off only CO2 fits it too.
TEST(KalmanFilter, OnBiogasAloneItStartsAfreshFromASourBelief) {
  const Bench bench({"observer.estimate=[]", "observer.initial_factor={X2=0.05, S2=12}"});
  const Predictor& predictor = bench.setup.predictor();
  const Outputs healthy = predictor.outputs_at(bench.setup.nominal.steady_state);
  for (const bool reads_biogas : {true, false}) {
    KalmanFilter filter(bench.setup);
    bool started_afresh = false;
    for (std::size_t step = 0; step < 40; ++step) {
      Measurement now{step, {}, bench.scenario.first_diet};
      if (reads_biogas) now.biogas = healthy.q_M * (1 + healthy.co2_ch4);
      started_afresh |= filter.update(now)[0];
    }
    EXPECT_EQ(started_afresh, reads_biogas);
  }
}

TEST(Ekf, BeforeAnyReadingItsCovarianceIsThatOfTheFirstGuessByHand) {
  const Bench bench({"observer.initial_sd={states=0.1, S2=0.3, CO2=0.2}"});
  const Predictor& predictor = bench.setup.predictor();
  const Eigen::Index n = std::ssize(predictor.states);
  const auto S2 = Eigen::Index(predictor.signal("S2")), C = S2 + 1, Z = S2 + 2;
  Ekf ekf(bench.setup);
  const Estimate& estimate = ekf.estimate({});
  const Series& x = estimate.state;
  // The errors are independent in log(x + 0.01 max(x, 0.1)), and Z = S2 + C - CO2.
  Eigen::MatrixXd root = Eigen::MatrixXd::Zero(n, n);
  for (int k = 0; k < n; ++k)
    root(k, k) = (x[k] + 0.01 * std::max(x[k], 0.1)) * (k == S2 ? 0.3 : 0.1);
  root.row(Z) = root.row(S2) + root.row(C);
  root(Z, Z) = 1.01 * (x[S2] + x[C] - x[Z]) * 0.2;
  const Covariance covariance = estimate.covariance();
  for (int i = 0; i < n * n; ++i)
    EXPECT_NEAR(covariance(i / n, i % n), root.row(i / n).dot(root.row(i % n)), 1e-10) << i;
}

class EachObserver : public ::testing::TestWithParam<std::string> {
 protected:
  static Trial trial(const Sets& sets) {
    return {"TEST2", sets + Sets{"observer.kind=" + GetParam()}};
  }

  /// The estimate's relative error on a day.
  static double error(Trial& run, const Record& record, const std::string& name, std::size_t day) {
    const double truth = run.values(record, name).at(4 * day);
    return std::abs(run.values(record, "estimated_" + name).at(4 * day) / truth - 1);
  }
};

INSTANTIATE_TEST_SUITE_P(Observers, EachObserver, ::testing::Values("ekf", "mhe"),
                         [](const auto& kind) { return kind.param; });

TEST_P(EachObserver, WithoutMismatchItConvergesFromAWrongStart) {
  const std::string diet =
      "scenario.diet={day=[0, 14, 28, 80], maize=[0.03, 0.03, 0.05, 0.05], "
      "slurry=[0.24, 0.24, 0.16, 0.16], tomato=[0.1, 0.1, 0.2, 0.2]}";
  const Sets wrong = exact + Sets{"controller.kind=open-loop",
                                  "observer.estimate=[]",
                                  "observer.initial_factor={X2=0.6, S2=1.8, CO2=0.8, Xh_maize=2}",
                                  "observer.initial_sd.states=0.5",
                                  "scenario.days=80",
                                  diet};
  Trial seeing = trial(wrong);
  const Record record = seeing.run();
  EXPECT_GT(error(seeing, record, "X2", 0), 0.15);
  for (const char* name : {"X2", "S2", "X1", "Xh_maize"}) {
    EXPECT_LT(error(seeing, record, name, 80), 0.01) << name;
  }
  // The model forgets its start too, so the readings must be seen to help.
  Trial blind = trial(wrong + Sets{"sensor.q_M.missing=1", "sensor.co2_ch4.missing=1"});
  const Record unaided = blind.run();
  EXPECT_NEAR(error(blind, unaided, "X2", 0), 0.4, 1e-6);
  EXPECT_LT(error(seeing, record, "S2", 10), error(blind, unaided, "S2", 10) / 3);
}

TEST_P(EachObserver, ItLearnsThePlantsKineticsAndTheNmpcTracksBetterForIt) {
  const Sets fast = exact + Sets{"plant.parameters.mu_max2=0.23"};
  Trial learning = trial(fast);
  const Record record = learning.run();
  EXPECT_NEAR(learning.values(record, "estimated_mu_max2").back(), 0.23, 0.005);
  Trial knowing_the_state("TEST2", fast + Sets{"observer.kind=true-state"});
  EXPECT_LT(learning.metric(record, "rmse_q_M"),
            0.65 * knowing_the_state.metric(knowing_the_state.run(), "rmse_q_M"));
}

TEST_P(EachObserver, TheTruthLiesWithinTwoOfItsStandardDeviations) {
  Trial noisy = trial({"scenario.reference_model=am2hn", "scenario.days=10"});
  int inside = 0, all = 0;
  for (std::size_t realization = 0; realization < 10; ++realization) {
    const Record record = noisy.run(realization);
    const Series truth = noisy.values(record, "S2"), S2 = noisy.values(record, "estimated_S2"),
                 sd = noisy.values(record, "estimated_S2_sd");
    for (std::size_t k = 0; k < truth.size(); ++k, ++all) {
      inside += std::abs(S2[k] - truth[k]) < 2 * sd[k] ? 1 : 0;
      EXPECT_LT(sd[k], 0.25 * S2[k]);
    }
  }
  EXPECT_GT(inside, 0.85 * all);
}

TEST_P(EachObserver, LaboratorySamplesMendWhatABiasedMeterDoesToS2) {
  const Sets biased = exact + Sets{"sensor.q_M.bias=0.15", "controller.kind=open-loop"};
  Trial gas = trial(biased), lab = trial(biased + Sets{"sensor.lab={every_days=2, delay_days=3}"});
  EXPECT_LT(error(lab, lab.run(), "S2", 30), 0.7 * error(gas, gas.run(), "S2", 30));
}

TEST_P(EachObserver, EstimatesStayPhysicalWhateverIsRead) {
  const std::vector<Sets> troubles{
      {"sensor.q_M={missing=0.5, outage_days=[2, 6]}", "sensor.co2_ch4.missing=0.5"},
      {"noise={q_M=1, co2_ch4=1, lab=1}", "sensor.lab.every_days=1"},
      {"sensor.q_M.drift_per_day=-0.15"},
      {"sensor.co2_ch4.bias=100", "scenario.days=0.5",
       "observer.estimate=['mu_max1', 'mu_max2', 'Ks1', 'kd2']"},
      {"plant.parameters.mu_max2=0.01"},
      {"scenario.diet={day=[0, 10], maize=[0, 0.03], slurry=[0.2, 0], tomato=[0.1, 0.1]}"}};
  for (const Sets& trouble : troubles) {
    SCOPED_TRACE(trouble[0]);
    Trial troubled =
        trial(without_mismatch({"scenario.days=8", "controller.kind=open-loop"}) + trouble);
    const Record record = troubled.run();
    ASSERT_EQ(record.status, Status::done) << record.reason;
    for (const std::string name : {"Xh_maize", "X1", "X2", "S1", "S2", "C", "mu_max2"}) {
      for (const char* status : {"", "_sd"}) {
        for (const double value : troubled.values(record, "estimated_" + name + status)) {
          ASSERT_TRUE(std::isfinite(value) && value > 0) << name << status << " = " << value;
        }
      }
    }
  }
}

/// Half a year on the observer's own model, at a steady state and with the noise that it assumes.
/// The mean errors of S2 and mu_max2 must be within four standard errors of 0.
void expect_unbiased(const Sets& sets, std::size_t runs) {
  SCOPED_TRACE(sets[0]);
  const char* const diet =
      "scenario.diet={day=[0, 180], maize=[0.032, 0.032], "
      "slurry=[0.243, 0.243], tomato=[0.096, 0.096]}";
  Trial steady("TEST2",
               without_mismatch({"controller.kind=open-loop", "observer.kind=ekf",
                                 "noise={q_M=0.05, co2_ch4=0.02}", "scenario.days=180", diet}) +
                   sets);
  const double mu_max2 = steady.study.settings(0, 0).number("am2hn.mu_max2");
  Eigen::ArrayX2d errors(runs, 2);
  for (std::size_t realization = 0; realization < runs; ++realization) {
    const Record record = steady.run(realization);
    const auto mean = [&](const std::string& name) {
      const Series values = steady.values(record, name);
      return std::accumulate(values.begin(), values.end(), 0.0) / double(values.size());
    };
    errors.row(Eigen::Index(realization)) << mean("estimated_S2") / mean("S2") - 1,
        mean("estimated_mu_max2") / mu_max2 - 1;
  }
  for (const auto& error : errors.colwise()) {
    const double variance = (error - error.mean()).square().sum() / double(runs - 1);
    const double margin = 4 * std::sqrt(variance / double(runs));
    EXPECT_NEAR(error.mean(), 0, margin);
    EXPECT_LT(margin, 0.04) << "too much scatter to show a bias";
  }
}

TEST(KalmanFilter, OnItsOwnModelItIsUnbiased) {
  expect_unbiased({"observer.estimate=['mu_max2']"}, 40);
  expect_unbiased({"observer.estimate=['mu_max2', 'Ks2']"}, 40);
  expect_unbiased({"scenario.diet={day=[0, 180], maize=[0.02, 0.02], slurry=[0.243, 0.243], "
                   "tomato=[0.05, 0.05]}"},
                  40);
}

// With less noise, few runs show a bias.
TEST_P(EachObserver, OnItsOwnModelWithPreciseSensorsItIsUnbiased) {
  expect_unbiased({"observer.kind=" + GetParam(), "noise={q_M=0.01, co2_ch4=0.005}",
                   "observer.noise={q_M=0.01, co2_ch4=0.005}"},
                  12);
}

TEST(Observers, BadKeysAreRefusedByName) {
  const std::pair<const char*, const char*> mistakes[] = {
      {"observer.estimate=['mu_max3']", "mu_max"},
      {"observer.estimate=['Ks2', 'Ks2']", "twice"},
      {"observer.walk.S3=0.1", "observer.walk.S3"},
      {"observer.factor_bounds=[2, 3]", "observer.factor_bounds"}};
  for (const auto& [set, words] : mistakes) {
    try {
      const Trial accepted("TEST2", exact + Sets{"observer.kind=ekf", set});
      ADD_FAILURE() << set;
    } catch (const InputError& error) {
      EXPECT_NE(std::string(error.what()).find(words), std::string::npos) << error.what();
    }
  }
}

Registry with_mhe_on(const SolverSource& solvers) {
  Registry registry = builtins();
  registry.observers.insert(registry.observers.begin(), mhe_observer(solvers));
  return registry;
}

TEST(Mhe, ItsDerivativesAreExactAndIpoptAgrees) {
  int problems = 0;
  const auto examine = [&](const Problem& stated, const Problem& solved,
                           const SolverSummary& report) {
    ASSERT_EQ(report.status, TerminationStatus::converged);
    EXPECT_FALSE(report.handed_over);
    expect_exact_derivatives(stated);
    expect_ipopt_agrees(stated, solved);
    ++problems;
  };
  Trial("TEST2",
        {"observer={kind='mhe', estimate=['mu_max2', 'Ks2']}", "scenario.days=2",
         "scenario.reference_model=am2hn", "sensor.lab={every_days=0.5, delay_days=0.25}"},
        "paper.toml", with_mhe_on(examined_solvers(examine)))
      .run();
  EXPECT_EQ(problems, 9);
}

TEST(Mhe, WithoutAFitItIsTheFilterAndSaysSo) {
  struct Failing final : Solver {
    SolverSummaries solve(Problem& /*problem*/, Mask /*lanes*/, std::ostream* /*log*/) override {
      return {};
    }
  };
  const Sets brief{"scenario.days=3", "scenario.reference_model=am2hn"};
  Trial ekf("TEST2", brief + Sets{"observer.kind=ekf"});
  Trial mhe("TEST2", brief + Sets{"observer.kind=mhe"}, "paper.toml",
            with_mhe_on([](std::string_view) { return std::make_unique<Failing>(); }));
  const Record record = mhe.run();
  EXPECT_EQ(mhe.values(record, "estimated_S2"), ekf.values(ekf.run(), "estimated_S2"));
  EXPECT_EQ(mhe.values(record, "observer_outcome"), Series(13, int(Outcome::fallback)));
}

TEST(Sensors, BiasDriftAndOutagesAreAsTheJobSays) {
  Trial trial("TEST2",
              exact + Sets{"controller.kind=open-loop", "sensor.co2_ch4.outage_days=[2, 3]",
                           "sensor.q_M={bias=0.1, drift_per_day=-0.01}"});
  const Record record = trial.run();
  const Series q_M = trial.values(record, "q_M"), ratio = trial.values(record, "co2_ch4");
  const Series read_q_M = trial.values(record, "measured_q_M");
  const Series read_ratio = trial.values(record, "measured_co2_ch4");
  for (std::size_t k = 0; k < q_M.size(); ++k) {
    const double day = 0.25 * double(k);
    EXPECT_NEAR(read_q_M[k] / q_M[k], 1.1 - 0.01 * day, 1e-12);
    EXPECT_TRUE(day >= 2 && day <= 3 ? std::isnan(read_ratio[k]) : read_ratio[k] == ratio[k])
        << day;
  }
}

TEST(Sensors, NoiseAndGapsHaveTheirStatedSizes) {
  Trial trial("TEST2", without_mismatch({"controller.kind=open-loop", "sensor.q_M.missing=0.3"}));
  double read = 0, all = 0, sum = 0, squares = 0;
  for (std::size_t realization = 0; realization < 20; ++realization) {
    const Record record = trial.run(realization);
    const Series truth = trial.values(record, "q_M"), seen = trial.values(record, "measured_q_M");
    for (std::size_t k = 0; k < truth.size(); ++k, ++all) {
      if (std::isnan(seen[k])) continue;
      const double error = seen[k] / truth[k] - 1;
      ++read;
      sum += error;
      squares += error * error;
    }
  }
  // Each within four standard errors.
  EXPECT_NEAR(read / all, 0.7, 4 * std::sqrt(0.21 / all));
  EXPECT_NEAR(sum / read, 0, 4 * 0.05 / std::sqrt(read));
  EXPECT_NEAR(std::sqrt(squares / read), 0.05, 4 * 0.05 / std::sqrt(2 * read));
}

TEST(Sensors, ALaboratoryResultIsTheS2OfItsSampleAndComesLate) {
  Trial trial("TEST2", exact + Sets{"sensor.lab={every_days=3, delay_days=1.1}"});
  const Record record = trial.run();
  const Series S2 = trial.values(record, "S2"), lab = trial.values(record, "lab_S2");
  for (std::size_t k = 0; k < lab.size(); ++k) {
    EXPECT_TRUE(k % 12 == 5 ? lab[k] == S2[k - 5] : std::isnan(lab[k])) << k;
  }
}

}  // namespace
}  // namespace codigest::testing
