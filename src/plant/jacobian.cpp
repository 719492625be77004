#include "plant/jacobian.hpp"

#include <algorithm>
#include <cmath>

namespace codigest {

std::vector<double> small_sizes(const PlantModel& model) {
  std::vector<double> small;
  for (const PlantModel::State& state : model.states()) small.push_back(state.small);
  return small;
}

void plant_jacobian(PlantModel& model, std::span<const double> x, std::span<const double> flows,
                    std::span<const double> dxdt, std::span<const double> small,
                    std::span<double> matrix) {
  if (model.has_jacobian()) {
    std::fill(matrix.begin(), matrix.end(), 0.0);
    model.jacobian(x, flows, matrix);
    return;
  }
  constexpr double root_epsilon = 0x1p-26;
  std::vector<double> moved(x.begin(), x.end());
  for (std::size_t j = 0; j < x.size(); ++j) {
    moved[j] += root_epsilon * (std::abs(x[j]) + small[j]);
    const double step = moved[j] - x[j];
    const std::span<double> column = matrix.subspan(j * x.size(), x.size());
    model.derivative(moved, flows, column);
    for (std::size_t i = 0; i < x.size(); ++i) column[i] = (column[i] - dxdt[i]) / step;
    moved[j] = x[j];
  }
}

}  // namespace codigest
