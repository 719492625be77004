#include "codigest/lane_controller.hpp"

#include "predictor/gather.hpp"

namespace codigest {

void LaneController::decide_all(std::span<Turn> runs, std::ostream* log) {
  const Gather gather(runs);
  now_.step = gather.first().measurement.step;
  now_.runs = gather.runs;
  now_.turns = runs;
  now_.q_M = gather.number([](const Turn& run) { return run.measurement.outputs.q_M; });
  now_.co2_ch4 = gather.number([](const Turn& run) { return run.measurement.outputs.co2_ch4; });
  gather.list(now_.last_flows, [](const Turn& run) { return run.measurement.last_flows; });
  const auto gather_estimate = [&](std::vector<Lanes>& to, std::vector<double> Estimate::*part) {
    gather.list(to, [&](const Turn& run) { return std::span(run.estimate->*part); });
  };
  gather_estimate(estimate_.state, &Estimate::state);
  gather_estimate(estimate_.factors, &Estimate::kinetic_factors);
  gather_estimate(estimate_.strengths, &Estimate::strengths);
  gather.list(flows_, [](const Turn& run) { return run.flows; });

  Decisions decisions = decide_in_lanes(now_, estimate_, flows_, log);
  for (const std::size_t l : gather.runs) {
    for (std::size_t feed = 0; feed < flows_.size(); ++feed) runs[l].flows[feed] = flows_[feed][l];
    runs[l].decision = std::move(decisions[l]);
  }
}

Decision LaneController::decide(const Measurement& measurement, const Estimate& estimate,
                                std::span<double> flows, std::ostream* log) {
  Turn only{true, measurement, &estimate, flows};
  decide_all({&only, 1}, log);
  return only.decision;
}

}  // namespace codigest
