#include "python/kinds.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "codigest/codigest.hpp"
#include "core/limits.hpp"
#include "core/lists.hpp"
#include "core/python_kinds.hpp"
#include "job/declarations.hpp"
#include "python/calls.hpp"

namespace codigest::python {
namespace {

/// Hands all runs of a batch to one Python object, which is made when their number is known.
class PythonController final : public Controller {
 public:
  PythonController(Held start, const Scenario& scenario, std::size_t series)
      : start_(std::move(start)),
        scenario_(scenario),
        width_(scenario.pumps.size() + scenario.feeds.size() + series) {}

  std::size_t most_runs() const override { return limits::lanes; }

  void decide_all(std::span<Turn> runs, std::ostream* /*log*/) override {
    // A run that has failed repeats one that has not, so that no controller meets its NaN.
    const Turn& stand_in = *std::ranges::find_if(runs, &Turn::is_running);
    measurements_.clear();
    estimates_.clear();
    for (const Turn& run : runs) {
      measurements_.push_back((run.is_running ? run : stand_in).measurement);
      estimates_.push_back((run.is_running ? run : stand_in).estimate);
    }
    answers_.resize(runs.size() * width_);
    in_python([&] {
      if (!decide_) decide_ = hold((*start_)(runs.size()));
      nb::dict now = measured_fields(measurements_, scenario_.feeds.size());
      const auto add = [&](const char* name, std::vector<double> Estimate::*member) {
        now[name] = rows_of(estimates_, (stand_in.estimate->*member).size(), std::mem_fn(member));
      };
      add("state", &Estimate::state);
      add("factors", &Estimate::kinetic_factors);
      add("strengths", &Estimate::strengths);
      copy_numbers((*decide_)(now), answers_);
    });
    for (std::size_t run = 0; run < runs.size(); ++run) {
      if (!runs[run].is_running) continue;
      read_move(scenario_, std::span(answers_).subspan(run * width_), runs[run].flows,
                runs[run].decision);
    }
  }

  Decision decide(const Measurement& measurement, const Estimate& estimate, std::span<double> flows,
                  std::ostream* log) override {
    Turn turn{.measurement = measurement, .estimate = &estimate, .flows = flows};
    decide_all({&turn, 1}, log);
    return turn.decision;
  }

  void report_run(std::size_t run, std::span<double> values) const override {
    std::copy_n(&answers_[(run + 1) * width_ - values.size()], values.size(), values.begin());
  }

 private:
  Held start_, decide_;
  const Scenario& scenario_;
  std::size_t width_;
  std::vector<Measurement> measurements_;
  std::vector<const Estimate*> estimates_;
  std::vector<double> answers_;  ///< of each run: its move, and then its series
};

class PythonPlant final : public PlantModel {
 public:
  PythonPlant(Held plant, std::vector<State> states, std::vector<Variable> series)
      : plant_(std::move(plant)), states_(std::move(states)), series_(std::move(series)) {}

  std::vector<State> states() const override { return states_; }
  std::vector<Variable> variables() const override { return series_; }

  std::vector<double> starting_state(std::span<const double> flows) const override {
    std::vector<double> x(states_.size());
    in_python([&] { copy_numbers(plant_->attr("start")(array_of(flows)), x); });
    return x;
  }

  void derivative(std::span<const double> x, std::span<const double> flows,
                  std::span<double> dxdt) override {
    in_python(
        [&] { copy_numbers(plant_->attr("derivative")(array_of(x), array_of(flows)), dxdt); });
  }

  Reading read(std::span<const double> x) override {
    return in_python([&] {
      const nb::object values = plant_->attr("read")(array_of(x));
      const auto at = [&](const char* name) { return nb::cast<double>(values[name]); };
      Reading reading{.outputs = {at("q_M"), at("co2_ch4")},
                      .lumped = {at("X1"), at("X2"), at("S1"), at("S2"), at("C"), at("Z")},
                      .methane_flow = at("methane_flow")};
      for (const Variable& own : series_) reading.extras.push_back(at(own.name.c_str()));
      return reading;
    });
  }

