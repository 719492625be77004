// The AM2HN's rollout. The solids follow their exact solution. The two fast modes relax within
// hours and take exponential steps, and the other states classical ones. The number of steps comes
// from the model's modes, and is doubled wherever an estimate of the error asks for it.
//
// Each step is first taken with the values, and leaves its stages on a tape. Then the derivatives
// of one direction after the other go through those stages. They need no division, and few enough
// numbers to stay in the registers.
#include <algorithm>
#include <utility>
#include <variant>

#include "core/dual.hpp"
#include "core/limits.hpp"
#include "core/pack.hpp"
#include "model/am2hn_parameters.hpp"
#include "predictor/am2hn_modes.hpp"
#include "predictor/am2hn_predictor.hpp"
#include "predictor/exponential_step.hpp"

namespace codigest {
namespace {

/// The places in Rollout::notes: two rates of relaxation, and then each stretch's number of steps.
constexpr std::size_t S1_rate_note = 0, CO2_rate_note = 1, first_steps_note = 2;

/// The inputs that change in a direction. With parameters, all others may too.
enum class Varied { nothing, start_and_flows, parameters };

/// A direction that varies parameters has a model of its own, and few of those fit in the cache.
constexpr std::size_t most_directions(Varied varied) {
  return varied == Varied::nothing ? 0 : varied == Varied::parameters ? 4 : 16;
}

/// What one pass over a rollout does. Each carries the values, and some of the directions.
struct Pass {
  std::size_t first_direction, directions;
  bool chooses_steps;  ///< or else it starts from those in the notes
  /// Of each direction: before this interval, nothing changes in it.
  std::array<std::size_t, most_directions(Varied::start_and_flows)> first_intervals;

  /// Only the first pass stores values and judges errors.
  bool leads() const { return first_direction == 0; }
  std::size_t first_interval() const {
    return leads() ? 0 : std::ranges::min(std::span(first_intervals).first(directions));
  }
};

template <class AnySlice, Varied varied>
class Kernel {
 public:
  Kernel(const Am2hnPredictor& predictor, Rollout& rollout, const Pass& pass, AnySlice slice,
         Mask lanes)
      : predictor_(predictor),
        rollout_(rollout),
        pass_(pass),
        at(slice),
        lanes_(lanes),
        feeds_(predictor.feeds),
        interval_(pass.first_interval()) {}

  void run() {
    start();
    if (rollout_.stretches().empty()) return;
    for (std::size_t s = 0; const Rollout::Stretch& stretch : rollout_.stretches()) {
      Lanes& steps = rollout_.notes[first_steps_note + s++];
      if (stretch.interval < interval_) continue;
      if (std::exchange(is_new_interval_, stretch.ends_interval)) load_flows();
      cross(stretch, steps);
      if (stretch.ends_interval) end_interval();
    }
  }

 private:
  using Real = RealOf<AnySlice>;
  /// In a direction, these are the types of states and of parameters.
  using T = Dual<1, Real>;
  using P = std::conditional_t<varied == Varied::parameters, T, Real>;
  template <class Each>
  using PerFeed = std::array<Each, limits::feedstocks>;

  template <class Q>
  struct Model : Am2hnOf<Q, std::span<Am2hnFeedOf<Q>>> {
    Am2hnModes<Q> modes;
    PerFeed<Am2hnFeedOf<Q>> own_feeds;
  };
  /// A feedstock's solids close their gap to the settled value by a fixed factor a half step.
  struct Feed {
    Real flow, dose_share, solids, settled, loss, release, gap, closing;
  };
  /// What is carried through a rollout: either the values, or their derivatives in one direction.
  struct Course {
    Lumped<Real> y, stretch_start;  ///< in the coordinates of Am2hnModes
    Transport<Real> flow;
    Real settled_hydrolysis, hydrolysis;
    PerFeed<Feed> feeds;
  };
  struct Direction : Course {
    std::size_t index;
    bool varies_inflow;  ///< in this interval; if not, what follows from the flows is left out
    const Rollout::Seed* seed;  ///< the next that it has not seen
    std::conditional_t<varied == Varied::parameters, Model<T>, std::monostate> model;
  };
  /// The values at a stage, with the laws and their slopes.
  struct Point {
    Lumped<Real> y;
    Laws<Real> laws;
    Real mu1_by_S1, mu2_by_S2, saturation_by_dissolved, saturation_by_r2;
  };
  struct Tape {
    std::array<Point, 4> stages;
    std::array<Real, 4> hydrolysis;
    PerFeed<Real> gaps;
  };
  struct Method {
    ClassicalStep<Real> slow;
    ExponentialStep<Real> S1, CO2;
  };

