/// The model whose parameters are fitted, which is the job's predictor.
#pragma once

#include "equations/model_file.hpp"
#include "model/three_pool.hpp"
#include "predictor/am2hn_predictor.hpp"

namespace codigest {

struct FittedModel {
  FittedModel(const Settings& settings, const Registry& registry);

  bool is_am2hn() const { return !file && kind.name == "am2hn"; }
  bool is_three_pool() const { return !file && kind.name == three_pool::name; }
  /// For messages.
  std::string title() const {
    return is_am2hn() ? "AM2HN" : file ? kind.name : kind.name + " model";
  }

  /// `values` has all its parameters.
  std::shared_ptr<const Predictor> with(const Settings& values) const {
    return kind.make(values, longest_step_days);
  }

  std::optional<ModelFile> file;
  PredictorKind kind;
  double longest_step_days;
};

/// Null for any other model.
const Am2hn* am2hn_of(const Predictor& predictor);

}  // namespace codigest
