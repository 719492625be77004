/// Forward-mode derivatives in vector registers: a value, and its slopes in 4 * Packs directions.
#pragma once

#include <cmath>
#include <cstddef>

namespace codigest {

inline constexpr std::size_t pack_size = 4;
using Pack = double __attribute__((vector_size(pack_size * sizeof(double)), aligned(32)));

template <int Packs>
struct Lanes {
  double value;
  Pack slope[Packs];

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

}  // namespace codigest
