#include <algorithm>

#include "codigest/predictor.hpp"

namespace codigest {

LaneEstimate LaneEstimate::of(std::span<const double> state, std::span<const double> factors,
                              std::span<const double> strengths) {
  return {{state.begin(), state.end()},
          {factors.begin(), factors.end()},
          {strengths.begin(), strengths.end()}};
}

void Rollout::reset(const Predictor& predictor, std::span<const Interval> plan,
                    const LaneEstimate& from) {
  feeds_ = predictor.feeds;
  states_ = predictor.states.size();
  signals_ = states_ + predictor.outputs.size();
  first_flow_ = factor_input(predictor.parameters.size());
  set_plan(plan);
  const auto put = [&](const std::vector<Lanes>& given, std::size_t first, std::size_t end) {
    const std::size_t count = std::min(given.size(), end - first);
    std::fill(std::copy_n(given.data(), count, &inputs[first]), inputs.data() + end, Lanes(1));
  };
  put(from.state, 0, states_);
  put(from.strengths, strength_input(0), factor_input(0));
  put(from.factors, factor_input(0), first_flow_);
}

void Rollout::go_on(std::span<const Interval> plan) {
  for (std::size_t k = 0; k < states_; ++k) inputs[k] = signal(plan_.size(), k);
  set_plan(plan);
}

void Rollout::set_plan(std::span<const Interval> plan) {
  plan_ = plan;
  inputs.resize(flow_input(plan.size(), 0));
  Lanes* flow = inputs.data() + first_flow_;
  for (const Interval& interval : plan)
    flow = std::fill_n(std::ranges::copy(interval.flows, flow).out, feeds_, Lanes(1));
  jumps.assign(plan.size(), 1);
  notes.clear();
  seeds_.clear();
  stretches_.clear();
  directions_ = 0;
}

void Rollout::vary(std::size_t input, std::size_t direction, const Lanes& slope) {
  directions_ = std::max(directions_, direction + 1);
  auto place = seeds_.end();
  while (place != seeds_.begin() && (place - 1)->input > input) --place;
  seeds_.insert(place, {input, direction, slope});
}

std::vector<double> Rollout::signals(std::size_t node, std::size_t lane) const {
  std::vector<double> values(signals_);
  for (std::size_t k = 0; k < signals_; ++k) values[k] = signal(node, k)[lane];
  return values;
}

void Rollout::cut_into_stretches() {
  // Only a jump of the feed excites a digester's fast modes, and they die down within hours.
  constexpr double settling_days = 0.25, least_days = 0.05;
  double unsettled_days = 0;
  const std::vector<double>* last_dosing = nullptr;
  for (std::size_t j = 0; j < plan_.size(); ++j) {
    if (j == 0 || jumps[j] != 0) unsettled_days = settling_days;
    for (const Segment& segment : plan_[j].segments) {
      if (last_dosing != nullptr && segment.dosing != *last_dosing) unsettled_days = settling_days;
      last_dosing = &segment.dosing;
      double early = unsettled_days < least_days ? 0 : unsettled_days;
      if (early > 0 && early + least_days > segment.days) early = segment.days;
      const double* const dosing = segment.dosing.data();
      if (early > 0) stretches_.emplace_back() = {early, dosing, j, false, true};
      if (early < segment.days)
        stretches_.emplace_back() = {segment.days - early, dosing, j, false, false};
      unsettled_days -= segment.days;
    }
    stretches_.back().ends_interval = true;
  }
}

}  // namespace codigest