  // Values and derivatives go through the same equations. lift() makes a number of the wanted type
  // from its value and a course's part of it, and own() takes that part back out. The compiler
  // drops the values that a direction has no use for.

  template <class U>
  static U lift(const Real& value, const Real& part) {
    if constexpr (std::is_same_v<U, Real>) {
      return value;
    } else {
      return T::make(value, [&](std::size_t) { return part; });
    }
  }
  template <class U>
  static Lumped<U> lift(const Lumped<Real>& values, const Lumped<Real>& parts) {
    return each_lumped([](const Real& a, const Real& b) { return lift<U>(a, b); }, values, parts);
  }
  static Real own(const Real& x) { return x; }
  static Real own(const T& x) { return x.derivative[0]; }
  template <class U>
  static Lumped<Real> own(const Lumped<U>& x) {
    return each_lumped([](const U& one) { return own(one); }, x);
  }

  const Model<P>& model_of(const Direction& direction) const {
    if constexpr (varied == Varied::parameters) {
      return direction.model;
    } else {
      return model_;
    }
  }
  bool has_begun(std::size_t d) const { return pass_.first_intervals[d] <= interval_; }
  /// Those in which anything has changed by now.
  template <class Visit>
  void for_directions(const Visit& visit) {
    if constexpr (varied != Varied::nothing) {
      for (std::size_t d = 0; d < pass_.directions; ++d) {
        if (has_begun(d)) visit(directions_[d]);
      }
    }
  }

  /// Inputs must be asked for in their order.
  Real slope(Direction& direction, std::size_t input) const {
    const Rollout::Seed*& seed = direction.seed;
    Real found = 0;
    for (; seed != std::to_address(rollout_.seeds().end()) && seed->input <= input; ++seed) {
      if (seed->input == input && seed->direction == direction.index) found = at(seed->slope);
    }
    return found;
  }

  void start() {
    const auto value = [&](std::size_t k) -> Real {
      return at(interval_ == 0 ? rollout_.inputs[k] : rollout_.signal(interval_, k));
    };
    const Lumped<Real> x = start(values_, value);
    set_parameters(model_, [&](std::size_t i) -> Real { return at(rollout_.inputs[i]); });
    set_laws(now_, x, dissolved_co2(x));
    if (pass_.leads()) store(model_, values_, 0, 0, x, now_.laws);
    const bool goes_on = !rollout_.stretches().empty();
    if (goes_on) values_.y = now_.y = model_.modes.from_states(x);
    if (goes_on && pass_.chooses_steps) note_relaxation(x);

    if constexpr (varied != Varied::nothing) {
      for (std::size_t d = 0; d < pass_.directions; ++d) {
        Direction& direction = directions_[d];
        direction.index = pass_.first_direction + d;
        direction.seed = rollout_.seeds().data();
        const Lumped<T> varying =
            lift<T>(x, start(direction, [&](std::size_t k) { return slope(direction, k); }));
        if constexpr (varied == Varied::parameters) {
          set_parameters(direction.model, [&](std::size_t i) {
            return lift<T>(at(rollout_.inputs[i]), slope(direction, i));
          });
        }
        const Model<P>& model = model_of(direction);
        for (std::size_t node = 0; node < interval_; ++node) store_zeros(node, direction.index + 1);
        store(model, direction, interval_, direction.index + 1, varying,
              laws(model, now_, varying, dissolved_co2(varying)));
        if (goes_on) direction.y = own(model.modes.from_states(varying));
      }
    }
  }

  /// Sets the solids from state(k), and returns the lumped states.
  template <class State>
  Lumped<Real> start(Course& course, const State& state) const {
    for (std::size_t i = 0; i < feeds_; ++i) course.feeds[i].solids = state(i);
    return each_lumped(state, lumped_positions(feeds_));
  }

