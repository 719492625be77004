// The nominal path is planned once, for the whole run. Each step then steers toward it.
#include <algorithm>
#include <numeric>
#include <stdexcept>

#include "control/controllers.hpp"
#include "control/tube.hpp"

namespace codigest {
namespace {

struct NominalPath {
  std::vector<Lanes> moves;    ///< nu*: each pump in each interval
  std::vector<Lanes> signals;  ///< z* and its outputs at each instant
  Decisions decisions;
};

/// Solves Eq. (6) for the nominal system of Eq. (5a), over the whole run and with every move free.
/// All lanes get the path that the weights of one give.
NominalPath plan_nominal_path(const NmpcSettings& nmpc, double nominal_move_weight,
                              std::size_t lane) {
  const Scenario& scenario = nmpc.scenario;
  std::vector<Lanes> first, guess;
  for (const Pump& pump : scenario.pumps) first.emplace_back(scenario.first_diet[pump.feed]);
  for (const Interval& interval : scenario.intervals) {
    for (const Pump& pump : scenario.pumps) guess.emplace_back(interval.flows[pump.feed]);
  }
  const LaneEstimate start = LaneEstimate::of(nmpc.nominal.steady_state);
  Problem problem(nmpc.predictor());
  problem.clear(nmpc.slack);
  Branch branch(problem, nmpc, 0, scenario.intervals, start);
  std::vector<std::size_t> every_interval(branch.intervals());
  std::iota(every_interval.begin(), every_interval.end(), 0);
  branch.add_moves(every_interval, guess, first, nmpc.move_weight + nominal_move_weight);
  branch.add_objective(branch.intervals());
  branch.add_bounds(nmpc.nominal_bounds);
  NominalPath path;
  path.decisions.fill(
      {solve_or_relax(*nmpc.make_solver(), problem, Mask::only(lane), nullptr)[lane].outcome});
  for (const Lanes& move : problem.unknowns) path.moves.emplace_back(move[lane]);

  problem.clear(false);
  Branch(problem, nmpc, 0, scenario.intervals, start).fix_moves(path.moves);
  nmpc.predictor().roll_out(problem.rollout(0));
  for (std::size_t node = 0; node <= scenario.intervals.size(); ++node) {
    for (const double signal : problem.rollout(0).signals(node)) path.signals.emplace_back(signal);
  }
  return path;
}

class OfflineTube final : public LaneController, public WeightsByLane {
 public:
  OfflineTube(const TubeSettings& nmpc, double nominal_move_weight,
              std::shared_ptr<const NominalPath> path)
      : settings_(std::make_shared<TubeSettings>(nmpc)),
        nominal_move_weight_(nominal_move_weight),
        path_(std::move(path)),
        horizon_(nmpc_) {}

  bool take_weights(std::size_t lane, const Settings& settings) override {
    read_weights(settings, Mask::only(lane), nmpc_);
    nominal_move_weight_[lane] = settings.number("controller.nominal_move_weight");
    std::size_t source = 0;
    while (path_weights(source) != path_weights(lane)) ++source;
    if (source == 0) return true;  // All lanes start with its path.
    const NominalPath own =
        source < lane ? *path_ : plan_nominal_path(nmpc_, nominal_move_weight_[lane], lane);
    if (!solved_in(own.decisions)) return false;
    NominalPath path = *path_;
    for (std::size_t i = 0; i < own.moves.size(); ++i) path.moves[i][lane] = own.moves[i][source];
    for (std::size_t i = 0; i < own.signals.size(); ++i)
      path.signals[i][lane] = own.signals[i][source];
    path.decisions[lane] = own.decisions[source];
    path_ = std::make_shared<NominalPath>(std::move(path));
    return true;
  }

  Decisions decide_in_lanes(const LaneMeasurement& now, const LaneEstimate& estimate,
                            std::span<Lanes> flows, std::ostream* log) override {
    step_ = now.step;
    const std::size_t states = nmpc_.states();
    Branch x = begin_ancillary(horizon_, nmpc_, now, estimate, nominal_moves());
    // The term of Eq. (7a) in w_x. No move changes it at node 0.
    for (std::size_t node = 1; node < nmpc_.prediction_horizon; ++node) {
      const std::span<const Lanes> z = nominal_signals(step_ + node);
      for (std::size_t k = 0; k < states; ++k) {
        horizon_.problem.add_row({RowKind::square, nmpc_.distance_weights[k], z[k]},
                                 {x.signal(node, k)});
      }
    }
    if (nmpc_.economic_cost) {
      const std::span<const Lanes> end = nominal_signals(step_ + x.intervals());
      x.add_following(x.intervals(), {end[states], end[states + 1]}, nmpc_.terminal_weight);
    }
    const Decisions decisions = horizon_.solve(now.runs, log);
    horizon_.apply(flows);
    // How the nominal path came about shows in the first step.
    return step_ == 0 ? combined(decisions, path_->decisions) : decisions;
  }

  void report_run(std::size_t lane, std::span<double> values) const override {
    report_tube(nmpc_, step_, nominal_moves(), nominal_signals(step_).first(nmpc_.states()), lane,
                values);
  }

  bool remembers_steps() const override { return false; }
  std::unique_ptr<Controller> make_copy() const override {
    return std::make_unique<OfflineTube>(*this);
  }

 private:
  /// All that the nominal path depends on, of what can differ by lane.
  std::array<double, 5> path_weights(std::size_t l) const {
    return {nmpc_.tracking_weights[0][l], nmpc_.tracking_weights[1][l], nmpc_.move_weight[l],
            nmpc_.slack_weight[l], nominal_move_weight_[l]};
  }
  std::span<const Lanes> nominal_moves() const {
    return std::span(path_->moves).subspan(step_ * nmpc_.scenario.pumps.size());
  }
  std::span<const Lanes> nominal_signals(std::size_t step) const {
    return std::span(path_->signals).subspan(step * nmpc_.width.size());
  }

  std::shared_ptr<TubeSettings> settings_;  ///< shared with its copies
  TubeSettings& nmpc_ = *settings_;
  Lanes nominal_move_weight_;
  std::shared_ptr<const NominalPath> path_;
  RecedingHorizon horizon_;
  std::size_t step_ = 0;
};

}  // namespace

ControllerKind offline_tube_controller(const SolverSource& solvers) {
  std::vector<Key> keys = tube_keys();
  keys.push_back({"controller.nominal_move_weight", Key::Type::number, 0.01, "1",
                  "Added to move_weight in the offline tube's nominal problem, so that its answer "
                  "is unique.",
                  non_negative});
  const auto prepare = [solvers](const Settings& settings, const Scenario& scenario) {
    // The path waits for the first run, so that checking a job solves nothing.
    return [nmpc = std::make_shared<const TubeSettings>(settings, scenario, solvers),
            weight = settings.number("controller.nominal_move_weight"),
            path = std::make_shared<NominalPath>()] {
      if (path->moves.empty()) *path = plan_nominal_path(*nmpc, weight, 0);
      if (!solved_in(path->decisions)) {
        throw std::runtime_error("the offline tube's nominal problem could not be solved");
      }
      return std::make_unique<OfflineTube>(*nmpc, weight, path);
    };
  };
  return {"offline-tube", std::move(keys), prepare, {}, tube_warnings, tube_variables};
}

}  // namespace codigest
