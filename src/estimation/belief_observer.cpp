#include "estimation/belief_observer.hpp"

#include <algorithm>
#include <utility>

#include "core/text.hpp"

namespace codigest {

std::vector<Variable> belief_variables(const Settings& settings, const Predictor& predictor) {
  const Names feeds = settings.texts("reactor.feedstocks");
  const EstimatedParameters parameters = read_estimated(settings, predictor);
  std::vector<Variable> estimated = predictor.signals();
  estimated.resize(predictor.states.size());
  for (const std::size_t k : parameters.kinetics)
    estimated.push_back(predictor.parameters[k].variable);
  for (const std::size_t feed : parameters.strengths) {
    estimated.push_back({strength_names(feeds)[feed], "1",
                         "strength of " + (feed < feeds.size() ? feeds[feed] : "all feedstocks")});
  }
  std::vector<Variable> variables;
  for (const Variable& one : estimated) {
    std::string name = "estimated_" + one.name;
    std::ranges::replace(name, '.', '_');
    variables.push_back({name, one.units, "estimated " + one.long_name});
    variables.push_back({name + "_sd", one.units, "standard deviation of " + name});
  }
  variables.push_back({"observer_outcome", "1",
                       "how the estimate came about: 0 as designed, 1 handed over to Ipopt, "
                       "3 by a fallback"});
  return variables;
}

void BeliefObserver::estimate_all(std::span<Turn> runs) {
  const Mask troubled = filter_.update(runs), lanes = filter_.lanes();
  for (const std::size_t l : lanes)
    outcomes_[l] = troubled[l] ? Outcome::fallback : Outcome::solved;
  const std::size_t step = runs[*lanes].measurement.step;
  mean_ = filter_.present().mean;
  refine(step, lanes, mean_, outcomes_);
  setup_.place(mean_, step, placed_);
  fill_report();
  is_seeded_ = false;

  for (const std::size_t l : lanes) {
    Estimate& own = estimates_[l];
    const auto put = [&](const std::vector<Lanes>& from, std::vector<double>& to) {
      to.resize(from.size());
      for (std::size_t k = 0; k < from.size(); ++k) to[k] = from[k][l];
    };
    put(placed_.state, own.state);
    put(placed_.factors, own.kinetic_factors);
    put(placed_.strengths, own.strengths);
    own.accepted = filter_.accepted(runs[l].measurement, l);
    own.covariance = [this, l] { return input_covariance(l); };
    runs[l].estimate = &own;
  }
}

const Estimate& BeliefObserver::estimate(const Measurement& measurement) {
  Turn only{true, measurement};
  estimate_all({&only, 1});
  return *only.estimate;
}

Covariance BeliefObserver::input_covariance(std::size_t lane) {
  if (!std::exchange(is_seeded_, true)) {
    seeded_.reset(setup_.predictor(), {}, placed_);
    setup_.coordinates.seed(placed_, seeded_);
  }
  const std::size_t size = seeded_.seeds().back().input + 1, n = setup_.coordinates.size();
  Covariance own{size, std::vector<double>(size * size)};
  for (const Rollout::Seed& a : seeded_.seeds()) {
    const Lanes* const row = &filter_.present().covariance[a.direction * n];
    for (const Rollout::Seed& b : seeded_.seeds())
      own.entries[a.input * size + b.input] +=
          a.slope[lane] * b.slope[lane] * row[b.direction][lane];
  }
  return own;
}

Lanes BeliefObserver::variance(std::size_t state) const {
  const LogCoordinates& coordinates = setup_.coordinates;
  Lanes sum = 0;
  for (const auto& [i, left] : coordinates.inverse_sum(state)) {
    for (const auto& [j, right] : coordinates.inverse_sum(state)) {
      sum += (left * right) * slopes_[i] * slopes_[j] *
             filter_.present().covariance[i * coordinates.size() + j];
    }
  }
  return sum;
}

void BeliefObserver::fill_report() {
  const LogCoordinates& coordinates = setup_.coordinates;
  const std::size_t n = coordinates.size(), states = coordinates.states();
  slopes_.resize(states);
  for (std::size_t k = 0; k < states; ++k) slopes_[k] = coordinates.slope(k, placed_.quantities[k]);
  reported_.resize(2 * n);
  for (std::size_t k = 0; k < states; ++k) {
    reported_[2 * k] = placed_.state[k];
    reported_[2 * k + 1] = sqrt(max(variance(k), 0));
  }
  for (std::size_t k = states; k < n; ++k) {
    const double unit =
        k < coordinates.predicted()
            ? setup_.predictor().parameters[coordinates.estimated().kinetics[k - states]].value
            : 1;
    reported_[2 * k] = unit * placed_.quantities[k];
    reported_[2 * k + 1] = abs(reported_[2 * k]) * sqrt(filter_.present().covariance[k * n + k]);
  }
}

void BeliefObserver::report_run(std::size_t lane, std::span<double> values) const {
  for (std::size_t i = 0; i < reported_.size(); ++i) values[i] = reported_[i][lane];
  values.back() = static_cast<int>(outcomes_[lane]);
}

}  // namespace codigest
