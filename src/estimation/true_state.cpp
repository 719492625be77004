#include "estimation/true_state.hpp"

#include <algorithm>

#include "estimation/observers.hpp"

namespace codigest {

TrueState::TrueState(const Settings& settings, const Scenario& scenario)
    : scenario_(scenario),
      predictor_(scenario.predictor()),
      flows_(scenario.first_diet),
      solids_(flows_.size()) {
  if (!predictor_) return;
  if (const auto* own = dynamic_cast<const Am2hnPredictor*>(predictor_.get())) {
    am2hn_ = &own->model();
    advance_solids(*am2hn_, flows_, infinity, solids_);
    return;
  }
  const auto is_same = [](const Predictor::State& state, const Variable& lumped) {
    return state.variable.name == lumped.name && state.variable.units == lumped.units;
  };
  if (!std::ranges::equal(predictor_->states, lumped_states(scenario.feeds), is_same))
    settings.refuse("observer.kind", "knows only the states of the predictor am2hn; take `ekf`");
  std::copy_n(NominalModel(settings, scenario, "observer.kind").steady_state.begin(),
              solids_.size(), solids_.begin());
}

const Estimate& TrueState::estimate(const Measurement& measurement) {
  if (!predictor_) return estimate_;
  const bool lacks_solids = std::isnan(measurement.true_state.front());
  if (lacks_solids && measurement.step > 0) advance(measurement);
  estimate_.state.assign(measurement.true_state.begin(), measurement.true_state.end());
  if (lacks_solids) std::ranges::copy(solids_, estimate_.state.begin());
  return estimate_;
}

void TrueState::advance(const Measurement& measurement) {
  const Interval& interval = scenario_.intervals[measurement.step - 1];
  const std::span<const double> shares = measurement.last_dose_shares;
  if (am2hn_ == nullptr) {
    Rollout rollout;
    rollout.reset(*predictor_, {&interval, 1}, LaneEstimate::of(estimate_.state));
    std::ranges::copy(measurement.last_flows, &rollout.inputs[rollout.flow_input(0, 0)]);
    std::ranges::copy(shares, &rollout.inputs[rollout.dose_input(0, 0)]);
    predictor_->roll_out(rollout);
    for (std::size_t i = 0; i < solids_.size(); ++i) solids_[i] = rollout.signal(1, i)[0];
    return;
  }
  for (const Segment& segment : interval.segments) {
    for (std::size_t i = 0; i < flows_.size(); ++i)
      flows_[i] = measurement.last_flows[i] + segment.dosing[i] * (shares.empty() ? 1 : shares[i]);
    advance_solids(*am2hn_, flows_, segment.days, solids_);
  }
}

ObserverKind true_state_observer() {
  return {"true-state", {}, [](const Settings& settings, const Scenario& scenario) {
            return [fresh = TrueState(settings, scenario)] {
              return std::make_unique<TrueState>(fresh);
            };
          }};
}

}  // namespace codigest
