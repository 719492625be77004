#include "ocp/lane_problem.hpp"

namespace codigest {

LaneProblem::LaneProblem(const Problem& problem, std::size_t lane)
    : predictor(problem.predictor()), program{.slack = problem.program.slack} {
  for (const UnknownOf<Lanes>& u : problem.program.unknowns) {
    program.unknowns.push_back({u.lower[lane], u.upper[lane], u.scale[lane]});
    unknowns.push_back(problem.unknowns[unknowns.size()][lane]);
  }
  for (std::size_t b = 0; b < problem.branches(); ++b) {
    const Rollout& rollout = problem.rollout(b);
    std::vector<Input> inputs;
    inputs.reserve(rollout.inputs.size());
    for (const Lanes& input : rollout.inputs) inputs.push_back({input[lane]});
    for (const Rollout::Seed& seed : rollout.seeds())
      inputs[seed.input] = {0, problem.drivers(b)[seed.direction]};
    const auto first_flow = inputs.begin() + std::ptrdiff_t(rollout.flow_input(0, 0));
    branches.push_back({rollout.plan(), {inputs.begin(), first_flow}, {first_flow, inputs.end()}});
  }
  for (std::size_t i = 0; const RowOf<Lanes>& r : problem.program.rows) {
    const std::span<const codigest::Term> own = problem.terms(i++);
    // A cost of no weight is there only for the sake of other lanes.
    if (r.kind != RowKind::bound && r.weight[lane] == 0) continue;
    program.rows.push_back({r.kind, r.weight[lane], r.target[lane], r.lower[lane], r.upper[lane]});
    terms.emplace_back();
    for (const auto& t : own)
      terms.back().push_back({t.branch, t.node, t.index, t.coefficient[lane]});
  }
  for (const PathConstraint& c : problem.path_constraints) {
    for (std::size_t node = 1; node <= branches[c.branch].plan.size(); ++node) {
      const double upper = c.bound.upper - c.coefficient * c.margin(node)[lane];
      program.rows.push_back({RowKind::bound, c.weight[lane], 0, c.bound.lower, upper});
      terms.push_back({{c.branch, node, c.signal, c.coefficient}});
    }
  }
}

}  // namespace codigest
