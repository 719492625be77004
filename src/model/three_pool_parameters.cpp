#include "model/three_pool_parameters.hpp"

#include <algorithm>

#include "model/temperature.hpp"

namespace codigest::three_pool {

std::vector<Key> parameter_keys() {
  std::vector<Key> keys;
  Model model{.feeds = {{}}};
  visit_parameters(model,
                   [&](double, const ModelParameter& is) { keys.push_back(is.declaration()); });
  for (const auto& [key, value] : {std::pair{"activity", 1.0},
                                   {"uptake_days", 60},
                                   {"trend_days", 7},
                                   {"co2_yield_days", 100},
                                   {"meter_days", 3},
                                   {"background_days", 25}})
    std::ranges::find(keys, key, &Key::name)->default_value = value;
  keys.push_back({"strength", Key::Type::number, 1.0, "1",
                  "A factor on the potential of all feedstocks, and on base_load.", positive});
  keys.push_back(kinetics_temperature_key({}));
  keys.back().help += " Without it, they do not follow the temperature.";
  keys.push_back({"fitted_for.<feed>",
                  Key::Type::numbers,
                  {},
                  "g COD/L, mmol/L",
                  "The degradable COD, S2, C and Z that the feedstock's analysis gave when the "
                  "model was fitted. Its keys follow any change from these."});
  return keys;
}

double degradable_cod(const Feed<double>& feed) {
  const auto& [fast, medium, slow] = feed.potential;
  return methane_cod * (fast + medium + slow + methane_per_acid * feed.acids);
}

Model read_model(const Settings& values) {
  const std::vector<std::string> feeds = values.texts("feedstocks");
  Model model{.volume = values.number("volume"), .feeds = std::vector<Feed<double>>(feeds.size())};
  visit_parameters(
      model, [&](double& number, const ModelParameter& is) { number = is.read(values, feeds); });
  for (std::size_t i = 0; i <= feeds.size(); ++i) model.strengthen(i, values.number("strength"));
  if (!values.has("temperature") || !values.has("kinetics_temperature")) return model;

  const Warming warming(values);
  model.activity *= warming.of_rate(uptake_theta);
  model.kd *= warming.of_rate(uptake_theta);
  model.Ks *= warming.of_saturation(acetate_saturation_theta);
  for (double& rate : model.k) rate *= warming.of_rate(hydrolysis_theta);
  model.saturation *= warming.of_co2_solubility();
  return model;
}

}  // namespace codigest::three_pool
