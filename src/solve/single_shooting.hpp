/// A problem's rows as functions of its unknowns alone: the states are condensed away.
#pragma once

#include "solve/problem.hpp"

namespace codigest {

class SingleShooting final : public RowFunctions {
 public:
  /// The problem must stay as it is while it is evaluated.
  void bind(const Problem& problem);

  void evaluate(std::span<const double> unknowns, std::span<double> values,
                std::span<double> jacobian) override;

 private:
  /// One branch as last run. It carries slopes only in the unknowns that it has met so far.
  struct Path {
    std::vector<std::size_t> met;        ///< those unknowns, in the order of meeting
    std::vector<std::size_t> direction;  ///< of each unknown: its place in `met`
    std::vector<double> values, slopes;  ///< of each signal at each node
    Prediction now;
  };

  void run(std::size_t branch, std::span<const double> unknowns);

  const Problem* problem_ = nullptr;
  std::vector<Path> paths_;
};

}  // namespace codigest
