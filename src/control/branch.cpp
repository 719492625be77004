#include <algorithm>
#include <numeric>

#include "codigest/nmpc.hpp"
#include "scenario/pumps.hpp"

namespace codigest {

Branch::Branch(Problem& problem, const NmpcSettings& nmpc, std::size_t step,
               std::span<const Interval> plan, const LaneEstimate& from)
    : problem_(problem), nmpc_(nmpc), step_(step), index_(problem.add_branch(plan, from)) {}

std::size_t Branch::move(std::size_t interval, std::size_t pump) const {
  const std::size_t j = std::ranges::upper_bound(starts_, interval) - starts_.begin() - 1;
  const std::size_t pumps = nmpc_.scenario.pumps.size();
  if (!trunks_first_unknown_) return first_unknown_ + j * pumps + pump;
  return (j == 0 ? *trunks_first_unknown_ : first_unknown_ + (j - 1) * pumps) + pump;
}

/// A new move may be of any size. The small steps in which a diet ramps are no jump.
void Branch::mark_jumps(std::size_t moved_intervals) {
  constexpr double small_change = 0.02;
  Rollout& rollout = problem_.rollout(index_);
  const std::vector<Pump>& pumps = nmpc_.scenario.pumps;
  for (std::size_t j = moved_intervals; j < intervals(); ++j) {
    const auto &before = rollout.plan()[j - 1].flows, &after = rollout.plan()[j].flows;
    rollout.jumps[j] = 0;
    for (std::size_t feed = 0; feed < after.size(); ++feed) {
      if (std::abs(after[feed] - before[feed]) > small_change * before[feed] &&
          std::ranges::count(pumps, feed, &Pump::feed) == 0)
        rollout.jumps[j] = 1;
    }
  }
}

void Branch::add_moves(std::span<const std::size_t> starts, std::span<const Lanes> guess,
                       std::span<const Lanes> last, const Lanes& change_weight,
                       const Branch* trunk) {
  const std::vector<Pump>& pumps = nmpc_.scenario.pumps;
  const Lanes weight = change_weight * (1 / (nmpc_.flow_scale * nmpc_.flow_scale));
  const bool changes_cost = bool(weight > 0);
  starts_ = starts;
  first_unknown_ = problem_.unknowns.size();
  if (trunk != nullptr) trunks_first_unknown_ = trunk->move(0, 0);
  mark_jumps(starts.back() + 1);
  const Rollout& rollout = problem_.rollout(index_);
  for (std::size_t m = 0; m < starts.size(); ++m) {
    const std::size_t j = starts[m], end = m + 1 < starts.size() ? starts[m + 1] : intervals();
    const bool is_new = m > 0 || trunk == nullptr;
    for (std::size_t p = 0; p < pumps.size(); ++p) {
      const Pump& pump = pumps[p];
      const double scale = nmpc_.move_scale(pump);
      if (is_new) {
        const auto [lower, upper] =
            m == 0 ? reachable_flows(pump, last[p]) : std::array<Lanes, 2>{pump.lower, pump.upper};
        problem_.add_unknown({lower, upper, scale}, guess[m * pumps.size() + p]);
      }
      const std::size_t unknown = move(j, p);
      if (changes_cost) {
        problem_.add_row({RowKind::square, weight, m == 0 ? last[p] : 0}, {unknown_term(unknown)});
        if (m > 0) problem_.add_term(flow(j - 1, p, -1));
      }
      if (m > 0 && pump.max_change < pump.upper - pump.lower) {
        const double most = pump.max_change / scale;
        problem_.add_row({.kind = RowKind::bound, .lower = -most, .upper = most},
                         {unknown_term(unknown, 1 / scale), flow(j - 1, p, -1 / scale)});
      }
    }
    for (std::size_t held = j, first = move(j, 0); held < end; ++held) {
      for (std::size_t p = 0; p < pumps.size(); ++p)
        problem_.drive(index_, rollout.flow_input(held, pumps[p].feed), first + p);
    }
    if (is_new) add_load_limits(m, end, last);
  }
}

/// The limits on move m, which holds until `end`, against the most that the other feeds
/// bring in any of its intervals. Where the rate bounds keep the pumps from getting that low in
/// time, the limit is the lowest that they can reach, so that the problem stays feasible.
void Branch::add_load_limits(std::size_t m, std::size_t end, std::span<const Lanes> last) {
  const std::size_t first = starts_[m];
  constexpr double room = 1e-7;  // An interior-point solver needs an interior.
  const std::vector<Pump>& pumps = nmpc_.scenario.pumps;
  for (const std::vector<double>& per_litre : nmpc_.load_limits) {
    double others = 0;
    for (const Interval& interval : problem_.rollout(index_).plan().subspan(first, end - first)) {
      double load =
          std::inner_product(per_litre.begin(), per_litre.end(), interval.flows.begin(), 0.0);
      for (const Pump& pump : pumps) load -= per_litre[pump.feed] * interval.flows[pump.feed];
      others = std::max(others, load);
    }
    problem_.add_row({.kind = RowKind::bound});
    Lanes lowest = 0;
    for (std::size_t p = 0; p < pumps.size(); ++p) {
      Pump by_then = pumps[p];
      by_then.max_change *= double(m + 1);
      lowest += per_litre[by_then.feed] * reachable_flows(by_then, last[p])[0];
      problem_.add_term(flow(first, p, per_litre[by_then.feed]));
    }
    problem_.program.rows.back().upper = max(1 - others, lowest + room);
  }
}

void Branch::fix_moves(std::span<const Lanes> moves) {
  const std::vector<Pump>& pumps = nmpc_.scenario.pumps;
  Rollout& rollout = problem_.rollout(index_);
  mark_jumps(moves.size() / pumps.size());
  for (std::size_t j = 0; j < intervals(); ++j) {
    const std::size_t first = std::min(j * pumps.size(), moves.size() - pumps.size());
    for (std::size_t p = 0; p < pumps.size(); ++p) {
      rollout.inputs[rollout.flow_input(j, pumps[p].feed)] = moves[first + p];
    }
  }
}

void Branch::add_objective(std::size_t last_tracked) {
  if (nmpc_.economic_cost) {
    add_profit(*nmpc_.economic_cost);
  } else {
    add_tracking(1, last_tracked);  // No move changes Phi at node 0.
  }
}

void Branch::add_profit(const EconomicCost& economic_cost) {
  const std::vector<Pump>& pumps = nmpc_.scenario.pumps;
  problem_.add_row({RowKind::linear, 1});
  for (std::size_t j = 0; j < intervals(); ++j) {
    problem_.add_term(signal(j + 1, nmpc_.states(), economic_cost.per_q_M));
    for (std::size_t p = 0; p < pumps.size(); ++p) {
      problem_.add_term(flow(j, p, economic_cost.per_flow[pumps[p].feed]));
    }
  }
  for (std::size_t k = 0; k < economic_cost.per_state.size(); ++k) {
    problem_.add_term(signal(intervals(), k, economic_cost.per_state[k]));
  }
}

void Branch::add_tracking(std::size_t first, std::size_t last, const Lanes& weight) {
  for (std::size_t node = first; node <= last; ++node) {
    const Outputs& reference = nmpc_.scenario.reference[step_ + node];
    add_following(node, {reference.q_M + shift_[0], reference.co2_ch4 + shift_[1]}, weight);
  }
}

void Branch::add_following(std::size_t node, const LaneOutputs& target, const Lanes& weight,
                           const Branch* leader) {
  for (std::size_t i = 0; i < target.size(); ++i) {
    const Lanes own = weight * nmpc_.tracking_weights[i];
    if (own[0] == 0 && !(own > 0)) continue;
    problem_.add_row({RowKind::square, own, target[i]}, {signal(node, nmpc_.states() + i)});
    if (leader != nullptr) problem_.add_term(leader->signal(node, nmpc_.states() + i, -1));
  }
}

// Bounds are in units of their signals' widths.

void Branch::add_bounds(const BoundSet& set) {
  for (std::size_t k = 0; k < set.size(); ++k) {
    if (set[k].is_free()) continue;
    const double unit = 1 / nmpc_.width[k];
    problem_.path_constraints.push_back({index_,
                                         k,
                                         unit,
                                         {set[k].lower * unit, set[k].upper * unit},
                                         nmpc_.slack_weight,
                                         k == nmpc_.acids ? margins_ : std::span<const Lanes>()});
  }
}

void Branch::add_bound(const BoundSet& set, std::size_t node, std::size_t k) {
  if (set[k].is_free()) return;
  const double unit = 1 / nmpc_.width[k];
  problem_.add_row(
      {RowKind::bound, nmpc_.slack_weight, 0, set[k].lower * unit, set[k].upper * unit},
      {signal(node, k, unit)});
}

}  // namespace codigest
