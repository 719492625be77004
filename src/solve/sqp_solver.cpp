#include <ostream>

#include "solve/single_shooting.hpp"
#include "solve/solver.hpp"
#include "solve/sqp.hpp"

namespace codigest {
namespace {

/// Dense algebra grows with the cube of this; beyond it, the sparse solver is faster.
constexpr std::size_t most_dense_unknowns = 400;
/// Bounds the memory that the QP sets aside, which grows with the square of this.
constexpr std::size_t most_dense_rows = 8000;

class SqpSolver final : public Solver {
 public:
  SolveReport solve(Problem& problem, std::ostream* log) override {
    SolveReport first;
    if (problem.unknowns.size() <= most_dense_unknowns &&
        problem.program.rows.size() <= most_dense_rows) {
      shooting_.bind(problem);
      first = sqp_.solve(problem.program, shooting_, problem.unknowns, log);
      if (first.ending == Ending::converged || first.ending == Ending::infeasible) return first;
      if (log != nullptr) *log << "    sqp: " << describe(first.ending) << "; Ipopt takes over\n";
    }
    SolveReport second = make_ipopt_solver()->solve(problem, log);
    second.iterations += first.iterations;
    second.handed_over = true;
    return second;
  }

 private:
  SingleShooting shooting_;
  // Over a horizon the model is nearly linear: most steps are about 1 % of the one before.
  Sqp sqp_{{.least_error_share = 0.05}};
};

}  // namespace

std::unique_ptr<Solver> make_sqp_solver() { return std::make_unique<SqpSolver>(); }

}  // namespace codigest
