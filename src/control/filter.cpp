#include "control/filter.hpp"

#include <algorithm>

namespace codigest {
namespace {

/// Errors are relative, so a reading that is not positive says nothing that can be used.
double usable(double reading) {
  return reading > 0 && std::isfinite(reading) ? reading : not_a_number;
}

}  // namespace

Filter::Filter(const ObserverDesign& design)
    : design_(design), settled_{0, design.initial}, lagging_(settled_), leading_(settled_) {}

std::span<const double> Filter::flows(std::size_t step) const {
  const std::size_t feeds = design_.scenario.feeds.size();
  return std::span(flows_).subspan(step * feeds, feeds);
}

Outcome Filter::take(const Measurement& measurement) {
  outcome_ = Outcome::solved;
  const Outputs& y = measurement.outputs;
  entries_.push_back({{usable(y.q_M), usable(y.co2_ch4), not_a_number}});
  if (measurement.step > 0) {
    flows_.insert(flows_.end(), measurement.last_flows.begin(), measurement.last_flows.end());
  }
  if (const std::optional<LabResult>& lab = measurement.lab) {
    entries_.at(lab->step).read.back() = usable(lab->S2);
    advance(settled_, lab->step);
    leading_ = settled_;
    if (lagging_.step > lab->step) lagging_ = settled_;
  }
  advance(leading_, measurement.step);
  present_ = leading_.belief;
  correct(present_, measurement.step);
  return outcome_;
}

const Belief& Filter::before(std::size_t step) {
  advance(lagging_, step);
  return lagging_.belief;
}

void Filter::advance(Cursor& cursor, std::size_t step) {
  for (; cursor.step < step; ++cursor.step) {
    correct(cursor.belief, cursor.step);
    predict(cursor.belief, cursor.step);
  }
}

void Filter::correct(Belief& belief, std::size_t step) {
  const Coordinates& coordinates = design_.coordinates;
  Entry& entry = entries_[step];
  coordinates.place(belief.mean, now_);
  design_.nominal.predictor.observe(now_);
  const std::vector<double> prior = belief.mean;
  slopes_.resize(prior.size());

  // One reading after the other, each linearised at the prior, equals all of them at once.
  for (std::size_t i = 0; i < entry.read.size(); ++i) {
    const std::size_t signal = design_.signal(i);
    const double expected = entry.expected[i] = now_.value(signal);
    if (std::isnan(entry.read[i])) continue;
    double innovation = std::log(entry.read[i] / expected);
    for (std::size_t k = 0; k < prior.size(); ++k) {
      slopes_[k] = now_.slopes(signal)[k] / expected;
      innovation -= slopes_[k] * (belief.mean[k] - prior[k]);
    }
    if (!belief.correct(innovation, slopes_, design_.noise[i] * design_.noise[i])) {
      outcome_ = Outcome::fallback;
    }
  }
  for (std::size_t k = 0; k < prior.size(); ++k) {
    belief.mean[k] = coordinates.coordinate(k, coordinates.quantity(k, belief.mean[k]));
  }
}

void Filter::predict(Belief& belief, std::size_t step) {
  const Coordinates& coordinates = design_.coordinates;
  coordinates.place(belief.mean, now_);
  std::copy_n(flows(step).begin(), now_.flows().size(), now_.flows().begin());
  design_.nominal.predictor.advance(design_.scenario.intervals[step], now_);
  slopes_.resize(coordinates.size() * coordinates.size());
  coordinates.read(now_, belief.mean, slopes_);
  belief.spread(slopes_, design_.walk_variance);
  if (belief.is_finite()) return;
  // The predictor would fail from this belief again and again, so none of it is kept.
  belief = design_.initial;
  outcome_ = Outcome::fallback;
}

}  // namespace codigest
