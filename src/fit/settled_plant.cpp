#include "fit/settled_plant.hpp"

#include <fmt/core.h>

#include "plant/plant.hpp"
#include "study/feeding.hpp"

namespace codigest {

bool is_alive(const Reading& reading) {
  constexpr double least_methanogens = 1e-4;  // g VS/L
  constexpr double sour_share = 0.8;          // of the alkalinity
  return reading.lumped.X2 > least_methanogens && reading.lumped.S2 < sour_share * reading.lumped.Z;
}

SettledPlant::SettledPlant(const Settings& settings, const Registry& registry)
    : world(settings, registry), diet(read_first_diet(settings)) {
  const std::unique_ptr<PlantModel> model = make_model();
  std::string trouble = "it sours";
  try {
    state = steady_state(*model, diet);
    reading = model->read(state);
    if (is_alive(reading)) return;
  } catch (const PlantFailure& failure) {
    trouble = failure.what();
  }
  settings.refuse("scenario.diet",
                  fmt::format("the {} has no living steady state on day 0's diet to start from: {}",
                              world.kind.name, trouble));
}

}  // namespace codigest
