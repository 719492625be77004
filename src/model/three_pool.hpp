/// The three-pool model: methane potential in three pools that all feedstocks share, one population
/// of methanogens, and the way of the gas through the liquid, the headspace and the analyser. It
/// has few enough parameters to be fitted to a plant's log. docs/models.md has the equations.
///
/// `P` is the type of the parameters and `T` that of the states: a double, a pack or a dual number.
#pragma once

#include <array>
#include <optional>
#include <span>
#include <vector>

#include "codigest/signals.hpp"
#include "core/dual.hpp"

namespace codigest::three_pool {

inline constexpr const char* name = "three-pool";
inline constexpr double methane_per_acid = 1.15;  // mol/mol
inline constexpr double methane_cod = 0.064;      // g/mmol

template <class T>
using PerPool = std::array<T, 3>;

/// One litre of a feedstock, in mmol.
template <class P>
struct Feed {
  PerPool<P> potential;  ///< of methane
  P acids, co2;
};

/// three_pool_parameters.hpp says what each is.
template <class P>
struct Constants {
  P activity, mu, Ks, kd, bypass;
  PerPool<P> k, co2_per_methane;
  P co2_per_acid, kLa, saturation, kM, headspace_exchange, analyser_exchange;
  P base_load, background;
  P uptake_days, trend_days, co2_yield_days, meter_days, background_days;
};

struct Model : Constants<double> {
  double volume;  ///< L
  std::vector<Feed<double>> feeds;

  /// Multiplies the potential of feedstock i, or the base load if i is one past the last.
  void strengthen(std::size_t i, double factor);
};

/// What is in the digester. tank_variables() has the units.
template <class T>
struct Tank {
  PerPool<T> pools;
  T capacity, acids, co2, methane, headspace_share, analyser_share;
};

/// How far a digester and its instruments are from the usual, in ways that no equation explains.
/// Each returns to 0 by itself, and only a filter moves it away.
template <class T>
struct Drift {
  T uptake, trend;  ///< the logarithm of a factor on the uptake of acids, and its slope in 1/d
  T co2_yield;      ///< relative
  T meter;          ///< the gas meter's relative error
  T background;     ///< the logarithm of a factor on Constants::background
};

/// Calls visit(member) for each state, in the order of their variables.
template <class AnyTank, class Visit>
void visit_tank(AnyTank& x, const Visit& visit) {
  const auto each = [&](auto&... members) { (visit(members), ...); };
  each(x.pools[0], x.pools[1], x.pools[2], x.capacity, x.acids, x.co2, x.methane, x.headspace_share,
       x.analyser_share);
}
template <class AnyDrift, class Visit>
void visit_drift(AnyDrift& x, const Visit& visit) {
  const auto each = [&](auto&... members) { (visit(members), ...); };
  each(x.uptake, x.trend, x.co2_yield, x.meter, x.background);
}
std::vector<Variable> tank_variables();

/// What the feed brings to a litre of the tank in a day.
template <class T>
struct Inflow : Feed<T> {
  explicit Inflow(const T& base_load)
      : Feed<T>{{T(0.0), base_load, T(0.0)}, T(0.0), T(0.0)}, dilution(0.0) {}

  /// `rate` is the feedstock's flow over the tank's volume, in 1/d.
  template <class P>
  void add(const T& rate, const Feed<P>& feed) {
#pragma GCC unroll 3
    for (std::size_t j = 0; j < 3; ++j)
      this->potential[j] = this->potential[j] + rate * feed.potential[j];
    this->acids = this->acids + rate * feed.acids;
    this->co2 = this->co2 + rate * feed.co2;
    dilution = dilution + rate;
  }

