#include "estimation/filter_settings.hpp"

#include <algorithm>

#include "core/no_effect.hpp"
#include "model/three_pool.hpp"
#include "scenario/feeding_plan.hpp"

namespace codigest {
namespace {

/// The predictor's, and then the strengths.
Names parameter_names(const Predictor& predictor, const Names& feeds) {
  Names names;
  for (const Predictor::Parameter& own : predictor.parameters) names.push_back(own.variable.name);
  for (const std::string& name : strength_names(feeds)) names.push_back(name);
  return names;
}

/// A number for each coordinate: the one under its own name in `table`, or else the one under
/// `states` or `parameters`.
std::vector<double> read_each(const Settings& table, const FilterSettings& setup) {
  const std::vector<std::string> names = setup.coordinates.names(setup.scenario.feeds);
  std::vector<std::string> known = names;
  // A parameter that is not estimated may stay in the table, so that a case or sweep can drop it.
  for (const std::string& name : parameter_names(setup.predictor(), setup.scenario.feeds))
    known.push_back(name);
  known.insert(known.end(), {"states", "parameters"});
  for (const auto& entry : table.entries()) table.position(entry.first, entry.first, known);

  std::vector<double> numbers;
  for (const std::string& name : names) {
    const char* group = numbers.size() < setup.coordinates.states() ? "states" : "parameters";
    numbers.push_back(table.number(table.has(name) ? name : group));
  }
  return numbers;
}

std::vector<Lanes> read_start(const Settings& settings, const FilterSettings& setup) {
  const LogCoordinates& coordinates = setup.coordinates;
  std::vector<Lanes> start;
  for (const double factor : read_each(settings.section("observer.initial_factor"), setup)) {
    const std::size_t k = start.size();
    double usual = k < coordinates.states() ? 0 : 1;
    if (k < coordinates.states()) {
      for (const auto& [j, coefficient] : coordinates.sum(k))
        usual += coefficient * setup.nominal.steady_state[j];
    }
    start.push_back(coordinates.coordinate(k, factor * usual));
  }
  return start;
}

/// In 1/d, at which each of the predictor's drifts returns to 0 by itself. The other states get 0.
std::vector<double> return_rates(const FilterSettings& setup) {
  const Predictor& predictor = setup.predictor();
  const double days = setup.scenario.interval_days;
  const Interval interval{setup.scenario.first_diet,
                          {{days, std::vector<double>(predictor.feeds)}}};
  Rollout rollout;
  rollout.reset(predictor, {&interval, 1}, LaneEstimate::of(setup.nominal.steady_state));
  std::vector<std::size_t> drifts;
  for (std::size_t k = 0; k < predictor.states.size(); ++k) {
    if (!predictor.states[k].drift) continue;
    rollout.vary(k, drifts.size());
    drifts.push_back(k);
  }
  if (!drifts.empty()) predictor.roll_out(rollout);
  std::vector<double> rates(predictor.states.size());
  for (std::size_t d = 0; d < drifts.size(); ++d)
    rates[drifts[d]] = -std::log(rollout.sensitivities(1, drifts[d])[d][0]) / days;
  return rates;
}

}  // namespace

std::vector<Interval> split_interval(const Interval& interval, double days, std::size_t count) {
  std::vector<Interval> parts(count, {interval.flows});
  const double length = days / double(count);
  double start = 0;
  for (const Segment& segment : interval.segments) {
    const double end = start + segment.days;
    for (auto k = std::size_t(start / length); k < count; ++k) {
      const double part =
          std::min(end, length * double(k + 1)) - std::max(start, length * double(k));
      if (part > same_instant) parts[k].segments.push_back({part, segment.dosing});
    }
    start = end;
  }
  return parts;
}

EstimatedParameters read_estimated(const Settings& settings, const Predictor& predictor) {
  constexpr std::string_view key = "observer.estimate";
  const Names known = parameter_names(predictor, settings.texts("reactor.feedstocks"));
  const Names names = settings.texts(key);
  EstimatedParameters estimated;
  for (const std::string& name : names) {
    // A model file has a parameter `strength` too, which acts as the last of the strengths does.
    const std::size_t position =
        name == known.back() ? known.size() - 1 : settings.position(key, name, known);
    if (std::ranges::count(names, name) > 1) settings.refuse(key, "names " + name + " twice");
    if (position < predictor.parameters.size()) {
      estimated.kinetics.push_back(position);
    } else {
      estimated.strengths.push_back(position - predictor.parameters.size());
    }
  }
  return estimated;
}

Key factor_bounds_key() {
  return {"observer.factor_bounds",
          Key::Type::interval,
          Value::numbers({0.2, 5}),
          "1",
          "How far an estimated parameter may go, as a factor on its nominal value.",
          positive};
}

Bound read_factor_bounds(const Settings& settings) {
  constexpr std::string_view key = "observer.factor_bounds";
  const std::vector<double> ends = settings.numbers(key);
  if (ends[0] > 1 || ends[1] < 1 || !std::isfinite(ends[1])) {
    settings.refuse(key, "must be finite and hold 1, the nominal value");
  }
  return {ends[0], ends[1]};
}

FilterSettings::FilterSettings(const Settings& settings, const Scenario& run_scenario)
    : scenario(run_scenario),
      nominal(settings, scenario, "observer.kind"),
      coordinates(predictor(), nominal.steady_state, read_estimated(settings, predictor()),
                  read_factor_bounds(settings)),
      signals{coordinates.states(), coordinates.states() + 1, predictor().signal("S2")},
      noise{settings.number("observer.noise.q_M"), settings.number("observer.noise.co2_ch4"),
            settings.number("observer.noise.lab")},
      outlier_sd(settings.number("observer.outlier_sd")),
      drop_sd(settings.number_or("observer.drop_sd", infinity)),
      keeps_nominal(settings.text("observer.linearise") == "nominal"),
      takes_trapezoids(settings.text("predictor.model") != three_pool::name) {
  const Names known = names_of(predictor().signals());
  const auto take = [&](std::size_t reading, const std::string& sensor, const std::string& signal) {
    const std::string every = "sensor." + sensor + ".every_days";
    if (!settings.has(every) || is_zero(every)(settings) || !contains(known, signal)) return;
    readings.push_back(reading);
    signals[reading] = predictor().signal(signal);
    noise[reading] = settings.number("observer.noise." + sensor);
    if (reading == pH_reading)
      noise[reading] /= predictor().signals_at(nominal.steady_state)[signals[reading]];
  };
  take(pH_reading, "pH", "pH");
  take(alkalinity_reading, "alkalinity", contains(known, "alkalinity") ? "alkalinity" : "Z");
  for (std::size_t i = 0; i < noise.size(); ++i) noise_variance[i] = noise[i] * noise[i];
  for (std::size_t k = 0; k < coordinates.states(); ++k) {
    if (predictor().states[k].drift && known[k] == "meter") meter = k;
  }
  initial = {read_start(settings, *this),
             read_each(settings.section("observer.initial_sd"), *this)};
  const Settings memory = settings.section("observer.memory_days");
  for (const auto& entry : memory.entries())
    memory.position(entry.first, entry.first, parameter_names(predictor(), scenario.feeds));
  const Names names = coordinates.names(scenario.feeds);
  const std::vector<double> rates = return_rates(*this);
  for (const double walk : read_each(settings.section("observer.walk"), *this)) {
    // With a memory, the random walk becomes an Ornstein-Uhlenbeck process.
    const std::size_t k = retention.size();
    const double rate = k < rates.size()       ? rates[k]
                        : memory.has(names[k]) ? 1 / memory.number(names[k])
                                               : 0;
    const double days = scenario.interval_days;
    retention.emplace_back(std::exp(-rate * days));
    process_variance.emplace_back(walk * walk *
                                  (rate > 0 ? -std::expm1(-2 * rate * days) / (2 * rate) : days));
  }
}

void FilterSettings::average_gas(std::vector<std::size_t> periods, bool is_biogas) {
  constexpr double longest_piece_days = 0.25;
  gas_periods = std::move(periods);
  averages_biogas = is_biogas;
  const double days = scenario.interval_days;
  const auto count = std::size_t(std::ceil(days / longest_piece_days - same_instant));
  pieces.resize(gas_periods.size());
  for (std::size_t k = 0; k < pieces.size(); ++k) {
    if (gas_periods[k] > 0) pieces[k] = split_interval(scenario.intervals[k], days, count);
  }
}

void FilterSettings::keep_outliers() {
  leaves_outliers_out = false;
  outlier_sd = 3;
}

void FilterSettings::take_lane(std::size_t lane, const FilterSettings& other) {
  const auto take = [&](auto& to, const auto& from) {
    for (std::size_t k = 0; k < to.size(); ++k) to[k][lane] = from[k][0];
  };
  take(noise_variance, other.noise_variance);
  take(process_variance, other.process_variance);
  take(retention, other.retention);
  take(initial.covariance, other.initial.covariance);
  for (std::size_t k = 0; k < coordinates.size(); ++k) {
    initial.mean[k][lane] =
        coordinates.coordinate(k, other.coordinates.quantity(k, other.initial.mean[k]))[0];
  }
  known_factors.resize(predictor().parameters.size(), 1);
  for (std::size_t k = 0; k < known_factors.size(); ++k) {
    if (const double usual = predictor().parameters[k].value; usual != 0)
      known_factors[k][lane] = other.predictor().parameters[k].value / usual;
  }
}

void FilterSettings::revert(std::span<Lanes> point) const {
  for (std::size_t k = coordinates.states(); k < point.size(); ++k) point[k] *= retention[k];
}

void FilterSettings::place(std::span<const Lanes> point, std::size_t step,
                           LogCoordinates::Placed& placed) const {
  coordinates.place(point, placed);
  if (!known_factors.empty()) placed.factors.resize(known_factors.size(), 1);
  for (std::size_t k = 0; k < known_factors.size(); ++k) placed.factors[k] *= known_factors[k];
  if (known_strengths.empty()) return;
  const std::vector<double>& known = known_strengths[std::min(step, known_strengths.size() - 1)];
  placed.strengths.resize(known.size() + 1, 1);
  for (std::size_t i = 0; i < known.size(); ++i) placed.strengths[i] *= known[i];
}

std::vector<Key> observer_keys() {
  using Type = Key::Type;
  // Far enough from 0 that the covariance stays definite in floating point.
  const Range deviation{1e-5, 10};
  std::vector<Key> keys{
      {"observer.estimate", Type::texts, Value::texts({"mu_max2", "strength"}), "",
       "The parameters that `ekf` and `mhe` learn, and the NMPC then predicts with: any of "
       "the predictor's, such as mu_max2, Ks2 or kd2, and a factor on the organic "
       "matter of one feedstock, `strength_<feed>`, or of all, `strength`."},
      {"observer.outlier_sd",
       Type::number,
       5.0,
       "1",
       "A reading that is more standard deviations than this from its prediction is left out. If "
       "the next one is as far off, the filter follows it, but only as far as it would one at this "
       "distance.",
       {1, infinity}},
      {"observer.drop_sd",
       Type::number,
       {},
       "1",
       "With it, the filter reads the gas itself and not its logarithm, and puts what a drop has "
       "beyond so many standard deviations down to the meter. On a log, with noise that "
       "`calibrate` has learned, it is 2.",
       {1, infinity}},
      {"observer.linearise",
       Type::text,
       "nominal",
       "",
       "Where the filter takes its Jacobians: on a run of the model that restarts only when the "
       "estimate is far from it, which keeps a parameter without a memory from drifting, or at the "
       "estimate.",
       {},
       {"nominal", "estimate"}},
      {"observer.memory_days.*",
       Type::number,
       {},
       "d",
       "Of an estimated parameter, by its name: the time constant with which it is expected to "
       "return to its nominal value. Without it, it stays where it is.",
       positive},
      factor_bounds_key(),
      {"observer.noise.q_M", Type::number, 0.05, "1",
       "The relative standard deviation that the observer assumes of a reading of q_M. Raise it "
       "above the sensor's to cover errors of the model.",
       deviation},
      {"observer.noise.co2_ch4", Type::number, 0.02, "1", "The same, of CO2/CH4.", deviation},
      {"observer.noise.lab", Type::number, 0.05, "1", "The same, of a laboratory's VFA.",
       deviation},
      {"observer.noise.alkalinity", Type::number, 0.05, "1",
       "The same, of the alkalinity. It is read if the predictor has `alkalinity` or `Z`.",
       deviation},
      {"observer.noise.pH", Type::number, 0.05, "1",
       "The same, of the pH and in its own units. It is read if the predictor has `pH`.",
       deviation}};
  const auto add_table = [&](const std::string& table, double of_states, double of_parameters,
                             const char* unit, const char* help, Range range) {
    keys.insert(keys.end(),
                {{table + ".states", Type::number, of_states, unit, help, range},
                 {table + ".parameters", Type::number, of_parameters, unit,
                  "The same, of each estimated parameter.", range},
                 {table + ".*",
                  Type::number,
                  {},
                  unit,
                  "The same, of one by its name: a parameter, or a state of the predictor.",
                  range}});
  };
  add_table("observer.initial_factor", 1, 1, "1",
            "The first guess of each state, as a factor on the nominal steady state.", positive);
  add_table("observer.initial_sd", 0.05, 0.2, "1",
            "The relative standard deviation of the first guess of each state.", deviation);
  add_table("observer.walk", 0.01, 0.02, "1/sqrt(d)",
            "How far each state may stray from the model: the relative standard deviation that a "
            "random walk reaches in a day.",
            deviation);

  no_effect_if(
      keys, {"observer.factor_bounds", "observer.*.parameters"}, "observer.estimate is empty",
      [](const Settings& settings) { return settings.texts("observer.estimate").empty(); });
  no_effect_if(
      keys,
      {"observer.initial_factor.*", "observer.initial_sd.*", "observer.walk.*",
       "observer.memory_days.*"},
      "observer.estimate does not name that parameter",
      [](const Settings& settings, std::string_view key) {
        const std::string name(last_part(key));
        const bool is_parameter = settings.has(settings.text("predictor.model") + '.' + name) ||
                                  name.starts_with("strength");
        return is_parameter && std::ranges::count(settings.texts("observer.estimate"), name) == 0;
      });
  no_effect_if(keys, {"observer.noise.lab"}, "sensor.lab.every_days is 0",
               [](const Settings& settings) {
                 return is_zero("sensor.lab.every_days")(settings) && !settings.has("advise.log") &&
                        !settings.has("calibrate.log");
               });
  return keys;
}

}  // namespace codigest
