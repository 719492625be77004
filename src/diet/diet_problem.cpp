#include "diet/diet_problem.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/kinds.hpp"
#include "model/lumped_states.hpp"
#include "plant/plant.hpp"
#include "predictor/read_predictor.hpp"

namespace codigest {
namespace {

constexpr double ramp_step_days = 0.25;
constexpr double usual_vfa_alkalinity = 0.25;
constexpr std::size_t q_M_position = 0;  // among the quantities

/// Each feedstock's degradable COD, as the controllers count it. Empty if no limit needs it.
std::vector<double> read_degradable_cod(const Settings& settings, const Registry& registry) {
  std::vector<double> cod;
  if (!settings.has("controller.max_organic_load") &&
      !settings.has("optimize.bounds.degradable_load")) {
    return cod;
  }
  for (const std::string& feed : settings.texts("reactor.feedstocks")) {
    const std::string key = "controller.feed_cod." + feed;
    cod.push_back(
        settings.has(key)
            ? settings.number(key)
            : read_predictor(settings, registry, "plant.model")->degradable_cod(cod.size()));
  }
  return cod;
}

}  // namespace

std::vector<Key> diet_keys() {
  using Type = Key::Type;
  return {
      {"optimize.objective",
       Type::text,
       "methane",
       "",
       "What the new diet's steady state has most of. Profit takes `prices`.",
       {},
       {"methane", "profit"}},
      {"optimize.flow_bounds.<feed>",
       Type::interval,
       {},
       "L/d",
       "What the diet may hold of it, within its pump's limits. Without it, a feed that has no "
       "pump "
       "keeps the flow of day 0.",
       non_negative},
      {"optimize.bounds.*",
       Type::interval,
       {},
       "the quantity's",
       "Limits, at steady state and along the ramp, on retention_time (d), organic_load "
       "(g COD/L/d), S2 (mmol/L), TAN (mg/L), COD (g/L), pH, or any other output, lumped state or "
       "variable of the plant. The controller's limits and metrics.S2_limit hold as well."},
      {"optimize.bounds.vfa_alkalinity", Type::interval, Value::numbers({0, usual_vfa_alkalinity}),
       "1",
       "The same for S2 / Z. It keeps the digester from souring when no other limit does. In a "
       "model without alkalinity, S2 may then at most double.",
       Range{0, 0.75}},
      {"optimize.chance", Type::number, 0.05, "1",
       "The largest share of the drawn plants that may exceed a limit on the new diet. With 1, "
       "nothing is drawn.",
       Range{0.001, 1}},
      {"optimize.ramp_start_day", Type::number, 14.0, "d",
       "Until then the new table keeps the diet of day 0.", Range{0, 1e6}},
      {"optimize.ramp_days", Type::number, 14.0, "d", "How long its ramp to the new diet takes.",
       Range{0, 730}},
      {"optimize.days_after_ramp", Type::number, 60.0, "d",
       "For how long after the ramp the limits are watched.", Range{1, 730}},
      {"optimize.starts", Type::integer, 4, "",
       "Searches: from the diet of day 0, and then from seeded draws.", Range{1, 10'000}},
  };
}

DietProblem::DietProblem(const Settings& settings, const Registry& registry)
    : plant_(settings, registry, SettledPlant::Delivery::as_in_job),
      feeds_(settings.texts("reactor.feedstocks")),
      summaries_(plant_.make_model()->feed_summaries()),
      prices_(settings),
      seeks_profit_(settings.text("optimize.objective") == "profit"),
      volume_(plant_.plant_setup.values.number("plant.parameters.volume")),
      ramp_start_day_(settings.number("optimize.ramp_start_day")),
      ramp_days_(settings.number("optimize.ramp_days")),
      days_after_ramp_(settings.number("optimize.days_after_ramp")),
      scenario_days_(settings.number("scenario.days")),
      flow_bounds_(read_diet_flow_bounds(settings, plant_.diet)),
      degradable_cod_(read_degradable_cod(settings, registry)) {
  for (Variable& output : output_variables()) quantities_.push_back({std::move(output)});
  for (Variable& state : lumped_states({})) quantities_.push_back({std::move(state)});
  if (has_alkalinity()) quantities_.push_back({{"vfa_alkalinity", "1"}});
  for (const Variable& variable : plant_.plant_setup.variables) {
    if (!variable.per_feed) quantities_.push_back({variable});
  }
  for (std::size_t i = 0; i < plant_.reading.solids.size(); ++i) {
    quantities_.push_back({{"Xh_" + feeds_[i], "g VS/L"}});
  }
  methane_ = quantities_.size();
  quantities_.push_back({{"methane", "mmol/L/d"}});
  quantities_.push_back({.variable = {"retention_time", "d"}, .of_flows = true});
  quantities_.push_back({.variable = {"total_flow", "L/d"}, .of_flows = true});
  if (!degradable_cod_.empty()) {
    quantities_.push_back({.variable = {"degradable_load", "g COD/L/d"}, .of_flows = true});
  }
  if (!summaries_.empty()) {
    quantities_.push_back({.variable = {"organic_load", "g COD/L/d"}, .of_flows = true});
  }
  const DietValues first = first_values();
  for (std::size_t q = 0; q < first.size(); ++q) quantities_[q].today = first[q];
  read_diet_limits(settings, quantities_, has_alkalinity());
}

DietValues DietProblem::values(std::span<const double> asked, const Reading& reading) const {
  const std::vector<double> flows = plant_.delivered(asked);
  DietValues all{reading.outputs.q_M, reading.outputs.co2_ch4};
  for (const double state : as_array(reading.lumped)) all.push_back(state);
  if (has_alkalinity()) all.push_back(reading.lumped.S2 / reading.lumped.Z);
  std::size_t extra = 0;
  for (const Variable& variable : plant_.plant_setup.variables) {
    if (!variable.per_feed) all.push_back(reading.extras[extra]);
    extra += variable.per_feed ? flows.size() : 1;
  }
  all.insert(all.end(), reading.solids.begin(), reading.solids.end());
  all.push_back(reading.methane_flow);
  all.push_back(volume_ / std::accumulate(flows.begin(), flows.end(), 0.0));
  // The controller's two limits are on what is asked of the pumps.
  all.push_back(std::accumulate(asked.begin(), asked.end(), 0.0));
  if (!degradable_cod_.empty()) {
    all.push_back(std::inner_product(asked.begin(), asked.end(), degradable_cod_.begin(), 0.0) /
                  volume_);
  }
  if (summaries_.empty()) return all;
  all.push_back(0);
  for (std::size_t i = 0; i < flows.size(); ++i)
    all.back() += flows[i] * summaries_[i].cod / volume_;
  return all;
}

void DietProblem::require_known_limits(const Settings& settings) const {
  std::vector<std::string> names;
  names.reserve(quantities_.size());
  for (const DietQuantity& quantity : quantities_) names.push_back(quantity.variable.name);
  const Settings given = settings.section("optimize.bounds");
  for (const auto& entry : given.entries()) {
    const std::string& name = entry.first;
    if (name == "vfa_alkalinity" && given.numbers(name) == std::vector{0.0, usual_vfa_alkalinity})
      continue;
    if (plant_is_predictor(settings) && !position(name)) {
      given.refuse(name, "the " + settings.text("plant.model") +
                             " has no such quantity; is plant.model the high-fidelity one?");
    }
    given.position(name, name, names);
  }
}

std::optional<std::size_t> DietProblem::position(std::string_view quantity) const {
  for (std::size_t q = 0; q < quantities_.size(); ++q) {
    if (quantities_[q].variable.name == quantity) return q;
  }
  return std::nullopt;
}

void DietProblem::narrow(std::size_t quantity, const Range& range) {
  Range& limits = quantities_[quantity].limits;
  limits = {std::clamp(range.lower, limits.lower, limits.upper),
            std::clamp(range.upper, limits.lower, limits.upper)};
}

double DietProblem::objective(std::span<const double> flows, const DietValues& steady) const {
  if (!seeks_profit_) return steady[q_M_position];
  return prices_.per_methane_flow(volume_) * steady[methane_] -
         prices_.feed_cost(plant_.delivered(flows));
}

Variable DietProblem::objective_variable() const {
  return seeks_profit_ ? Variable{"profit", "currency/d"} : quantities_[q_M_position].variable;
}

double DietProblem::objective_scale() const {
  const double q_M = plant_.reading.outputs.q_M;
  if (!seeks_profit_) return q_M;
  double turnover = prices_.per_methane_flow(volume_) * q_M;
  for (std::size_t i = 0; i < feeds_.size(); ++i) {
    turnover += std::abs(prices_.per_flow[i]) * plant_.diet[i];
  }
  return turnover > 0 ? turnover : 1;
}

std::optional<DietValues> DietProblem::steady(std::span<const double> flows) const {
  if (!(*std::max_element(flows.begin(), flows.end()) > 0)) return std::nullopt;
  try {
    const std::unique_ptr<PlantModel> model = plant_.make_model();
    const std::vector<double> state = steady_state(*model, plant_.delivered(flows));
    const Reading reading = read_plant(*model, state, 0);
    if (is_living_state(*model, state, flows)) return values(flows, reading);
  } catch (const PlantFailure&) {
    // A diet on which the plant never settles is no better than one that kills it.
  }
  return std::nullopt;
}

std::size_t DietProblem::ramp_steps() const {
  return std::size_t(std::ceil(watched_days() / ramp_step_days));
}

std::vector<double> DietProblem::on_ramp(std::span<const double> flows, double days) const {
  const double progress = days < ramp_days_ ? days / ramp_days_ : 1;
  std::vector<double> now(flows.size());
  for (std::size_t i = 0; i < now.size(); ++i)
    now[i] = std::lerp(plant_.diet[i], flows[i], progress);
  return now;
}

std::vector<DietValues> DietProblem::ramp(std::span<const double> flows) const {
  constexpr double tolerance = 1e-8;  // tight, since the search takes finite differences
  std::vector<DietValues> path;
  try {
    Plant plant(plant_.make_model(), plant_.state, {tolerance});
    for (std::size_t k = 0; k < ramp_steps(); ++k) {
      // As in a run, a ramping flow is held constant over each interval.
      const std::vector<double> now = on_ramp(flows, ramp_step_days * (double(k) + 0.5));
      plant.advance(ramp_step_days * double(k + 1), plant_.delivered(now));
      const Reading reading = plant.read();
      if (!plant_.lives_in(reading)) return {};
      path.push_back(values(now, reading));
    }
  } catch (const PlantFailure&) {
    return {};
  }
  return path;
}

Table DietProblem::diet_table(std::span<const double> flows) const {
  const double ramp_end = ramp_start_day_ + ramp_days_;
  Table table{
      {"day",
       {0, ramp_start_day_, ramp_end, std::max(ramp_end + days_after_ramp_, scenario_days_)}}};
  for (std::size_t i = 0; i < feeds_.size(); ++i) {
    table[feeds_[i]] = {plant_.diet[i], plant_.diet[i], flows[i], flows[i]};
  }
  return table;
}

}  // namespace codigest
