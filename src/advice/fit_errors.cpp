#include "advice/fit_errors.hpp"

#include <algorithm>
#include <cmath>

#include "advice/ensemble.hpp"
#include "core/kinds.hpp"
#include "predictor/read_predictor.hpp"

namespace codigest {
namespace {

constexpr double share_of_error = 1e-3;

}  // namespace

FitErrors::FitErrors(const Settings& settings, const Registry& registry, const History& history,
                     const FilterSettings& setup, std::size_t gas_signal)
    : history_(history), gas_signal_(gas_signal) {
  constexpr std::string_view key = "calibration.fit_errors";
  if (!settings.has(key) || !settings.has("calibration.predictor")) return;
  const PredictorKind kind = predictor_kind(settings, registry);
  if (settings.text("calibration.predictor") != kind.name) return;
  const Settings fitted = nominal_parameters(settings, kind.name);
  const Names names = settings.texts("calibration.parameters");
  for (const std::vector<double>& error : settings.matrix(key)) {
    if (error.size() > names.size())
      settings.refuse(key, "has more columns than there are calibration.parameters");
    Settings values = fitted;
    for (std::size_t j = 0; j < error.size(); ++j)
      values.set(names[j], fitted.number(names[j]) * std::exp(share_of_error * error[j]));
    const Scenario moved{
        .feeds = history.scenario.feeds,
        .first_diet = history.scenario.first_diet,
        .interval_days = history.scenario.interval_days,
        .predictor = [&] { return kind.make(values, read_longest_step(settings)); }};
    if (batches_.empty() || batches_.back().lanes == lane_count) batches_.emplace_back(setup);
    Batch& batch = batches_.back();
    batch.setup.take_lane(batch.lanes++, FilterSettings(settings, moved));
  }
}

void FitErrors::look_ahead(std::size_t step, std::size_t count) {
  for (Batch& batch : batches_) {
    for (std::size_t k = next_step_; k <= step; ++k)
      batch.filter.update(std::vector(batch.lanes, Turn{true, history_.measurement(k)}));
    LogCoordinates::Placed placed;
    batch.setup.place(batch.filter.present().mean, step, placed);
    const Predictor& predictor = batch.setup.predictor();
    batch.ahead.reset(predictor, std::span(history_.scenario.intervals).subspan(step, count),
                      placed);
    predictor.roll_out(batch.ahead, Mask::first(batch.lanes));
  }
  next_step_ = step + 1;
}

double FitErrors::relative_sd(double from_hour, double to_hour) const {
  const double interval_hours = hours_per_day * history_.scenario.interval_days;
  double variance = 0;
  for (const Batch& batch : batches_) {
    const auto node_at = [&](double hour) {
      return std::size_t(
          std::clamp(std::round(hour / interval_hours), 0.0, double(batch.ahead.plan().size())));
    };
    const auto gas = [&](std::size_t lane) {
      const std::size_t last = node_at(to_hour);
      double sum = 0;
      for (std::size_t node = std::min(node_at(from_hour) + 1, last); node <= last; ++node) {
        sum += gas_of({batch.ahead.signal(node, batch.setup.signals[0])[lane],
                       batch.ahead.signal(node, batch.setup.signals[1])[lane]},
                      gas_signal_);
      }
      return sum;
    };
    for (std::size_t lane = 1; lane < batch.lanes; ++lane) {
      // Where the filter jumps or the model fails, there is no derivative.
      const double error = (gas(lane) / gas(0) - 1) / share_of_error;
      if (std::abs(error) < 1) variance += error * error;
    }
  }
  return std::sqrt(variance);
}

}  // namespace codigest
