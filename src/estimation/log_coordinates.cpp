#include "estimation/log_coordinates.hpp"

#include <algorithm>

#include "core/pack.hpp"
#include "core/text.hpp"

namespace codigest {

std::vector<std::string> strength_names(const std::vector<std::string>& feeds) {
  std::vector<std::string> names = for_each_feed("strength_<feed>", feeds);
  names.emplace_back("strength");
  return names;
}

LogCoordinates::LogCoordinates(const Predictor& predictor, std::span<const double> usual_state,
                               EstimatedParameters estimated, Bound factor_bounds)
    : predictor_(&predictor), estimated_(std::move(estimated)) {
  constexpr double least_size = 0.1;
  for (std::size_t k = 0; k < predictor.states.size(); ++k) {
    const Predictor::State& state = predictor.states[k];
    const Sum& sum = sums_.emplace_back(state.filter_as.empty() ? Sum{{k, 1}} : state.filter_as);
    const double own = std::ranges::find(sum, k, &Predictor::State::Summand::state)->coefficient;
    double usual = 0;
    inverse_sums_.emplace_back();
    for (const auto& [j, coefficient] : sum) {
      usual += coefficient * usual_state[j];
      inverse_sums_.back().push_back({j, (j == k ? 1 : -coefficient) / own});
    }
    if (state.drift) {
      add_axis({state.drift->lower, state.drift->upper}, 0, 1);
      continue;
    }
    const double size = std::max(std::abs(usual), least_size);
    // A positive one stays above 0, so that the outputs have logarithms.
    add_axis({state.is_positive ? 1e-6 * size : -1e4 * size, 1e4 * size}, 0.01 * size,
             state.is_positive ? 0 : size);
  }
  while (size() < predicted() + estimated_.strengths.size()) add_axis(factor_bounds, 0, 0);
}

void LogCoordinates::add_axis(Bound range, double offset, double unit) {
  axes_.push_back({range, offset, unit});
  axes_.back().coordinates = {coordinate(size() - 1, range.lower)[0],
                              coordinate(size() - 1, range.upper)[0]};
}

std::vector<std::string> LogCoordinates::names(const std::vector<std::string>& feeds) const {
  std::vector<std::string> all;
  for (const Predictor::State& state : predictor_->states)
    all.push_back(state.filter_name.empty() ? state.variable.name : state.filter_name);
  for (const std::size_t k : estimated_.kinetics)
    all.push_back(predictor_->parameters[k].variable.name);
  for (const std::size_t feed : estimated_.strengths) all.push_back(strength_names(feeds)[feed]);
  return all;
}

Lanes LogCoordinates::quantity(std::size_t k, const Lanes& coordinate) const {
  const Axis& axis = axes_[k];
  Lanes result;
  for_lanes(Mask::first(lane_count), [&](auto at, Mask) {
    at(result) =
        clamp(axis.unit > 0 ? at(coordinate) * axis.unit : exp(at(coordinate)) - axis.offset,
              axis.range.lower, axis.range.upper);
  });
  return result;
}

Lanes LogCoordinates::coordinate(std::size_t k, const Lanes& quantity) const {
  const Axis& axis = axes_[k];
  Lanes result;
  for_lanes(Mask::first(lane_count), [&](auto at, Mask) {
    const auto within = clamp(at(quantity), axis.range.lower, axis.range.upper);
    at(result) = axis.unit > 0 ? within / axis.unit : log(within + axis.offset);
  });
  return result;
}

Lanes LogCoordinates::slope(std::size_t k, const Lanes& quantity) const {
  const Axis& axis = axes_[k];
  return axis.unit > 0 ? axis.unit
                       : clamp(quantity, axis.range.lower, axis.range.upper) + axis.offset;
}

void LogCoordinates::keep_in_range(std::span<Lanes> point) const {
  for (std::size_t k = 0; k < size(); ++k)
    point[k] = clamp(point[k], axes_[k].coordinates.lower, axes_[k].coordinates.upper);
}

void LogCoordinates::place(std::span<const Lanes> point, Placed& placed) const {
  std::vector<Lanes>& quantities = placed.quantities;
  quantities.resize(size());
  for (std::size_t k = 0; k < size(); ++k) quantities[k] = quantity(k, point[k]);
  placed.state.assign(states(), 0);
  for (std::size_t k = 0; k < states(); ++k) {
    for (const auto& [j, coefficient] : inverse_sums_[k])
      placed.state[k] += coefficient * quantities[j];
  }
  // Users' controllers count on the built-in model's seven kinetic factors.
  constexpr std::size_t least_factors = 7;
  placed.factors.assign(std::min(least_factors, predictor_->parameters.size()), 1);
  std::size_t k = states();
  for (const std::size_t parameter : estimated_.kinetics) {
    if (parameter >= placed.factors.size()) placed.factors.resize(parameter + 1, 1);
    placed.factors[parameter] = quantities[k++];
  }
  const std::size_t all = predictor_->feeds;
  placed.strengths.assign(estimated_.strengths.empty() ? 0 : all + 1, 1);
  for (const std::size_t feed : estimated_.strengths) {
    for (std::size_t i = feed == all ? 0 : feed; i <= feed; ++i)
      placed.strengths[i] *= quantities[k];
    ++k;
  }
}

void LogCoordinates::seed(const Placed& placed, Rollout& rollout) const {
  for (std::size_t k = 0; k < states(); ++k) {
    for (const auto& [j, coefficient] : inverse_sums_[k])
      rollout.vary(k, j, coefficient * slope(j, placed.quantities[j]));
  }
  // A factor is its own derivative by its logarithm.
  const auto vary = [&](std::size_t input, std::size_t k) {
    rollout.vary(input, k, rollout.inputs[input]);
  };
  const std::size_t all = predictor_->feeds;
  for (std::size_t k = predicted(); const std::size_t feed : estimated_.strengths) {
    for (std::size_t i = feed == all ? 0 : feed; i <= feed; ++i) vary(rollout.strength_input(i), k);
    ++k;
  }
  for (std::size_t k = states(); const std::size_t parameter : estimated_.kinetics)
    vary(rollout.factor_input(parameter), k++);
}

void LogCoordinates::read(const Rollout& rollout, std::span<Lanes> point,
                          std::span<Lanes> jacobian) const {
  const std::size_t node = rollout.plan().size();
  for (std::size_t k = 0; k < states(); ++k) {
    Lanes value = 0;
    for (const auto& [j, coefficient] : sums_[k]) value += coefficient * rollout.signal(node, j);
    point[k] = coordinate(k, value);
    if (jacobian.empty()) continue;
    const Lanes per_coordinate = slope(k, value);
    for_lanes(Mask::first(lane_count), [&](auto at, Mask) {
      const auto inverse = 1 / at(per_coordinate);
      for (std::size_t d = 0; d < size(); ++d) {
        RealOf<decltype(at)> sum = 0;
        for (const auto& summand : sums_[k])
          sum += summand.coefficient * at(rollout.sensitivities(node, summand.state)[d]);
        at(jacobian[k * size() + d]) = sum * inverse;
      }
    });
  }
}

}  // namespace codigest
