#include "predictor/three_pool_predictor.hpp"

#include <algorithm>

#include "model/lumped_states.hpp"
#include "model/three_pool_parameters.hpp"

namespace codigest {

ThreePoolPredictor::ThreePoolPredictor(const Settings& values, double longest_step_days)
    : model_(three_pool::read_model(values)),
      longest_step_days_(std::min(longest_step_days, 0.25)) {
  const std::vector<std::string> feed_names = values.texts("feedstocks");
  feeds = feed_names.size();
  for (Variable& variable : three_pool::tank_variables()) states.push_back({std::move(variable)});
  const auto add_drift = [&](Variable variable, Range range) {
    states.push_back({.variable = std::move(variable), .is_positive = false, .drift = range});
  };
  add_drift({"uptake", "1", "logarithm of the factor on the uptake of acids"}, {-3, 1});
  add_drift({"uptake_trend", "1/d", "slope of that logarithm"}, {-1, 1});
  add_drift({"co2_yield", "1", "relative change of the yield of CO2"}, {-0.9, 3});
  add_drift({"meter", "1", "relative error of the gas meter"}, {-0.99, 3});
  add_drift({"lab_background", "1", "logarithm of the factor on the laboratory's background"},
            {-5, 5});
  outputs = output_variables();
  outputs.push_back({"S2", "mmol/L", "volatile fatty acids"});
  three_pool::visit_parameters(model_, [&](double value, const ModelParameter& is) {
    const std::string name = is.key(feed_names);
    parameters.push_back({{name, is.unit, name}, value});
  });
}

std::optional<std::vector<double>> ThreePoolPredictor::steady_state(
    std::span<const double> flows, std::span<const double> strengths) const {
  three_pool::Model model = model_;
  for (std::size_t i = 0; i < strengths.size(); ++i) model.strengthen(i, strengths[i]);
  std::optional<std::vector<double>> state = three_pool::steady_state(model, flows);
  if (state) state->resize(states.size(), 0);
  return state;
}

double ThreePoolPredictor::degradable_cod(std::size_t feed) const {
  return three_pool::degradable_cod(model_.feeds[feed]);
}

PredictorKind three_pool_predictor() {
  return {three_pool::name, three_pool::parameter_keys(),
          [](const Settings& values, double longest_step_days) {
            return std::make_shared<ThreePoolPredictor>(values, longest_step_days);
          }};
}

}  // namespace codigest
