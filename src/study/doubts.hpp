/// What limits the trust in a study: the faults that `calibrate` and `tune` found in their own
/// results and wrote into their files, and a controller that is handed the true state.
#pragma once

#include "codigest/predictor.hpp"
#include "study/study.hpp"

namespace codigest {

inline constexpr const char* search_faults_key = "tuning.faults";

std::vector<Key> doubt_keys();

/// The reasons not to rely on anything that is computed from these settings.
std::vector<std::string> doubts_of(const Settings& settings);

/// Those of all cases and digesters, each once.
std::vector<std::string> doubts_of(const Study& study);

/// Names the cases whose controller, at any sweep point, acts on the plant's true state. Empty if
/// there is none.
std::optional<std::string> true_state_note(const Study& study);

/// What a result for these flows in L/d rests on that the digester's log has not shown.
std::vector<std::string> assumptions_of(const Settings& settings, const Predictor& predictor,
                                        std::span<const double> flows);

}  // namespace codigest
