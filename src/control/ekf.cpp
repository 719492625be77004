#include "control/controllers.hpp"
#include "control/filter.hpp"

namespace codigest {
namespace {

class Ekf final : public BeliefObserver {
 public:
  explicit Ekf(const ObserverDesign& design) : BeliefObserver(design), filter_(design) {}

  const Estimate& estimate(const Measurement& measurement) override {
    const Outcome outcome = filter_.take(measurement);
    return publish(filter_.present(), outcome);
  }

 private:
  Filter filter_;
};

}  // namespace

ObserverKind ekf_observer() {
  const auto prepare = [](const Settings& settings, const Scenario& scenario) {
    const auto design = std::make_shared<const ObserverDesign>(settings, scenario);
    return [design] { return std::make_unique<Ekf>(*design); };
  };
  return {"ekf", observer_keys(), prepare, observer_variables};
}

}  // namespace codigest
