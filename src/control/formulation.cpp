#include "control/formulation.hpp"

#include <algorithm>

namespace codigest {

using RowKind = Row::Kind;

Bound reach(const Pump& pump, double last) {
  const double from = std::clamp(last, pump.lower, pump.upper);
  return {std::max(pump.lower, from - pump.max_change),
          std::min(pump.upper, from + pump.max_change)};
}

Stage::Stage(Problem& problem, const Design& design, std::size_t step,
             std::span<const Interval> plan, std::span<const double> start,
             std::span<const double> factors)
    : problem_(problem),
      design_(design),
      step_(step),
      branch_(problem.add_branch(plan, start, factors)) {}

std::size_t Stage::move(std::size_t interval, std::size_t pump) const {
  return problem_.flow(branch_, interval, design_.scenario.pumps[pump].feed).unknown;
}

void Stage::add_moves(std::span<const double> guess, std::span<const double> last,
                      double change_weight) {
  const std::vector<Pump>& pumps = design_.scenario.pumps;
  const double weight = change_weight / (design_.flow_scale * design_.flow_scale);
  for (std::size_t j = 0; j < intervals(); ++j) {
    for (std::size_t p = 0; p < pumps.size(); ++p) {
      const Pump& pump = pumps[p];
      std::size_t& unknown = problem_.flow(branch_, j, pump.feed).unknown;
      if (j * pumps.size() >= guess.size()) {
        unknown = move(j - 1, p);
        continue;
      }
      const Bound range = j == 0 ? reach(pump, last[p]) : Bound{pump.lower, pump.upper};
      const double scale = pump.upper > pump.lower ? pump.upper - pump.lower : design_.flow_scale;
      unknown =
          problem_.add_unknown({range.lower, range.upper, scale}, guess[j * pumps.size() + p]);

      if (weight > 0) {
        problem_.add_row({RowKind::square, weight, j == 0 ? last[p] : 0}, {unknown_term(unknown)});
        if (j > 0) problem_.add_term(unknown_term(move(j - 1, p), -1));
      }
      if (j > 0 && pump.max_change < pump.upper - pump.lower) {
        const double most = pump.max_change / scale;
        problem_.add_row(
            {.kind = RowKind::bound, .lower = -most, .upper = most},
            {unknown_term(unknown, 1 / scale), unknown_term(move(j - 1, p), -1 / scale)});
      }
    }
    if (j * pumps.size() < guess.size()) add_load_limits(j);
  }
}

/// The limits on the move that starts in this interval, against the other feeds' plan there.
void Stage::add_load_limits(std::size_t interval) {
  for (const std::vector<double>& per_litre : design_.load_limits) {
    problem_.add_row({.kind = RowKind::bound, .upper = 1});
    for (std::size_t feed = 0; feed < per_litre.size(); ++feed) {
      const Input& flow = problem_.flow(branch_, interval, feed);
      if (flow.unknown == Input::known) {
        problem_.program.rows.back().upper -= per_litre[feed] * flow.value;
      } else {
        problem_.add_term(unknown_term(flow.unknown, per_litre[feed]));
      }
    }
  }
}

void Stage::fix_moves(std::span<const double> moves) {
  const std::vector<Pump>& pumps = design_.scenario.pumps;
  for (std::size_t j = 0; j < intervals(); ++j) {
    const std::size_t first = std::min(j * pumps.size(), moves.size() - pumps.size());
    for (std::size_t p = 0; p < pumps.size(); ++p) {
      problem_.flow(branch_, j, pumps[p].feed).value = moves[first + p];
    }
  }
}

void Stage::add_tracking(std::size_t first, std::size_t last, double weight) {
  for (std::size_t node = first; node <= last; ++node) {
    const Outputs& reference = design_.scenario.reference[step_ + node];
    const std::array targets{reference.q_M, reference.co2_ch4};
    for (std::size_t i = 0; i < targets.size(); ++i) {
      const double own = weight * design_.tracking_weights[i];
      if (own == 0) continue;
      problem_.add_row({RowKind::square, own, targets[i]}, {signal(node, design_.states() + i)});
    }
  }
}

void Stage::add_bounds(const BoundSet& set) {
  for (std::size_t node = 1; node <= intervals(); ++node) {
    for (std::size_t index = 0; index < set.size(); ++index) add_bound(set, node, index);
  }
}

void Stage::add_bound(const BoundSet& set, std::size_t node, std::size_t index) {
  const Bound& bound = set[index];
  if (bound.is_free()) return;
  const double per_width = 1 / design_.width[index];
  problem_.add_row(
      {RowKind::bound, design_.slack_weight, 0, bound.lower * per_width, bound.upper * per_width},
      {signal(node, index, per_width)});
}

}  // namespace codigest
