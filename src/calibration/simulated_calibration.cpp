// The fit to simulated runs: multistart least squares, and parameter subset selection.
#include <fmt/format.h>

#include <algorithm>

#include "calibration/calibration.hpp"
#include "calibration/misfit.hpp"
#include "calibration/runs.hpp"

namespace codigest {
namespace {

/// The weight of the Gaussian priors on the log-ratios (Tikhonov regularisation). They keep a
/// parameter whose effect saturates from diverging. One standard deviation costs as much as 5
/// typical residuals, which are correlated and so amount to about one independent one.
double prior_weight_for(double rms_residual) { return 5 * rms_residual * rms_residual; }

class SimulatedCalibration final : public Calibration {
 public:
  SimulatedCalibration(const Settings& settings, const Registry& registry)
      : Calibration(settings, registry) {
    const SettledPlant plant(settings_, registry);
    experiments_ = simulate_runs(settings_, plant, warnings_);
    if (settings_.text("plant.model") == model_.kind.name) {
      warnings_.push_back("plant.model is \"" + model_.kind.name +
                          "\" and there is no calibrate.log, so it is fitted to "
                          "itself; plant.model = \"acodm\" or \"adm1\" is a high-fidelity plant");
    }
    guess(&plant);
    choose_candidates();
    misfit_ = std::make_unique<Misfit>(settings_, model_, experiments_, start_, candidates_);
  }

 private:
  Eigen::VectorXd lowest_cost(const std::vector<Eigen::VectorXd>& guesses) const {
    return std::ranges::min(guesses, {}, [&](const auto& x) { return misfit_->cost(x); });
  }

  LocalFit fit(const std::vector<Eigen::VectorXd>& guesses,
               const std::atomic<bool>& cancel) const override {
    constexpr double expected_residual = 0.05;
    return misfit_->minimise(lowest_cost(guesses), all_parameters(std::ssize(candidates_)),
                             prior_weight_for(expected_residual), cancel);
  }

  bool draws_with(double cost, double best) const override { return cost <= 1.01 * best; }

  /// Ranks the candidates, and fits only the identifiable ones.
  std::optional<CalibrationResult> result_of(const LocalFit& best,
                                             const std::atomic<bool>& cancel) const override {
    const Eigen::VectorXd unchanged = Eigen::VectorXd::Zero(best.log_ratios.size());
    const Information screening(
        misfit_->linearise(best.log_ratios, all_parameters(unchanged.size())));
    const std::vector<RankedParameter> ranking = screening.rank(
        settings_.number("calibrate.max_log_sd"), settings_.number("calibrate.max_collinearity"));
    if (cancel) return std::nullopt;
    ParameterIndices fitted;
    for (const RankedParameter& ranked : ranking) {
      if (ranked.is_identifiable) fitted.push_back(ranked.index);
    }
    if (fitted.empty()) {
      settings_.refuse("calibrate.max_log_sd",
                       fmt::format("the data determine no parameter so well; {}, which has the "
                                   "most effect, gets {:.3g}",
                                   candidates_[ranking[0].index].name, ranking[0].log_sd));
    }

    const double prior_weight = prior_weight_for(screening.rms_residual());
    Eigen::VectorXd kept = unchanged;
    kept(fitted) = best.log_ratios(fitted);
    const LocalFit last = misfit_->minimise(
        lowest_cost({screening.project_onto(best.log_ratios, fitted), kept, unchanged}), fitted,
        prior_weight, cancel);
    if (cancel) return std::nullopt;
    if (last.cost == infinity) {
      settings_.refuse("calibrate.parameters",
                       "with those that the data cannot determine at their starting values, the "
                       "model does not live through the data; start from better values");
    }

    CalibrationResult result{.values = misfit_->values(last.log_ratios)};
    add_estimates(ranking, fitted,
                  Information(misfit_->linearise(last.log_ratios, fitted), prior_weight)
                      .covariance(all_parameters(std::ssize(fitted))),
                  result);
    for (const CalibratedParameter& one : result.parameters) {
      if (one.sd > 2 * settings_.number("calibrate.max_log_sd")) {
        result.warnings.push_back(one.name +
                                  " ends far more uncertain than it seemed when it was selected");
      }
    }
    compare(last, result);
    if (misfit_->is_on_fastest_mode(last.log_ratios)) {
      result.warnings.emplace_back(
          "the fit ends on the bound of how fast the model may react; a shorter "
          "controller.predictor_step_minutes lifts it");
    }
    return result;
  }

  std::unique_ptr<Misfit> misfit_;
};

}  // namespace

std::shared_ptr<const Calibration> simulated_calibration(const Settings& settings,
                                                         const Registry& registry) {
  return std::make_shared<SimulatedCalibration>(settings, registry);
}

}  // namespace codigest
