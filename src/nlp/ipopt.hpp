/// Large sparse nonlinear programs, solved by the interior-point method of Ipopt (Wächter and
/// Biegler, Mathematical Programming 106, 2006).
#pragma once

#include <iosfwd>
#include <memory>
#include <string>

#include "nlp/nonlinear_program.hpp"

namespace codigest {

/// Minimises a cost with the variables and the constraints within their bounds.
class SparseNlp {
 public:
  /// One term of a sparse matrix; terms in one place add up. Their places are the same at every x.
  struct Entry {
    std::size_t row, column;
    double value;
  };

  virtual ~SparseNlp() = default;

  const std::vector<double>& guess() const { return guess_; }
  const std::vector<Bound>& variable_bounds() const { return variable_bounds_; }
  const std::vector<Bound>& constraint_bounds() const { return constraint_bounds_; }

  /// Computes cost, constraints and their exact first derivatives. False if any is not finite.
  virtual bool evaluate(std::span<const double> x) = 0;
  double cost() const { return cost_; }
  const std::vector<double>& gradient() const { return gradient_; }
  const std::vector<double>& constraints() const { return constraints_; }
  const std::vector<Entry>& jacobian() const { return jacobian_; }

  /// The lower triangle of the Lagrangian's Hessian at the last x. It is the Gauss-Newton
  /// approximation, unless `with_curvature` asks for all second derivatives.
  virtual const std::vector<Entry>& hessian(double cost_factor, std::span<const double> multipliers,
                                            bool with_curvature) = 0;

 protected:
  std::vector<double> guess_;
  std::vector<Bound> variable_bounds_, constraint_bounds_;
  double cost_ = 0;
  std::vector<double> gradient_, constraints_;
  std::vector<Entry> jacobian_;
};

struct IpoptOptions {
  bool may_start_warm = false;  ///< from the multipliers of the last converged solve
  bool with_curvature = false;
  int max_iterations = 0;  ///< A limit on iterations, and not on time, keeps runs reproducible.
};

/// A process may be in only one solve at a time, because MUMPS is not re-entrant.
class IpoptSolver {
 public:
  IpoptSolver();
  ~IpoptSolver();

  /// Sets `solution` only if it converges.
  SolverSummary solve(SparseNlp& program, const IpoptOptions& options,
                      std::vector<double>& solution, std::ostream* log);

 private:
  struct Workspace;
  std::unique_ptr<Workspace> workspace_;
};

/// The linear solver that IpoptSolver uses, by Ipopt's name for it.
std::string ipopt_linear_solver();

}  // namespace codigest
