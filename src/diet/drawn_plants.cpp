#include "diet/drawn_plants.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/text.hpp"
#include "plant/plant.hpp"
#include "predictor/read_predictor.hpp"

namespace codigest {
namespace {

/// The relative standard deviation of a log-normal, for a model that has this parameter. [assumed]
struct TypicalSpread {
  std::string_view pattern;
  double relative_sd;
  double after_log_fit;  ///< which has matched the strengths to the gas, but not the kinetics
};
constexpr std::array<TypicalSpread, 5> typical_spreads{
    {{"plant.parameters.mu_max2", 0.15, 0.15},
     {"plant.parameters.activity", 0.15, 0.15},
     {"plant.parameters.k_m_ac", 0.15, 0.15},
     {"plant.parameters.strength", 0.1, 0.05},
     {"plant.parameters.feed.*.strength", 0.1, 0.05}}};

bool follows_a_log(const Settings& settings) {
  return settings.has("calibration.plants") &&
         std::ranges::count(settings.texts("calibration.plants"), settings.text("plant.model")) > 0;
}

bool draws_the_plant(const Settings& settings) {
  return !settings.section("uncertainty.plant.parameters").entries().empty() ||
         !settings.section("uncertainty.scenario.delivery").entries().empty();
}

Settings with_typical_spreads(Settings settings, const Registry& registry) {
  const PlantSetup setup(settings, registry);
  for (const Drawable& drawable : setup.drawables) {
    for (const auto& [pattern, relative_sd, after_log_fit] : typical_spreads) {
      if (!fits_pattern(pattern, drawable.name) || !(drawable.nominal > 0)) continue;
      settings.set("uncertainty." + drawable.name + ".distribution", "log-normal");
      settings.set("uncertainty." + drawable.name + ".relative_sd",
                   follows_a_log(settings) ? after_log_fit : relative_sd);
    }
  }
  if (draws_the_plant(settings)) return settings;
  settings.refuse("plant.model",
                  "has no typical uncertainty to prove a diet on. Draw its parameters under "
                  "[uncertainty], or set optimize.chance = 1");
}

Settings as_calibrated(Settings settings) {
  if (!plant_is_predictor(settings)) {
    settings.erase("plant.parameters");
    settings.erase("plant.initial_factor");
    settings.erase("disturbance");
    settings.set("plant.drop.parameter", "");
    settings.set("plant.drop.depth", 0.0);
    settings.set("plant.model", settings.text("predictor.model"));
  }
  settings.erase("uncertainty");
  settings.set("uncertainty.plant.parameters.distribution", "calibrated");
  return settings;
}

Settings with_independent_draws(Settings settings) {
  settings.set("sampling", "random");
  return settings;
}

/// Long enough for a plant to come to rest, or to show that it washes out.
double days_to_settle(double volume, std::span<const double> flows) {
  constexpr double retention_times = 15;
  const double retention_time = volume / std::accumulate(flows.begin(), flows.end(), 0.0);
  return std::clamp(retention_times * retention_time, 500.0, 3000.0);
}

}  // namespace

std::vector<double> DietOutcome::to_numbers() const {
  return {double(lives_today), double(exceeds_today), excess, double(quantity), double(is_upper)};
}

DietOutcome DietOutcome::from_numbers(std::span<const double> numbers) {
  return {numbers[0] != 0, numbers[1] != 0, numbers[2], std::size_t(numbers[3]), numbers[4] != 0};
}

DrawnPlants::DrawnPlants(const Settings& settings, const Registry& registry, std::string source)
    : problem_(settings, registry),
      uncertainty_(with_independent_draws(settings), problem_.plant().plant_setup.drawables),
      name_(settings.text("plant.model") + ", " + std::move(source)) {}

/// A plant that cannot be made or integrated counts as one that sours.
struct DrawnPlants::Trial {
  std::optional<Plant> plant;  ///< until it has soured
  std::vector<double> delivery, fed;
  double volume = 0, day = 0;
  DietValues now, today;
  DietOutcome outcome;
};

void DrawnPlants::feed(std::span<Trial> trials, std::span<const double> diet,
                       const std::function<double(const Trial&)>& days) const {
  for (Trial& own : trials) {
    if (!own.plant) continue;
    own.fed.resize(diet.size());
    std::ranges::transform(diet, own.delivery, own.fed.begin(), std::multiplies());
    own.plant->queue(own.day += days(own), own.fed);
  }
  for (Trial& own : trials) {
    if (!own.plant) continue;
    try {
      own.plant->catch_up();
      const Reading reading = own.plant->read();
      if (!problem_.plant().lives_in(reading)) own.plant.reset();
      if (own.plant) own.now = problem_.values(own.fed, reading);
    } catch (const std::runtime_error&) {
      own.plant.reset();
    }
  }
}

/// In stages, so that no time is spent on a plant that has soured.
void DrawnPlants::settle(std::span<Trial> trials, const std::vector<double>& diet) const {
  constexpr int stages = 8;
  for (int stage = 0; stage < stages; ++stage)
    feed(trials, diet, [&](const Trial& own) { return days_to_settle(own.volume, diet) / stages; });
}

std::vector<DietOutcome> DrawnPlants::trials(std::span<const double> flows,
                                             std::span<const std::size_t> plants) const {
  const SettledPlant& nominal = problem_.plant();
  PlantBlocks blocks;
  std::vector<Trial> all(plants.size());
  for (std::size_t k = 0; k < plants.size(); ++k) {
    try {
      const Settings drawn =
          uncertainty_.applied(nominal.plant_setup.values, uncertainty_.draw(plants[k]));
      all[k].delivery = read_delivery(drawn, problem_.feeds());
      all[k].volume = drawn.number("plant.parameters.volume");
      all[k].plant.emplace(nominal.plant_setup.make_model(drawn), nominal.state,
                           read_integration_options(drawn), &blocks);
    } catch (const std::runtime_error&) {
      continue;
    }
  }

  settle(all, nominal.diet);
  for (Trial& own : all) {
    if (!own.plant) continue;
    own.today = own.now;
    DietOutcome at_start;
    judge(own.today, nullptr, at_start);
    own.outcome = {.lives_today = true, .exceeds_today = at_start.excess > 0};
  }
  // Whole days make a coarser ramp than a run has, whose peaks are no lower.
  for (int k = 0; k < problem_.watched_days(); ++k) {
    feed(all, problem_.on_ramp(flows, k + 0.5), [](const Trial&) { return 1.0; });
    for (Trial& own : all) {
      if (own.plant) judge(own.now, &own.today, own.outcome);
    }
  }
  settle(all, {flows.begin(), flows.end()});
  for (Trial& own : all) {
    if (own.plant) judge(own.now, nullptr, own.outcome);
    if (own.plant || !own.outcome.lives_today) continue;
    own.outcome = {true, own.outcome.exceeds_today, 1, *problem_.position("S2")};
  }
  return mapped(all, &Trial::outcome);
}

void DrawnPlants::judge(const DietValues& values, const DietValues* start,
                        DietOutcome& outcome) const {
  for (std::size_t q = 0; q < values.size(); ++q) {
    const DietQuantity& quantity = quantities()[q];
    if (quantity.of_flows) continue;
    const Range& own = quantity.drawn_limits;
    const Range limits = start == nullptr ? own : DietQuantity::on_the_way(own, (*start)[q]);
    constexpr double rounding = 1e-9;
    const double beyond = std::max(values[q] - limits.upper, limits.lower - values[q]);
    if (beyond <= rounding) continue;
    const double excess = std::min(beyond / std::abs(values[q]), 0.99);
    if (excess <= outcome.excess) continue;
    outcome.excess = excess;
    outcome.quantity = q;
    outcome.is_upper = values[q] > limits.upper;
  }
}

std::vector<DrawnPlants> plants_to_prove_on(const Settings& settings, const Registry& registry) {
  std::vector<DrawnPlants> groups;
  if (settings.number("optimize.chance") == 1) return groups;
  const bool is_fitted_model = plant_is_predictor(settings);
  const bool is_calibrated = settings.has("calibration.log_covariance") &&
                             !settings.texts("calibration.parameters").empty();
  // Only after a fit to a log does the covariance cover the real plant.
  const bool is_covered = is_fitted_model && is_calibrated && follows_a_log(settings);
  const bool has_own = draws_the_plant(settings);
  if (has_own) {
    groups.emplace_back(settings, registry, "the job's uncertainty");
  } else if (!is_covered) {
    groups.emplace_back(with_typical_spreads(settings, registry), registry, "typical uncertainty");
  }
  if (is_calibrated && !(is_fitted_model && has_own)) {
    groups.emplace_back(as_calibrated(settings), registry, "calibrated");
  }
  return groups;
}

}  // namespace codigest
