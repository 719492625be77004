#include "calibration/result_json.hpp"

#include <fmt/format.h>

#include "calibration/fit_check.hpp"
#include "core/calendar.hpp"
#include "core/text.hpp"
#include "core/text_forms.hpp"

namespace codigest {
namespace {

Json parameters_json(const CalibrationResult& result, const std::vector<Candidate>& candidates) {
  Json all = Json::object();
  for (const CalibratedParameter& parameter : result.parameters) {
    const RankedParameter& rank = parameter.rank;
    const bool has_interval = parameter.is_fitted() && !result.sours;
    const bool has_twin = !rank.is_identifiable && rank.confounded_with;
    const char* if_unsure = parameter.is_fitted() ? "weakly determined" : "fixed";
    all[parameter.name] = {
        {"verdict", rank.is_identifiable ? "fitted" : if_unsure},
        {"acts_like", has_twin ? Json(candidates[*rank.confounded_with].name) : Json()},
        {"start", parameter.start},
        {"value", parameter.value},
        {"lower", has_interval ? parameter.lower() : not_a_number},
        {"upper", has_interval ? parameter.upper() : not_a_number},
        {"sensitivity", rank.sensitivity},
        {"collinearity", rank.collinearity}};
  }
  return all;
}

/// By run, model and signal. A signal without held-out readings is left out.
Json held_out_errors(const CalibrationResult& result) {
  const std::vector<Variable> signals = fit_signals();
  Json errors = Json::object();
  const auto add = [&](const std::string& name, const Comparison& run) {
    for (const auto& [model, series] :
         {std::pair("uncalibrated", &run.before), std::pair("calibrated", &run.after),
          std::pair("up to 2.5 d ahead", &run.ahead)}) {
      for (std::size_t s = 0; s < signals.size(); ++s) {
        const double error = run.held_out_error(*series, s);
        if (!std::isnan(error)) errors[name][model][signals[s].name] = error;
      }
    }
  };
  for (const Comparison& run : result.comparisons) add(run.name, run);
  if (result.daily) add("daily means", *result.daily);
  for (const Baseline& baseline : result.baselines) {
    if (std::isnan(baseline.error)) continue;
    errors["baseline"][baseline.name][signals[result.daily->gas_signal].name] = baseline.error;
  }
  return errors;
}

/// Columns, with a row for each reading.
Json series_json(const std::vector<Comparison>& runs) {
  const std::vector<Variable> signals = fit_signals();
  Json series;
  for (const char* column : {"run", "signal", "day", "held_out", "data", "uncalibrated",
                             "calibrated", "ahead", "lower", "upper"}) {
    series[column] = Json::array();
  }
  const auto add_row = [&](const auto&... cells) {
    auto column = series.begin();
    ((column++)->push_back(cells), ...);
  };
  for (const Comparison& run : runs) {
    for (std::size_t s = 0; s < signals.size(); ++s) {
      const bool has_band = s == run.gas_signal && !run.lower.empty();
      for (std::size_t w = 0; w < run.days.size(); ++w) {
        if (std::isnan(run.measured[w][s])) continue;
        add_row(run.name, signals[s].name, run.days[w], w >= run.first_held_out, run.measured[w][s],
                run.before[w][s], run.after[w][s],
                run.ahead.empty() ? not_a_number : run.ahead[w][s],
                has_band ? run.lower[w] : not_a_number, has_band ? run.upper[w] : not_a_number);
      }
    }
  }
  return series;
}

/// Names the held-out days that are far from the model, if they decide the error of the gas.
void add_outliers(const CalibrationResult& result, Json& json) {
  constexpr std::size_t most_named = 5;
  const Comparison& daily = *result.daily;
  Comparison without = daily;
  Names days;
  for (const std::size_t w : daily.held_out_outliers()) {
    without.measured[w][daily.gas_signal] = not_a_number;
    const double day = std::floor(daily.days[w]);
    days.push_back(result.start_date ? date_text(*result.start_date + seconds_per_day * day)
                                     : fmt::format("day {}", day));
  }
  const double error = without.held_out_error(daily.after, daily.gas_signal);
  if (!(error < 0.9 * daily.held_out_error(daily.after, daily.gas_signal) - 1e-3)) return;
  json["outliers"] = {{"days", days}, {"error_without", error}};
  const std::size_t count = days.size();
  if (count > most_named) {
    days.resize(most_named);
    days.push_back(fmt::format("and {} more", count - most_named));
  }
  json["notes"].push_back(
      fmt::format("Without {} far from the model ({}), the error of the daily gas is {:.1f} %.",
                  counted(count, "held-out day"), join(days, ", "), 100 * error));
}

/// What the log can and cannot tell.
void add_limits_of_log(const CalibrationResult& result, Json& json) {
  for (const auto& entry : result.noise.entries())
    json["noise"][entry.first] = result.noise.number(entry.first);
  Json& notes = json["notes"];
  if (std::isfinite(result.response)) {
    constexpr double wide = 0.35;
    const Range& range = result.response_range;
    json["response"] = {
        {"fitted", result.response}, {"lower", range.lower}, {"upper", range.upper}};
    notes.push_back(fmt::format(
        "10 % more feed gives {:.0f} to {:.0f} % more gas.{}", 10 * range.lower, 10 * range.upper,
        range.upper - range.lower < wide ? ""
                                         : " To narrow that down, feed 15 % more for three weeks "
                                           "and 15 % less for three, and read the gas daily."));
  }
  json["load"] = {{"mean", result.mean_load}, {"highest", result.highest_load}};
  notes.push_back(fmt::format(
      "The highest load that the digester has borne for four weeks is {:.3g} g COD/L/d, or {:.2f} "
      "times its mean. What the model says of more rests on assumed kinetics.",
      result.highest_load, result.highest_load / result.mean_load));
  notes.push_back(result.has_fitted_acids
                      ? "The acids were fitted to the log's VFA."
                      : "The acids were not fitted, so the model's are assumed. It gives no chance "
                        "of souring, and no dose is cut on its word.");
}

void add_findings_of_log(const CalibrationResult& result, const PlantLog& log, Json& json) {
  if (result.start_date) json["start_date"] = date_text(*result.start_date);
  for (const std::string& signal : {log.gas_signal(), std::string("S2")}) {
    const auto unit = log.units.find(signal);
    if (unit == log.units.end()) continue;
    json["log_units"][signal] = {{"unit", unit->second.text}, {"size", unit->second.size}};
  }
  add_limits_of_log(result, json);
  if (result.sours) return;
  add_outliers(result, json);
  if (const double coverage = result.daily->held_out_coverage(); !std::isnan(coverage)) {
    json["band_coverage"] = coverage;
    json["notes"].push_back(fmt::format(
        "The 90 % band of the draws holds {:.0f} % of the held-out days' gas.", 100 * coverage));
  }
  for (const MatchedPlant& plant : result.plants) {
    json["notes"].push_back(
        fmt::format("The {}'s feedstocks are scaled to give this gas. Its kinetics are not fitted.",
                    plant.model));
  }
}

}  // namespace

Json calibration_json(const Calibration& calibration, const CalibrationResult& result,
                      const std::optional<PlantLog>& log) {
  Names doubts;
  if (result.sours) doubts.emplace_back("it sours on the data that it was fitted to");
  if (loses_to_mean(result)) {
    doubts.emplace_back(
        "it forecasts the held-out gas worse than the plain mean of the fitted days. The log may "
        "lack a feed or its strength, or a column may not be what the job takes it for");
  }
  Json json{{"command", "calibrate"},
            {"doubts", doubts},
            {"warnings", result.warnings},
            {"notes", Json::array()},
            {"data_warnings", calibration.warnings()},
            {"starts", calibration.starts()},
            {"starts_at_best", result.starts_at_best},
            {"parameters", parameters_json(result, calibration.candidates())},
            {"errors", held_out_errors(result)},
            {"outliers", nullptr},
            {"band_coverage", nullptr},
            {"fitted_acids", result.has_fitted_acids},
            {"response", nullptr},
            {"load", nullptr},
            {"noise", Json::object()},
            {"start_date", nullptr},
            {"log_units", Json::object()}};
  if (log) add_findings_of_log(result, *log, json);
  json["series"] = series_json(result.comparisons);
  return json;
}

std::string series_csv(const Json& series) {
  Names cells;
  for (const auto& column : series.items()) cells.push_back(column.key());
  std::string text = join(cells, ",") + '\n';
  for (std::size_t row = 0; row < series["day"].size(); ++row) {
    cells.clear();
    for (const auto& column : series.items()) {
      const Json& cell = column.value()[row];
      cells.push_back(cell.is_string()        ? csv_text(cell.get<std::string>())
                      : cell.is_boolean()     ? fmt::format("{:d}", cell.get<bool>())
                      : column.key() == "day" ? fmt::format("{:.10g}", cell.get<double>())
                                              : csv_number(cell.get<double>()));
    }
    text += join(cells, ",") + '\n';
  }
  return text;
}

}  // namespace codigest
