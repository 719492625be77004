// The three-pool model's rollout. A pass takes the model's steps on dual numbers, for a few
// directions at a time, and begins only where the first of them does.
#include <algorithm>
#include <utility>

#include "core/limits.hpp"
#include "core/pack.hpp"
#include "model/three_pool_parameters.hpp"
#include "predictor/three_pool_predictor.hpp"

namespace codigest {
namespace three_pool {
namespace {

/// With more, the states no longer stay near the registers.
constexpr std::size_t pass_directions = 3;

struct Pass {
  std::size_t first_direction, first_interval;
};

/// `T` is the type of the states, the flows and the feeds, and `P` that of the constants.
template <class AnySlice, class T, class P>
class Kernel {
 public:
  Kernel(const ThreePoolPredictor& predictor, Rollout& rollout, Pass pass, AnySlice slice,
         Mask lanes)
      : predictor_(predictor), rollout_(rollout), pass_(pass), at(slice), lanes_(lanes) {}

  void run() {
    start();
    for (std::size_t node = 0; node < pass_.first_interval; ++node) store_zeros(node);
    store(pass_.first_interval);
    for (std::size_t j = pass_.first_interval; j < rollout_.plan().size(); ++j) {
      cross(j);
      store(j + 1);
    }
  }

 private:
  using Real = RealOf<AnySlice>;
  static constexpr bool has_directions = !std::is_same_v<T, Real>;

  /// Inputs must be asked for in their order.
  template <class U = T>
  U input(std::size_t index) {
    U own(at(std::as_const(rollout_.inputs[index])));
    if constexpr (!std::is_same_v<U, Real>) {
      for (; seed_ != rollout_.seeds().end() && seed_->input <= index; ++seed_) {
        const std::size_t d = seed_->direction - pass_.first_direction;
        if (seed_->input == index && d < pass_directions) own.derivative[d] = at(seed_->slope);
      }
    }
    return own;
  }

  void start() {
    const Model& model = predictor_.model();
    std::size_t k = 0;
    const auto take_state = [&](T& own) {
      own = pass_.first_interval == 0 ? input(k) : T(at(rollout_.signal(pass_.first_interval, k)));
      ++k;
    };
    visit_tank(tank_, take_state);
    visit_drift(drift_, take_state);

    // The strengths wait in the room of the flows.
    for (std::size_t i = 0; i < predictor_.feeds; ++i) flows_[i] = input(k++);
    const T base_strength = input(k++);
    const Predictor::Parameter* nominal = predictor_.parameters.data();
    const auto parameter = [&] { return input<P>(k++) * Real((nominal++)->value); };
    visit_constants(constants_, [&](P& own, const ModelParameter&) { own = parameter(); });
    base_load_ = base_strength * constants_.base_load;
    for (std::size_t i = 0; i < predictor_.feeds; ++i) {
      visit_feed(feeds_[i], i, [&](T& own, const ModelParameter&) { own = parameter(); });
      for (T& potential : feeds_[i].potential) potential = potential * flows_[i];
    }
    per_volume_ = 1 / model.volume;
  }

  void cross(std::size_t j) {
    const std::size_t feeds = predictor_.feeds;
    for (std::size_t i = 0; i < feeds; ++i) flows_[i] = input(rollout_.flow_input(j, i));
    const auto before_doses = seed_;
    for (const Segment& segment : rollout_.plan()[j].segments) {
      seed_ = before_doses;
      Inflow<T> in(base_load_);
      for (std::size_t i = 0; i < feeds; ++i) {
        T flow = flows_[i];
        if (segment.dosing[i] != 0)
          flow = flow + input(rollout_.dose_input(j, i)) * segment.dosing[i];
        in.add(flow * per_volume_, feeds_[i]);
      }
      const double steps = std::ceil(segment.days / predictor_.longest_step_days() - 1e-6);
      const double days = segment.days / std::max(steps, 1.0);
      double taken = 0;
      do step(constants_, in, days, tank_, drift_);
      while (++taken < steps);
    }
  }

  /// Those of this pass's directions that the rollout has.
  std::size_t directions() const {
    return std::min(pass_directions, rollout_.directions() - pass_.first_direction);
  }

  void store(std::size_t node) {
    const std::size_t stride = rollout_.directions() + 1, count = directions();
    Lanes* to = &rollout_.signal(node, 0);
    const auto put = [&](const T& own) {
      if constexpr (has_directions) {
        if (pass_.first_direction == 0) at(*to).set(lanes_, own.value);
#pragma GCC unroll 3
        for (std::size_t d = 0; d < pass_directions; ++d) {
          if (d < count) at(to[1 + pass_.first_direction + d]).set(lanes_, own.derivative[d]);
        }
      } else {
        at(*to).set(lanes_, own);
      }
      to += stride;
    };
    visit_tank(tank_, put);
    visit_drift(drift_, put);
    const Shown<T> seen = shown(constants_, tank_, drift_);
    put(seen.q_M);
    put(seen.co2_ch4);
    put(seen.S2);
  }

  void store_zeros(std::size_t node) {
    for (std::size_t k = 0; k < predictor_.states.size() + predictor_.outputs.size(); ++k) {
      for (std::size_t d = 0; d < directions(); ++d)
        at(rollout_.sensitivities(node, k)[pass_.first_direction + d]).set(lanes_, 0);
    }
  }

  const ThreePoolPredictor& predictor_;
  Rollout& rollout_;
  const Pass pass_;
  const AnySlice at;
  const Mask lanes_;
  std::span<const Rollout::Seed>::iterator seed_ = rollout_.seeds().begin();
  double per_volume_ = 0;
  Constants<P> constants_;
  T base_load_;
  std::array<Feed<T>, limits::feedstocks> feeds_;
  std::array<T, limits::feedstocks> flows_;
  Tank<T> tank_;
  Drift<T> drift_;
};

template <bool varies_states, bool varies_constants>
void run_pass(const ThreePoolPredictor& predictor, Rollout& rollout, Pass pass, Mask lanes) {
  for_lanes(lanes, [&](auto at, Mask on) {
    using Real = RealOf<decltype(at)>;
    using T = std::conditional_t<varies_states, Dual<pass_directions, Real>, Real>;
    using P = std::conditional_t<varies_constants, T, Real>;
    Kernel<decltype(at), T, P>(predictor, rollout, pass, at, on).run();
  });
}

}  // namespace
}  // namespace three_pool

void ThreePoolPredictor::integrate(Rollout& rollout, Mask lanes) const {
  using three_pool::pass_directions, three_pool::run_pass;
  if (rollout.directions() == 0) return run_pass<false, false>(*this, rollout, {0, 0}, lanes);
  const std::size_t first_flow = rollout.flow_input(0, 0);
  for (std::size_t first = 0; first < rollout.directions(); first += pass_directions) {
    // The first pass gives the values, from which the others can begin.
    std::size_t first_interval = first == 0 ? 0 : rollout.plan().size();
    bool varies_constants = false;
    for (const Rollout::Seed& seed : rollout.seeds()) {
      if (seed.direction - first >= pass_directions) continue;
      first_interval = std::min(first_interval, rollout.interval_of(seed.input));
      varies_constants |= seed.input >= rollout.factor_input(0) && seed.input < first_flow;
    }
    (varies_constants ? run_pass<true, true>
                      : run_pass<true, false>)(*this, rollout, {first, first_interval}, lanes);
  }
}

}  // namespace codigest
