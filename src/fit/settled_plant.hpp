/// The job's plant, at rest on the diet of day 0.
#pragma once

#include "study/point.hpp"

namespace codigest {

/// It has methanogens, and its acids have not used up its bicarbonate. Methanogens alone would
/// not tell, since those that live on hydrogen survive in a sour digester.
bool is_alive(const Reading& reading);

/// With the job's `plant.parameters`, but without draws or drop.
struct SettledPlant {
  /// Refuses a plant that is dead on that diet.
  SettledPlant(const Settings& settings, const Registry& registry);

  std::unique_ptr<PlantModel> make_model() const { return world.make_model(world.values); }

  World world;
  std::vector<double> diet;  ///< L/d
  std::vector<double> state;
  Reading reading;
};

}  // namespace codigest