  T dilution;  ///< 1/d
};

/// These keep a NaN, and a derivative is 0 where the limit holds.
template <class T>
T at_least(const T& x, double least) {
  if constexpr (std::is_same_v<T, double>) {
    return x < least ? least : x;
  } else if constexpr (requires { x.derivative; }) {
    const auto is_below = x.value < least;
    return T::make(max(x.value, least),
                   [&](std::size_t i) { return select(is_below, 0, x.derivative[i]); });
  } else {
    return max(x, least);
  }
}
template <class T>
T at_most(const T& x, double most) {
  return 0.0 - at_least<T>(0.0 - x, -most);
}

/// Flows below this many mmol/L/d, and shares of CO2 above that, are cut off. So the outputs have
/// logarithms whatever a filter makes of the states.
inline constexpr double least_flow = 1e-3, most_share = 0.98;

/// What the instruments show: flows in mmol/L/d, and the acids in mmol/L as a laboratory finds
/// them.
template <class T>
struct Shown {
  T q_M, co2_ch4, S2;
};

template <class T, class P>
T co2_flow(const Constants<P>& p, const Tank<T>& x) {
  return p.kLa * (x.co2 - p.saturation * x.headspace_share);
}

template <class T, class P>
Shown<T> shown(const Constants<P>& p, const Tank<T>& x) {
  const T biogas = at_least<T>(p.kM * x.methane + co2_flow(p, x), least_flow);
  const T share = at_most(x.analyser_share, most_share), rest = 1.0 - share;
  return {biogas * rest, share / rest, x.acids + p.background};
}

template <class T, class P>
Shown<T> shown(const Constants<P>& p, const Tank<T>& x, const Drift<T>& drift) {
  const Shown<T> usual = shown(p, x);
  return {usual.q_M * (1.0 + drift.meter), usual.co2_ch4,
          x.acids + p.background * exp(drift.background)};
}

/// The rates of change of a digester that does not drift.
template <class T>
Tank<T> rates(const Constants<T>& p, const Tank<T>& x, const Inflow<T>& in) {
  Tank<T> change;
  T released = 0, co2_made = 0;
#pragma GCC unroll 3
  for (std::size_t j = 0; j < 3; ++j) {
    const T own = p.k[j] * x.pools[j];
    change.pools[j] = in.potential[j] - own - in.dilution * x.pools[j];
    released += own;
    co2_made += p.co2_per_methane[j] * own;
  }
  const T uptake = p.activity * x.capacity * x.acids / (p.Ks + x.acids);
  const T q_methane = p.kM * x.methane, q_co2 = co2_flow(p, x), y = x.headspace_share;
  change.capacity = p.mu * uptake - (in.dilution + p.kd) * x.capacity;
  change.acids = in.acids + (1.0 - p.bypass) * released * (1 / methane_per_acid) - uptake -
                 in.dilution * x.acids;
  change.co2 = in.co2 + co2_made + p.co2_per_acid * uptake - q_co2 - in.dilution * x.co2;
  change.methane = methane_per_acid * uptake + p.bypass * released - q_methane;
  change.headspace_share = p.headspace_exchange * (q_co2 * (1.0 - y) - q_methane * y);
  change.analyser_share =
      p.analyser_exchange * at_least<T>(q_co2 + q_methane, least_flow) * (y - x.analyser_share);
  return change;
}

/// One step of `h` days through those rates and the drifts. It is stable at any length and keeps
/// the states positive, as a fit that tries wild parameters needs. The pools take a rational
/// approximation of their exponential. The rest is implicit Euler, stage after stage.
template <class T, class P>
void step(const Constants<P>& p, const Inflow<T>& in, double h, Tank<T>& x, Drift<T>& drift) {
  const auto kept = [h](const P& days) { return days / (days + h); };
  drift.uptake = (drift.uptake + h * drift.trend) * kept(p.uptake_days);
  drift.trend = drift.trend * kept(p.trend_days);
  drift.co2_yield = drift.co2_yield * kept(p.co2_yield_days);
  drift.meter = drift.meter * kept(p.meter_days);
  drift.background = drift.background * kept(p.background_days);

  // Amounts that are made or lost are those of the whole step.
  T released(0.0), co2_made(0.0);
#pragma GCC unroll 3
  for (std::size_t j = 0; j < 3; ++j) {
    const T fed = h * in.potential[j], loss = h * (p.k[j] + in.dilution);
    const T tail = 0.5 + loss * (1.0 / 6), spread = 1.0 + loss * tail;
    const T left = 1.0 / (1.0 + loss * spread);
    const T own = (h * p.k[j]) * (left * (spread * x.pools[j] + (spread - tail) * fed));
    x.pools[j] = left * (x.pools[j] + spread * fed);
    released = released + own;
    co2_made = co2_made + p.co2_per_methane[j] * own;
  }

  // With Monod's law, the implicit step of the acids is a quadratic equation.
  const T washed = 1.0 + h * in.dilution;
  const T supply = at_least<T>(
      x.acids + h * in.acids + ((1.0 - p.bypass) * (1 / methane_per_acid)) * released, 1e-9);
  const T linear = washed * p.Ks + (h * p.activity) * (exp(drift.uptake) * x.capacity) - supply;
  const T constant = supply * p.Ks;
  x.acids = 2.0 * constant / (linear + sqrt(linear * linear + 4.0 * (washed * constant)));
  const T taken_up = supply - washed * x.acids;
  x.capacity = (x.capacity + p.mu * taken_up) / (washed + h * p.kd);
  x.methane = (x.methane + methane_per_acid * taken_up + p.bypass * released) / (1.0 + h * p.kM);

  // The flow of CO2 after the step is q_free - q_back * headspace_share.
  const T co2 = at_least<T>(
      x.co2 + h * in.co2 + (1.0 + drift.co2_yield) * (co2_made + p.co2_per_acid * taken_up), 1e-6);
  const T stays = 1.0 / (washed + h * p.kLa), q_methane = p.kM * x.methane;
  const T q_free = p.kLa * (co2 * stays), q_back = (p.kLa * p.saturation) * (washed * stays);
  const T y = at_most(x.headspace_share, most_share), rest = 1.0 - y;
  const P exchanged = h * p.headspace_exchange;
  x.headspace_share =
      (y + exchanged * (q_free * rest)) / (1.0 + exchanged * (q_back * rest + q_methane));
  x.co2 = (co2 + (h * p.kLa * p.saturation) * x.headspace_share) * stays;
  const T flushed = (h * p.analyser_exchange) *
                    at_least<T>(q_methane + q_free - q_back * x.headspace_share, least_flow);
  x.analyser_share = (x.analyser_share + flushed * x.headspace_share) / (1.0 + flushed);
}

/// Under these flows in L/d.
Inflow<double> inflow(const Model& model, std::span<const double> flows);

/// The states of Tank in a living steady state, if these flows in L/d have one.
std::optional<std::vector<double>> steady_state(const Model& model, std::span<const double> flows);

}  // namespace codigest::three_pool