  template <class Q, class Input>
  void set_parameters(Model<Q>& model, const Input& input) const {
    std::array<Q, limits::feedstocks + 1> strengths;
    for (std::size_t i = 0; i <= feeds_; ++i) strengths[i] = input(rollout_.strength_input(i));
    model.feeds = {model.own_feeds.data(), feeds_};
    model.volume = Real(predictor_.model().volume);
    model.pressure = Real(predictor_.model().pressure);
    std::size_t k = 0;
    visit_parameters(model, [&](Q& parameter, const ModelParameter&) {
      parameter = input(rollout_.factor_input(k)) * Real(predictor_.parameters[k].value);
      ++k;
    });
    for (std::size_t i = 0; i <= feeds_; ++i) model.strengthen(i, strengths[i]);
    if (!rollout_.stretches().empty()) model.modes = Am2hnModes<Q>(model);
  }

  /// laws_at(), one law at a time.
  void set_laws(Point& point, const Lumped<Real>& x, const Real& dissolved) const {
    using Two = Dual<2, Real>;
    const T mu1 = monod(model_.kinetics, T(x.S1, 0)), mu2 = haldane(model_.kinetics, T(x.S2, 0));
    const Two saturation = co2_saturation(model_, Two(dissolved, 0), Two(mu2.value * x.X2, 1));
    point.laws = {mu1.value, mu2.value, saturation.value};
    if constexpr (varied == Varied::start_and_flows) {
      point.mu1_by_S1 = own(mu1);
      point.mu2_by_S2 = own(mu2);
      point.saturation_by_dissolved = saturation.derivative[0];
      point.saturation_by_r2 = saturation.derivative[1];
    }
  }
  void move_to(Point& point, const Lumped<Real>& y) const {
    point.y = y;
    set_laws(point, model_.modes.to_states(y), model_.modes.dissolved(y));
  }

  static Laws<T> laws(const Model<P>& model, const Point& p, const Lumped<T>& x,
                      const T& dissolved) {
    if constexpr (varied == Varied::parameters) {
      return laws_at(model, model.kinetics, x, dissolved);
    } else {
      const T mu2 = chain(p.laws.mu2, p.mu2_by_S2, x.S2);
      return {chain(p.laws.mu1, p.mu1_by_S1, x.S1), mu2,
              chain(p.laws.saturation, p.saturation_by_dissolved, dissolved, p.saturation_by_r2,
                    mu2 * x.X2)};
    }
  }

  /// The slopes of S1's uptake and of the transfer of CO2, at the start.
  void note_relaxation(const Lumped<Real>& x) {
    const T saturation = co2_saturation(model_, T(dissolved_co2(x), 0), T(now_.laws.mu2 * x.X2));
    at(rollout_.notes[S1_rate_note])
        .set(lanes_, model_.k1 * x.X1 * own(monod(model_.kinetics, T(x.S1, 0))));
    at(rollout_.notes[CO2_rate_note]).set(lanes_, model_.kLa * (1 - own(saturation)));
  }

  /// Column 0 has the values, and the directions follow.
  template <class Q, class U>
  void store(const Model<Q>& model, const Course& course, std::size_t node, std::size_t column,
             const Lumped<U>& x, const Laws<U>& laws) const {
    const std::size_t stride = rollout_.directions() + 1;
    Lanes* const first = &rollout_.signal(node, 0) + column;
    const Mask lanes = lanes_;
    std::size_t k = 0;
    const auto put = [&](const auto&... signals) {
      (at(first[stride * k++]).set(lanes, own(signals)), ...);
    };
    for (const Feed& feed : std::span(course.feeds).first(feeds_)) put(feed.solids);
    const Gas<U> outputs = gas(model, x, laws);
    put(x.X1, x.X2, x.S1, x.S2, x.C, x.Z, outputs.q_M, outputs.co2_ch4);
  }
  void store_zeros(std::size_t node, std::size_t column) const {
    const std::size_t signals = predictor_.states.size() + predictor_.outputs.size();
    for (std::size_t k = 0; k < signals; ++k)
      at((&rollout_.signal(node, k))[column]).set(lanes_, 0);
  }

  bool is_same(const Real& a, const Real& b) const { return !(lanes_ - (abs(a - b) <= 0)); }

  bool is_dosing() const {
    return std::any_of(dosing_, dosing_ + feeds_, [](double flow) { return flow > 0; });
  }

