#include "predictor/read_predictor.hpp"

#include "core/kinds.hpp"
#include "core/model_files.hpp"
#include "predictor/file_predictor.hpp"

namespace codigest {

Key predictor_key(const Registry& registry) {
  return {"predictor.model",
          Key::Type::text,
          default_model,
          "",
          "The model with which controllers and observers predict. The path of a model file, which "
          "ends in `.toml`, does too.",
          any_number,
          names_of(registry.predictors)};
}

bool has_predictor(const Settings& settings) {
  return settings.text("predictor.model") != default_model || settings.has("am2hn.mu_max2");
}

std::optional<bool> is_fitted_to_acids(const Settings& settings) {
  if (constexpr std::string_view key = "calibration.fitted_acids"; settings.has(key))
    return settings.flag(key);
  return settings.has("calibration.plants") ? std::nullopt : std::optional(true);
}

double read_longest_step(const Settings& settings) {
  constexpr double minutes_a_day = 1440;
  constexpr std::string_view key = "controller.predictor_step_minutes";
  return settings.has(key) ? settings.number(key) / minutes_a_day : infinity;
}

PredictorKind predictor_kind(const Settings& settings, const Registry& registry) {
  if (names_model_file(settings, "predictor.model")) return file_predictor(settings);
  return named_kind(registry.predictors, settings, "predictor.model");
}

std::shared_ptr<const Predictor> find_predictor(const Settings& settings,
                                                const Registry& registry) {
  if (!has_predictor(settings)) return nullptr;
  const PredictorKind kind = predictor_kind(settings, registry);
  return kind.make(nominal_parameters(settings, kind.name), read_longest_step(settings));
}

std::shared_ptr<const Predictor> required(std::shared_ptr<const Predictor> predictor,
                                          const Settings& settings, std::string_view user) {
  if (predictor) return predictor;
  settings.refuse(user, "needs a predictor, but the digester has no [" +
                            settings.text("predictor.model") +
                            "] parameters; `codigest calibrate` fits them");
}

}  // namespace codigest
