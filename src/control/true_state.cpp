// Hands the controller the plant's own state, as the paper does.
#include <algorithm>

#include "control/controllers.hpp"
#include "core/kinds.hpp"
#include "model/am2hn_plant.hpp"

namespace codigest {
namespace {

/// The AM2HN's solids, which depend on the flows alone. A richer plant mixes the solids of all
/// feedstocks, so they are carried along from what was fed.
class CarriedSolids {
 public:
  CarriedSolids(Am2hn model, const std::vector<double>& first_diet)
      : model_(std::move(model)), flows_(first_diet), solids_(first_diet.size()) {
    feed(infinity);
  }

  void advance(const Interval& interval, std::span<const double> flows) {
    for (const Segment& segment : interval.segments) {
      for (std::size_t i = 0; i < flows.size(); ++i) flows_[i] = flows[i] + segment.dosing[i];
      feed(segment.days);
    }
  }

  const std::vector<double>& solids() const { return solids_; }

 private:
  void feed(double days) {
    const double dilution = transport(model_, flows_.data()).dilution;
    for (std::size_t i = 0; i < solids_.size(); ++i) {
      const SolidsBalance<double> balance = solids_balance(model_, i, flows_[i], dilution);
      solids_[i] =
          balance.settled() + (solids_[i] - balance.settled()) * std::exp(-balance.loss * days);
    }
  }

  Am2hn model_;
  std::vector<double> flows_, solids_;
};

class TrueState final : public Observer {
 public:
  TrueState(const Settings& settings, const Scenario& scenario) : scenario_(scenario) {
    if (!has_am2hn(settings)) return;
    carried_.emplace(read_am2hn(nominal_parameters(settings, "am2hn")), scenario.first_diet);
  }

  const Estimate& estimate(const Measurement& measurement) override {
    if (!carried_) return estimate_;
    estimate_.state.assign(measurement.true_state.begin(), measurement.true_state.end());
    if (std::isnan(estimate_.state.front())) {
      if (measurement.step > 0) {
        carried_->advance(scenario_.intervals[measurement.step - 1], measurement.last_flows);
      }
      std::copy(carried_->solids().begin(), carried_->solids().end(), estimate_.state.begin());
    }
    return estimate_;
  }

 private:
  const Scenario& scenario_;
  std::optional<CarriedSolids> carried_;
  Estimate estimate_;
};

}  // namespace

ObserverKind true_state_observer() {
  return {"true-state", {}, [](const Settings& settings, const Scenario& scenario) {
            return [fresh = TrueState(settings, scenario)] {
              return std::make_unique<TrueState>(fresh);
            };
          }};
}

}  // namespace codigest