  /// Those of the present interval, and their slopes. They are often those of the last.
  void load_flows() {
    const std::size_t first = rollout_.flow_input(interval_, 0);
    bool repeats = dosing_ != nullptr && !is_dosing();
    for (std::size_t i = 0; i < feeds_; ++i) {
      const Real flow = at(rollout_.inputs[first + i]);
      repeats = repeats && is_same(flow, values_.feeds[i].flow);
      values_.feeds[i].flow = flow;
    }
    const auto seed_of = [&](std::size_t input, auto seed) {
      while (seed != rollout_.seeds().end() && seed->input < input) ++seed;
      return seed;
    };
    const auto begin = seed_of(first, flow_seeds_.end());
    const std::size_t count = 2 * feeds_;  // the flows, and the shares of the doses
    const auto last_seeds = std::exchange(flow_seeds_, {begin, seed_of(first + count, begin)});
    const auto is_repeated = [&](const Rollout::Seed& now, const Rollout::Seed& last) {
      return now.direction == last.direction && now.input == last.input + count &&
             is_same(at(now.slope), at(last.slope));
    };
    if (repeats && std::ranges::equal(flow_seeds_, last_seeds, is_repeated)) return;

    dosing_ = nullptr;
    for_directions([&](Direction& direction) {
      direction.varies_inflow = varied == Varied::parameters;
      direction.settled_hydrolysis = 0;
      for (Feed& feed : std::span(direction.feeds).first(feeds_))
        feed.flow = feed.dose_share = feed.settled = 0;
    });
    if constexpr (varied != Varied::nothing) {
      for (const Rollout::Seed& seed : flow_seeds_) {
        const std::size_t d = seed.direction - pass_.first_direction;
        if (d >= pass_.directions) continue;
        const std::size_t place = seed.input - first;
        Feed& feed = directions_[d].feeds[place < feeds_ ? place : place - feeds_];
        (place < feeds_ ? feed.flow : feed.dose_share) = at(seed.slope);
        directions_[d].varies_inflow = true;
      }
    }
  }

  void end_interval() {
    const std::size_t node = interval_ + 1;
    if (pass_.leads()) store(model_, values_, node, 0, model_.modes.to_states(now_.y), now_.laws);
    for_directions([&](const Direction& direction) {
      const Model<P>& model = model_of(direction);
      const Lumped<T> y = lift<T>(now_.y, direction.y), x = model.modes.to_states(y);
      store(model, direction, node, direction.index + 1, x,
            laws(model, now_, x, model.modes.dissolved(y)));
    });
    for (std::size_t d = 0; d < pass_.directions; ++d) {
      if (!has_begun(d)) store_zeros(node, pass_.first_direction + d + 1);
    }
    interval_ = node;
  }

  /// As many as the modes that are not integrated exponentially need, or NaN for too many.
  Real steps_for(const Rollout::Stretch& stretch) const {
    const auto [of_S1, of_S2] =
        uptake_modes(model_, model_.kinetics, model_.modes.to_states(now_.y));
    const Real of_uptake = max(of_S2, abs(of_S1 - at(rollout_.notes[S1_rate_note])));
    // The solids are exact, but the stages only sample what they release. That errs by the fourth
    // power of the step, times the share by which they have yet to settle.
    Real of_solids = 0;
    for (const Feed& feed : std::span(values_.feeds).first(feeds_)) {
      const Real unsettled =
          stretch.follows_jump
              ? 1
              : min(1, 16 * abs(feed.solids - feed.settled) / (feed.solids + feed.settled + 1e-9));
      of_solids = max(of_solids, unsettled * ((feed.loss * feed.loss) * (feed.loss * feed.loss)));
    }
    const Real rate = (stretch.follows_jump ? 2 : 1) * max(of_uptake, sqrt(sqrt(of_solids)));
    // With these, the paper's moves are within 6e-5 L/d of those with steps of minutes.
    const double hours = stretch.interval == 0 && stretch.follows_jump ? 2
                         : stretch.follows_jump || is_dosed_           ? 3
                                                                       : 6;
    const Real steps = stretch.days * max(rate * (1 / 1.6),
                                          1 / std::min(hours / 24, predictor_.longest_step_days()));
    return select(max(max(of_S1, of_S2), model_.kLa) <= highest_rate,
                  max(round(min(steps, stretch.days * highest_rate) + 0.4999), 1), not_a_number);
  }

