#include "calibration/fit_check.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace codigest {
namespace {

constexpr double printed_digit = 1e-3;  // of a relative error

void check_souring(CalibrationResult& result, const Predictor& model, const Experiment& data) {
  const std::vector<Signals> run = forecast(model, data, data.readings.size()).free_run;
  const std::optional<std::size_t> instant = first_sour_instant(run);
  if (!instant || result.sours) return;
  result.sours = true;
  result.warnings.push_back(fmt::format(
      "the calibrated model sours on day {:.0f} of \"{}\", so neither it nor its intervals can be "
      "relied on. If the digester did not sour there, check the feeds of those days, let "
      "calibrate.parameters have the kinetics, or fit the gas alone with calibrate.weights.S2 = 0",
      std::floor(data.day(*instant)), data.name));
}

void check_bounds(CalibrationResult& result, const std::vector<Candidate>& candidates,
                  const LocalFit& fit) {
  for (Eigen::Index j = 0; j < fit.log_ratios.size(); ++j) {
    if (candidates[j].is_noise || std::abs(fit.log_ratios[j]) < 0.99 * std::log(largest_ratio))
      continue;
    result.warnings.push_back(
        fmt::format("{} ends on its bound, a factor of {} from its start; check its start and "
                    "the units of the data",
                    candidates[j].name, largest_ratio));
  }
}

void check_against_start(CalibrationResult& result, const Comparison& run) {
  const double before = run.held_out_error(run.before, run.gas_signal);
  const double after = run.held_out_error(run.after, run.gas_signal);
  // Simulated runs are fitted in all their states, which may cost a little in the gas.
  if (!(after > before + (run.is_log ? printed_digit : 0.02))) return;
  result.warnings.push_back(fmt::format(
      "the fit predicts the held-out gas of \"{}\" worse than its start did, {:.1f} against {:.1f} "
      "%{}",
      run.name, 100 * after, 100 * before,
      run.is_log ? ". The plant may have changed since the fitted days, or those hold upsets that "
                   "belong in calibrate.ignored_days; see the report"
                 : "; see the report"));
}

void check_base_load(CalibrationResult& result, const Predictor& model, const Experiment& log) {
  constexpr double notable_share = 0.2;
  const double fed = fed_load(model, log.mean_diet(), result.values.number("volume"));
  const double part = model.base_load() / (model.base_load() + fed);
  if (!(part > notable_share)) return;
  result.warnings.push_back(fmt::format(
      "about {:.0f} % of the load does not follow the logged feeds, and is fitted as base_load. "
      "The log may lack a feed, or the feeds may be weaker when there is more of them. The model "
      "then understates what a large change of diet does",
      100 * part));
}

}  // namespace

void check_fit(CalibrationResult& result, const Predictor& model,
               const std::vector<Candidate>& candidates, const LocalFit& fit,
               const std::vector<Experiment>& experiments) {
  for (const Experiment& data : experiments) check_souring(result, model, data);
  if (!fit.converged) {
    result.warnings.emplace_back("the last fit did not converge; this is the best point it met");
  }
  check_bounds(result, candidates, fit);
  if (result.daily) {
    check_against_start(result, *result.daily);
    check_base_load(result, model, experiments.front());
  } else {
    for (const Comparison& run : result.comparisons) check_against_start(result, run);
  }
  if (!model.steady_state(experiments.front().initial_diet)) {
    result.warnings.emplace_back(
        "the calibrated model has no living steady state on day 0's diet, so no NMPC can start "
        "from it");
  }
}

bool loses_to_mean(const CalibrationResult& result) {
  const auto mean = std::ranges::find(result.baselines, mean_baseline, &Baseline::name);
  if (mean == result.baselines.end()) return false;
  const Comparison& daily = *result.daily;
  return daily.held_out_error(daily.after, daily.gas_signal) > 1.05 * mean->error + printed_digit;
}

void check_band(CalibrationResult& result) {
  const double coverage = result.daily->held_out_coverage();
  // Few days may miss by chance, and a model's error lasts about three.
  const double independent_days =
      double(result.daily->days.size() - result.daily->first_held_out) / 3;
  if (!(coverage < 0.9 - std::max(3 * std::sqrt(0.9 * 0.1 / independent_days), 0.1))) return;
  result.warnings.push_back(fmt::format(
      "the draws are too narrow: their 90 % band holds only {:.0f} % of the held-out days. In a "
      "study, widen the distribution `calibrated` with a scale of about {:.2g}",
      100 * coverage, result.daily->scale_to_cover()));
}

}  // namespace codigest
