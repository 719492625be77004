#include "plant/sparse_lu.hpp"

#include <cmath>
#include <numeric>

namespace codigest {
namespace {

/// Markowitz's order: next comes the state whose elimination takes the fewest updates.
/// Adds the fill-in to `pattern`.
std::vector<std::uint32_t> elimination_order(std::vector<char>& pattern, std::size_t size) {
  std::vector<std::uint32_t> order(size);
  std::iota(order.begin(), order.end(), 0);
  const auto at = [&](std::size_t row, std::size_t column) -> char& {
    return pattern[order[row] + size * order[column]];
  };
  for (std::size_t turn = 0; turn < size; ++turn) {
    std::size_t best = turn;
    std::size_t fewest = SIZE_MAX;
    for (std::size_t candidate = turn; candidate < size && fewest > 0; ++candidate) {
      std::size_t in_row = 0;
      std::size_t in_column = 0;
      for (std::size_t other = turn; other < size; ++other) {
        in_row += at(candidate, other) != 0;
        in_column += at(other, candidate) != 0;
      }
      if (const std::size_t updates = (in_row - 1) * (in_column - 1); updates < fewest) {
        fewest = updates;
        best = candidate;
      }
    }
    std::swap(order[turn], order[best]);
    for (std::size_t row = turn + 1; row < size; ++row) {
      if (at(row, turn) == 0) continue;
      for (std::size_t column = turn + 1; column < size; ++column) {
        if (at(turn, column) != 0) at(row, column) = 1;
      }
    }
  }
  return order;
}

}  // namespace

SparseLu::SparseLu(std::size_t size) : size_(size), seen_(size * size), permuted_(size) {
  for (std::size_t i = 0; i < size; ++i) seen_[i + size * i] = 1;
}

void SparseLu::plan() {
  std::vector<char> filled = seen_;
  order_ = elimination_order(filled, size_);
  row_start_.assign(1, 0);
  for (std::vector<Index>* list : {&diagonal_, &column_, &source_, &targets_}) list->clear();

  std::vector<Index> entry_in_row(size_);
  for (Index row = 0; row < size_; ++row) {
    for (Index column = 0; column < size_; ++column) {
      const std::size_t source = order_[row] + size_ * order_[column];
      if (filled[source] == 0) continue;
      entry_in_row[column] = static_cast<Index>(column_.size());
      column_.push_back(column);
      source_.push_back(static_cast<Index>(source));
    }
    diagonal_.push_back(entry_in_row[row]);
    row_start_.push_back(static_cast<Index>(column_.size()));
    for (Index lower = row_start_[row]; lower < diagonal_[row]; ++lower) {
      const Index pivot = column_[lower];
      for (Index upper = diagonal_[pivot] + 1; upper < row_start_[pivot + 1]; ++upper) {
        targets_.push_back(entry_in_row[column_[upper]]);
      }
    }
  }
  jacobian_.resize(column_.size());
  factors_.resize(column_.size());
}

void SparseLu::set_jacobian(std::span<const double> jacobian) {
  bool grown = order_.empty();
  for (std::size_t i = 0; i < seen_.size(); ++i) {
    if (seen_[i] != 0 || jacobian[i] == 0) continue;
    seen_[i] = 1;
    grown = true;
  }
  if (grown) plan();
  for (std::size_t i = 0; i < source_.size(); ++i) jacobian_[i] = jacobian[source_[i]];
}

bool SparseLu::factorise(double gamma) {
  double* const factors = factors_.data();
  for (std::size_t i = 0; i < factors_.size(); ++i) factors[i] = -gamma * jacobian_[i];
  const Index* target = targets_.data();
  for (Index row = 0; row < size_; ++row) {
    factors[diagonal_[row]] += 1;
    for (Index lower = row_start_[row]; lower < diagonal_[row]; ++lower) {
      const Index pivot = column_[lower];
      const double multiplier = factors[lower] *= factors[diagonal_[pivot]];
      for (Index upper = diagonal_[pivot] + 1; upper < row_start_[pivot + 1]; ++upper) {
        factors[*target++] -= multiplier * factors[upper];
      }
    }
    double& pivot = factors[diagonal_[row]];
    if (!std::isnormal(pivot)) return false;
    pivot = 1 / pivot;
  }
  return true;
}

void SparseLu::solve(std::span<double> b) {
  // Both sweeps take the newest unknown last, so that a row can start before the last one ends.
  const auto term = [&](Index i) { return factors_[i] * permuted_[column_[i]]; };
  for (std::size_t row = 0; row < size_; ++row) {
    double sum = b[order_[row]];
    for (Index i = row_start_[row]; i < diagonal_[row]; ++i) sum -= term(i);
    permuted_[row] = sum;
  }
  for (std::size_t row = size_; row-- > 0;) {
    double sum = permuted_[row];
    for (Index i = row_start_[row + 1] - 1; i > diagonal_[row]; --i) sum -= term(i);
    permuted_[row] = sum * factors_[diagonal_[row]];
  }
  for (std::size_t row = 0; row < size_; ++row) b[order_[row]] = permuted_[row];
}

}  // namespace codigest