  template <class U, class Q>
  void set_flows(const Model<Q>& model, Course& course) const {
    const auto dosed = [&](std::size_t i) {
      U flow = lift<U>(values_.feeds[i].flow, course.feeds[i].flow);
      if (dosing_[i] == 0) return flow;
      const Real share = at(rollout_.inputs[rollout_.dose_input(interval_, i)]);
      return flow + lift<U>(share, course.feeds[i].dose_share) * Real(dosing_[i]);
    };
    const Transport<U> flow = transport<U>(model, dosed);
    U settled_hydrolysis(0.0);
    for (std::size_t i = 0; i < feeds_; ++i) {
      const auto balance = solids_balance(model, i, dosed(i), flow.dilution);
      const U settled = balance.settled();
      Feed& feed = course.feeds[i];
      feed.settled = own(settled);
      feed.loss = own(balance.loss);
      feed.release = own(balance.release);
      settled_hydrolysis = settled_hydrolysis + balance.release * settled;
    }
    course.flow = {own(flow.dilution), own(model.modes.from_states(flow.inflow))};
    course.settled_hydrolysis = own(settled_hydrolysis);
  }

  /// Puts a course at the start of the stretch.
  template <class U, class Q>
  void rewind(Course& course) const {
    U hydrolysis = lift<U>(values_.settled_hydrolysis, course.settled_hydrolysis);
    for (std::size_t i = 0; i < feeds_; ++i) {
      Feed& feed = course.feeds[i];
      const Feed& value = values_.feeds[i];
      feed.gap = feed.solids - feed.settled;
      hydrolysis = hydrolysis + lift<Q>(value.release, feed.release) * lift<U>(value.gap, feed.gap);
    }
    course.hydrolysis = own(hydrolysis);
  }

  template <class Visit>
  void for_courses(const Visit& visit) {
    visit(values_);
    for_directions(visit);
  }

  void cross(const Rollout::Stretch& stretch, Lanes& noted_steps) {
    const bool has_new_flows =
        dosing_ == nullptr || !std::equal(dosing_, dosing_ + feeds_, stretch.dosing);
    dosing_ = stretch.dosing;
    if (has_new_flows) {
      is_dosed_ |= is_dosing();
      set_flows<Real>(model_, values_);
      for_directions([&](Direction& d) {
        if (d.varies_inflow) set_flows<T>(model_of(d), d);
      });
    }
    if (pass_.chooses_steps) at(noted_steps).set(lanes_, steps_for(stretch));
    for_courses([](Course& course) { course.stretch_start = course.y; });

    // Once chosen, the steps change only for a gross error, so that the prediction stays smooth.
    constexpr int most_doublings = 6;
    const double allowed = pass_.chooses_steps ? 1e-5 : 1e-4;
    const Point first = now_;
    Real steps = at(noted_steps);
    for (int doublings = 0;; ++doublings) {
      set_step(stretch.days / steps, has_new_flows);
      rewind<Real, Real>(values_);
      for_directions([&](auto& d) { rewind<T, P>(d); });
      Mask going = lanes_, inexact;
      for (double done = 1; going; ++done) {
        inexact |= going - step(allowed);
        for_directions([&](auto& d) {
          if constexpr (varied != Varied::parameters) {
            if (!d.varies_inflow) return follow<Real>(d);
          }
          follow<T>(d);
        });
        const Mask goes_on = going & (steps > done);
        if (goes_on && goes_on != going) keep_only(goes_on);
        going = goes_on;
      }
      if (!inexact) {
        if (doublings > 0) at(noted_steps).set(lanes_, steps);
        break;
      }
      const Mask retried =
          inexact & is_finite(first.laws.saturation) & (steps < stretch.days * highest_rate);
      if (!retried || doublings == most_doublings) {
        if (pass_.leads()) at(noted_steps).set(lanes_ & is_finite(now_.y.C), steps);
        break;
      }
      steps = select(retried, 2 * steps, steps);
      for_courses([](Course& course) { course.y = course.stretch_start; });
      now_ = first;
    }
    for_courses([&](Course& course) {
      for (Feed& feed : std::span(course.feeds).first(feeds_))
        feed.solids = feed.settled + feed.gap;
    });
  }

