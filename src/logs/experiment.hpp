/// What a digester was fed and what was measured, on an even grid of time. `calibrate` fits it, and
/// the backtest of `advise` is scored on it.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "codigest/plant_model.hpp"
#include "codigest/scenario.hpp"
#include "logs/plant_log.hpp"

namespace codigest {

/// q_M and co2_ch4, then the states X1, X2, S1, S2, C and Z, and then what follows from those:
/// biogas, pH and fos_tac. NaN is a missing value.
using Signals = std::array<double, 11>;
inline constexpr std::size_t q_M_signal = 0;
inline constexpr std::size_t co2_ch4_signal = 1;
inline constexpr std::size_t first_state_signal = 2;
inline constexpr std::size_t S2_signal = 5;
inline constexpr std::size_t Z_signal = 7;
inline constexpr std::size_t biogas_signal = 8;
inline constexpr std::size_t first_derived_signal = biogas_signal;
inline constexpr std::size_t pH_signal = 9;
inline constexpr std::size_t fos_tac_signal = 10;

/// Without the derived signals.
Signals as_signals(const Outputs& outputs, const Lumped<double>& x);
/// With them.
Signals all_signals(const Outputs& outputs, const Lumped<double>& x);
/// The name and unit of each entry of Signals.
std::vector<Variable> fit_signals();

struct Experiment {
  std::string name;
  double first_day = 0;
  double interval_days = 0;
  std::vector<double> initial_diet;  ///< L/d, on which the digester was steady before it began
  std::vector<Interval> intervals;
  std::vector<Signals> readings;   ///< at the start of each interval, and at the end of the last
  bool measures_state = false;     ///< every reading holds the whole state
  std::size_t window = 1;          ///< the number of instants that are averaged for one residual
  std::size_t first_held_out = 0;  ///< the fit sees nothing from this instant on

  // Only a log has these.
  std::optional<double> start_date;  ///< of day 0, in seconds since 1970
  bool has_dry_gas = false;          ///< Its gas holds no water vapour.
  /// For each interval and feedstock, its organic content over its mean on the fitted days. Empty
  /// if the log has no analyses.
  std::vector<std::vector<double>> strengths;
  /// For each interval, whether its feed is the log's and not assumed. Empty if all are.
  std::vector<char> is_fed_as_logged;
  /// The first and the end instant of each stretch for which one reading of gas is repeated.
  std::vector<std::pair<std::size_t, std::size_t>> held_gas;

  double day(std::size_t instant) const { return first_day + interval_days * double(instant); }
  std::size_t intervals_per_day() const { return std::size_t(std::round(1 / interval_days)); }
  std::size_t fitted_instants() const { return std::min(first_held_out, readings.size()); }
  /// q_M, or biogas if only that is measured.
  std::size_t gas_signal() const;
  /// The mean flows in L/d of the fitted intervals.
  std::vector<double> mean_diet() const;
  /// For each feedstock, its lowest and highest mean flow over so many fitted days in a row.
  std::vector<Range> flow_ranges(std::size_t days) const;
  /// The means of a series over whole windows of `length` instants. Only instants that have a
  /// reading count, so a model and the data are averaged alike.
  std::vector<Signals> means(const std::vector<Signals>& series, std::size_t length) const;
};

/// The log as it stands, with its held-out part marked. It has no initial diet or strengths.
Experiment hourly_experiment(const PlantLog& log, const Settings& settings);

}  // namespace codigest
