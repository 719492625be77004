#include "simulation/episode.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <ostream>

#include "scenario/control_instant.hpp"
#include "simulation/fatal_error.hpp"

namespace codigest {
namespace {

/// Whether a plant whose run has ended is sour, or is upset and sours on its planned diet.
bool is_lost(Plant& plant, double last_day, std::span<const double> diet, double soured_S2) {
  constexpr int most_days = 512;
  const double upset_S2 = soured_S2 / 3;
  try {
    for (int days = 2; days <= most_days; days *= 2) {
      const double S2 = plant.read().lumped.S2;
      if (S2 > soured_S2 || S2 < upset_S2) break;
      plant.advance(last_day + days, diet);
    }
    return plant.read().lumped.S2 > soured_S2;
  } catch (const PlantFailure&) {
    return true;  // It was upset, and left the states in which its model holds.
  }
}

}  // namespace

/// It must not move, since a measurement points to its flows and sensors.
struct Episode::RunState {
  const SweepPoint& point;
  std::vector<double> draws;
  std::vector<double> flows;  ///< L/d over the last interval
  std::vector<Path> disturbances;
  std::optional<Plant> plant;  ///< absent, like the next two, if the draws make none
  std::optional<Feeder> feeder;
  std::optional<Sensors> sensors;
  std::size_t step = 0;
  std::size_t recorded = 0;  ///< instants of the trajectory; any beyond them are spare memory
  Trajectory trajectory;
  std::optional<std::string> failure;

