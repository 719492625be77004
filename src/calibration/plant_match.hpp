/// Carries a log's calibration over to the digester's high-fidelity models.
#pragma once

#include "codigest/registry.hpp"
#include "logs/experiment.hpp"

namespace codigest {

struct MatchedPlant {
  std::string model;
  std::vector<double> strengths;  ///< the new value of each feedstock's strength_key()
};

inline std::string strength_key(const std::string& model, const std::string& feed) {
  return model + ".feed." + feed + ".strength";
}

/// Sets the strengths of each high-fidelity model's feedstocks so that, at steady state on the
/// log's mean diet, it gives the calibrated model's gas, and each feedstock the same part of it.
/// Leaves out a model that the digester does not describe, or that would not live.
std::vector<MatchedPlant> match_plants(const Settings& settings, const Registry& registry,
                                       const Predictor& calibrated, const Experiment& log);

/// The settings with a level diet of these flows in L/d.
Settings on_diet(Settings settings, const std::vector<double>& flows);

}  // namespace codigest
