/// A small dense quadratic program with hard and soft constraints.
#pragma once

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <vector>

namespace codigest {

/// min p'Hp/2 + g'p + sum of e_i^2 / (2 compliance_i), with lower_i <= a_i'p - e_i <= upper_i.
///
/// The dual active-set method of Goldfarb and Idnani (Mathematical Programming 27, 1983): from the
/// free minimum, the most violated constraint is made active until none is left. A slack e_i exists
/// only while its constraint is active, so a hundred idle bounds cost no more than a look at each.
class Qp {
 public:
  struct Constraint {
    Eigen::Index row;  ///< of the normals; -1 - j stands for the unknown j itself
    double lower, upper;
    double compliance;  ///< 0 if hard
  };
  enum class Result { solved, infeasible, cycling };

  /// Factorises H from its lower triangle. False unless it is positive definite.
  bool set_hessian(const Eigen::MatrixXd& hessian);

  /// Allocates only when a size differs from the last call's.
  Result solve(const Eigen::VectorXd& gradient, const Eigen::MatrixXd& normals,
               const std::vector<Constraint>& constraints);

  const Eigen::VectorXd& solution() const { return p_; }
  /// Each normal times the solution.
  const Eigen::VectorXd& products() const { return products_; }

  /// The cost's rise per unit of each constraint's a'p: positive at an upper bound.
  const Eigen::VectorXd& multipliers() const { return multipliers_; }

 private:
  struct Active {
    std::size_t constraint;
    double sign;      ///< +1 at the lower bound, -1 at the upper
    double softness;  ///< the square root of the compliance
    double multiplier;
  };

  bool activate(Active entering, double violation);
  double orthogonalise(Eigen::Index k, double softness);
  void deactivate(Eigen::Index k, Eigen::Index pending);

  // By default, Eigen would leave its status unset, and a copy reads that.
  Eigen::LLT<Eigen::MatrixXd> factor_{Eigen::MatrixXd()};
  // With H = LL', the search is in v = L'p, where the Hessian is the identity. Column k of
  // `whitened_` is the active normal k there. With their slacks below them, the normals are QR.
  Eigen::VectorXd v_, p_, products_, dual_direction_, multipliers_;
  Eigen::MatrixXd whitened_, q_, r_;
  std::vector<Active> active_;
  std::vector<char> is_active_;
};

}  // namespace codigest
