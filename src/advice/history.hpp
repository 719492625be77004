/// The past of a real digester, in the form in which a closed loop hands it to an observer.
#pragma once

#include "advice/plan_ahead.hpp"
#include "estimation/filter_settings.hpp"

namespace codigest {

/// What the log holds for one control instant: of each signal, the mean of the readings that belong
/// to it.
struct LoggedInstant {
  Outputs outputs;
  double biogas = not_a_number;
  std::optional<LabResult> lab;  ///< the result that arrives then
  /// For q_M or biogas, CO2/CH4, and a sample of S2 that was taken then: the hour of its first row.
  std::array<double, 3> row_hours{};
  double first_gas_hour = infinity;  ///< when the first row of a repeated value of gas was over
  double known_hour = -infinity;     ///< when the last of its readings was made
};

class History {
 public:
  /// Without a plan, it ends now. With one it goes on as planned to the end of the forecast, and it
  /// starts with the plan if that is before the log.
  History(const Settings& settings, const CurrentLog& log, const PlanAhead* plan);

  /// It has no true state, and stays valid as long as this does.
  Measurement measurement(std::size_t step) const;

  /// Those of the job, with the feeds' analyses. They refer to `scenario`.
  FilterSettings filter_settings(const Settings& settings) const;

  InstantIndex first;
  std::size_t now;  ///< as a step of `scenario`
  Scenario scenario;
  std::vector<LoggedInstant> instants;   ///< up to now
  std::vector<std::size_t> gas_periods;  ///< as GridGas::periods

 private:
  void add_readings(const Settings& settings, const CurrentLog& log, const LogGrid& grid);

  bool is_biogas_ = false;
  PerReadingOf<bool> is_mean_{};
  std::vector<double> unknown_state_;
  std::vector<std::vector<double>> strengths_;  ///< as FilterSettings::known_strengths
};

}  // namespace codigest
