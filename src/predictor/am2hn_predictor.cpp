#include "predictor/am2hn_predictor.hpp"

#include "model/am2hn_parameters.hpp"
#include "model/am2hn_plant.hpp"

namespace codigest {

Am2hnPredictor::Am2hnPredictor(const Settings& values, double longest_step_days)
    : model_(read_am2hn(values)), longest_step_days_(longest_step_days) {
  const std::vector<std::string> feed_names = values.texts("feedstocks");
  feeds = feed_names.size();
  for (Variable& variable : lumped_states(feed_names)) states.push_back({std::move(variable)});
  // The gas depends on Z only through the dissolved CO2. That is a small difference of large
  // numbers, and it must be positive where Z need not be.
  const Lumped<std::size_t> at = lumped_positions(feeds);
  states[at.Z].filter_as = {{at.S2, 1}, {at.C, 1}, {at.Z, -1}};
  states[at.Z].filter_name = "CO2";
  outputs = output_variables();
  visit_parameters(model_, [&](double value, const ModelParameter& is) {
    const std::string name = is.key(feed_names);
    parameters.push_back({{name, is.unit, name}, value});
  });
}

std::optional<std::vector<double>> Am2hnPredictor::steady_state(
    std::span<const double> flows, std::span<const double> strengths) const {
  Am2hn model = model_;
  for (std::size_t i = 0; i < strengths.size(); ++i) model.strengthen(i, strengths[i]);
  return am2hn_steady_state(model, flows);
}

double Am2hnPredictor::degradable_cod(std::size_t feed) const {
  return model_.feeds[feed].degradable_cod();
}

bool Am2hnPredictor::affects(std::size_t from, std::size_t to) const {
  if (to < feeds) return from == to;
  const auto stage = as_array<int>({.X1 = 1, .X2 = 2, .S1 = 1, .S2 = 2, .C = 4, .Z = 3});
  return from < feeds || stage[from - feeds] <= stage[to - feeds];
}

PredictorKind am2hn_predictor() {
  return {"am2hn", am2hn_parameters(), [](const Settings& values, double longest_step_days) {
            return std::make_shared<Am2hnPredictor>(values, longest_step_days);
          }};
}

}  // namespace codigest
