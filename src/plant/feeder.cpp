#include "plant/feeder.hpp"

#include <array>

#include "core/limits.hpp"
#include "scenario/feeding_plan.hpp"

namespace codigest {

Feeder::Feeder(std::span<const double> shares)
    : lines_(mapped(shares, [](double share) { return Line{share}; })) {}

void Feeder::disturb(const Effects& effects, const Scenario& scenario) {
  for (std::size_t i = 0; !effects.empty() && i < lines_.size(); ++i) {
    const auto found = effects.find("delivery." + scenario.feeds[i]);
    if (found == effects.end()) continue;
    lines_[i].pumped = scenario.first_diet[i];
    effects_.emplace_back(i, found->second.in_steps(scenario.first_diet[i]));
  }
}

double Feeder::follow_effects(double day) {
  day += same_instant;
  double next = infinity;
  for (const auto& [feed, effect] : effects_) {
    Line& line = lines_[feed];
    line.factor = effect.factor.after(day);
    line.offset = effect.offset.after(day);
    line.is_stuck = effect.stuck.after(day) > 0;
    for (const Path* path : {&effect.factor, &effect.offset, &effect.stuck})
      next = std::min(next, path->piece(day).second);
  }
  return next;
}

void Feeder::queue(Plant& plant, const Interval& interval, double end_day,
                   std::span<const double> flows, std::span<const double> dose_shares) {
  double left = 0;
  for (const Segment& segment : interval.segments) left += segment.days;
  std::array<double, limits::feedstocks> fed;
  for (const Segment& segment : interval.segments) {
    double day = end_day - left, days = segment.days;
    left = &segment == &interval.segments.back() ? 0 : left - segment.days;
    for (bool is_last = false; !is_last;) {
      const double change = follow_effects(day);
      is_last = change > end_day - left - same_instant;
      const double part = is_last ? days : change - day;
      for (std::size_t i = 0; i < lines_.size(); ++i) {
        Line& line = lines_[i];
        if (!line.is_stuck) line.pumped = flows[i];
        const double dosed = segment.dosing[i] * (dose_shares.empty() ? 1 : dose_shares[i]);
        const double arriving = (line.pumped + dosed) * line.share;
        fed[i] = std::max(arriving * line.factor + line.offset, 0.0);
        line.litres += fed[i] * part;
      }
      day = is_last ? end_day - left : change;
      days -= part;
      plant.queue(day, {fed.data(), lines_.size()});
    }
  }
}

std::vector<double> Feeder::undisturbed(std::vector<double> flows) const {
  for (std::size_t i = 0; i < lines_.size(); ++i) flows[i] *= lines_[i].share;
  return flows;
}

}  // namespace codigest
