/// The predictor that a job names, with the digester's nominal parameters.
#pragma once

#include "codigest/registry.hpp"

namespace codigest {

/// The predictor, and the plant, of a job that names none.
inline constexpr const char* default_model = "am2hn";

Key predictor_key(const Registry& registry);

/// False only if the job names no model, and its digester lacks the parameters of the default one.
bool has_predictor(const Settings& settings);

/// Whether the plant has the equations of the controllers' model, which `calibrate` fits.
inline bool plant_is_predictor(const Settings& settings) {
  return settings.text("plant.model") == settings.text("predictor.model");
}

/// Whether the predictor was fitted to measured or simulated acids. Empty for a fit to a log that
/// has not recorded it. The built-in digesters have no record, and were fitted to simulated acids.
std::optional<bool> is_fitted_to_acids(const Settings& settings);

/// In days, from `controller.predictor_step_minutes`. It is infinite without that key.
double read_longest_step(const Settings& settings);

PredictorKind predictor_kind(const Settings& settings, const Registry& registry);

/// Null if the digester has none.
std::shared_ptr<const Predictor> find_predictor(const Settings& settings, const Registry& registry);

/// Refuses the key `user` if the predictor is null.
std::shared_ptr<const Predictor> required(std::shared_ptr<const Predictor> predictor,
                                          const Settings& settings, std::string_view user);

inline std::shared_ptr<const Predictor> read_predictor(const Settings& settings,
                                                       const Registry& registry,
                                                       std::string_view user) {
  return required(find_predictor(settings, registry), settings, user);
}

}  // namespace codigest
