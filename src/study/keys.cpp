#include <set>

#include "control/design.hpp"
#include "core/limits.hpp"
#include "plant/plant.hpp"
#include "study/feeding.hpp"
#include "study/figures.hpp"
#include "study/layout.hpp"
#include "study/sensors.hpp"

namespace codigest {

std::vector<Key> study_keys(const Registry& registry) {
  using Type = Key::Type;
  std::vector<Key> keys;
  std::set<std::string> seen;
  const auto add = [&](const std::vector<Key>& more, const std::string& prefix = "") {
    for (Key key : more) {
      key.name.insert(0, prefix);
      if (seen.insert(key.name).second) keys.push_back(std::move(key));
    }
  };
  add({{"digester", Type::text, "pilot", "",
        "A built-in digester, or the path of a digester file."},
       {"realizations", Type::integer, 1, "", "Runs at each sweep point.", {1, limits::runs}},
       store_key(),
       {"controller.kind", Type::text, "classical", "", "The controller."},
       {"observer.kind", Type::text, "true-state", "",
        "Where the controller's state comes from."}});
  for (const auto& more :
       {uncertainty_keys(), world_keys(), feeding_keys(), baseline_keys(), plant_option_keys(),
        sensor_keys(), common_controller_keys(), figure_keys(), price_keys()}) {
    add(more);
  }
  for (const ControllerKind& kind : registry.controllers) add(kind.keys);
  for (const ObserverKind& kind : registry.observers) add(kind.keys);
  for (const PlantKind& kind : registry.plants) add(kind.parameters, kind.name + '.');
  return keys;
}

}  // namespace codigest
