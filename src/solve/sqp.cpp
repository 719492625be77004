#include "solve/sqp.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <ostream>

#include "solve/qp.hpp"

namespace codigest {
namespace {

using Eigen::Index;
using Eigen::VectorXd;
using Kind = Row::Kind;

/// Slack costs this many times its weight while an iterate seeks its way back into hard bounds.
constexpr double restoring_factor = 1e4;
/// Keeps the Hessian definite where the cost ignores an unknown, which then stays as guessed.
constexpr double least_curvature_share = 1e-10;
constexpr double armijo_share = 1e-4;
constexpr double shortest_step_share = 1e-4;

/// The error left after a step of this size, if steps go on shrinking as they do. `last_size` is 0
/// at the first step.
double error_after(double size, double last_size, double least_share) {
  if (last_size == 0) return least_share * size;
  return size * std::clamp(size / std::max(last_size - size, size), least_share, 1.0);
}

/// The rows at one iterate. Derivatives are by unknown / scale, as are all steps here.
struct Iterate {
  VectorXd unknowns, values;
  RowMatrix jacobian;
};

}  // namespace

class Sqp::Workspace {
 public:
  explicit Workspace(SqpOptions options) : options_(options) {}

  SolveReport solve(const Program& program, RowFunctions& functions, std::span<double> unknowns,
                    std::ostream* log) {
    program_ = &program;
    functions_ = &functions;
    start(unknowns);
    if (!evaluate(now_)) return {Ending::not_finite};

    double last_size = 0;
    for (int iteration = 1; iteration <= options_.max_iterations; ++iteration) {
      if (const Ending trouble = find_step(); trouble != Ending::converged) {
        return {trouble, iteration};
      }
      const double size = qp_.solution().lpNorm<Eigen::Infinity>();
      const double merit_now = merit(now_.values);
      if (log != nullptr) {
        *log << fmt::format("    sqp {:2}  merit {:.9e}  step {:.2e}{}\n", iteration, merit_now,
                            size, restoring_ ? "  restoring" : "");
      }
      if (error_after(size, last_size, options_.least_error_share) <= options_.tolerance ||
          is_stuck_outside()) {
        return finish(unknowns, iteration);
      }

      const double share = search_line(merit_now, size < last_size / 2);
      if (share == 0) return {Ending::stalled, iteration};
      std::swap(now_, trial_);
      if (!restoring_) learn_curvature(share);
      last_size = share * size;
    }
    return {Ending::iteration_limit, options_.max_iterations};
  }

  std::span<const double> row_prices() const { return {prices_.data(), program_->rows.size()}; }

 private:
  const Row& row(Index i) const { return program_->rows[i]; }
  const Unknown& unknown(Index j) const { return program_->unknowns[j]; }
  Index rows() const { return static_cast<Index>(program_->rows.size()); }
  Index unknowns() const { return static_cast<Index>(program_->unknowns.size()); }

  void start(std::span<const double> guess) {
    for (Iterate* iterate : {&now_, &trial_}) {
      iterate->unknowns.resize(unknowns());
      iterate->values.resize(rows());
      iterate->jacobian.resize(rows(), unknowns());
    }
    scales_.resize(unknowns());
    for (Index j = 0; j < unknowns(); ++j) {
      scales_(j) = unknown(j).scale;
      now_.unknowns(j) = std::clamp(guess[j], unknown(j).lower, unknown(j).upper);
    }
    curvature_.setZero(unknowns(), unknowns());
    missed_.resize(unknowns());
    prices_.setZero(rows());
    constraints_.clear();
    constraints_.reserve(rows() + unknowns());
    hard_price_ = 0;
  }

  bool evaluate(Iterate& at) {
    const auto all = [](auto& matrix) { return std::span(matrix.data(), matrix.size()); };
    functions_->evaluate(all(at.unknowns), all(at.values), all(at.jacobian));
    for (Index j = 0; j < unknowns(); ++j) at.jacobian.col(j) *= scales_(j);
    return std::isfinite(at.values.sum() + at.jacobian.sum());
  }

  /// The cost of a squared breach; 0 if the bound is hard in the present step.
  double slack_weight(const Row& bound) const {
    return program_->slack ? bound.weight : restoring_ ? restoring_factor * bound.weight : 0;
  }

