/// One sweep point of one case, made ready to run.
#pragma once

#include "study/baseline.hpp"
#include "study/uncertainty.hpp"

namespace codigest {

/// The keys that describe the reactor, and those that make the plant differ from the nominal one.
std::vector<Key> world_keys();

/// What is real at a point, as against what the controller assumes: the seed, and all keys under
/// `plant`, `noise`, `sensor` and `scenario.delivery`, with every parameter of the plant spelled
/// out. Draws replace numbers in a copy of it.
struct World {
  World(const Settings& settings, const Registry& registry);

  const PlantKind& kind;
  Settings values;
  std::vector<PlantModel::State> states;
  std::vector<Variable> variables;  ///< the model's own
  bool shows_solids = false;
  std::vector<Drawable> drawables;

  std::unique_ptr<PlantModel> make_model(const Settings& drawn) const {
    return kind.make(drawn.section("plant.parameters"));
  }
};

/// Its parts refer to one another, so it stays where it is made.
struct Point {
  /// Throws InputError.
  Point(Settings point_settings, const Registry& registry, Baselines& baselines);
  Point(const Point&) = delete;
  Point& operator=(const Point&) = delete;

  Settings settings;
  World world;
  Uncertainty uncertainty;
  Scenario scenario;
  std::vector<double> initial_state;
  ControllerKind::Factory make_controller;
  ObserverKind::Factory make_observer;
};

}  // namespace codigest