 private:
  Held plant_;
  std::vector<State> states_;
  std::vector<Variable> series_;
};

/// From a dict of units by name.
std::vector<Variable> variables_of(nb::handle units) {
  std::vector<Variable> variables;
  for (const auto [name, unit] : nb::cast<nb::dict>(units))
    variables.push_back({nb::str(name).c_str(), nb::str(unit).c_str(), nb::str(name).c_str()});
  return variables;
}

Key key_of(std::string name, nb::handle value) {
  using Type = Key::Type;
  if (nb::isinstance<nb::bool_>(value)) return {name, Type::flag, nb::cast<bool>(value)};
  if (nb::isinstance<nb::int_>(value)) return {name, Type::integer, nb::cast<std::int64_t>(value)};
  if (nb::isinstance<nb::float_>(value)) return {name, Type::number, nb::cast<double>(value)};
  if (nb::isinstance<nb::str>(value)) return {name, Type::text, nb::cast<std::string>(value)};
  return {std::move(name), Type::numbers, Value::numbers(nb::cast<std::vector<double>>(value))};
}

std::vector<Key> keys_of_kind(nb::handle kind, const std::string& head) {
  std::vector<Key> keys;
  for (const auto [name, value] : nb::cast<nb::dict>(kind.attr("defaults")))
    keys.push_back(key_of(head + nb::str(name).c_str(), value));
  return keys;
}

ControllerKind controller_kind(const std::string& name, const nb::object& kind) {
  const std::vector<Variable> series = variables_of(kind.attr("series"));
  const auto prepare = [held = hold(kind), count = series.size()](const Settings& settings,
                                                                  const Scenario& scenario) {
    if (scenario.pumps.empty()) settings.refuse("controller.manipulated", "must name a feedstock");
    const Held start =
        in_python([&] { return hold(held->attr("prepare")(scenario_fields(settings, scenario))); });
    return [start, &scenario, count] {
      return std::make_unique<PythonController>(start, scenario, count);
    };
  };
  return {name, keys_of_kind(kind, "controller." + name + '.'), prepare,
          [series](const Settings& /*settings*/) { return std::vector(series); }};
}

PlantKind plant_kind_of(const std::string& name, const nb::object& kind) {
  std::vector<PlantModel::State> states;
  for (const Variable& variable : variables_of(kind.attr("states")))
    states.push_back({variable, nb::cast<double>(kind.attr("small")[states.size()])});
  const auto make = [held = hold(kind), states,
                     series = variables_of(kind.attr("series"))](const Settings& values) {
    Held plant = in_python([&] { return hold(held->attr("make")(dict_of(values))); });
    return std::make_unique<PythonPlant>(std::move(plant), states, series);
  };
  return {name, keys_of_kind(kind, ""), make};
}

}  // namespace

Registry registry_with(const std::vector<nb::object>& controllers,
                       const std::vector<nb::object>& plants) {
  Registry registry = builtins();
  // Returns the kind's name. Its keys lie under `head` and that name.
  const auto admit = [&](nb::handle kind, const std::string& role, const std::string& head,
                         const Names& taken) {
    auto name = nb::cast<std::string>(kind.attr("name"));
    if (contains(taken, name) || contains({"case", "sweep", "like", "python"}, head + name) ||
        Declarations(registry).is_declared(head + name))
      throw InputError(
          fmt::format("the {} \"{}\" needs another name: that one is ours", role, name));
    registry.command_keys.push_back(key_of(python_kind_key(role, name), kind.attr("mark")));
    return name;
  };
  for (const nb::object& kind : controllers) {
    const std::string name =
        admit(kind, "controller", "controller.", names_of(registry.controllers));
    registry.controllers.push_back(controller_kind(name, kind));
  }
  for (const nb::object& kind : plants)
    registry.plants.push_back(
        plant_kind_of(admit(kind, "plant", "", names_of(registry.plants)), kind));
  return registry;
}

}  // namespace codigest::python
