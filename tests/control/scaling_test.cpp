// Results must not depend on the digester's size, nor on a step that is too long for the kinetics.
#include <fmt/format.h>
#include <rapidcheck.h>

#include "support/studies.hpp"

namespace codigest {
namespace {

using testing::Trial;

/// The pilot with every volume and flow times `size`.
std::vector<double> S2_at_size(double size, std::vector<std::string> sets,
                               std::size_t realization) {
  const auto times = [size](double a, double b) {
    return fmt::format("[{}, {}]", a * size, b * size);
  };
  sets.insert(sets.end(),
              {"scenario.days=3", "scenario.reference_model=am2hn",
               fmt::format("reactor.volume={}", 12 * size),
               "controller.flow_bounds.tomato=" + times(0.001, 0.396),
               fmt::format("controller.max_change.tomato={}", 0.2 * size),
               fmt::format("scenario.diet={{day=[0, 4], maize={}, slurry={}, tomato={}}}",
                           times(0.032, 0.047), times(0.243, 0.164), times(0.096, 0.23)),
               fmt::format("scenario.doses={{day=[0.3, 1.6], maize={}}}", times(0.03, 0.05))});
  Trial trial("TEST2", sets);
  return trial.values(trial.run(realization), "S2");
}

TEST(Size, ChangesNoConcentrationUnderAnyController) {
  const std::vector<std::vector<std::string>> controllers{
      {"controller.kind=open-loop"},
      {"controller.move_weight=2"},
      {"controller.move_weight=2", "controller.solver=ipopt"},
      {"controller.kind=offline-tube"},
      {"controller.kind=online-tube"},
      {"controller.kind=multi-stage", "controller.move_weight=2", "observer.kind=ekf"},
      {"controller.objective=economic", "prices.feed.tomato=10", "observer.kind=mhe"}};
  // These two draws come from rapidcheck, which prints them if the property fails.
  for (const std::vector<std::string>& sets : controllers) {
    rc::detail::TestParams few;
    few.maxSuccess = 3;
    const auto property = [&] {
      const double size = std::pow(10, *rc::gen::resize(100, rc::gen::inRange(-10, 61)) / 10.0);
      const auto realization = *rc::gen::resize(100, rc::gen::inRange<std::size_t>(0, 30));
      const std::vector<double> pilot = S2_at_size(1, sets, realization);
      for (const std::vector<double>& other :
           {S2_at_size(size, sets, realization), S2_at_size(1000, sets, realization)}) {
        for (std::size_t k = 0; k < pilot.size(); ++k)
          RC_ASSERT(std::abs(other[k] / pilot[k] - 1) < 1e-4);
      }
    };
    const auto result = rc::detail::checkTestable(property, rc::detail::TestMetadata{}, few);
    std::ostringstream message;
    rc::detail::printResultMessage(result, message);
    EXPECT_TRUE(result.template is<rc::detail::SuccessResult>()) << sets[0] << message.str();
  }
}

TEST(PredictorStep, IsShortEnoughForEachBranchAndEachEstimatedFactor) {
  const std::vector<std::vector<std::string>> stiff{
      {"controller.kind=multi-stage", "controller.branches={mu_max2=[1], Ks1=[0.15, 1]}"},
      {"controller.kind=multi-stage", "controller.branches={mu_max1=[1, 9]}"},
      {"observer={kind='ekf', estimate=['Ks1'], factor_bounds=[0.05, 5], initial_factor.Ks1=0.1}"}};
  for (std::vector<std::string> sets : stiff) {
    sets.emplace_back("scenario.days=5");
    Trial usual("TEST0", testing::without_mismatch(sets));
    sets.emplace_back("controller.predictor_step_minutes=1");
    Trial fine("TEST0", testing::without_mismatch(sets));
    const std::vector<double> flows = usual.values(usual.run(), "flow");
    const std::vector<double> expected = fine.values(fine.run(), "flow");
    for (std::size_t i = 0; i < flows.size(); ++i)
      EXPECT_NEAR(flows[i], expected[i], 1e-4) << sets[1];
  }
}

}  // namespace
}  // namespace codigest
