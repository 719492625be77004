#include "codigest/lanes.hpp"

#include <gtest/gtest.h>

#include <limits>
#include <random>

namespace codigest {
namespace {

constexpr double epsilon = std::numeric_limits<double>::epsilon();

/// The largest relative error, on arguments that `spread` makes of numbers between -1 and 1.
template <class Spread>
double worst_error(Lanes (*ours)(const Lanes&), long double (*exact)(long double), Spread spread) {
  std::mt19937_64 generator(1);
  double worst = 0;
  for (int trial = 0; trial < 5000; ++trial) {
    const Lanes x = Lanes::make([&](auto) { return spread(double(generator()) * 0x1p-63 - 1); });
    const Lanes y = ours(x);
    for (std::size_t l = 0; l < lane_count; ++l) {
      const auto error = double(std::abs(y[l] / exact(x[l]) - 1));
      if (!(error <= worst)) worst = std::isnan(error) ? 1 : error;
    }
  }
  return worst;
}

TEST(Lanes, ExpIsTheCLibrarysToTwoUnitsInTheLastPlace) {
  for (const double reach : {1e-9, 1.0, 708.0})
    EXPECT_LT(worst_error(exp, expl, [&](double u) { return reach * u; }), 2 * epsilon) << reach;
}

TEST(Lanes, LogIsTheCLibrarysToTwoUnitsInTheLastPlace) {
  for (const double reach : {1e-9, 1.0, 708.0}) {
    EXPECT_LT(worst_error(log, logl, [&](double u) { return std::exp(reach * u); }), 2 * epsilon)
        << reach;
  }
}

TEST(Lanes, ExpAndLogAtTheEndsOfTheirDomains) {
  constexpr double inf = std::numeric_limits<double>::infinity();
  EXPECT_EQ(exp(Lanes(0))[0], 1);
  EXPECT_EQ(log(Lanes(1))[0], 0);
  EXPECT_EQ(exp(Lanes(-inf))[0], exp(Lanes(-708))[0]);
  EXPECT_EQ(exp(Lanes(inf))[0], exp(Lanes(708))[0]);
  EXPECT_TRUE(std::isnan(exp(Lanes(std::nan("")))[0]));
  for (const double x : {0.0, -1.0, 1e-310, inf, std::nan("")})
    EXPECT_TRUE(std::isnan(log(Lanes(x))[0])) << x;
}

// GCC gives a returned Lanes only the stack's alignment, where it is assigned.
TEST(Lanes, AreReturnedIntoAPlaceOfAnyStackAlignment) {
  void (*volatile const assign)(Lanes&) = [](Lanes& x) { x = log(x); };
  for (std::size_t shift = 1; shift < 64; shift += 16) {
    *static_cast<volatile char*>(__builtin_alloca(shift)) = 0;
    Lanes x = 2;
    assign(x);
    EXPECT_NEAR(x[7], std::log(2.0), 1e-15);
  }
}

}  // namespace
}  // namespace codigest
