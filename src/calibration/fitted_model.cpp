#include "calibration/fitted_model.hpp"

#include "core/model_files.hpp"
#include "predictor/read_predictor.hpp"

namespace codigest {

FittedModel::FittedModel(const Settings& settings, const Registry& registry)
    : kind(predictor_kind(settings, registry)), longest_step_days(read_longest_step(settings)) {
  if (names_model_file(settings, "predictor.model"))
    file.emplace(settings, settings.text("predictor.model"));
}

const Am2hn* am2hn_of(const Predictor& predictor) {
  const auto* own = dynamic_cast<const Am2hnPredictor*>(&predictor);
  return own != nullptr ? &own->model() : nullptr;
}

}  // namespace codigest
