/// Lanes in the processor's vector registers. A kernel is written once, on a Pack of any width, and
/// for_lanes() runs it at the widest that the processor has.
#pragma once

#include <cstdint>
#include <limits>
#include <type_traits>

#include "codigest/lanes.hpp"

// GCC compares lane by lane in code that was not itself declared for the wide registers. So each
// width gets its comparisons from the intrinsics. Other compilers and processors need none.
#if defined(__x86_64__) && !defined(__clang__)
#define CODIGEST_INTRINSICS
#include <immintrin.h>
#endif

namespace codigest {

template <class Element, std::size_t Width>
struct VectorOf {
  typedef Element Type __attribute__((vector_size(sizeof(Element) * Width)));
  /// In `x = f()`, GCC aligns the Lanes that f returns only as it does the stack.
  typedef Element Stored __attribute__((vector_size(sizeof(Element) * Width), aligned(16)));
};

/// Each lane gets the same correctly rounded operations, and so the same bits, at any width. A
/// Mask that goes with a pack counts from the pack's own first lane.
template <std::size_t Width>
struct Pack {
  using Vector = typename VectorOf<double, Width>::Type;
  using Stored = typename VectorOf<double, Width>::Stored;
  using Bits = typename VectorOf<std::uint64_t, Width>::Type;
  using P = const Pack&;

  Vector lanes;

  Pack() = default;
  // GCC would copy a plain struct in halves, and the next load of it would wait for both.
  Pack(P other) : lanes(other.lanes) {}  // NOLINT(modernize-use-equals-default)
  Pack& operator=(P other) {             // NOLINT(modernize-use-equals-default,cert-oop54-cpp)
    lanes = other.lanes;
    return *this;
  }
  Pack(double all) { fill(all); }
  static Pack of(const Vector& vector) {
    Pack pack;
    pack.lanes = vector;
    return pack;
  }

  friend Pack operator+(P a, P b) { return of(a.lanes + b.lanes); }
  friend Pack operator-(P a, P b) { return of(a.lanes - b.lanes); }
  friend Pack operator*(P a, P b) { return of(a.lanes * b.lanes); }
  friend Pack operator/(P a, P b) { return of(a.lanes / b.lanes); }
  friend Pack operator-(P a) { return of(-a.lanes); }
  void operator+=(P other) { lanes += other.lanes; }
  void operator-=(P other) { lanes -= other.lanes; }

  friend Mask operator<(P a, P b) { return less(a, b); }
  friend Mask operator<=(P a, P b) { return less_or_equal(a, b); }
  friend Mask operator>(P a, P b) { return b < a; }
  friend Mask operator>=(P a, P b) { return b <= a; }
  friend Mask is_finite(P a) { return abs(a) <= std::numeric_limits<double>::max(); }

  friend Pack select(Mask mask, P a, P b) { return blend(mask, a, b); }
  /// As for Lanes, these give their first argument if either is NaN.
  friend Pack min(P a, P b) { return smaller(a, b); }
  friend Pack max(P a, P b) { return larger(a, b); }
  friend Pack clamp(P a, P lower, P upper) { return min(max(a, lower), upper); }
  friend Pack abs(P a) { return of(Vector(Bits(a.lanes) & Bits(Pack(abs_bits).lanes))); }
  friend Pack sqrt(P a) { return root(a); }
  static Pack load(const Stored& from) {
    Pack pack;
    pack.lanes = from;
    return pack;
  }
  void store(Mask mask, Stored& to) const { to = blend(mask, *this, load(to)).lanes; }
  /// The nearest whole number, for |a| below 2^51.
  friend Pack round(P a) { return (a + rounding_shift) - rounding_shift; }

  /// To about 2 units in the last place. Arguments beyond ±708 count as those.
  friend Pack exp(P x) {
    const Pack bounded = clamp(x, -708, 708);
    const Pack shifted = bounded * 1.4426950408889634 + (rounding_shift + 1023);
    const Pack n = shifted - (rounding_shift + 1023);
    const Pack r = (bounded - n * ln2_high) - n * ln2_low, r2 = r * r, r4 = r2 * r2;
    const Pack low = (1. / 2 + r * (1. / 6)) + r2 * (1. / 24 + r * (1. / 120));
    const Pack middle = (1. / 720 + r * (1. / 5040)) + r2 * (1. / 40320 + r * (1. / 362880));
    const Pack high = (1. / 3628800 + r * (1. / 39916800)) + r2 * (1. / 479001600);
    return (1 + (r + r2 * (low + r4 * (middle + r4 * high)))) *
           of(Vector(Bits(shifted.lanes) << 52));
  }

