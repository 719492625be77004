/// A problem as a large sparse program, with the states at every node among its variables.
#pragma once

#include "solve/problem.hpp"

namespace codigest {

/// Variables: the problem's unknowns, the states at nodes 1 and later, and a slack for each soft
/// bound. A slack has either sign, so one serves both ends. Constraints: each state equals what
/// the predictor makes of the node before, and each bound holds. All are scaled to about 1.
class MultipleShooting {
 public:
  /// One term of a sparse matrix; terms in one place add up. Their places are the same at every x.
  struct Entry {
    std::size_t row, column;
    double value;
  };
  struct Bounds {
    double lower, upper;
  };

  /// The problem must outlive this.
  explicit MultipleShooting(const Problem& problem);

  /// The problem's guess, with the states and slacks that follow from it.
  const std::vector<double>& guess() const { return guess_; }
  const std::vector<Bounds>& variable_bounds() const { return variable_bounds_; }
  const std::vector<Bounds>& constraint_bounds() const { return constraint_bounds_; }

  /// Computes cost, constraints and their exact first derivatives. False if any is not finite.
  bool evaluate(std::span<const double> x);
  double cost() const { return cost_; }
  const std::vector<double>& gradient() const { return gradient_; }
  const std::vector<double>& constraints() const { return constraints_; }
  const std::vector<Entry>& jacobian() const { return jacobian_; }

  /// The lower triangle of the Lagrangian's Hessian at the last x. It is that of Gauss-Newton,
  /// unless `with_curvature` adds the predictor's, by differences of its exact first derivatives.
  const std::vector<Entry>& hessian(double cost_factor, std::span<const double> multipliers,
                                    bool with_curvature);

  void read_unknowns(std::span<const double> x, std::span<double> unknowns) const;
  double largest_slack(std::span<const double> x) const;

 private:
  static constexpr std::size_t none = -1;
  struct Link {
    std::size_t row;     ///< of the Prediction
    std::size_t column;  ///< the variable that it equals
  };
  /// A control instant of a branch, and the interval that follows it if one does.
  struct Node {
    const Interval* interval;
    std::vector<Link> links;  ///< a direction each
    std::size_t first_defect = none;
    Prediction at, after;
    double output_prices[2];
  };
  struct RowPlace {
    std::size_t constraint = none;
    std::size_t slack = none;
    double value = 0;
    std::size_t first_slope = 0, end_slope = 0;
  };

  std::size_t add_variable(Bounds bounds, double scale, double value);
  void add_nodes(std::size_t branch);
  void add_bound(std::size_t row);
  std::size_t node_of(const Term& term) const { return first_node_[term.branch] + term.node; }
  void predict(Node& node) const;
  void add_defects(const Node& node, const Node& next);
  void evaluate_row(std::size_t row, std::span<const double> x);
  void add_curvature(const Node& node, const Node* next, std::span<const double> multipliers);

  const Problem& problem_;
  std::vector<Node> nodes_;
  std::vector<std::size_t> first_node_;
  std::vector<RowPlace> places_;
  std::vector<double> guess_, scales_;
  std::vector<Bounds> variable_bounds_, constraint_bounds_;
  double cost_ = 0;
  std::vector<double> gradient_, constraints_;
  std::vector<Entry> row_slopes_, jacobian_, hessian_;
};

}  // namespace codigest