  double merit(const VectorXd& values) const {
    double sum = 0;
    for (Index i = 0; i < rows(); ++i) {
      const Row& r = row(i);
      if (r.kind == Kind::square) {
        sum += r.weight * (values(i) - r.target) * (values(i) - r.target);
      } else if (r.kind == Kind::linear) {
        sum += r.weight * values(i);
      } else if (const double breach = r.breach(values(i)); breach > 0) {
        sum += breach * (slack_weight(r) > 0 ? slack_weight(r) * breach : hard_price_);
      }
    }
    return sum;
  }

  /// Solves the quadratic model at the present iterate. `converged` stands for success.
  Ending find_step() {
    if (!model_cost()) return Ending::not_finite;
    restoring_ = false;
    Qp::Result result = solve_qp();
    if (result == Qp::Result::infeasible && !program_->slack) {
      restoring_ = true;
      result = solve_qp();
    }
    if (result == Qp::Result::infeasible) return Ending::infeasible;
    if (result == Qp::Result::cycling) return Ending::stalled;

    hard_bound_binds_ = false;
    for (std::size_t c = 0; c < constraints_.size() && constraints_[c].row >= 0; ++c) {
      const double price = prices_(constraints_[c].row) = qp_.multipliers()(Index(c));
      if (price == 0 || constraints_[c].compliance > 0) continue;
      hard_price_ = std::max(hard_price_, 2 * std::abs(price));
      hard_bound_binds_ = true;
    }
    predicted_ = now_.values + qp_.products();
    return Ending::converged;
  }

  bool model_cost() {
    gradient_.setZero(unknowns());
    hessian_ = curvature_;
    for (Index i = 0; i < rows(); ++i) {
      if (row(i).kind == Kind::bound) continue;
      prices_(i) = row(i).cost_price(now_.values(i));
      for (Index j = 0; j < gradient_.size(); ++j) gradient_(j) += prices_(i) * now_.jacobian(i, j);
      if (row(i).kind == Kind::square) add_outer_product(i, 2 * row(i).weight);
    }
    const double size = std::max(
        {hessian_.diagonal().lpNorm<Eigen::Infinity>(), gradient_.lpNorm<Eigen::Infinity>(), 1e-6});
    double shift = least_curvature_share * size;
    for (int attempt = 0; attempt < 40; ++attempt, shift = std::max(2 * shift, 1e-7 * size)) {
      hessian_.diagonal().array() += shift;
      if (attempt > 0) stiffen_binding(100 * shift);
      if (qp_.set_hessian(hessian_)) return true;
    }
    return false;
  }

  /// Adds curvature across the constraints that bound the last step. It makes the Hessian definite
  /// without shortening the step along them, as a shift in all directions would.
  void stiffen_binding(double amount) {
    for (std::size_t c = 0; c < constraints_.size(); ++c) {
      const Index i = constraints_[c].row;
      if (qp_.multipliers()(Index(c)) == 0) continue;
      if (i < 0) {
        hessian_(-1 - i, -1 - i) += amount;
      } else if (const double length = now_.jacobian.row(i).squaredNorm(); length > 0) {
        add_outer_product(i, amount / length);
      }
    }
  }

  /// To the Hessian's lower triangle. These vectors are too short to repay Eigen's set-up.
  void add_outer_product(Index i, double weight) {
    const double* slopes = now_.jacobian.row(i).data();
    for (Index j = 0, n = unknowns(); j < n; ++j) {
      const double factor = weight * slopes[j];
      double* column = hessian_.col(j).data();
      for (Index k = j; factor != 0 && k < n; ++k) column[k] += factor * slopes[k];
    }
  }

  Qp::Result solve_qp() {
    constraints_.clear();
    for (Index i = 0; i < rows(); ++i) {
      if (row(i).kind != Kind::bound) continue;
      const double weight = slack_weight(row(i));
      constraints_.push_back({i, row(i).lower - now_.values(i), row(i).upper - now_.values(i),
                              weight > 0 ? 0.5 / weight : 0});
    }
    for (Index j = 0; j < unknowns(); ++j) {
      constraints_.push_back({-1 - j, (unknown(j).lower - now_.unknowns(j)) / scales_(j),
                              (unknown(j).upper - now_.unknowns(j)) / scales_(j), 0});
    }
    return qp_.solve(gradient_, now_.jacobian, constraints_);
  }

  void place_trial(double share) {
    for (Index j = 0; j < unknowns(); ++j) {
      const double moved = now_.unknowns(j) + share * scales_(j) * qp_.solution()(j);
      trial_.unknowns(j) = std::clamp(moved, unknown(j).lower, unknown(j).upper);
    }
  }

