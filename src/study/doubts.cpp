#include "study/doubts.hpp"

#include <fmt/format.h>

#include "core/text.hpp"

namespace codigest {

std::vector<Key> doubt_keys() {
  const auto flag = [](const char* name, const char* help) {
    return Key{.name = name, .type = Key::Type::flag, .help = help};
  };
  return {flag("calibration.sours",
               "Whether the fitted model soured on its own data. If so, every command doubts it."),
          flag("calibration.loses_to_mean",
               "Whether it forecast the log's held-out gas worse than the mean of the fitted days "
               "did. If so, every command doubts it."),
          flag("calibration.fitted_acids",
               "Whether it was fitted to measured or simulated volatile fatty acids."),
          {.name = search_faults_key,
           .type = Key::Type::texts,
           .help = "Why the search that wrote this job failed. Unless the list is empty, every "
                   "command doubts the job."}};
}

std::vector<std::string> doubts_of(const Settings& settings) {
  const auto holds = [&](const char* key) { return settings.has(key) && settings.flag(key); };
  std::vector<std::string> doubts;
  if (holds("calibration.sours")) {
    doubts.emplace_back("the digester's model comes from a calibration that soured");
  }
  if (holds("calibration.loses_to_mean")) {
    doubts.emplace_back(
        "the digester's model comes from a calibration that forecast the gas worse than the plain "
        "mean of its log");
  }
  if (settings.has(search_faults_key) && !settings.texts(search_faults_key).empty()) {
    doubts.push_back("the job comes from a search that failed: " +
                     join(settings.texts(search_faults_key), "; "));
  }
  return doubts;
}

std::vector<std::string> doubts_of(const Study& study) {
  std::vector<std::string> doubts;
  const auto add = [&](const Settings& settings) {
    for (const std::string& doubt : doubts_of(settings)) add_once(doubts, doubt);
  };
  for (std::size_t c = 0; c < study.cases.size(); ++c) {
    add(study.settings(c, 0));
    for (const Sweep& sweep : study.cases[c].sweeps) {
      if (sweep.key != "digester") continue;
      for (const Value& name : sweep.values) {
        Settings settings = study.digesters.at(std::get<std::string>(name.data));
        settings.overlay(study.cases[c].settings);
        add(settings);
      }
    }
  }
  return doubts;
}

std::vector<std::string> assumptions_of(const Settings& settings, const Predictor& predictor,
                                        std::span<const double> flows) {
  if (!settings.has("calibration.highest_load")) return {};
  std::vector<std::string> assumptions;
  double load = 0;
  for (std::size_t i = 0; i < flows.size(); ++i)
    load += flows[i] * predictor.degradable_cod(i) / settings.number("reactor.volume");
  if (const double highest = settings.number("calibration.highest_load"); load > 1.01 * highest) {
    assumptions.push_back(fmt::format(
        "the load of {:.3g} g COD/L/d is {:.0f} % above the highest that the fitted log shows for "
        "four weeks, so how the digester bears it follows from assumed kinetics",
        load, 100 * (load / highest - 1)));
  }
  if (settings.has("calibration.fitted_acids") && !settings.flag("calibration.fitted_acids"))
    assumptions.emplace_back("the model was fitted to no VFA, so its acids are assumed");
  return assumptions;
}

std::optional<std::string> true_state_note(const Study& study) {
  Names cases;
  for (std::size_t c = 0; c < study.cases.size(); ++c) {
    study.visit_points(c, [&](std::size_t, const Settings& point) {
      if (!contains({"true-state", "state-and-gas"}, point.text("observer.kind")) ||
          contains(study.model_free_controllers, point.text("controller.kind")))
        return true;
      cases.push_back(study.cases[c].name);
      return false;
    });
  }
  if (cases.empty()) return std::nullopt;
  return fmt::format(
      "The results of {} rest on the true state, which no plant can give. To see what a "
      "controller can do from measurements, set observer.kind = \"ekf\"",
      join(cases, ", "));
}

}  // namespace codigest
