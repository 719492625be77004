#include "nlp/sqp.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <ostream>

#include "nlp/qp.hpp"

namespace codigest {
namespace {

using Eigen::Index;
using Eigen::VectorXd;
using Kind = Row::Kind;

/// Slack costs this many times its weight while an iterate seeks its way back into hard bounds.
constexpr double restoring_factor = 1e4;
/// Keeps the Hessian definite where the cost ignores an unknown, which then stays as guessed.
constexpr double least_relative_curvature = 1e-10;
constexpr double armijo_constant = 1e-4;
constexpr double shortest_step_length = 1e-4;

/// The error left after a step of this size, if steps go on shrinking as they do. `last_size` is 0
/// at the first step.
double error_after(double size, double last_size, double least_ratio) {
  if (last_size == 0) return least_ratio * size;
  return size * std::clamp(size / std::max(last_size - size, size), least_ratio, 1.0);
}

/// The rows at one iterate. Derivatives are by unknown / scale, as are all steps here.
struct Iterate {
  VectorXd unknowns, values;
  Eigen::MatrixXd jacobian;  ///< Rows far outnumber unknowns, so the long sums run down columns.
};

}  // namespace

class Sqp::Workspace {
 public:
  explicit Workspace(SqpOptions options) : options_(options) {}

  SolverSummary solve(const NonlinearProgram& program, RowFunctions& functions,
                      std::span<double> unknowns, std::ostream* log) {
    program_ = &program;
    functions_ = &functions;
    start(unknowns);
    if (!evaluate(now_)) return {TerminationStatus::not_finite};

    double last_size = 0;
    for (int iteration = 1; iteration <= options_.max_iterations; ++iteration) {
      if (const TerminationStatus trouble = solve_subproblem();
          trouble != TerminationStatus::converged) {
        return {trouble, iteration};
      }
      const double size = qp_.solution().lpNorm<Eigen::Infinity>();
      if (log != nullptr) {
        *log << fmt::format("    sqp {:2}  merit {:.9e}  step {:.2e}{}\n", iteration,
                            merit(now_.values), size, restoring_ ? "  restoring" : "");
      }
      if (error_after(size, last_size, options_.least_error_ratio) <= options_.tolerance ||
          is_locally_infeasible()) {
        return finish(unknowns, iteration);
      }

      const double step_length = line_search(merit(now_.values), size < last_size / 2);
      if (step_length == 0) return {TerminationStatus::stalled, iteration};
      std::swap(now_, trial_);
      if (!restoring_) update_curvature(step_length);
      last_size = step_length * size;
    }
    return {TerminationStatus::iteration_limit, options_.max_iterations};
  }

  std::span<const double> multipliers() const {
    return {multipliers_.data(), program_->rows.size()};
  }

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
    secant_residual_.resize(unknowns());
    multipliers_.setZero(rows());
    by_rows_.resize(rows() * unknowns());
    sort_rows();
    constraints_.clear();
    constraints_.reserve(rows() + unknowns());
    penalty_parameter_ = 0;
  }

  void sort_rows() {
    for (VectorXd* each : {&curvatures_, &targets_, &prices_}) each->resize(rows());
    bounds_.clear();
    bounds_.reserve(rows());
    const Row* const all = program_->rows.data();
    for (Index i = 0, end = rows(); i < end; ++i) {
      curvatures_(i) = all[i].kind == Kind::square ? 2 * all[i].weight : 0;
      targets_(i) = all[i].target;
      prices_(i) = all[i].kind == Kind::linear ? all[i].weight : 0;
      if (all[i].kind == Kind::bound) bounds_.push_back(i);
    }
  }

  /// The derivative of the cost by each row's value, at the present iterate.
  auto cost_derivatives() const {
    return curvatures_.cwiseProduct(now_.values - targets_) + prices_;
  }

  bool evaluate(Iterate& at) {
    const auto all = [](auto& matrix) { return std::span(matrix.data(), matrix.size()); };
    functions_->evaluate(all(at.unknowns), all(at.values), by_rows_);
    at.jacobian = Eigen::MatrixXd::Map(by_rows_.data(), unknowns(), rows()).transpose() *
                  scales_.asDiagonal();
    return std::isfinite(at.values.sum() + at.jacobian.sum());
  }

  /// The cost of a squared violation; 0 if the bound is hard in the present step.
  double slack_weight(const Row& bound) const {
    return program_->slack ? bound.weight : restoring_ ? restoring_factor * bound.weight : 0;
  }