  void set_step(const Real& h, bool has_new_flows) {
    if (!is_same(h, method_.slow.h)) {
      method_ = {
          {h}, {at(rollout_.notes[S1_rate_note]), h}, {at(rollout_.notes[CO2_rate_note]), h}};
    } else if (!has_new_flows) {
      return;
    }
    for (Feed& feed : std::span(values_.feeds).first(feeds_))
      feed.closing = exp(feed.loss * (-0.5 * h));
    for_directions([&](Direction& d) {
      for (std::size_t i = 0; d.varies_inflow && i < feeds_; ++i)
        d.feeds[i].closing = values_.feeds[i].closing * (d.feeds[i].loss * (-0.5 * h));
    });
  }

  /// The other lanes have taken their steps, and stand still from now on.
  void keep_only(Mask lanes) {
    method_.slow.keep_only(lanes);
    method_.S1.keep_only(lanes);
    method_.CO2.keep_only(lanes);
    const auto stop = [&](Course& course, double still) {
      for (Feed& feed : std::span(course.feeds).first(feeds_))
        feed.closing = select(lanes, feed.closing, still);
    };
    stop(values_, 1);
    for_directions([&](Direction& d) {
      if (d.varies_inflow) stop(d, 0);
    });
  }

  /// Takes the solids through a step, and returns the hydrolysis at each stage.
  template <class U, class Flow, class Q>
  std::array<Real, 4> hydrolyse(Course& course) {
    U halfway = lift<U>(values_.settled_hydrolysis, course.settled_hydrolysis), at_end = halfway;
    for (std::size_t i = 0; i < feeds_; ++i) {
      Feed& feed = course.feeds[i];
      if constexpr (std::is_same_v<U, Real>) tape_.gaps[i] = feed.gap;
      const Flow closing = lift<Flow>(values_.feeds[i].closing, feed.closing);
      const Q release = lift<Q>(values_.feeds[i].release, feed.release);
      const U half = lift<U>(tape_.gaps[i], feed.gap) * closing, gap = half * closing;
      feed.gap = own(gap);
      halfway = halfway + release * half;
      at_end = at_end + release * gap;
    }
    return {std::exchange(course.hydrolysis, own(at_end)), own(halfway), own(halfway), own(at_end)};
  }

  template <class Flow, class Q, class U>
  Lumped<Real> rates(const Model<Q>& model, const Course& course, const Lumped<U>& y,
                     const Laws<U>& laws, const U& hydrolysis) const {
    const Transport<Flow> flow{lift<Flow>(values_.flow.dilution, course.flow.dilution),
                               lift<Flow>(values_.flow.inflow, course.flow.inflow)};
    return own(model.modes.rates(y, flow,
                                 processes(model, model.kinetics, model.modes.to_states(y),
                                           model.modes.dissolved(y), laws, hydrolysis)));
  }

  /// The method is linear in the rates, so it serves derivatives too.
  template <class RateAt>
  Lumped<Real> take_stages(Lumped<Real> y, const RateAt& rate_at) const {
    Lumped<Stages<Real>> stages = each_lumped([](const Real& x) { return Stages<Real>{x}; }, y);
    const auto take = [&]<int stage>(std::integral_constant<int, stage>) {
      const Lumped<Real> rate = rate_at(stage, y);
      y = {method_.slow.template next<stage>(stages.X1, y.X1, rate.X1),
           method_.slow.template next<stage>(stages.X2, y.X2, rate.X2),
           method_.S1.template next<stage>(stages.S1, y.S1, rate.S1),
           method_.slow.template next<stage>(stages.S2, y.S2, rate.S2),
           method_.CO2.template next<stage>(stages.C, y.C, rate.C),
           method_.slow.template next<stage>(stages.Z, y.Z, rate.Z)};
    };
    take(std::integral_constant<int, 0>());
    take(std::integral_constant<int, 1>());
    take(std::integral_constant<int, 2>());
    take(std::integral_constant<int, 3>());
    return y;
  }

