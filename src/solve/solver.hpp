/// The two solvers of optimal-control problems, behind one interface.
#pragma once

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

}  // namespace codigest
