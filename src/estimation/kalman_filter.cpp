#include "estimation/kalman_filter.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/lists.hpp"
#include "core/pack.hpp"
#include "predictor/gather.hpp"

namespace codigest {
namespace {

/// Errors are relative, so a reading that is not positive says nothing that can be used.
double usable(double reading) {
  return reading > 0 && std::isfinite(reading) ? reading : not_a_number;
}

/// Where any coordinate is more than three standard deviations from the mean, the point becomes the
/// mean. Noise alone seldom takes the mean that far from the nominal trajectory, and a change of
/// the plant does.
void restart_if_far(std::vector<Lanes>& point, const Belief& belief, Mask lanes) {
  constexpr double deviations = 3;
  const std::size_t n = point.size();
  for_lanes(lanes, [&](auto at, Mask) {
    Mask is_far;
    for (std::size_t k = 0; k < n; ++k) {
      const auto gap = at(point[k]) - at(belief.mean[k]);
      is_far |= gap * gap > deviations * deviations * at(belief.covariance[k * n + k]);
    }
    for (std::size_t k = 0; k < n; ++k) at(point[k]).set(is_far, at(belief.mean[k]));
  });
}

}  // namespace

KalmanFilter::KalmanFilter(const FilterSettings& setup, std::size_t kept_priors)
    : setup_(setup),
      settled_{0, setup.initial, setup.initial.mean, {0, 0, 0, 0, 0}},
      present_(settled_),
      priors_(kept_priors) {}

void KalmanFilter::put_flows(std::size_t step, Rollout& rollout, std::size_t stride) const {
  const std::size_t feeds = setup_.scenario.feeds.size();
  for (std::size_t j = 0; j < rollout.plan().size(); ++j) {
    for (std::size_t i = 0; i < 2 * feeds; ++i) {
      Lanes& input = rollout.inputs[rollout.flow_input(j, 0) + i];
      for (const std::size_t l : lanes_)
        input[l] = fed_[((step + j * stride) * runs_ + l) * 2 * feeds + i];
    }
  }
}

Mask KalmanFilter::update(const Measurement& measurement) {
  const Turn only{true, measurement};
  return update({&only, 1});
}

Mask KalmanFilter::update(std::span<const Turn> runs) {
  runs_ = runs.size();
  lanes_ = Gather(runs).runs;
  const std::size_t step = runs[*lanes_].measurement.step;
  Mask has_result;
  for (std::size_t l = 0; l < runs_; ++l) {
    const Measurement& now = runs[lanes_[l] ? l : *lanes_].measurement;
    const Outputs& y = now.outputs;
    entries_.push_back(
        {{usable(y.q_M), usable(y.co2_ch4), not_a_number, usable(now.pH), usable(now.alkalinity)},
         std::isnan(y.q_M) ? usable(now.biogas) : not_a_number});
    if (step > 0) {
      append(fed_, now.last_flows);
      append(fed_, now.last_dose_shares);
      if (now.last_dose_shares.empty()) fed_.insert(fed_.end(), now.last_flows.size(), 1);
    }
    if (!now.lab || !lanes_[l]) continue;
    entries_.at(now.lab->step * runs_ + l).read[lab_reading] = usable(now.lab->S2);
    last_sample_[l] = now.lab->step;
    has_result |= Mask::only(l);
  }

  // To filter again changes nothing in the lanes that have no new result.
  std::size_t earliest = step;
  for (const std::size_t l : lanes_) earliest = std::min(earliest, last_sample_[l]);
  const bool starts_again = (has_result && earliest < step) || step == 0;
  if (starts_again) present_ = settled_;
  Mask troubled;
  for (bool is_prior = starts_again;; is_prior = false) {
    troubled_ = {};
    if (!is_prior) predict(present_);
    if (has_result && present_.step == earliest) settled_ = present_;
    if (!priors_.empty()) priors_[present_.step % priors_.size()] = present_.belief;
    correct(present_);
    if (present_.step == step) return troubled | troubled_;
    for (const std::size_t l : troubled_& has_result) {
      if (present_.step >= last_sample_[l]) troubled |= Mask::only(l);
    }
  }
}

Outputs KalmanFilter::accepted(const Measurement& measurement, std::size_t lane) const {
  const Entry& now = entry(measurement.step, lane);
  const double q_M = std::isnan(now.biogas) ? measurement.outputs.q_M : now.read[0];
  return {now.is_outlier[0] ? not_a_number : q_M,
          now.is_outlier[1] ? not_a_number : measurement.outputs.co2_ch4};
}

void KalmanFilter::roll_out(std::span<const Lanes> point, std::size_t step, std::size_t intervals,
                            bool is_linearised) {
  setup_.place(point, step, placed_);
  const bool is_in_pieces = intervals > 0 && setup_.gas_period(step) > 0;
  rollout_.reset(
      setup_.predictor(),
      is_in_pieces
          ? std::span(setup_.pieces[step])
          : std::span(setup_.scenario.intervals).subspan(intervals > 0 ? step : 0, intervals),
      placed_);
  if (is_in_pieces) std::fill(rollout_.jumps.begin() + 1, rollout_.jumps.end(), 0);
  put_flows(step, rollout_, is_in_pieces ? 0 : 1);
  if (is_linearised) setup_.coordinates.seed(placed_, rollout_);
  setup_.predictor().roll_out(rollout_, lanes_);
}

void KalmanFilter::correct(Cursor& cursor) {
  Belief& belief = cursor.belief;
  Entry* const entries = &entries_[cursor.step * runs_];
  const std::size_t summed = cursor.step > 0 ? setup_.gas_period(cursor.step - 1) : 0;
  bool needs_slopes = summed == 0;
  for (const std::size_t l : lanes_) {
    for (const std::size_t i : setup_.readings)
      needs_slopes |= i > 0 && !std::isnan(entries[l].read[i]);
  }
  roll_out(belief.mean, cursor.step, 0, needs_slopes && !setup_.keeps_nominal);
  Mask reads_biogas;
  for (const std::size_t l : lanes_) {
    Entry& entry = entries[l];
    // The slopes of such a mean are taken to be those at its end.
    for (const std::size_t i : setup_.readings) {
      entry.expected[i] = summed > 0 && setup_.is_mean[i]
                              ? cursor.means[i][l]
                              : rollout_.signal(0, setup_.signals[i])[l];
    }
    if (summed > 0) {
      entry.expected[0] = cursor.gas.mean[l] / double(summed) /
                          (setup_.averages_biogas ? 1 + entry.expected[1] : 1);
    }
    entry.distance.fill(not_a_number);
    entry.is_outlier.fill(false);
    if (std::isnan(entry.biogas)) continue;
    entry.read[0] = entry.biogas / (1 + entry.expected[1]);
    reads_biogas |= Mask::only(l);
  }
  if (needs_slopes && setup_.keeps_nominal) roll_out(cursor.linearisation, cursor.step, 0, true);
  prior_ = belief.mean;
  sensitivities_.resize(prior_.size());

  // Sequential scalar updates, each linearised about the same prior, equal one update with all
  // readings (Simon, section 6.1). All errors are relative to what is expected.
  for (const std::size_t i : setup_.readings) {
    Lanes innovation = 1;
    Mask has_reading;
    for (const std::size_t l : lanes_) {
      if (std::isnan(entries[l].read[i])) continue;
      innovation[l] = entries[l].read[i] / entries[l].expected[i];
      has_reading |= Mask::only(l);
    }
    if (!has_reading) continue;
    const bool is_plain = i == 0 && std::isfinite(setup_.drop_sd);
    for_lanes(has_reading, [&](auto at, Mask) {
      at(innovation) = is_plain ? at(innovation) - 1 : log(at(innovation));
    });
    Lanes variance = setup_.noise_variance[i];
    if (i == 0 && summed > 0) {
      const Lanes per_sum = 1 / cursor.gas.mean;
      workspace_ = cursor.gas.cross_covariance;
      for (Lanes& entry : workspace_) entry *= per_sum;
      variance += max(cursor.gas.variance, 0) * per_sum * per_sum;
    } else {
      variance += linearise(belief, i, has_reading, reads_biogas, innovation);
    }
    const Mask taken = weigh(cursor, i, innovation, has_reading, variance);
    if (i > 0 && setup_.gas_period(cursor.step) > 1)
      correct_sum(cursor.gas, innovation, variance, taken);
    troubled_ |= belief.correct(innovation, variance, workspace_, taken);
  }
  setup_.coordinates.keep_in_range(belief.mean);
}

Lanes KalmanFilter::linearise(const Belief& belief, std::size_t reading, Mask lanes,
                              Mask reads_biogas, Lanes& innovation) {
  for_lanes(lanes, [&](auto at, Mask) {
    const Lanes *own = &rollout_.signal(0, setup_.signals[reading]),
                *ratio = &rollout_.signal(0, setup_.signals[1]);
    const Mask adds_co2 = reading == 0 ? at(reads_biogas) : Mask{};
    const auto per_own = 1 / at(own[0]), per_gas = 1 / (1 + at(ratio[0]));
    RealOf<decltype(at)> sum = at(innovation);
    for (std::size_t k = 0; k < prior_.size(); ++k) {
      const auto slope = at(own[k + 1]) * per_own + select(adds_co2, at(ratio[k + 1]) * per_gas, 0);
      at(sensitivities_[k]) = slope;
      sum -= slope * (at(belief.mean[k]) - at(prior_[k]));
    }
    at(innovation) = sum;
  });
  return belief.variance(sensitivities_, lanes, workspace_);
}

Mask KalmanFilter::weigh(Cursor& cursor, std::size_t reading, const Lanes& innovation, Mask lanes,
                         Lanes& variance) {
  const Lanes sds = sqrt(variance), distances = innovation / sds;
  const bool is_plain = reading == 0 && std::isfinite(setup_.drop_sd);
  for (const std::size_t l : Mask(lanes)) {
    Entry& entry = entries_[cursor.step * runs_ + l];
    const double distance = entry.distance[reading] = distances[l];
    const double before = std::exchange(cursor.last_distance[reading][l], distance);
    entry.sd[reading] = sds[l];
    if (is_plain)
      entry.sd[0] *= entry.expected[0] * (std::isnan(entry.biogas) ? 1 : 1 + entry.expected[1]);
    const bool is_far = std::abs(distance) > setup_.outlier_sd;
    const bool is_drop = is_plain && distance < -setup_.drop_sd;
    if (!is_far && !is_drop) continue;
    // One far reading is an outlier. Two on one side may be the plant, so they get Huber's weight.
    const bool is_heeded = setup_.is_heeded && setup_.is_heeded(cursor.step, reading, distance);
    entry.is_outlier[reading] = is_far && setup_.leaves_outliers_out && !is_heeded &&
                                !(std::copysign(1.0, distance) * before > setup_.outlier_sd);
    if (entry.is_outlier[reading]) {
      lanes -= Mask::only(l);
    } else if (is_drop && !is_heeded) {
      const double extra = std::pow(innovation[l] / setup_.drop_sd, 2) - variance[l];
      doubt_meter(cursor.belief, l, extra, variance);
    } else if (is_far) {
      variance[l] *= std::abs(distance) / setup_.outlier_sd;
    }
  }
  return lanes;
}

void KalmanFilter::doubt_meter(Belief& belief, std::size_t lane, double extra, Lanes& variance) {
  variance[lane] += extra;
  if (!setup_.meter) return;
  const std::size_t k = *setup_.meter;
  const double shown_share = 1 + belief.mean[k][lane];
  belief.covariance[k * belief.mean.size() + k][lane] += extra * shown_share * shown_share;
  workspace_[k][lane] += extra * shown_share;
}

void KalmanFilter::predict(Cursor& cursor) {
  const LogCoordinates& coordinates = setup_.coordinates;
  const std::size_t n = coordinates.size();
  Belief& belief = cursor.belief;
  if (setup_.keeps_nominal) {
    restart_if_far(cursor.linearisation, belief, lanes_);
  } else {
    cursor.linearisation = belief.mean;
  }
  sensitivities_.resize(n * n);
  roll_out(cursor.linearisation, cursor.step, 1, true);
  coordinates.read(rollout_, cursor.linearisation, sensitivities_);
  for (std::size_t k = coordinates.states(); k < n; ++k) {
    std::fill_n(&sensitivities_[k * n], n, 0.0);
    sensitivities_[k * n + k] = setup_.retention[k];
  }
  const bool is_summed = setup_.gas_period(cursor.step) > 0;
  if (is_summed) spread_sum(cursor);
  if (setup_.keeps_nominal) roll_out(belief.mean, cursor.step, 1, false);
  if (is_summed) take_means(cursor);
  coordinates.read(rollout_, belief.mean);
  setup_.revert(cursor.linearisation);
  setup_.revert(belief.mean);
  belief.propagate(sensitivities_, setup_.process_variance, lanes_, workspace_);

  // The predictor would fail from a belief that is not finite again and again, so none of it is
  // kept. And biogas alone cannot refute a sour digester that makes only CO2, so that would stay.
  constexpr double most_co2_ch4 = 4;
  Mask is_lost = lanes_ - belief.is_finite(lanes_);
  for (const std::size_t l : lanes_) {
    const Entry& last = entry(cursor.step, l);
    if (!std::isnan(last.biogas) && last.expected[1] > most_co2_ch4) is_lost |= Mask::only(l);
  }
  ++cursor.step;
  if (!is_lost) return;
  belief.assign(is_lost, setup_.initial);
  for (std::size_t k = 0; k < n; ++k)
    cursor.linearisation[k] = select(is_lost, belief.mean[k], cursor.linearisation[k]);
  troubled_ |= is_lost;
}

}  // namespace codigest