  /// Of the values. Returns the lanes whose relative error is within what is allowed.
  Mask step(double allowed) {
    const std::array<Real, 4> hydrolysis = hydrolyse<Real, Real, Real>(values_);
    tape_.hydrolysis = hydrolysis;
    Lumped<Real> last_rate;
    values_.y = take_stages(values_.y, [&](int stage, const Lumped<Real>& y) {
      Point& point = tape_.stages[stage];
      if (stage == 0) point = now_;
      if (stage > 0) move_to(point, y);
      return last_rate = rates<Real>(model_, values_, y, point.laws, hydrolysis[stage]);
    });
    move_to(now_, values_.y);
    if (!pass_.leads()) return lanes_;

    const Lumped<Real> x = model_.modes.to_states(now_.y), &last = tape_.stages[3].y;
    const Lumped<Real> end_rate = rates<Real>(model_, values_, now_.y, now_.laws, hydrolysis[3]);
    const auto is_exact = [&](const auto& method, Real Lumped<Real>::*state, const Real& size) {
      return abs(method.error(now_.y.*state - last.*state, end_rate.*state - last_rate.*state)) <=
             allowed * size;
    };
    return is_exact(method_.S1, &Lumped<Real>::S1, abs(x.S1) + model_.kinetics.Ks1) &
           is_exact(method_.slow, &Lumped<Real>::S2, abs(x.S2) + model_.kinetics.Ks2) &
           is_exact(method_.CO2, &Lumped<Real>::C, abs(model_.modes.dissolved(now_.y)) + 10);
  }

  /// Follows the step that is on the tape.
  template <class Flow>
  void follow(Direction& direction) {
    const Model<P>& model = model_of(direction);
    const std::array<Real, 4> hydrolysis = hydrolyse<T, Flow, P>(direction);
    direction.y = take_stages(direction.y, [&](int stage, const Lumped<Real>& parts) {
      const Point& point = tape_.stages[stage];
      const Lumped<T> y = lift<T>(point.y, parts);
      return rates<Flow>(model, direction, y,
                         laws(model, point, model.modes.to_states(y), model.modes.dissolved(y)),
                         lift<T>(tape_.hydrolysis[stage], hydrolysis[stage]));
    });
  }

  const Am2hnPredictor& predictor_;
  Rollout& rollout_;
  const Pass& pass_;
  const AnySlice at;
  const Mask lanes_;
  const std::size_t feeds_;
  std::size_t interval_;
  bool is_new_interval_ = true;
  bool is_dosed_ = false;  ///< by now; a dose stirs the digester up for days
  std::span<const Rollout::Seed> flow_seeds_ = rollout_.seeds().first(0);  ///< of this interval
  const double* dosing_ = nullptr;  ///< as set with the flows; null while those are new
  Method method_{};                 ///< for the step that was last set
  Point now_{};
  Tape tape_;
  Model<Real> model_;
  Course values_;
  std::array<Direction, most_directions(varied)> directions_;
};

template <Varied varied>
void run_pass(const Am2hnPredictor& predictor, Rollout& rollout, const Pass& pass, Mask lanes) {
  for_lanes(lanes, [&](auto at, Mask on) {
    Kernel<decltype(at), varied>(predictor, rollout, pass, at, on).run();
  });
}

}  // namespace

void Am2hnPredictor::integrate(Rollout& rollout, Mask lanes) const {
  Pass pass{0, 0, rollout.notes.empty()};
  rollout.notes.resize(first_steps_note + rollout.stretches().size(), 1);
  if (rollout.directions() == 0) return run_pass<Varied::nothing>(*this, rollout, pass, lanes);

  const std::size_t first_flow = rollout.flow_input(0, 0);
  for (; pass.first_direction < rollout.directions(); pass.chooses_steps = false) {
    constexpr std::size_t most = most_directions(Varied::start_and_flows);
    std::array<bool, most> varies_parameters{};
    pass.first_intervals.fill(rollout.plan().size());
    for (const Rollout::Seed& seed : rollout.seeds()) {
      const std::size_t d = seed.direction - pass.first_direction;
      if (d >= most) continue;
      const bool is_flow = seed.input >= first_flow;
      varies_parameters[d] |= seed.input >= states.size() && !is_flow;
      std::size_t& first = pass.first_intervals[d];
      if (seed.input < rollout.flow_input(first, 0)) first = rollout.interval_of(seed.input);
    }
    // Directions that vary parameters cost more, so they share no pass with others.
    const Varied varied = varies_parameters[0] ? Varied::parameters : Varied::start_and_flows;
    const std::size_t end =
        std::min(most_directions(varied), rollout.directions() - pass.first_direction);
    pass.directions = 1;
    while (pass.directions < end && varies_parameters[pass.directions] == varies_parameters[0])
      ++pass.directions;
    (varies_parameters[0] ? run_pass<Varied::parameters>
                          : run_pass<Varied::start_and_flows>)(*this, rollout, pass, lanes);
    pass.first_direction += pass.directions;
  }
}

}  // namespace codigest