  /// As precise. It is NaN unless the argument is a positive normal number.
  friend Pack log(P x) {
    // x = m 2^e, with m between the roots of 1/2 and 2.
    const Bits one = Bits(Pack(1).lanes);
    const Bits biased = (Bits(x.lanes) + (one - Bits(Pack(0.7071067811865476).lanes))) >> 52;
    const Pack m = of(Vector(Bits(x.lanes) - (biased << 52) + one));
    const Pack e = of(Vector(biased | Bits(Pack(0x1p52).lanes))) - (0x1p52 + 1023);
    const Pack s = (m - 1) / (m + 1), z = s * s, z2 = z * z, z4 = z2 * z2;
    const Pack low = (2. / 3 + z * (2. / 5)) + z2 * (2. / 7 + z * (2. / 9));
    const Pack high = (2. / 11 + z * (2. / 13)) + z2 * (2. / 15 + z * (2. / 17)) + z4 * (2. / 19);
    return select(is_finite(x) & (x >= std::numeric_limits<double>::min()),
                  e * ln2_high + (2 * s + (s * z * (low + z4 * high) + e * ln2_low)),
                  std::numeric_limits<double>::quiet_NaN());
  }

 private:
  static constexpr double rounding_shift = 0x1.8p52;
  static constexpr double ln2_high = 0x1.62e42feep-1, ln2_low = 1.9082149292705877e-10;
  static constexpr double abs_bits = std::bit_cast<double>(~std::uint64_t{0} >> 1);

  void fill(double all) {
    for (std::size_t l = 0; l < Width; ++l) lanes[l] = all;
  }
  template <class Compared>
  static Mask mask_of(const Compared& compared) {
    Mask mask;
    for (std::size_t l = 0; l < Width; ++l) mask.bits |= unsigned(compared[l] != 0) << l;
    return mask;
  }
  static Mask less(P a, P b) { return mask_of(a.lanes < b.lanes); }
  static Mask less_or_equal(P a, P b) { return mask_of(a.lanes <= b.lanes); }
  static Pack blend(Mask mask, P a, P b) {
    Bits own{};
    for (std::size_t l = 0; l < Width; ++l) own[l] = 1U << l;
    return of((own & mask.bits) != 0 ? a.lanes : b.lanes);
  }
  static Pack smaller(P a, P b) { return of(b.lanes < a.lanes ? b.lanes : a.lanes); }
  static Pack larger(P a, P b) { return of(a.lanes < b.lanes ? b.lanes : a.lanes); }
  static Pack root(P a) {
    Pack result = a;
    for (std::size_t l = 0; l < Width; ++l) result.lanes[l] = std::sqrt(a.lanes[l]);
    return result;
  }
};

#ifdef CODIGEST_INTRINSICS
// clang-format off
#define CODIGEST_AVX2 template <> [[gnu::target("avx2")]] inline
CODIGEST_AVX2 void Pack<4>::fill(double all) { lanes = _mm256_set1_pd(all); }
CODIGEST_AVX2 Mask Pack<4>::less(P a, P b) { return {unsigned(_mm256_movemask_pd(_mm256_cmp_pd(a.lanes, b.lanes, _CMP_LT_OQ)))}; }
CODIGEST_AVX2 Mask Pack<4>::less_or_equal(P a, P b) { return {unsigned(_mm256_movemask_pd(_mm256_cmp_pd(a.lanes, b.lanes, _CMP_LE_OQ)))}; }
CODIGEST_AVX2 Pack<4> Pack<4>::blend(Mask mask, P a, P b) {
  const __m256i signs = _mm256_sllv_epi64(_mm256_set1_epi64x(mask.bits), _mm256_set_epi64x(60, 61, 62, 63));
  return of(_mm256_blendv_pd(b.lanes, a.lanes, _mm256_castsi256_pd(signs)));
}
CODIGEST_AVX2 Pack<4> Pack<4>::smaller(P a, P b) { return of(_mm256_min_pd(b.lanes, a.lanes)); }
CODIGEST_AVX2 Pack<4> Pack<4>::larger(P a, P b) { return of(_mm256_max_pd(b.lanes, a.lanes)); }
CODIGEST_AVX2 Pack<4> Pack<4>::root(P a) { return of(_mm256_sqrt_pd(a.lanes)); }
#undef CODIGEST_AVX2

#define CODIGEST_AVX512 template <> [[gnu::target("avx512f")]] inline
CODIGEST_AVX512 void Pack<8>::fill(double all) { lanes = _mm512_set1_pd(all); }
CODIGEST_AVX512 Mask Pack<8>::less(P a, P b) { return {_mm512_cmp_pd_mask(a.lanes, b.lanes, _CMP_LT_OQ)}; }
CODIGEST_AVX512 Mask Pack<8>::less_or_equal(P a, P b) { return {_mm512_cmp_pd_mask(a.lanes, b.lanes, _CMP_LE_OQ)}; }
CODIGEST_AVX512 Pack<8> Pack<8>::blend(Mask mask, P a, P b) { return of(_mm512_mask_blend_pd(__mmask8(mask.bits), b.lanes, a.lanes)); }
CODIGEST_AVX512 void Pack<8>::store(Mask mask, Stored& to) const { _mm512_mask_storeu_pd(&to, __mmask8(mask.bits), lanes); }
// The forms without a mask make GCC 12 warn of its own header.
CODIGEST_AVX512 Pack<8> Pack<8>::smaller(P a, P b) { return of(_mm512_maskz_min_pd(0xff, b.lanes, a.lanes)); }
CODIGEST_AVX512 Pack<8> Pack<8>::larger(P a, P b) { return of(_mm512_maskz_max_pd(0xff, b.lanes, a.lanes)); }
CODIGEST_AVX512 Pack<8> Pack<8>::root(P a) { return of(_mm512_maskz_sqrt_pd(0xff, a.lanes)); }
#undef CODIGEST_AVX512
// clang-format on
#endif

/// The lanes that one register holds. With a slice `at`, at(x) is that part of x, to be read or
/// assigned to.
template <std::size_t Width>
struct Slice {
  using Real = Pack<Width>;
  static constexpr Mask all = Mask::first(Width);

