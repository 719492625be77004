/// `codigest advise` as functions. Flows are in L/d, one for each feedstock, gas is in mmol/L/d,
/// and the volatile fatty acids S2 are in mmol/L. Times are text, such as "2024-01-31 06:00", or
/// "day 30" for a log without dates.
#pragma once

#include "codigest/command.hpp"
#include "codigest/scenario.hpp"

namespace codigest {

/// The mean over the drawn digesters, and the range that holds 90 % of them.
struct Band {
  double mean = not_a_number, lower = not_a_number, upper = not_a_number;
};

/// What the coming days may bring under one way of feeding.
struct Outlook {
  struct Day {
    Band gas;       ///< the day's mean, as the log would show it
    Band S2;        ///< the day's highest
    double chance;  ///< that S2 has exceeded its limit by the end of the day; NaN if it is unknown
  };

  std::vector<Day> days;
  std::vector<std::vector<double>> flows;  ///< the median ones of each interval
  std::vector<std::vector<double>> doses;  ///< likewise, the litres that are given by hand
};

struct Advice {
  /// A reading that says "danger", by one of the rules of docs/alarms.md.
  struct Alarm {
    std::string signal, time, text;
  };
  /// A reading that the filter left out.
  struct Outlier {
    std::string signal, time;
    double share;  ///< of what the filter expected
  };
  struct EstimatedValue {
    Variable variable;
    double value, sd;
  };
  struct PastInstant {
    double hours;            ///< from now
    double logged_gas, gas;  ///< as logged and as estimated
    bool is_outlier;         ///< of the gas
    double logged_S2, S2, S2_sd;
    std::vector<double> flows;  ///< over the interval before it, without doses
  };
  /// The unit in which the log writes a quantity.
  struct Unit {
    std::string text;
    double size = 1;  ///< in the units of this header
  };

  bool is_trusted() const { return alarms.empty() && doubts.empty() && !stopped; }
  /// The outlook if the advice is followed.
  const Outlook& expected() const { return advised ? *advised : planned; }
  /// The advice itself: L/d of each feedstock, for the interval that starts now.
  const std::vector<double>& next_flows() const { return expected().flows.front(); }
  /// And the litres to give by hand in it. They may be less than `planned_doses`.
  const std::vector<double>& next_doses() const { return expected().doses.front(); }

  bool stopped = false;             ///< by Hooks::should_stop. All else is then empty.
  std::vector<Alarm> alarms;        ///< that stand now, one for each signal
  std::vector<std::string> doubts;  ///< reasons not to rely on the advice
  std::vector<std::string> warnings;
  std::vector<std::string> assumptions;  ///< that it rests on, and that the log has not shown
  std::vector<std::string> restraints;   ///< how and why the controller's move is held back
  std::string why_no_chance;             ///< unless this is empty, every chance is NaN

  Outlook planned;
  std::optional<Outlook> advised;  ///< only with a pump
  /// When the outlooks' intervals and days begin. Each list also has the end of the last.
  std::vector<std::string> interval_times, day_times;
  double interval_hours = 0;
  std::size_t draws = 0;  ///< the digesters of each outlook
  double S2_limit = infinity;
  std::string plan_source;  ///< "job", "digester" or "last week"

  std::vector<std::string> feeds;
  std::vector<double> planned_doses;  ///< L in the next interval, besides the flows
  std::vector<Pump> pumps;
  /// For each pump, the limit that its advice reaches: "flow_bounds", "max_change" or none.
  std::vector<std::string> reached_limits;

  std::vector<EstimatedValue> state;
  std::vector<PastInstant> past;  ///< of the last four weeks, up to now
  std::vector<Outlier> outliers;

  std::string gas_signal;  ///< "q_M", or "biogas" if the log does not tell the methane in it
  std::vector<Unit> feed_units;
  Unit gas_unit, S2_unit;
  std::vector<std::string> inputs;  ///< the files that were read

  std::string gas_name() const { return gas_signal == "q_M" ? "methane" : "biogas"; }
};

/// The next feed for the digester whose log the job names. `at` is a date, a date with a time, or
/// a day of the log. Without it, the advice is for the time on the clock.
Advice advise(const JobSource& job, const Context& context,
              const std::optional<std::string>& at = {});

/// One object, whose members docs/commands.md lists.
std::string to_json(const Advice& advice);

/// Forecasts of a log's held-out days, each from the readings that were known when it was issued.
struct Backtest {
  /// Of a day's mean gas.
  struct Forecast {
    std::string issued;  ///< the last day whose readings it knows: a date, or else its number
    std::size_t days_ahead;
    double measured;
    Band band;
    double last_value, arx;  ///< the baselines' forecasts
  };
  /// Over the forecasts that look equally far ahead. The errors are RMSEs over the measured mean.
  struct Score {
    std::size_t days = 0;
    double error = 0, last_value_error = 0, arx_error = 0;
    double coverage = 0;  ///< the share of the days that the band holds
  };
  /// Days running at whose ends the same signals' alarms stand.
  struct AlarmSpell {
    std::string from, to;
    std::size_t days;
    std::vector<std::string> signals;
  };

  bool stopped = false;             ///< by Hooks::should_stop. All else is then empty.
  std::vector<std::string> doubts;  ///< reasons not to rely on advice from this job
  std::vector<std::string> warnings;
  std::string gas_signal;
  std::vector<Forecast> forecasts;
  std::vector<Score> scores;       ///< for 1 day ahead, 2 days, and so on
  std::vector<AlarmSpell> alarms;  ///< of the whole log
  std::size_t logged_days = 0;
};

/// The forecasts are given the feeds that followed. The log is read up to `at`, or to its end.
/// If a `csv` file is named, it gets a row for each forecast.
Backtest backtest(const JobSource& job, const Context& context,
                  const std::optional<std::string>& at = {},
                  const std::optional<std::filesystem::path>& csv = {},
                  IfExists if_exists = IfExists::refuse);

}  // namespace codigest