  bool is_measured() const { return recorded > step; }
};

Episode::Episode(const SweepPoint& point, AcidLevels S2, std::ostream* log)
    : point_(point), S2_(S2), log_(log) {}
Episode::~Episode() = default;

void Episode::reset(std::span<const std::size_t> realizations,
                    std::span<const SweepPoint* const> points) {
  runs_.resize(realizations.size());
  points_.assign(points.begin(), points.end());
  points_.resize(size(), &point_);
  measurements_.resize(size());
  for (std::size_t run = 0; run < size(); ++run) reset(run, realizations[run]);
}

void Episode::reset(std::size_t run, std::size_t realization) {
  const SweepPoint& point = *points_.at(run);
  runs_[run] = std::make_unique<RunState>(
      RunState{point, point.uncertainty.draw(realization), point.scenario.first_diet});
  measurements_[run] = {};
  attempt(run, [&, &own = *runs_[run]] {
    Realization drawn = point.realization(realization, own.draws);
    drawn.plant_options.S2_limit = S2_.limit;
    own.plant.emplace(std::move(drawn.model), std::move(drawn.initial_state),
                      std::move(drawn.plant_options), &blocks_);
    own.sensors.emplace(std::move(drawn.sensors));
    own.feeder.emplace(std::move(drawn.feeder));
    own.disturbances = std::move(drawn.disturbances);
    own.trajectory.volume = drawn.volume;
    own.trajectory.lacks_steady_state = drawn.lacks_steady_state;
  });
}

void Episode::reuse(std::size_t run, std::vector<Instant> instants) {
  runs_.at(run)->trajectory.instants = std::move(instants);
}

std::span<const Measurement> Episode::measure() {
  for (std::size_t run = 0; run < size(); ++run) {
    if (!runs_[run]->is_measured())
      attempt(run, [&] { measurements_[run] = measure(*runs_[run]); });
  }
  return measurements_;
}

Measurement Episode::measure(RunState& run) const {
  const bool is_last = run.step == point_.scenario.steps;
  const std::span<const double> state = run.plant->state();
  std::vector<Instant>& instants = run.trajectory.instants;
  instants.reserve(point_.scenario.steps + 1);
  Instant& now = run.step < instants.size() ? instants[run.step] : instants.emplace_back();
  run.plant->read(now.truth);
  now.plant_state.assign(state.begin(), state.end());
  now.decision.reset();
  ++run.recorded;
  Measurement measurement = run.sensors->measure(run.step, now.truth, run.flows);
  if (run.step > 0) measurement.last_dose_shares = instants[run.step - 1].decision->dose_shares;
  now.measured = measurement.outputs;
  now.lab = measurement.lab;
  now.measured_pH = measurement.pH;
  now.measured_alkalinity = measurement.alkalinity;
  now.disturbances.clear();
  for (const Path& path : run.disturbances)
    now.disturbances.push_back(at_instant(path, point_.scenario.day(run.step)));
  now.observer_values.assign(run.point.observer_variables.size, not_a_number);
  now.controller_values.assign(is_last ? 0 : run.point.controller_variables.size, not_a_number);
  now.flows = run.flows;
  if (log_ != nullptr) {
    *log_ << fmt::format("step {}, day {:g}: q_M {:.4f}, co2_ch4 {:.4f}, S2 {:.4f}\n", run.step,
                         point_.scenario.day(run.step), now.truth.outputs.q_M,
                         now.truth.outputs.co2_ch4, now.truth.lumped.S2);
  }
  if (is_last) sum_up(run);
  return measurement;
}

void Episode::step(std::span<const Move> moves) {
  const Scenario& scenario = point_.scenario;
  const auto fits = [&](std::size_t run) {
    return runs_[run]->is_measured() && moves[run].flows.size() == scenario.feeds.size();
  };
  for (std::size_t run = 0; run < size(); ++run) {
    if (moves.size() != size() || (!has_ended(run) && !fits(run)))
      throw std::invalid_argument("a step needs each run measured, and a flow for each feedstock");
  }
  for (std::size_t run = 0; run < size(); ++run) {
    if (has_ended(run)) continue;
    RunState& own = *runs_[run];
    Instant& now = *record(run);
    own.point.actuator.actuate(own.step, moves[run].flows, own.flows,
                               now.decision.emplace(moves[run].decision));
    now.flows = own.flows;
    const Interval& interval = scenario.intervals[own.step++];
    attempt(run, [&] {
      own.feeder->queue(*own.plant, interval, scenario.day(own.step), own.flows,
                        now.decision->dose_shares);
    });
  }
  for (std::size_t run = 0; run < size(); ++run)
    attempt(run, [&] { runs_[run]->plant->catch_up(); });
}

void Episode::sum_up(RunState& run) const {
  const Scenario& scenario = point_.scenario;
  Trajectory& trajectory = run.trajectory;
  trajectory.totals = run.plant->totals();
  trajectory.delivered_litres = run.feeder->litres();
  const std::vector<double> diet = run.feeder->undisturbed(point_.last_diet);
  trajectory.soured = is_lost(*run.plant, scenario.day(scenario.steps), diet, S2_.soured);
}

bool Episode::has_ended(std::size_t run) const {
  return has_failed(run) || runs_[run]->step == point_.scenario.steps;
}

bool Episode::have_ended() const {
  for (std::size_t run = 0; run < size(); ++run) {
    if (!has_ended(run)) return false;
  }
  return true;
}

void Episode::fail(std::size_t run, const std::exception_ptr& trouble) {
  RunState& own = *runs_.at(run);
  try {
    std::rethrow_exception(trouble);
  } catch (const std::bad_alloc&) {
    throw;  // The machine's trouble is not the run's, which must stay pending.
  } catch (const FatalError&) {
    throw;
  } catch (const std::exception& reason) {
    own.failure = reason.what();
    own.recorded = std::min(own.recorded, own.step);
  }
}

const std::optional<std::string>& Episode::failure(std::size_t run) const {
  return runs_.at(run)->failure;
}
const std::vector<double>& Episode::draws(std::size_t run) const { return runs_.at(run)->draws; }
Instant* Episode::record(std::size_t run) {
  return &runs_[run]->trajectory.instants[runs_[run]->recorded - 1];
}

Trajectory& Episode::trajectory(std::size_t run) {
  RunState& own = *runs_.at(run);
  own.trajectory.instants.resize(own.recorded);
  return own.trajectory;
}

}  // namespace codigest
