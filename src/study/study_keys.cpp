#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "control/nmpc_setup.hpp"
#include "core/kinds.hpp"
#include "core/limits.hpp"
#include "core/no_effect.hpp"
#include "metrics/metric.hpp"
#include "model/fitted_models.hpp"
#include "predictor/file_predictor.hpp"
#include "predictor/read_predictor.hpp"
#include "scenario/feeding_plan.hpp"
#include "simulation/sweep_point.hpp"
#include "study/doubts.hpp"
#include "study/filter_noise.hpp"
#include "study/record_layout.hpp"
#include "study/simulator.hpp"

namespace codigest {
namespace {

/// The keys of all kinds. Each has an effect only while a kind that declares it is in use, and
/// then under that kind's own conditions.
class KindKeys {
 public:
  void add(std::vector<Key> declared, const std::string& prefix, const Condition& is_in_use,
           const std::string& reason) {
    for (Key& key : declared) {
      key.name.insert(0, prefix);
      std::vector<NoEffect> own = std::exchange(key.no_effect, {});
      auto& users = users_[key.name];
      if (!users) {
        users = std::make_shared<std::vector<Condition>>();
        key.no_effect.push_back({reason, [users](const Settings& settings, std::string_view) {
                                   return std::ranges::none_of(*users, [&](const Condition& uses) {
                                     return uses(settings);
                                   });
                                 }});
        keys.push_back(key);
      }
      users->push_back(is_in_use);
      for (const NoEffect& rule : own) {
        std::ranges::find(keys, key.name, &Key::name)
            ->no_effect.push_back(
                {rule.reason, [=](const Settings& settings, std::string_view name) {
                   return is_in_use(settings) && rule.holds(settings, name);
                 }});
      }
    }
  }

  std::vector<Key> keys;

 private:
  std::map<std::string, std::shared_ptr<std::vector<Condition>>> users_;
};

Condition uses_model(const std::string& name, const Condition& is_model_free) {
  return [=](const Settings& settings) {
    const bool predicts =
        !is_model_free(settings) || !is_one_of("observer.kind", {"none", "true-state"})(settings);
    return settings.text("plant.model") == name || reference_model(settings) == name ||
           (name == settings.text("predictor.model") && predicts);
  };
}

std::vector<Key> kind_keys(const Registry& registry, const Condition& is_model_free) {
  KindKeys all;
  for (const ControllerKind& kind : registry.controllers) {
    all.add(kind.keys, "", is_one_of("controller.kind", {kind.name}),
            "it belongs to another controller.kind");
  }
  for (const ObserverKind& kind : registry.observers) {
    all.add(kind.keys, "", is_one_of("observer.kind", {kind.name}),
            "it belongs to another observer.kind");
  }
  for (const PlantKind& kind : registry.plants) {
    const std::string reason = fmt::format("the model {} is not used", kind.name);
    all.add(kind.parameters, kind.name + '.', uses_model(kind.name, is_model_free), reason);
    std::vector<Key> followed = kind.parameters;
    std::erase_if(followed,
                  [&](const Key& key) { return !moves_fitted_models(kind.name + '.' + key.name); });
    for (const std::string& fitted : fitted_models())
      all.add(followed, kind.name + '.', uses_model(fitted, is_model_free), reason);
  }
  for (const PredictorKind& kind : registry.predictors) {
    all.add(kind.parameters, kind.name + '.', uses_model(kind.name, is_model_free),
            fmt::format("the model {} is not used", kind.name));
  }
  return all.keys;
}

}  // namespace

std::vector<Key> study_keys(const Registry& registry) {
  using Type = Key::Type;
  const Condition is_model_free = is_one_of("controller.kind", model_free_controllers(registry));
  std::vector<Key> keys{
      {"digester", Type::text, "pilot", "", "A built-in digester, or the path of a digester file."},
      {"realizations", Type::integer, 1, "", "Runs at each sweep point.", {1, limits::runs}},
      store_key(),
      store_first_key(),
      predictor_key(registry),
      predictor_tolerance_key(),
      {"controller.kind", Type::text, "classical", "", "The controller."},
      {"observer.kind",
       Type::text,
       {},
       "",
       "Where the controller's state comes from. Without it, `ekf`, or `none` where the controller "
       "uses no model or the digester has none. `true-state` and `state-and-gas` read the plant's "
       "own state, which only a simulation can give."}};
  for (const auto& more :
       {uncertainty_keys(), plant_setup_keys(), feeding_keys(), reference_keys(),
        plant_option_keys(), sensor_keys(), disturbance_keys(),
        common_controller_keys(is_model_free), metric_keys(), price_keys(), doubt_keys(),
        learned_noise_keys(), kind_keys(registry, is_model_free)}) {
    for (const Key& key : more) {
      if (std::ranges::count(keys, key.name, &Key::name) == 0) keys.push_back(key);
    }
  }
  no_effect_if(keys, {"noise.state"}, "the observer is not given the state",
               is_one_of("observer.kind", {"ekf", "mhe", "none"}));
  no_effect_if(keys, {"noise.state"}, "the controller uses no state",
               [=](const Settings& settings) {
                 return is_model_free(settings) && settings.text("observer.kind") == "true-state";
               });
  Names without_headspace;
  for (const PlantKind& kind : registry.plants) {
    if (!kind.has_headspace) without_headspace.push_back(kind.name);
  }
  no_effect_if(keys, {"reactor.headspace", "plant.parameters.*"}, "the model knows no headspace",
               [without_headspace](const Settings& settings, std::string_view key) {
                 const std::string& plant = settings.text("plant.model");
                 const auto reference =
                     key.starts_with("plant.") ? plant : reference_model(settings);
                 return key.ends_with(".headspace") && contains(without_headspace, plant) &&
                        contains(without_headspace, reference.value_or(plant));
               });
  no_effect_if(keys, {"seed"}, "nothing is drawn and there is no noise",
               [](const Settings& settings) {
                 return draws_nothing(settings) && !has_random_errors(settings);
               });
  return keys;
}

}  // namespace codigest
