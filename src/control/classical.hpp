/// The classical problem, which is also the online tube's nominal one.
#pragma once

#include "control/planner.hpp"

namespace codigest {

/// States min sum of Phi over nodes 0 to H_p - 1, or the economic objective, with the signals in
/// the chosen set.
void state_classical(Planner& planner, const Design& design, std::size_t step,
                     std::span<const double> start, std::span<const double> factors);

using Statement = std::function<void(Planner& planner, std::size_t step, const Estimate& estimate)>;

/// A controller that at each step has one problem stated, solves it, and applies the first move.
std::unique_ptr<Controller> make_replanning(const Design& design, Statement state);

}  // namespace codigest
