#include "estimation/gaussian_belief.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Core>

#include "core/pack.hpp"

namespace codigest {
namespace {

template <class Slice>
RealOf<Slice> dot(Slice at, const Lanes* a, const Lanes* b, std::size_t count) {
  RealOf<Slice> sum = 0;
  for (std::size_t k = 0; k < count; ++k) sum += at(a[k]) * at(b[k]);
  return sum;
}

}  // namespace

Belief::Belief(std::vector<Lanes> centre, std::span<const double> deviations)
    : mean(std::move(centre)), covariance(mean.size() * mean.size(), 0) {
  for (std::size_t i = 0; i < mean.size(); ++i) {
    covariance[i * mean.size() + i] = deviations[i] * deviations[i];
  }
}

void Belief::propagate(std::span<const Lanes> transition, std::span<const Lanes> added_variance,
                       Mask lanes, std::vector<Lanes>& workspace) {
  const std::size_t n = mean.size();
  workspace.resize(n * n);
  for_lanes(lanes, [&](auto at, Mask on) {
    const Lanes* const A = transition.data();
    Lanes *const P = covariance.data(), *const AP = workspace.data();
    for (std::size_t i = 0; i < n; ++i) {
      for (std::size_t j = 0; j < n; ++j) at(AP[i * n + j]) = dot(at, A + i * n, P + j * n, n);
    }
    for (std::size_t i = 0; i < n; ++i) {
      for (std::size_t j = 0; j <= i; ++j) {
        auto entry = dot(at, AP + i * n, A + j * n, n);
        if (i == j) entry += at(added_variance[i]);
        at(P[i * n + j]).set(on, entry);
        at(P[j * n + i]).set(on, entry);
      }
    }
  });
}

Lanes Belief::variance(std::span<const Lanes> h, Mask lanes,
                       std::vector<Lanes>& cross_covariance) const {
  const std::size_t n = mean.size();
  cross_covariance.resize(n);
  Lanes result = 0;
  for_lanes(lanes, [&](auto at, Mask) {
    for (std::size_t i = 0; i < n; ++i)
      at(cross_covariance[i]) = dot(at, &covariance[i * n], h.data(), n);
    at(result) = max(dot(at, h.data(), cross_covariance.data(), n), 0);
  });
  return result;
}

Mask Belief::correct(const Lanes& innovation, const Lanes& total,
                     std::span<const Lanes> cross_covariance, Mask lanes) {
  const std::size_t n = mean.size();
  return for_lanes(lanes, [&](auto at, Mask on) {
    using Real = RealOf<decltype(at)>;
    const Real inverse = 1 / at(total), gain = at(innovation) * inverse;
    const Mask sound = on & (at(total) > 0) & (0 * (at(total) + gain) <= 0);
    const Lanes* const Ph = cross_covariance.data();
    for (std::size_t i = 0; i < n; ++i) {
      at(mean[i]) += select(sound, at(Ph[i]) * gain, 0);
      for (std::size_t j = 0; j < n; ++j)
        at(covariance[i * n + j]) -= select(sound, at(Ph[i]) * at(Ph[j]) * inverse, 0);
    }
    return on - sound;
  });
}

void Belief::whitening(Mask lanes, std::vector<Lanes>& W) const {
  const std::size_t n = mean.size();
  W.resize(n * (n + 1));
  for_lanes(lanes, [&](auto at, Mask) {
    using Real = RealOf<decltype(at)>;
    // Row i of Cholesky's factor is W's first rows times column i of P.
    Lanes* const factor = &W[n * n];
    for (std::size_t i = 0; i < n; ++i) {
      for (std::size_t j = 0; j < i; ++j)
        at(factor[j]) = dot(at, &W[j * n], &covariance[i * n], j + 1);
      const Real inverse = 1 / sqrt(at(covariance[i * n + i]) - dot(at, factor, factor, i));
      for (std::size_t j = 0; j < n; ++j) {
        Real sum = j == i ? 1 : 0;
        for (std::size_t k = j; k < i; ++k) sum -= at(factor[k]) * at(W[k * n + j]);
        at(W[i * n + j]) = sum * inverse;
      }
    }
  });
  W.resize(n * n);
}

std::vector<double> Belief::square_root(std::size_t lane) const {
  using Matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  Matrix P(mean.size(), mean.size());
  for (std::size_t i = 0; i < covariance.size(); ++i) P.data()[i] = covariance[i][lane];
  // Unlike the plain Cholesky factor, this one exists for a covariance that is singular.
  const Eigen::LDLT<Matrix> factor(P);
  const Matrix scaled =
      Matrix(factor.matrixL()) * factor.vectorD().cwiseMax(0).cwiseSqrt().asDiagonal();
  const Matrix L = factor.transpositionsP().transpose() * scaled;
  return {L.data(), L.data() + L.size()};
}

Mask Belief::is_finite(Mask lanes) const {
  return for_lanes(lanes, [&](auto at, Mask) {
    RealOf<decltype(at)> sum = 0;
    for (const Lanes& entry : mean) sum += at(entry);
    for (const Lanes& entry : covariance) sum += at(entry);
    return 0 * sum <= 0;
  });
}

void Belief::assign(Mask lanes, const Belief& other) {
  for (const auto part : {&Belief::mean, &Belief::covariance}) {
    for (std::size_t i = 0; Lanes & entry : this->*part)
      entry = select(lanes, (other.*part)[i++], entry);
  }
}

}  // namespace codigest
