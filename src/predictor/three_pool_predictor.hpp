/// The three-pool model as a predictor. Its states are those of the tank, and then the drifts.
#pragma once

#include "codigest/predictor.hpp"
#include "codigest/registry.hpp"
#include "model/three_pool.hpp"

namespace codigest {

class ThreePoolPredictor final : public Predictor {
 public:
  /// With the arguments of PredictorKind::make.
  ThreePoolPredictor(const Settings& values, double longest_step_days);

  const three_pool::Model& model() const { return model_; }
  double longest_step_days() const { return longest_step_days_; }

  std::optional<std::vector<double>> steady_state(
      std::span<const double> flows, std::span<const double> strengths = {}) const override;
  double degradable_cod(std::size_t feed) const override;
  double base_load() const override { return three_pool::methane_cod * model_.base_load; }

 private:
  void integrate(Rollout& rollout, Mask lanes) const override;

  three_pool::Model model_;
  double longest_step_days_;
};

PredictorKind three_pool_predictor();

}  // namespace codigest
