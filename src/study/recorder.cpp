#include "study/recorder.hpp"

#include <algorithm>
#include <cmath>

#include "study/figures.hpp"
#include "study/layout.hpp"

namespace codigest {

Recorder::Recorder(const Point& point, const CaseLayout& layout, const Registry& registry)
    : point_(point), layout_(layout), time_positions_(time_positions(layout, point.scenario)) {
  for (Series& series : run_series(point.settings, point.world, registry)) {
    Placed placed{std::move(series)};
    bool is_stored = false;
    for (const Field& field : placed.series.fields) {
      placed.targets.push_back(layout.of_run.find(field.variable.name));
      placed.size += width(field);
      is_stored = is_stored || placed.targets.back() != nullptr;
    }
    if (is_stored) stored_.push_back(std::move(placed));
  }
}

std::size_t Recorder::width(const Field& field) const {
  return field.variable.per_feed ? layout_.feeds.size() : 1;
}

std::vector<double> Recorder::point_values() const {
  std::vector<double> values(layout_.of_point.size, not_a_number);
  for (const PointVariable& variable : point_variables(point_.settings)) {
    const Field& field = *layout_.of_point.find(variable.field.variable.name);
    for (std::size_t step = 0; step < (field.per_time ? time_positions_.size() : 1); ++step) {
      const std::size_t first = field.offset + time_positions_[step] * width(field);
      variable.fill(point_.scenario, step, std::span(values).subspan(first, width(field)));
    }
  }
  return values;
}

/// Every draw is recorded before one that is out of range ends the run.
Settings Recorder::draw_world(std::size_t realization, Record& record) const {
  const std::vector<Drawable>& drawn = point_.uncertainty.drawn();
  const std::vector<double> values = point_.uncertainty.draw(realization);
  for (std::size_t i = 0; i < drawn.size(); ++i) {
    record.values[layout_.of_run.find(draw_field(drawn[i]).variable.name)->offset] = values[i];
  }
  return point_.uncertainty.applied(point_.world.values, values);
}

void Recorder::write(const Instant& now, std::vector<double>& scratch, Record& record) const {
  for (const Placed& placed : stored_) {
    scratch.assign(placed.size, not_a_number);
    placed.series.fill(now, scratch);
    const double* from = scratch.data();
    for (std::size_t i = 0; i < placed.targets.size(); ++i) {
      const std::size_t count = width(placed.series.fields[i]);
      if (const Field* target = placed.targets[i]) {
        std::copy_n(from, count,
                    &record.values[target->offset + time_positions_[now.step] * count]);
      }
      from += count;
    }
  }
}

Record Recorder::run(std::size_t realization, const RunOptions& options) const {
  Record record{.values = std::vector<double>(layout_.of_run.size, not_a_number)};
  try {
    Figures figures(point_.settings, point_.scenario);
    std::vector<double> scratch;
    const auto watch = [&](const Instant& now) {
      figures.add(now);
      write(now, scratch, record);
    };
    if (run_closed_loop(point_, draw_world(realization, record), realization, options, watch)) {
      // The figures come first in every layout.
      const std::vector<double> values = figures.values();
      std::copy(values.begin(), values.end(), record.values.begin());
      record.status = Status::done;
    }
  } catch (const std::bad_alloc&) {
    throw;  // The machine's trouble, not the run's: it must stay pending.
  } catch (const std::exception& trouble) {
    record.status = Status::failed;
    record.reason = trouble.what();
  }
  return record;
}

}  // namespace codigest