  /// Leaves an evaluated trial and returns the share of the step that it took; 0 if none helps.
  double search_line(double merit_now, bool is_contracting) {
    const double promised = std::max(merit_now - merit(predicted_), 0.0);
    const double rounding = 1e-13 * std::abs(merit_now);
    for (double share = 1; share >= shortest_step_share;) {
      place_trial(share);
      double next_share = share / 4;
      if (evaluate(trial_)) {
        const double gained = merit_now - merit(trial_.values);
        // A good step along a curved hard bound can raise the merit (the Maratos effect).
        if (share == 1 && hard_bound_binds_ && is_contracting) return share;
        if (gained + rounding >= armijo_share * share * promised) return share;
        // The minimum of the parabola through what is known, if that is no shorter.
        const double slope = 2 * promised * share;
        next_share = std::clamp(share * slope / (2 * (slope - gained)), share / 10, share / 2);
      }
      share = next_share;
    }
    return 0;
  }

  /// A secant update of sum(price * second derivatives of a row), as in NL2SOL.
  /// `trial_` now holds the iterate before the step.
  void learn_curvature(double share) {
    missed_.noalias() = curvature_.lazyProduct(qp_.solution()) * -share;
    for (Index i = 0; i < rows(); ++i) {
      const bool is_bound = row(i).kind == Kind::bound;
      const double price = is_bound ? prices_(i) : row(i).cost_price(now_.values(i));
      for (Index j = 0; price != 0 && j < missed_.size(); ++j) {
        missed_(j) += price * (now_.jacobian(i, j) - trial_.jacobian(i, j));
      }
    }
    const VectorXd& step = qp_.solution();
    missed_ /= share;
    const double along = missed_.dot(step);
    // The rank-one update explodes where the change is at right angles to the step. Powell's
    // rank-two one then serves, which is slower to learn.
    const bool is_safe = std::abs(along) > 0.05 * missed_.norm() * step.norm();
    if (!is_safe)
      missed_ = (missed_ - (along / 2 / step.squaredNorm()) * step) / step.squaredNorm();
    for (Index j = 0; j < unknowns(); ++j) {
      if (is_safe) {
        curvature_.col(j) += (missed_(j) / along) * missed_;
      } else {
        curvature_.col(j) += step(j) * missed_ + missed_(j) * step;
      }
    }
  }

  /// Whether hard bounds are plainly breached, and the best step would leave them so.
  bool is_stuck_outside() const {
    double now = 0, next = 0;
    for (Index i = 0; restoring_ && i < rows(); ++i) {
      if (row(i).kind != Kind::bound) continue;
      now += std::pow(row(i).breach(now_.values(i)), 2);
      next += std::pow(row(i).breach(predicted_(i)), 2);
    }
    return now > 1e-6 && std::abs(next - now) < 0.01 * now;
  }

  SolveReport finish(std::span<double> answer, int iterations) {
    if (restoring_) return {Ending::infeasible, iterations};
    place_trial(1);
    std::copy(trial_.unknowns.begin(), trial_.unknowns.end(), answer.begin());
    double slack = 0;
    for (Index i = 0; i < rows(); ++i) {
      if (program_->is_soft(row(i))) slack = std::max(slack, row(i).breach(predicted_(i)));
    }
    return {Ending::converged, iterations, slack};
  }

  SqpOptions options_;
  const Program* program_ = nullptr;
  RowFunctions* functions_ = nullptr;
  Iterate now_, trial_;
  VectorXd scales_, gradient_, prices_, predicted_, missed_;
  Eigen::MatrixXd hessian_, curvature_;
  std::vector<Qp::Constraint> constraints_;
  Qp qp_;
  double hard_price_ = 0;   ///< of a unit breach of a hard bound, in the merit
  bool restoring_ = false;  ///< the linearised hard bounds cannot all be met from here
  bool hard_bound_binds_ = false;
};

Sqp::Sqp(SqpOptions options) : workspace_(std::make_unique<Workspace>(options)) {}
Sqp::Sqp(Sqp&&) noexcept = default;
Sqp::~Sqp() = default;

SolveReport Sqp::solve(const Program& program, RowFunctions& functions, std::span<double> unknowns,
                       std::ostream* log) {
  return workspace_->solve(program, functions, unknowns, log);
}

std::span<const double> Sqp::row_prices() const { return workspace_->row_prices(); }

}  // namespace codigest
