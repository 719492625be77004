/// What the digester's nominal parameters give: the initial state and the reference.
#pragma once

#include "codigest/registry.hpp"

namespace codigest {

std::vector<Key> baseline_keys();

/// Remembers its results by all that they depend on, since most points of a study share them.
class Baselines {
 public:
  explicit Baselines(const Registry& registry) : registry_(registry) {}

  /// The steady state under the first diet. Refuses a digester that is dead in it.
  std::vector<double> initial_state(const PlantKind& kind, const Settings& settings);

  /// The feeding plan, pumps and reference of a sweep point.
  Scenario scenario(const Settings& settings);

 private:
  std::vector<Outputs> simulated_reference(const Settings& settings, std::size_t intervals);

  const Registry& registry_;
  std::map<std::string, std::vector<double>> states_;
  std::map<std::string, std::vector<Outputs>> references_;
};

}  // namespace codigest
