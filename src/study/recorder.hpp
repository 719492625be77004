/// Writes the runs of one point into records.
#pragma once

#include "study/series.hpp"

namespace codigest {

class Recorder {
 public:
  /// The point and the layout must outlive it.
  Recorder(const Point& point, const CaseLayout& layout, const Registry& registry);

  /// The values of CaseLayout::of_point.
  std::vector<double> point_values() const;

  Record run(std::size_t realization, const RunOptions& options) const;

 private:
  struct Placed {
    Series series;
    std::vector<const Field*> targets;  ///< of each of its fields; null if it is not stored
    std::size_t size = 0;               ///< values an instant
  };

  std::size_t width(const Field& field) const;
  Settings draw_world(std::size_t realization, Record& record) const;
  void write(const Instant& now, std::vector<double>& scratch, Record& record) const;

  const Point& point_;
  const CaseLayout& layout_;
  std::vector<std::size_t> time_positions_;
  std::vector<Placed> stored_;
};

}  // namespace codigest
