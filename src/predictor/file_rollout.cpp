// A model file's rollout, by RODAS. Each lane has its own steps. Their error counts the derivatives
// too: near a steady state the values alone would allow steps that give wrong moves.
#include <algorithm>

#include "core/pack.hpp"
#include "predictor/file_predictor.hpp"

namespace codigest {

class FilePredictor::Integration {
 public:
  Integration(const FilePredictor& predictor, Rollout& rollout, Mask lanes)
      : predictor_(predictor),
        model_(*predictor.model_),
        rollout_(rollout),
        lanes_(lanes),
        seed_(rollout.seeds().begin()),
        machine_(model_.program(varied_numbers()), rollout.directions()) {}

  void run() {
    load_start();
    store(0);
    for (std::size_t s = 0; s < rollout_.stretches().size(); ++s) {
      const Rollout::Stretch& stretch = rollout_.stretches()[s];
      load_flows(stretch);
      machine_.run(equations::Program::flows, lanes_, directions_);
      cross(s, stretch);
      if (stretch.ends_interval) store(stretch.interval + 1);
    }
  }

 private:
  using NodeId = equations::NodeId;

  std::vector<std::size_t> varied_numbers() const {
    std::vector<std::size_t> varied;
    for (const Rollout::Seed& seed : rollout_.seeds()) {
      if (seed.input >= rollout_.strength_input(0) && seed.input < rollout_.flow_input(0, 0))
        varied.push_back(seed.input - rollout_.strength_input(0));
    }
    return varied;
  }

  void clear_derivatives(NodeId input) {
    for (std::size_t d = 1; d <= rollout_.directions(); ++d) machine_(input, d) = 0;
  }
  /// Inputs must be seeded in their order.
  void seed(NodeId node, std::size_t input, double scale) {
    for (; seed_ != rollout_.seeds().end() && seed_->input == input; ++seed_) {
      machine_(node, seed_->direction + 1) = seed_->slope * scale;
      directions_ = std::max(directions_, seed_->direction + 1);
    }
  }

  void load_start() {
    for (std::size_t k = 0; k < model_.states.size(); ++k) {
      machine_(model_.states[k].node) = rollout_.inputs[k];
      clear_derivatives(model_.states[k].node);
      seed(model_.states[k].node, k, 1);
    }
    const std::vector<double>& numbers = predictor_.numbers_;
    const std::size_t first = rollout_.strength_input(0), count = rollout_.flow_input(0, 0) - first;
    for_lanes(lanes_, [&](auto at, Mask) {
      for (std::size_t k = 0; k < numbers.size(); ++k) {
        using Real = RealOf<decltype(at)>;
        const Real factor = k < count ? Real(at(rollout_.inputs[first + k])) : Real(1);
        at(machine_(model_.numbers[k].node)) = numbers[k] * factor;
      }
    });
    while (seed_ != rollout_.seeds().end() && seed_->input < first + count) {
      const std::size_t k = seed_->input - first;
      clear_derivatives(model_.numbers[k].node);
      seed(model_.numbers[k].node, first + k, numbers[k]);
    }
    machine_.run(equations::Program::parameters, lanes_, rollout_.directions());
  }

  void load_flows(const Rollout::Stretch& stretch) {
    const std::size_t j = stretch.interval, feeds = predictor_.feeds;
    for (std::size_t i = 0; i < feeds; ++i) {
      Lanes& flow = machine_(model_.flows[i]) = rollout_.inputs[rollout_.flow_input(j, i)];
      if (stretch.dosing[i] != 0)
        flow += stretch.dosing[i] * rollout_.inputs[rollout_.dose_input(j, i)];
      clear_derivatives(model_.flows[i]);
    }
    auto seed = seed_;
    for (; seed != rollout_.seeds().end() && seed->input < rollout_.flow_input(j + 1, 0); ++seed) {
      const std::size_t place = seed->input - rollout_.flow_input(j, 0), i = place % feeds;
      machine_(model_.flows[i], seed->direction + 1) +=
          seed->slope * (place < feeds ? 1 : stretch.dosing[i]);
      directions_ = std::max(directions_, seed->direction + 1);
    }
    if (stretch.ends_interval) seed_ = seed;
  }

  void store(std::size_t node) {
    machine_.run(CompiledModel::signal_task, lanes_, directions_);
    for_lanes(lanes_, [&](auto at, Mask on) {
      using Real = RealOf<decltype(at)>;
      const Real spoiled = select(at(failed_), Real(not_a_number), 0);
      Lanes* to = &rollout_.signal(node, 0);
      const auto put = [&](NodeId signal) {
        for (std::size_t row = 0; row <= rollout_.directions(); ++row)
          at(*to++).set(on, row <= directions_ ? at(machine_(signal, row)) + spoiled : spoiled);
      };
      for (const CompiledModel::State& state : model_.states) put(state.node);
      for (const CompiledModel::Named& output : model_.outputs) put(output.node);
    });
  }

