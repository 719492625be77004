#include "advice/known_acids.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "advice/plan_ahead.hpp"
#include "core/averages.hpp"
#include "metrics/metric.hpp"
#include "predictor/read_predictor.hpp"

namespace codigest {
namespace {

/// Says so if the model's steady acids are not within a factor of 2 of the middle half of the
/// laboratory's.
std::string scale_mismatch(const Settings& settings, const CurrentLog& log) {
  const std::vector<double> measured = values_of(log.logged.series("S2"));
  if (measured.empty()) return {};
  const Predictor& predictor = *log.predictor;
  std::optional<std::vector<double>> steady = predictor.steady_state(
      mean_flows(log.logged, log.logged.first_hour, log.hour(log.now), Doses::included));
  if (!steady) steady = predictor.steady_state(living_diet(settings, log));
  const double own = steady ? predictor.signals_at(*steady)[predictor.signal("S2")] : not_a_number;
  if (own >= quantile(measured, 0.25) / 2 && own <= 2 * quantile(measured, 0.75)) return {};
  return fmt::format(
      "the model's VFA are not on the laboratory's scale: it has {:.3g} mmol/L on this log's mean "
      "feed, and the samples have {:.3g}",
      own, quantile(measured, 0.5));
}

/// Whether the log has a reading of that signal from the last 30 days.
bool is_read_lately(const CurrentLog& log, const std::string& signal) {
  const LogSeries& series = log.logged.series(signal);
  return !series.empty() && series.back().to >= log.hour(log.now) - 30 * hours_per_day;
}

}  // namespace

Settings with_usable_acids(Settings settings, const CurrentLog& log) {
  constexpr double weightless_noise = 1e6;
  if (scale_mismatch(settings, log).empty()) return settings;
  settings.set("observer.noise.lab", weightless_noise);
  if (settings.has("controller.least_dose")) settings.set("controller.least_dose", 1.0);
  return settings;
}

double limit_of_measured_acids(const Settings& settings, const CurrentLog& log) {
  const bool holds = settings.has("metrics.S2_limit") ||
                     is_fitted_to_acids(settings).value_or(scale_mismatch(settings, log).empty());
  return holds ? Criteria(settings).S2_limit : infinity;
}

std::string why_acids_are_unknown(const Settings& settings, const CurrentLog& log) {
  if (std::string mismatch = scale_mismatch(settings, log); !mismatch.empty()) return mismatch;
  const std::optional<bool> is_fitted = is_fitted_to_acids(settings);
  if (!is_fitted.value_or(true)) return "the model was not fitted to measured or simulated VFA";
  if (!is_fitted && log.logged.series("S2").empty()) {
    return "the digester's file does not say that it was fitted to VFA, and the log has none to "
           "check it by";
  }
  const bool learns_methanogens =
      contains(names_of(log.predictor->signals()), "uptake_trend") ||
      std::ranges::any_of(settings.texts("observer.estimate"), [](const std::string& name) {
        return name == "mu_max2" || name == "Ks2" || name == "KI2" || name == "kd2";
      });
  if (is_read_lately(log, "S2") || (learns_methanogens && is_read_lately(log, "co2_ch4")))
    return {};
  return "the filter cannot see the acids. It needs a VFA sample of the last 30 days, or the gas's "
         "composition with the three-pool model or with mu_max2 in observer.estimate";
}

}  // namespace codigest