  /// The cost, with an l1 penalty on the violation of hard bounds.
  double merit(const VectorXd& values) const {
    double sum = curvatures_.dot((values - targets_).cwiseAbs2()) / 2 + prices_.dot(values);
    for (const Index i : bounds_) {
      const Row& r = row(i);
      if (const double violation = r.violation(values(i)); violation > 0) {
        sum += violation * (slack_weight(r) > 0 ? slack_weight(r) * violation : penalty_parameter_);
      }
    }
    return sum;
  }

  /// Solves the quadratic model at the present iterate. `converged` stands for success.
  TerminationStatus solve_subproblem() {
    if (!build_quadratic_model()) return TerminationStatus::not_finite;
    restoring_ = false;
    Qp::Result result = solve_qp();
    if (result == Qp::Result::infeasible && !program_->slack) {
      restoring_ = true;
      result = solve_qp();
    }
    if (result == Qp::Result::infeasible) return TerminationStatus::infeasible;
    if (result == Qp::Result::cycling) return TerminationStatus::stalled;

    hard_bound_binds_ = false;
    for (std::size_t c = 0; c < constraints_.size() && constraints_[c].row >= 0; ++c) {
      const double multiplier = multipliers_(constraints_[c].row) = qp_.multipliers()(Index(c));
      if (multiplier == 0 || constraints_[c].compliance > 0) continue;
      penalty_parameter_ = std::max(penalty_parameter_, 2 * std::abs(multiplier));
      hard_bound_binds_ = true;
    }
    predicted_ = now_.values + qp_.products();
    return TerminationStatus::converged;
  }

  /// The gradient, and the Gauss-Newton Hessian J'WJ plus the secant estimate. That need not be
  /// positive definite, so a multiple of the identity is added until its Cholesky factor exists
  /// (Nocedal and Wright, Numerical Optimization, 2nd ed., section 3.4).
  bool build_quadratic_model() {
    const Index n = unknowns();
    multipliers_ = cost_derivatives();  // solve_subproblem() adds those of the bounds.
    gradient_.resize(n);
    hessian_ = curvature_;
    for (Index j = 0; j < n; ++j) {
      gradient_(j) = now_.jacobian.col(j).dot(multipliers_);
      weighted_ = curvatures_.cwiseProduct(now_.jacobian.col(j));
      for (Index k = j; k < n; ++k) hessian_(k, j) += weighted_.dot(now_.jacobian.col(k));
    }
    const double size = std::max(
        {hessian_.diagonal().lpNorm<Eigen::Infinity>(), gradient_.lpNorm<Eigen::Infinity>(), 1e-6});
    double shift = least_relative_curvature * size;
    for (int attempt = 0; attempt < 40; ++attempt, shift = std::max(2 * shift, 1e-7 * size)) {
      hessian_.diagonal().array() += shift;
      if (attempt > 0) convexify_across_active_set(100 * shift);
      if (qp_.set_hessian(hessian_)) return true;
    }
    return false;
  }

  /// Adds curvature across the constraints that bound the last step. It makes the Hessian definite
  /// without shortening the step along them, as a shift in all directions would.
  void convexify_across_active_set(double amount) {
    for (std::size_t c = 0; c < constraints_.size(); ++c) {
      const Index i = constraints_[c].row;
      if (qp_.multipliers()(Index(c)) == 0) continue;
      if (i < 0) {
        hessian_(-1 - i, -1 - i) += amount;
      } else if (const double length = now_.jacobian.row(i).squaredNorm(); length > 0) {
        hessian_.noalias() +=
            (amount / length) * now_.jacobian.row(i).transpose().lazyProduct(now_.jacobian.row(i));
      }
    }
  }

