/// The time and measurement updates of a Kalman filter, apart from any model (Simon, Optimal State
/// Estimation, 2006, chapter 5). Matrices are stored row by row.
#pragma once

#include <span>
#include <vector>

#include "codigest/lanes.hpp"

namespace codigest {

/// A normal distribution over the filter's coordinates, in each lane.
struct Belief {
  Belief() = default;
  /// With independent coordinates.
  Belief(std::vector<Lanes> centre, std::span<const double> deviations);

  /// The time update P <- A P A' + diag(added_variance). The caller propagates the mean through its
  /// own model. `workspace` gets A P.
  void propagate(std::span<const Lanes> transition, std::span<const Lanes> added_variance,
                 Mask lanes, std::vector<Lanes>& workspace);

  /// The variance h'Ph of a linear function of the coordinates. Sets `cross_covariance` to Ph.
  Lanes variance(std::span<const Lanes> h, Mask lanes, std::vector<Lanes>& cross_covariance) const;

  /// The measurement update for one scalar reading, which exceeds its prediction by `innovation`,
  /// whose variance is `total`. Returns the lanes in which the result would not be finite, and
  /// which it leaves alone.
  Mask correct(const Lanes& innovation, const Lanes& total, std::span<const Lanes> cross_covariance,
               Mask lanes);

  /// The lower triangular W with W'W = inverse(P). It ends in NaN unless P is positive definite.
  void whitening(Mask lanes, std::vector<Lanes>& W) const;

  /// A matrix L with LL' = P in one lane, which turns independent standard normals into draws of
  /// the errors.
  std::vector<double> square_root(std::size_t lane = 0) const;

  Mask is_finite(Mask lanes) const;
  /// Takes over these lanes of the other.
  void assign(Mask lanes, const Belief& other);

  std::vector<Lanes> mean, covariance;
};

}  // namespace codigest
