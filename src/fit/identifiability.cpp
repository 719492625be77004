#include "fit/identifiability.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <limits>
#include <numeric>

namespace codigest {
namespace {

using Eigen::Index;
using Matrix = Eigen::MatrixXd;
using Indices = std::vector<std::size_t>;

constexpr double unbounded = std::numeric_limits<double>::infinity();

/// Some rows and columns of a square matrix of size n.
Matrix part(const std::vector<double>& whole, std::size_t n, const Indices& rows,
            const Indices& columns) {
  Matrix result(rows.size(), columns.size());
  for (Index i = 0; i < result.rows(); ++i) {
    for (Index j = 0; j < result.cols(); ++j) result(i, j) = whole[columns[j] * n + rows[i]];
  }
  return result;
}

/// Of a symmetric matrix. Infinite unless it is positive definite.
Matrix inverse(const Matrix& matrix) {
  const Eigen::LLT<Matrix> factor(matrix);
  Matrix result = Matrix::Identity(matrix.rows(), matrix.cols());
  if (factor.info() != Eigen::Success) return result.setConstant(unbounded);
  factor.solveInPlace(result);
  return result;
}

/// Brun, Reichert and Kuensch's index: one over the length of the shortest unit combination of the
/// normalised slopes. By power iteration on the inverse.
double collinearity(const Matrix& curvature) {
  const Eigen::VectorXd lengths = curvature.diagonal().cwiseSqrt();
  const Matrix spread = lengths.asDiagonal() * inverse(curvature) * lengths.asDiagonal();
  if (!spread.allFinite()) return unbounded;
  Index widest = 0;
  spread.diagonal().maxCoeff(&widest);
  Eigen::VectorXd direction = spread.col(widest);
  for (int i = 0; i < 100; ++i) direction = spread.lazyProduct(direction.normalized()).eval();
  return std::sqrt(direction.norm());
}

}  // namespace

Information::Information(const Linearisation& at, double pull)
    : parameters_(at.parameters),
      readings_(std::accumulate(at.counts.begin(), at.counts.end(), 0.0)) {
  // No fit is surer than this relative error in each reading would make it.
  constexpr double least_error = 1e-3;
  const auto n = Index(parameters_);
  const auto channels = Index(at.counts.size());
  const Index times = Index(at.errors.size()) / channels;
  const Index memory = std::clamp(Index(at.memory), Index(1), std::max(times / 4, Index(1)));
  for (const double count : at.counts)
    stretches_ += std::min(count, double(times) / double(memory));

  // A column for each time; in `slopes`, a block of them.
  Matrix errors = Matrix::Map(at.errors.data(), channels, times);
  usual_error_ = errors.norm() / std::sqrt(readings_);
  for (Index c = 0; c < channels; ++c) errors.row(c) /= std::sqrt(at.counts[c]);
  const Matrix by_error = Matrix::Map(at.slopes.data(), n, channels * times);
  Matrix slopes(channels, n * times);
  for (Index t = 0; t < times; ++t) {
    slopes.middleCols(t * n, n) = by_error.middleCols(t * channels, channels).transpose();
  }

  // Half of S J. Bartlett's taper keeps S positive semidefinite.
  Matrix lagged = Matrix::Zero(channels, n * times);
  for (Index lag = 0; lag < memory; ++lag) {
    const Index pairs = times - lag;
    Matrix between = errors.rightCols(pairs) * errors.leftCols(pairs).transpose();
    between *= lag == 0 ? 0.5 : 1 - double(lag) / double(memory);
    lagged.rightCols(n * pairs).noalias() += between * slopes.leftCols(n * pairs);
  }
  Matrix half = Matrix::Zero(n, n);
  for (Index t = 0; t < times; ++t) {
    half.noalias() += by_error.middleCols(t * channels, channels) * lagged.middleCols(t * n, n);
  }
  Matrix curvature = by_error * by_error.transpose();
  Matrix scatter = half + half.transpose() + least_error * least_error * curvature;
  curvature.diagonal().array() += pull;
  scatter.diagonal().array() += pull * pull;
  curvature_.assign(curvature.data(), curvature.data() + curvature.size());
  scatter_.assign(scatter.data(), scatter.data() + scatter.size());
}

std::vector<std::vector<double>> Information::covariance(const Indices& fitted) const {
  // Each fitted parameter has absorbed about one independent error.
  const double unseen = stretches_ / std::max(stretches_ - double(fitted.size()), 1.0);
  const Matrix spread = inverse(part(curvature_, parameters_, fitted, fitted));
  const Matrix product = spread * part(scatter_, parameters_, fitted, fitted) * spread;
  std::vector<std::vector<double>> rows(fitted.size());
  for (Index i = 0; i < product.rows(); ++i) {
    for (Index j = 0; j < product.cols(); ++j) {
      rows[i].push_back(unseen * (product(i, j) + product(j, i)) / 2);
    }
  }
  return rows;
}

std::vector<RankedParameter> Information::rank(double max_log_sd, double max_collinearity) const {
  const auto n = Index(parameters_);
  const Matrix curvature = Matrix::Map(curvature_.data(), n, n);
  Matrix left_over = curvature;  // of the slopes, once those of the determined are projected out
  Indices open(parameters_), determined;
  std::iota(open.begin(), open.end(), 0);
  std::vector<RankedParameter> ranking;
  while (!open.empty()) {
    const auto next = std::max_element(open.begin(), open.end(), [&](Index a, Index b) {
      return left_over(a, a) < left_over(b, b);
    });
    const auto j = Index(*next);
    RankedParameter& ranked = ranking.emplace_back(RankedParameter{*next});
    open.erase(next);
    ranked.sensitivity = std::sqrt(curvature(j, j) / readings_);
    double likest = 0.8 * std::sqrt(curvature(j, j));  // as a cosine, the least worth naming
    for (const std::size_t other : determined) {
      const auto k = Index(other);
      const double likeness = std::abs(curvature(j, k)) / std::sqrt(curvature(k, k));
      if (likeness <= likest) continue;
      likest = likeness;
      ranked.twin = other;
    }

    determined.push_back(ranked.index);
    ranked.collinearity = collinearity(part(curvature_, parameters_, determined, determined));
    const std::vector<std::vector<double>> together = covariance(determined);
    for (std::size_t i = 0; i < together.size(); ++i) {
      const double variance = together[i][i];
      ranked.log_sd = std::max(ranked.log_sd, std::sqrt(variance));
      if (!(variance > 0)) ranked.log_sd = unbounded;
    }
    ranked.is_determined = ranked.log_sd <= max_log_sd && ranked.collinearity <= max_collinearity &&
                           double(determined.size()) < readings_;
    if (ranked.is_determined) {
      const Eigen::VectorXd shared = left_over.col(j);
      left_over -= shared * shared.transpose() / shared(j);
    } else {
      determined.pop_back();
    }
  }
  return ranking;
}

std::vector<double> Information::without_the_others(std::span<const double> logs,
                                                    const Indices& fitted) const {
  Indices all(parameters_);
  std::iota(all.begin(), all.end(), 0);
  const Matrix moved = inverse(part(curvature_, parameters_, fitted, fitted)) *
                       part(curvature_, parameters_, fitted, all) *
                       Matrix(Matrix::Map(logs.data(), Index(logs.size()), 1));
  std::vector<double> result(parameters_);
  for (std::size_t i = 0; i < fitted.size(); ++i) result[fitted[i]] = moved(Index(i));
  return result;
}

}  // namespace codigest
