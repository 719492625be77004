// What a user's controller can ask for, in a batch of runs: the covariance and random numbers.
#include <set>

#include "codigest/random.hpp"
#include "support/controllers.hpp"

namespace codigest::testing {
namespace {

class Inquiring final : public Controller {
 public:
  explicit Inquiring(const Scenario& scenario)
      : random_(scenario.seed, "dither"), S2_(scenario.predictor()->signal("S2")) {}

  Decision decide(const Measurement& now, const Estimate& estimate, std::span<double> /*flows*/,
                  std::ostream* /*log*/) override {
    seen_ = {random_.normal(now.realization, now.step), std::sqrt(estimate.covariance()(S2_, S2_))};
    return {};
  }
  void report(std::span<double> values) const override { std::ranges::copy(seen_, values.begin()); }

 private:
  RandomStream random_;
  std::size_t S2_;
  Series seen_;
};

TEST(OwnController, GetsTheRandomNumbersAndTheCovarianceOfItsOwnRun) {
  const ControllerKind kind{
      "inquiring",
      {},
      [](const Settings&, const Scenario& scenario) {
        return [&scenario] { return std::make_unique<Inquiring>(scenario); };
      },
      [](const Settings&) {
        return std::vector<Variable>{{"dither", "1", "a draw"}, {"doubt", "mmol/L", "of S2"}};
      }};
  Trial trial("TEST2",
              {"controller.kind=inquiring", "observer.kind=ekf", "seed=5", "scenario.days=1",
               "scenario.reference_model=am2hn"},
              "paper.toml", builtins_with({kind}));
  std::vector<RunId> ids;
  for (std::size_t realization = 3; realization < 25; realization += 2)
    ids.push_back({0, 0, realization});
  std::set<double> draws, doubts;
  trial.simulator.run(ids, 16, {}, [&](std::size_t index, const Record& record, double) {
    const Series dither = trial.values(record, "dither"), doubt = trial.values(record, "doubt");
    for (std::size_t step = 0; step < 4; ++step) {
      EXPECT_EQ(dither[step], RandomStream(5, "dither").normal(ids[index].realization, step));
      EXPECT_EQ(doubt[step], trial.values(record, "estimated_S2_sd")[step]);
      draws.insert(dither[step]);
      doubts.insert(doubt[step]);
    }
    return true;
  });
  EXPECT_EQ(draws.size(), 4 * ids.size());
  EXPECT_EQ(doubts.size(), 4 * ids.size());
}

}  // namespace
}  // namespace codigest::testing
