#include "model/three_pool.hpp"

#include <cmath>

namespace codigest::three_pool {

void Model::strengthen(std::size_t i, double factor) {
  for (double& own : i < feeds.size() ? feeds[i].potential : std::span(&base_load, 1))
    own *= factor;
}

std::vector<Variable> tank_variables() {
  return {{"fast_pool", "mmol/L", "methane potential that is released fast"},
          {"medium_pool", "mmol/L", "methane potential that is released at a medium rate"},
          {"slow_pool", "mmol/L", "methane potential that is released slowly"},
          {"capacity", "mmol/L/d", "most acids that the methanogens can take up"},
          {"acids", "mmol/L", "volatile fatty acids without the laboratory's background"},
          {"dissolved_co2", "mmol/L", "dissolved CO2"},
          {"held_methane", "mmol/L", "methane on its way out of the liquid"},
          {"headspace_share", "1", "share of CO2 in the headspace"},
          {"analyser_share", "1", "share of CO2 at the analyser"}};
}

Inflow<double> inflow(const Model& model, std::span<const double> flows) {
  Inflow<double> in(model.base_load);
  for (std::size_t i = 0; i < flows.size(); ++i) in.add(flows[i] / model.volume, model.feeds[i]);
  return in;
}

std::optional<std::vector<double>> steady_state(const Model& model, std::span<const double> flows) {
  const Inflow<double> in = inflow(model, flows);
  const double dilution = in.dilution;
  Tank<double> x{};
  double released = 0, co2_made = in.co2;
  for (std::size_t j = 0; j < 3; ++j) {
    x.pools[j] = in.potential[j] / (model.k[j] + dilution);
    released += model.k[j] * x.pools[j];
    co2_made += model.co2_per_methane[j] * model.k[j] * x.pools[j];
  }

  // The methanogens grow as fast as they are lost, which sets the acids.
  const double use = (dilution + model.kd) / (model.mu * model.activity);
  x.acids = model.Ks * use / (1 - use);
  const double uptake =
      in.acids + (1 - model.bypass) * released / methane_per_acid - dilution * x.acids;
  if (!(use > 0 && use < 1 && uptake > 0)) return std::nullopt;
  x.capacity = uptake / (model.activity * use);
  const double q_methane = methane_per_acid * uptake + model.bypass * released;
  x.methane = q_methane / model.kM;

  // The flow of CO2 is free - back * y, and y is its share of the gas.
  const double stripped = model.kLa / (model.kLa + dilution);
  const double free = stripped * (co2_made + model.co2_per_acid * uptake);
  const double back = stripped * dilution * model.saturation, sum = free + back + q_methane;
  if (!(free > 0)) return std::nullopt;
  const double y = 2 * free / (sum + std::sqrt(sum * sum - 4 * free * back));
  x.headspace_share = x.analyser_share = y;
  x.co2 = model.saturation * y + (free - back * y) / model.kLa;

  std::vector<double> state;
  visit_tank(x, [&](double value) { state.push_back(value); });
  return state;
}

}  // namespace codigest::three_pool
