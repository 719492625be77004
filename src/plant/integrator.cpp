#include "plant/integrator.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "plant/adaptive_solver.hpp"
#include "plant/cvode.hpp"
#include "plant/dormand_prince.hpp"
#include "plant/rodas.hpp"

namespace codigest {
namespace {

std::unique_ptr<PlantSolver> choose_solver(PlantRun& run) {
  auto* const equations = dynamic_cast<PlantEquations*>(&run.model);
  if (equations == nullptr || run.options.integrator == IntegratorChoice::cvode) {
    return std::make_unique<Cvode>(run);
  }
  std::unique_ptr<OneStepMethod> method;
  if (auto* const stiff = dynamic_cast<StiffPlantEquations*>(equations)) {
    method = std::make_unique<Rodas>(*stiff, run.drop);
  } else {
    method = std::make_unique<DormandPrince>(*equations, run.drop);
  }
  return std::make_unique<AdaptiveSolver>(run, *equations, std::move(method));
}

}  // namespace

Integrator::Integrator(PlantModel& model, std::vector<double> state, const PlantOptions& options,
                       double day)
    : run_{model, options, {model, options.drop}, std::move(state), {}, day} {
  const std::size_t size = model.states().size();
  if (size == 0 || run_.state.size() != size) {
    throw std::invalid_argument(
        fmt::format("a plant with {} states was started from {} values", size, run_.state.size()));
  }
  solver_ = choose_solver(run_);
}

void Integrator::restart(std::span<const double> flows) {
  run_.flows.resize(flows.size());
  double jump = 0;
  for (std::size_t i = 0; i < flows.size(); ++i) {
    jump += std::abs(flows[i] - std::exchange(run_.flows[i], flows[i]));
  }
  run_.drop.begin_piece(run_.day);
  solver_->restart(jump);
  ++run_.work.restarts;
}

void Integrator::advance(double day, std::span<const double> flows) {
  if (!std::isfinite(day) || day < run_.day - rounding_error(run_.day)) {
    throw std::invalid_argument(
        fmt::format("a plant on day {} cannot go to day {}", run_.day, day));
  }
  // A stretch no longer than a rounding error is left to the next call.
  while (day - run_.day > rounding_error(day)) {
    const bool at_corner = run_.drop.piece_end() - run_.day <= rounding_error(run_.day);
    if (at_corner || !std::ranges::equal(flows, run_.flows)) restart(flows);
    if (solver_->integrate(std::min(day, run_.drop.piece_end()))) continue;
    // Such a run is a hard one, on which CVODE needs a smaller tolerance for the same error.
    run_.options.tolerance = std::max(run_.options.tolerance / 10, 1e-12);
    // CVODE never hands a run back: it finishes, or throws.
    solver_ = std::make_unique<Cvode>(run_);
    solver_->restart(0);
    run_.work.handed_over = true;
  }
  run_.drop.set(run_.day);
}

}  // namespace codigest