  Qp::Result solve_qp() {
    constraints_.clear();
    for (const Index i : bounds_) {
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

  void place_trial(double step_length) {
    for (Index j = 0; j < unknowns(); ++j) {
      const double moved = now_.unknowns(j) + step_length * scales_(j) * qp_.solution()(j);
      trial_.unknowns(j) = std::clamp(moved, unknown(j).lower, unknown(j).upper);
    }
  }

  /// Backtracks until the merit function meets Armijo's condition (Nocedal and Wright, sections 3.5
  /// and 18.3). Returns the step length, with `trial_` evaluated there; 0 if no step helps.
  double line_search(double merit_now, bool is_contracting) {
    const double predicted_decrease = std::max(merit_now - merit(predicted_), 0.0);
    const double rounding = 1e-13 * std::abs(merit_now);
    for (double step_length = 1; step_length >= shortest_step_length;) {
      place_trial(step_length);
      double next_length = step_length / 4;
      if (evaluate(trial_)) {
        const double decrease = merit_now - merit(trial_.values);
        // A good step along a curved hard bound can raise the merit (the Maratos effect).
        if (step_length == 1 && hard_bound_binds_ && is_contracting) return step_length;
        if (decrease + rounding >= armijo_constant * step_length * predicted_decrease)
          return step_length;
        // The minimum of the parabola through what is known, if that is no shorter.
        const double descent = 2 * predicted_decrease * step_length;
        next_length = std::clamp(step_length * descent / (2 * (descent - decrease)),
                                 step_length / 10, step_length / 2);
      }
      step_length = next_length;
    }
    return 0;
  }

  /// A secant update of sum(multiplier * Hessian of a row), which Gauss-Newton leaves out, as in
  /// NL2SOL (Dennis, Gay and Welsch, ACM Transactions on Mathematical Software 7, 1981).
  /// `trial_` now holds the iterate before the step.
  void update_curvature(double step_length) {
    secant_residual_.noalias() = curvature_.lazyProduct(qp_.solution()) * -step_length;
    weighted_ = cost_derivatives();
    for (const Index i : bounds_) weighted_(i) = multipliers_(i);
    for (Index j = 0; j < unknowns(); ++j) {
      secant_residual_(j) += weighted_.dot(now_.jacobian.col(j) - trial_.jacobian.col(j));
    }
    const VectorXd& step = qp_.solution();
    secant_residual_ /= step_length;
    const double along = secant_residual_.dot(step);
    // The rank-one update explodes where the change is at right angles to the step. Powell's
    // rank-two one then serves, which is slower to learn.
    const bool is_safe = std::abs(along) > 0.05 * secant_residual_.norm() * step.norm();
    if (!is_safe)
      secant_residual_ =
          (secant_residual_ - (along / 2 / step.squaredNorm()) * step) / step.squaredNorm();
    for (Index j = 0; j < unknowns(); ++j) {
      if (is_safe) {
        curvature_.col(j) += (secant_residual_(j) / along) * secant_residual_;
      } else {
        curvature_.col(j) += step(j) * secant_residual_ + secant_residual_(j) * step;
      }
    }
  }

  /// Whether hard bounds are plainly violated, and the best step would leave them so.
  bool is_locally_infeasible() const {
    if (!restoring_) return false;
    double now = 0, next = 0;
    for (const Index i : bounds_) {
      now += std::pow(row(i).violation(now_.values(i)), 2);
      next += std::pow(row(i).violation(predicted_(i)), 2);
    }
    return now > 1e-6 && std::abs(next - now) < 0.01 * now;
  }

  SolverSummary finish(std::span<double> answer, int iterations) {
    if (restoring_) return {TerminationStatus::infeasible, iterations};
    place_trial(1);
    std::copy(trial_.unknowns.begin(), trial_.unknowns.end(), answer.begin());
    double slack = 0;
    for (const Index i : bounds_) {
      if (program_->is_soft(row(i))) slack = std::max(slack, row(i).violation(predicted_(i)));
    }
    return {TerminationStatus::converged, iterations, slack};
  }

  SqpOptions options_;
  const NonlinearProgram* program_ = nullptr;
  RowFunctions* functions_ = nullptr;
  Iterate now_, trial_;
  VectorXd scales_, gradient_, multipliers_, predicted_, secant_residual_;
  Eigen::MatrixXd hessian_, curvature_;
  std::vector<double> by_rows_;  ///< the Jacobian as the functions give it
  /// A row of value r costs curvature * (r - target)^2 / 2 + price * r.
  VectorXd curvatures_, targets_, prices_;
  std::vector<Index> bounds_;  ///< the positions of the rows that are bounds
  VectorXd weighted_;
  std::vector<Qp::Constraint> constraints_;
  Qp qp_;
  double penalty_parameter_ = 0;  ///< of a unit violation of a hard bound, in the merit
  bool restoring_ = false;        ///< the linearised hard bounds cannot all be met from here
  bool hard_bound_binds_ = false;
};

Sqp::Sqp(SqpOptions options) : workspace_(std::make_unique<Workspace>(options)) {}
Sqp::Sqp(Sqp&&) noexcept = default;
Sqp::~Sqp() = default;

SolverSummary Sqp::solve(const NonlinearProgram& program, RowFunctions& functions,
                         std::span<double> unknowns, std::ostream* log) {
  return workspace_->solve(program, functions, unknowns, log);
}

std::span<const double> Sqp::multipliers() const { return workspace_->multipliers(); }

}  // namespace codigest
