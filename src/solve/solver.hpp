/// The two solvers of optimal-control problems, behind one interface.
#pragma once

#include <functional>
#include <iosfwd>
#include <memory>

#include "solve/problem.hpp"

namespace codigest {

/// An object serves one sequence of like problems, such as those of one controller in one run.
class Solver {
 public:
  virtual ~Solver() = default;

  /// Changes problem.unknowns only if it converges.
  virtual SolveReport solve(Problem& problem, std::ostream* log) = 0;
};

/// Multiple shooting on Ipopt. It starts from the multipliers of its last converged solve.
/// A process may be in only one such solve at a time: MUMPS is not thread-safe.
std::unique_ptr<Solver> make_ipopt_solver();

/// Single shooting on Sqp. It hands over to Ipopt what it cannot finish, or what is too large.
std::unique_ptr<Solver> make_sqp_solver();

/// By the value of `controller.solver`.
inline std::unique_ptr<Solver> make_named_solver(std::string_view name) {
  return name == "ipopt" ? make_ipopt_solver() : make_sqp_solver();
}

/// Where a controller gets its solvers. Tests put one here that also examines each problem.
using SolverSource = std::function<std::unique_ptr<Solver>(std::string_view name)>;

}  // namespace codigest
