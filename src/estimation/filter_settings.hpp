/// The settings that the EKF and the MHE share.
#pragma once

#include <functional>

#include "codigest/registry.hpp"
#include "estimation/gaussian_belief.hpp"
#include "estimation/log_coordinates.hpp"

namespace codigest {

/// One number for each measured signal: q_M, CO2/CH4, the laboratory's S2, pH and alkalinity.
template <class T>
using PerReadingOf = std::array<T, 5>;
using PerReading = PerReadingOf<double>;
inline constexpr std::size_t lab_reading = 2, pH_reading = 3, alkalinity_reading = 4;

struct FilterSettings {
  FilterSettings(const Settings& settings, const Scenario& run_scenario);

  /// Moves the parameters among the coordinates toward their nominal values, for one interval.
  void revert(std::span<Lanes> point) const;

  /// LogCoordinates::place(), times the strengths that are known of the interval after `step`.
  void place(std::span<const Lanes> point, std::size_t step, LogCoordinates::Placed& placed) const;

  /// Makes the readings of gas means over periods. `periods` is as gas_period() gives it.
  void average_gas(std::vector<std::size_t> periods, bool is_biogas);
  /// The number, from 1, of the interval after `step` within the period of a reading of gas. It is
  /// 0 if that interval belongs to none.
  std::size_t gas_period(std::size_t step) const {
    return step < gas_periods.size() ? gas_periods[step] : 0;
  }
  /// Leaves no reading out, and only lets far ones count less. The estimate is then continuous in
  /// the readings and the parameters.
  void keep_outliers();
  /// Gives one lane the parameters, the noise and the start of another filter of the same model.
  void take_lane(std::size_t lane, const FilterSettings& other);

  const Predictor& predictor() const { return *nominal.predictor; }

  const Scenario& scenario;
  /// Of each feedstock in each interval, as far as analyses tell. The last holds from then on.
  std::vector<std::vector<double>> known_strengths;
  NominalModel nominal;
  LogCoordinates coordinates;
  PerReadingOf<std::size_t> signals;  ///< of the predictor, which the readings measure
  std::vector<std::size_t> readings{0, 1, lab_reading};  ///< those that the job can have
  PerReading noise;                                      ///< relative standard deviations
  PerReadingOf<Lanes> noise_variance;
  double outlier_sd;
  bool leaves_outliers_out = true;
  double drop_sd;                    ///< as `observer.drop_sd`, or infinite
  std::optional<std::size_t> meter;  ///< the state that is the gas meter's relative error
  bool keeps_nominal;  ///< It linearises on a nominal trajectory, and not at the estimate.
  /// If set, it says of a far reading whether it must be followed, and never left out. It gets the
  /// step, the reading's place in PerReading, and its distance in standard deviations.
  std::function<bool(std::size_t, std::size_t, double)> is_heeded;
  Belief initial;
  std::vector<Lanes> process_variance;  ///< the diagonal of Q, for one interval
  std::vector<Lanes> retention;  ///< the share of each coordinate that is left after an interval
  std::vector<Lanes> known_factors;  ///< on the predictor's parameters; empty if all are 1

  std::vector<std::size_t> gas_periods;
  /// Of each interval in a period. A mean is taken over the ends of these.
  std::vector<std::vector<Interval>> pieces;
  /// Whether such a mean follows the trapezoidal rule. An implicit step's end is its mean already.
  bool takes_trapezoids;
  /// The other readings that are means over the last interval, where that is in a period.
  PerReadingOf<bool> is_mean{};
  bool averages_biogas = false;
};

/// The interval, which lasts `days`, in so many equal parts.
std::vector<Interval> split_interval(const Interval& interval, double days, std::size_t count);

std::vector<Key> observer_keys();

Key factor_bounds_key();
Bound read_factor_bounds(const Settings& settings);

/// What `observer.estimate` names.
EstimatedParameters read_estimated(const Settings& settings, const Predictor& predictor);

}  // namespace codigest
