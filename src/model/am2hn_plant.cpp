#include "model/am2hn_plant.hpp"

#include <algorithm>

#include "model/am2hn_lanes.hpp"
#include "model/am2hn_parameters.hpp"
#include "model/temperature.hpp"

namespace codigest {
namespace {

/// Calls visit(key, number, ModelParameter) for each parameter.
template <class Visit>
void visit_all(Am2hn& model, const std::vector<std::string>& feeds, Visit visit) {
  model.feeds.resize(feeds.size());
  visit_parameters(
      model, [&](double& number, const ModelParameter& is) { visit(is.key(feeds), number, is); });
}

class Am2hnPlant final : public PlantModel, public Am2hnLanePlant, public VariableFeeds {
 public:
  explicit Am2hnPlant(const Settings& values)
      : Am2hnLanePlant(read_am2hn(values), methane_in_q_M(values)),
        feeds_(values.texts("feedstocks")) {}

  std::vector<State> states() const override {
    std::vector<State> all;
    for (Variable& variable : lumped_states(feeds_)) all.push_back({std::move(variable), small});
    return all;
  }

  std::vector<double> starting_state(std::span<const double> flows) const override {
    if (auto steady = am2hn_steady_state(model_, flows)) return *steady;
    std::vector<double> state(feeds_.size(), 0.0);
    for (const double value : as_array<double>({1, 1, 0.1, 10, 100, 100})) state.push_back(value);
    return state;
  }

  void derivative(std::span<const double> x, std::span<const double> flows,
                  std::span<double> dxdt) override {
    am2hn_derivative(model_, x, flows, dxdt);
  }

  Reading read(std::span<const double> x) override {
    Reading reading;
    fill_reading(
        x.size(), [&](std::size_t i) { return x[i]; }, am2hn_outputs(model_, x), methane_share_,
        reading);
    return reading;
  }

  double* kinetic_parameter(std::string_view name) override {
    double* found = nullptr;
    visit_all(model_, feeds_, [&](std::string_view known, double& number, const ModelParameter&) {
      if (known == name) found = &number;
    });
    return found;
  }

  void set_strength(std::size_t feed, double factor) override {
    if (given_.empty()) given_ = model_.feeds;
    model_.feeds[feed] = given_[feed];
    model_.strengthen(feed, factor);
  }

 private:
  std::vector<Am2hnFeed> given_;  ///< the feedstocks before any change of strength
  std::vector<std::string> feeds_;
};

}  // namespace

std::vector<Key> am2hn_parameters() {
  std::vector<Key> keys;
  Am2hn model{};
  visit_all(model, {"<feed>"}, [&](const std::string&, double&, const ModelParameter& is) {
    keys.push_back(is.declaration());
  });
  keys.push_back({"strength", Key::Type::number, 1.0, "1",
                  "A factor on the organic matter of all feedstocks, and on base_load.", positive});
  keys.push_back(kinetics_temperature_key({}));
  keys.back().help += " Without it, the reactor's in the digester file that gives them.";
  keys.push_back({"fitted_for.<feed>",
                  Key::Type::numbers,
                  {},
                  "g COD/L, mmol/L",
                  "The degradable COD, S2, C and Z that the feedstock's analysis gave when the "
                  "AM2HN was fitted. "
                  "Its keys follow any change from these. Without it, those in the digester file "
                  "that gives its Xh."});
  return keys;
}

Am2hn read_am2hn(const Settings& values) {
  if (values.has("temperature") && values.has("kinetics_temperature") &&
      values.number("temperature") != values.number("kinetics_temperature")) {
    Settings warmed = values;
    warmed.overlay(warmed_kinetics(values));
    return read_am2hn(warmed);
  }
  Am2hn model{};
  model.volume = values.number("volume");
  model.pressure = values.number("pressure");
  visit_all(model, values.texts("feedstocks"),
            [&](std::string_view name, double& number, const ModelParameter& is) {
              number = is.is_zero_by_default && !values.has(name) ? 0 : values.number(name);
            });
  const double strength = values.has("strength") ? values.number("strength") : 1;
  for (std::size_t i = 0; i <= model.feeds.size(); ++i) model.strengthen(i, strength);
  return model;
}

Settings am2hn_values(Am2hn model, const std::vector<std::string>& feeds) {
  Settings values;
  visit_all(model, feeds, [&](const std::string& name, double number, const ModelParameter&) {
    values.set(name, number);
  });
  values.set("strength", 1.0);
  return values;
}

PlantKind am2hn_plant() {
  return {.name = "am2hn",
          .parameters = am2hn_parameters(),
          .make = [](const Settings& values) { return std::make_unique<Am2hnPlant>(values); },
          .has_headspace = false};
}

}  // namespace codigest
