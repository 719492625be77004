/// The linear algebra of a stiff step.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace codigest {

/// Solves (I - gamma J) x = b for a small, sparse J and many values of gamma.
///
/// The elimination is planned once for J's pattern and then replayed. Pivots stay on the diagonal,
/// as is usual in chemical kinetics: a poor one only slows Newton's method, the integrator then
/// shortens its step, and that makes the diagonal dominant.
class SparseLu {
 public:
  explicit SparseLu(std::size_t size);

  /// Takes a dense J, column by column. Plans anew if it has an entry that no earlier J had.
  void set_jacobian(std::span<const double> jacobian);
  /// False if a pivot is zero or not finite.
  [[nodiscard]] bool factorise(double gamma);
  /// Replaces b by x.
  void solve(std::span<double> b);

 private:
  using Index = std::uint32_t;

  void plan();

  std::size_t size_;
  std::vector<char> seen_;    ///< J's pattern, column by column
  std::vector<Index> order_;  ///< the state that is eliminated at each turn

  // The entries of L and U, row by row in that order.
  std::vector<Index> row_start_;
  std::vector<Index> diagonal_;
  std::vector<Index> column_;   ///< the turn of each entry's column
  std::vector<Index> source_;   ///< its place in the dense J
  std::vector<Index> targets_;  ///< the entry that each update changes, in the order of work
  std::vector<double> jacobian_;
  std::vector<double> factors_;  ///< with the pivots inverted
  std::vector<double> permuted_;
};

}  // namespace codigest