  /// The last step's error over the tolerance: that of the values, and that which a quarter of a
  /// unit in the worst direction would add.
  Lanes error() {
    Lanes result = 0;
    const double per_state = 1 / double(model_.states.size());
    for_lanes(lanes_, [&](auto at, Mask) {
      using Real = RealOf<decltype(at)>;
      std::array<Real, limits::model_states> weights;
      for (std::size_t k = 0; k < model_.states.size(); ++k) {
        const CompiledModel::State& state = model_.states[k];
        weights[k] = 1 / (predictor_.tolerance_ * (abs(at(machine_(state.node))) + state.small()));
      }
      const auto squares = [&](std::size_t row) {
        Real sum = 0;
        for (std::size_t k = 0; k < model_.states.size(); ++k) {
          const Real scaled = weights[k] * at(machine_(model_.step.errors[k], row));
          sum += scaled * scaled;
        }
        return sum;
      };
      Real worst = 0;
      for (std::size_t d = 1; d <= directions_; ++d) {
        const Real own = squares(d);
        worst = max(own, worst) + 0 * worst;  // A NaN stays.
      }
      at(result) = sqrt((squares(0) + worst * (1.0 / 16)) * per_state);
    });
    return result;
  }

  void accept(Mask lanes) {
    for_lanes(lanes, [&](auto at, Mask on) {
      for (std::size_t row = 0; row <= directions_; ++row) {
        for (std::size_t k = 0; k < model_.states.size(); ++k)
          at(machine_(model_.states[k].node, row)).set(on, at(machine_(model_.step.next[k], row)));
      }
    });
  }

  /// For each step of a stretch, the number of equal parts into which it cut the rest. 0 for none.
  double& note(std::size_t stretch, std::size_t step, std::size_t lane) {
    const std::size_t stretches = rollout_.stretches().size();
    if (rollout_.notes.size() < (step + 1) * stretches)
      rollout_.notes.resize((step + 1) * stretches, 0);
    return rollout_.notes[step * stretches + stretch][lane];
  }

  void cross(std::size_t s, const Rollout::Stretch& stretch) {
    // Once chosen, the steps change only for a gross error, so that the prediction stays smooth.
    constexpr double gross_error = 10, shortest_days = 1e-15;
    constexpr std::size_t usual_setbacks = 4;
    const double longest = predictor_.longest_step_days_;
    const double most_tries = 1000 + stretch.days / longest;
    if (stretch.follows_jump) proposed_ = min(proposed_, after_jump_);
    Lanes rest = stretch.days, parts = 1, days = rest;
    Lanes strictness = 1;
    std::array<std::size_t, lane_count> taken{}, setbacks{};
    Mask going = lanes_ - failed_, chooses, moved;
    for (int tries = 1; going; ++tries) {
      for (const std::size_t l : going) {
        parts[l] = note(s, taken[l], l);
        if (parts[l] == 0) chooses |= Mask::only(l);
        if (chooses[l])
          parts[l] =
              std::ceil(std::max({rest[l] / proposed_[l] - 0.1, rest[l] / longest - 1e-9, 1.0}));
        days[l] = rest[l] / parts[l];
      }
      machine_(model_.step.days) = days;
      machine_.run(CompiledModel::step_task, going, directions_);
      const Lanes errors = error() * strictness, factors = 0.9 / sqrt(sqrt(errors));
      Mask accepted;
      for (const std::size_t l : Mask(going)) {
        if (errors[l] <= (chooses[l] ? 1 : gross_error)) {
          accepted |= Mask::only(l);
          proposed_[l] = std::min(days[l] * factors[l], std::max(6 * days[l], proposed_[l]));
          if (stretch.follows_jump && taken[l] == 0) after_jump_[l] = proposed_[l];
          note(s, taken[l]++, l) = parts[l];
          rest[l] -= days[l];
          if (parts[l] == 1) going -= Mask::only(l);
        } else {
          chooses |= Mask::only(l);
          proposed_[l] = days[l] * std::min(std::fmax(factors[l], 0.1), 0.8);
          // Steps can hop to and fro over a kink that is narrower than the tolerance, as that of a
          // charge balance is. A finer tolerance lets them come to rest in it.
          if (moved[l] && ++setbacks[l] > usual_setbacks)
            strictness[l] = std::min(2 * strictness[l], 1e3);
        }
        if (going[l] && (tries > most_tries || proposed_[l] < shortest_days))
          failed_ |= Mask::only(l);
      }
      going -= failed_;
      accept(accepted);
      moved = accepted;
    }
  }

  const FilePredictor& predictor_;
  const CompiledModel& model_;
  Rollout& rollout_;
  const Mask lanes_;
  std::span<const Rollout::Seed>::iterator seed_;
  equations::Machine machine_;
  std::size_t directions_ = 0;  ///< In the later ones, nothing has changed so far.
  Mask failed_;
  Lanes proposed_ = 0.1, after_jump_ = 0.1;  ///< the next step in days, and the first after a jump
};

void FilePredictor::integrate(Rollout& rollout, Mask lanes) const {
  Integration(*this, rollout, lanes).run();
}

}  // namespace codigest
