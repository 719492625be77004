/// A plant's log up to now, on the grid of control instants.
#pragma once

#include "codigest/registry.hpp"
#include "core/averages.hpp"
#include "core/text.hpp"
#include "logs/experiment.hpp"
#include "logs/log_grid.hpp"

namespace codigest {

/// A control instant, counted from the plan's day 0. It is negative before that day.
using InstantIndex = std::ptrdiff_t;

inline constexpr double week_hours = 7 * hours_per_day;
/// The past from which an alarm takes a spread or a record.
inline constexpr double season_days = 92;
inline constexpr auto day_hours = std::size_t(hours_per_day);

/// All times in it are hours of the PlantLog.
class CurrentLog {
 public:
  /// Throws InputError.
  CurrentLog(const Settings& settings, const Registry& registry, PlantLog log);

  double hour(InstantIndex instant) const { return origin_ + interval_hours * double(instant); }
  /// Of two that are equally near, the later.
  InstantIndex nearest(double hour) const;
  /// The whole intervals that cover so many hours.
  std::size_t intervals_in(double hours) const;
  /// For messages.
  std::string when(double hour) const { return logged.calendar.when(hour); }

  /// Of each feedstock at that hour, relative to the digester's. Empty if there are no analyses.
  std::vector<double> strengths(double hour) const;
  /// From now on, as the fit has seen them.
  void clip_analyses(const Settings& settings);

  std::shared_ptr<const Predictor> predictor;
  /// Its gas counts water vapour if the digester's model does. A pump that is logged only as doses
  /// has none among its `doses`.
  PlantLog logged;
  double interval_hours;
  InstantIndex first = 0;  ///< nearest to the log's start
  InstantIndex now = 0;
  std::size_t gas_signal;  ///< q_M_signal, or biogas_signal if only that is measured
  Names doubts;            ///< reasons not to trust what follows from it
  Names warnings;
  Names old_warnings;  ///< about days before the last `season_days`

 private:
  void find_now(const Settings& settings);
  void prepare_feeds(const Settings& settings);
  void prepare_gas(const Settings& settings);
  void weigh_findings();
  /// Whether it is too long a wait for rows that come every `step` hours.
  bool is_long(double hours, double step) const;
  /// `last` is the newest row of its sort.
  void check_age(std::string_view what, const LogSample& last);

  double origin_ = 0;                           ///< the hour of instant 0
  double asked_hour_ = 0;                       ///< the time of the advice
  std::vector<std::vector<double>> strengths_;  ///< of each hour
};

}  // namespace codigest
