/// Numbers that carry forward-mode derivatives in vector registers.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstring>

namespace codigest {

inline constexpr std::size_t pack_size = 4;
using Pack = double __attribute__((vector_size(pack_size * sizeof(double)), aligned(32)));

/// A value, and its slopes in 4 * Packs directions.
template <int Packs>
struct Lanes {
  static constexpr std::size_t directions = pack_size * Packs;
  double value;
  Pack slope[Packs];

  static Lanes load(double value, const double* slopes) {
    Lanes r;
    r.value = value;
    std::memcpy(r.slope, slopes, sizeof r.slope);
    return r;
  }
  /// Returns the value.
  double store(double* slopes) const {
    std::memcpy(slopes, slope, sizeof slope);
    return value;
  }

  /// f(a), given f and f' at a's value.
  static Lanes chain(double f, double df, const Lanes& a) {
    Lanes r;
    r.value = f;
#pragma GCC unroll 4
    for (int p = 0; p < Packs; ++p) r.slope[p] = df * a.slope[p];
    return r;
  }

  /// f(a, b), given f and its two partial derivatives.
  static Lanes chain(double f, double dfa, const Lanes& a, double dfb, const Lanes& b) {
    Lanes r;
    r.value = f;
#pragma GCC unroll 4
    for (int p = 0; p < Packs; ++p) r.slope[p] = dfa * a.slope[p] + dfb * b.slope[p];
    return r;
  }

  friend Lanes operator+(const Lanes& a, const Lanes& b) {
    return chain(a.value + b.value, 1, a, 1, b);
  }
  friend Lanes operator-(const Lanes& a, const Lanes& b) {
    return chain(a.value - b.value, 1, a, -1, b);
  }
  friend Lanes operator*(const Lanes& a, const Lanes& b) {
    return chain(a.value * b.value, b.value, a, a.value, b);
  }
  friend Lanes operator/(const Lanes& a, const Lanes& b) {
    const double inverse = 1 / b.value;
    const double quotient = a.value * inverse;
    return chain(quotient, inverse, a, -quotient * inverse, b);
  }
  friend Lanes operator+(const Lanes& a, double b) { return chain(a.value + b, 1, a); }
  friend Lanes operator+(double a, const Lanes& b) { return b + a; }
  friend Lanes operator-(double a, const Lanes& b) { return chain(a - b.value, -1, b); }
  friend Lanes operator*(const Lanes& a, double b) { return chain(a.value * b, b, a); }
  friend Lanes operator*(double a, const Lanes& b) { return b * a; }
  friend Lanes operator/(const Lanes& a, double b) { return a * (1 / b); }
  friend Lanes operator/(double a, const Lanes& b) {
    return chain(a / b.value, -a / (b.value * b.value), b);
  }
  friend Lanes sqrt(const Lanes& a) {
    const double root = std::sqrt(a.value);
    return chain(root, 0.5 / root, a);
  }
  friend Lanes exp(const Lanes& a) {
    const double power = std::exp(a.value);
    return chain(power, power, a);
  }
};

/// Two directions, as in the paper's problems, in one register: value, slope, value, slope.
/// Sums and multiples, which are most of a model, then cost one instruction each.
struct TwinLanes {
  static constexpr std::size_t directions = 2;
  Pack all;

  static TwinLanes load(double value, const double* slopes) {
    return {Pack{value, slopes[0], value, slopes[1]}};
  }
  /// Returns the value.
  double store(double* slopes) const {
    slopes[0] = all[1];
    slopes[1] = all[3];
    return all[0];
  }

  /// The value in every place.
  TwinLanes spread() const { return {__builtin_shufflevector(all, all, 0, 0, 2, 2)}; }
  /// The values of one pack with the slopes of another.
  static TwinLanes merge(const Pack& values, const Pack& slopes) {
    return {__builtin_shufflevector(values, slopes, 0, 5, 2, 7)};
  }

  using T = TwinLanes;
  friend T operator+(const T& a, const T& b) { return {a.all + b.all}; }
  friend T operator-(const T& a, const T& b) { return {a.all - b.all}; }
  friend T operator*(const T& a, const T& b) {
    const Pack first = a.all * b.spread().all;
    return merge(first, first + a.spread().all * b.all);
  }
  friend T operator/(const T& a, const T& b) {
    const Pack inverse = 1 / b.spread().all;
    const T first{a.all * inverse};
    return merge(first.all, first.all - (a.spread().all * b.all) * (inverse * inverse));
  }
  friend T operator+(const T& a, double b) { return {a.all + Pack{b, 0, b, 0}}; }
  friend T operator+(double a, const T& b) { return b + a; }
  friend T operator-(double a, const T& b) { return {Pack{a, 0, a, 0} - b.all}; }
  friend T operator*(const T& a, double b) { return {a.all * b}; }
  friend T operator*(double a, const T& b) { return b * a; }
  friend T operator/(const T& a, double b) { return a * (1 / b); }
  friend T sqrt(const T& a) {
    // The reciprocal is of the argument, not of the root, so that the two run side by side.
    const Pack share = merge(Pack{1, 1, 1, 1}, 0.5 * a.all / a.spread().all).all;
    return {std::sqrt(a.all[0]) * share};
  }
  friend T exp(const T& a) { return {std::exp(a.all[0]) * merge(Pack{1, 1, 1, 1}, a.all).all}; }
};

}  // namespace codigest