  std::size_t first;

  struct Place : Real {
    typename Real::Stored* in_memory;
    // NOLINTBEGIN(misc-unconventional-assign-operator,cert-oop54-cpp,bugprone-unhandled-*)
    void operator=(const Real& value) const { *in_memory = value.lanes; }
    void operator=(const Place& value) const { *in_memory = value.lanes; }
    // NOLINTEND(misc-unconventional-assign-operator,cert-oop54-cpp,bugprone-unhandled-*)
    void operator+=(const Real& value) const { *in_memory = this->lanes + value.lanes; }
    void operator-=(const Real& value) const { *in_memory = this->lanes - value.lanes; }
    /// Assigns to the lanes of the mask alone.
    void set(Mask mask, const Real& value) const { value.store(mask, *in_memory); }
  };

  Real operator()(const Lanes& x) const {
    return Real::load(*reinterpret_cast<const typename Real::Stored*>(x.numbers + first));
  }
  Place operator()(Lanes& x) const {
    // With `auto`, the pointer would lose its alignment.
    using Stored = typename Real::Stored;
    return {Real::load(*reinterpret_cast<Stored*>(x.numbers + first)),
            reinterpret_cast<Stored*>(x.numbers + first)};
  }
  Mask operator()(Mask mask) const { return Mask{mask.bits >> first} & all; }
  /// The inverse of that.
  Mask placed(Mask own) const { return {own.bits << first}; }
};

/// The type of a slice's numbers, as `RealOf<decltype(at)>`.
template <class AnySlice>
using RealOf = typename AnySlice::Real;

/// The lanes that a register holds: 8, 4 or 2. It is the most that the processor allows, or
/// CODIGEST_VECTOR_WIDTH if the environment asks for fewer.
std::size_t vector_width();

namespace widths {

template <std::size_t Width, class Kernel>
Mask run(Mask lanes, const Kernel& kernel) {
  Mask result;
#pragma GCC unroll 1
  for (std::size_t first = 0; first < lane_count; first += Width) {
    const Slice<Width> at{first};
    if (!at(lanes)) continue;
    if constexpr (std::is_void_v<decltype(kernel(at, lanes))>) {
      kernel(at, at(lanes));
    } else {
      result |= at.placed(kernel(at, at(lanes)));
    }
  }
  return result & lanes;
}

// Flattened under the sanitizers, the kernels would compile for many minutes.
#ifdef __SANITIZE_ADDRESS__
#define CODIGEST_KERNEL(...)
#else
#define CODIGEST_KERNEL(...) [[ gnu::flatten, gnu::noinline __VA_OPT__(, ) __VA_ARGS__ ]]
#endif

template <class Kernel>
CODIGEST_KERNEL()
Mask run_two(Mask lanes, const Kernel& kernel) {
  return run<2>(lanes, kernel);
}

#ifdef __x86_64__
template <class Kernel>
CODIGEST_KERNEL(gnu::target("avx2"))
Mask run_four(Mask lanes, const Kernel& kernel) {
  return run<4>(lanes, kernel);
}

template <class Kernel>
CODIGEST_KERNEL(gnu::target("avx512f"))
Mask run_eight(Mask lanes, const Kernel& kernel) {
  return run<8>(lanes, kernel);
}
#endif

}  // namespace widths

/// Calls kernel(at, on) for each Slice `at` that has any of these lanes, with `on` = at(lanes). The
/// kernel may return a Mask, and those of `lanes` among them are returned together. All that it
/// calls is inlined, and so compiled for the slice's width.
template <class Kernel>
Mask for_lanes(Mask lanes, const Kernel& kernel) {
#ifdef __x86_64__
  const std::size_t width = vector_width();
  if (width == 8) return widths::run_eight(lanes, kernel);
  if (width == 4) return widths::run_four(lanes, kernel);
#endif
  return widths::run_two(lanes, kernel);
}

}  // namespace codigest
