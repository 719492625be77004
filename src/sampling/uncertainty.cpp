#include "sampling/uncertainty.hpp"

#include <fmt/format.h>

#include <Eigen/Cholesky>
#include <algorithm>
#include <set>

#include "core/kinds.hpp"
#include "core/no_effect.hpp"

namespace codigest {
namespace {

const std::vector<std::string>& sampling_names() {
  static const std::vector<std::string> names{"random", "latin-hypercube", "sobol"};
  return names;
}

void accept_only(const Settings& given, const std::set<std::string_view>& accepted) {
  for (const auto& entry : given.entries()) {
    const std::string& name = entry.first;
    // A name with a dot belongs to another drawn key, which starts as this one does.
    if (name == "distribution" || accepted.contains(name) || name.find('.') != name.npos) continue;
    given.refuse(name, "means nothing for a " + given.text("distribution") + " distribution");
  }
}

double read_truncation(const Settings& given) {
  return given.has("truncate_sd") ? given.number("truncate_sd") : infinity;
}

double read_sd(const Settings& given, double mean) {
  if (given.has("sd")) {
    if (given.has("relative_sd")) given.refuse("sd", "give either sd or relative_sd, not both");
    return given.number("sd");
  }
  if (!given.has("relative_sd")) given.refuse("distribution", "needs sd or relative_sd");
  if (mean == 0 && given.number("relative_sd") > 0) {
    given.refuse("relative_sd", "the mean is 0, so nothing would vary; give a mean, or sd");
  }
  return given.number("relative_sd") * std::abs(mean);
}

}  // namespace

std::vector<Key> uncertainty_keys() {
  using Type = Key::Type;
  std::vector<Key> keys{
      {"seed", Type::integer, 1, "", "Decides every draw and all noise.", non_negative},
      {"sampling",
       Type::text,
       "random",
       "",
       "How the draws of the realizations are spread. Noise is always independent.",
       {},
       sampling_names()},
      {"uncertainty.*.distribution",
       Type::text,
       {},
       "",
       "Draws a number under plant, disturbance, noise, sensor or scenario.delivery anew for each "
       "realization. "
       "`calibrated`, on plant.parameters as a whole, draws from calibration.log_covariance.",
       {},
       {"normal", "log-normal", "uniform", "calibrated"}},
      {"uncertainty.*.mean",
       Type::number,
       {},
       "the key's",
       "Of a normal or log-normal. Without it, the key's own value."},
      {"uncertainty.*.sd", Type::number, {}, "the key's", "Its standard deviation.", non_negative},
      {"uncertainty.*.relative_sd",
       Type::number,
       {},
       "1",
       "Or that as a share of the mean.",
       non_negative},
      {"uncertainty.*.truncate_sd",
       Type::number,
       {},
       "1",
       "Cuts the underlying normal off at so many standard deviations.",
       positive},
      {"uncertainty.*.lower", Type::number, {}, "the key's", "The lower end of a uniform."},
      {"uncertainty.*.upper", Type::number, {}, "the key's", "The upper end of a uniform."},
      {"uncertainty.*.scale",
       Type::number,
       {},
       "1",
       "A factor on the standard deviations of `calibrated`. Without it, 1.",
       non_negative},
      {"calibration.parameters",
       Type::texts,
       {},
       "",
       "The parameters that `codigest calibrate` fitted; it writes this to the digester."},
      {"calibration.log_covariance",
       Type::matrix,
       {},
       "1",
       "The covariance of their natural logarithms. After a fit to a log, it includes the model's "
       "error."},
      {"calibration.plants",
       Type::texts,
       {},
       "",
       "The models that follow the log which was fitted. A job on another gets a warning."},
      {"calibration.true_plant",
       Type::text,
       {},
       "",
       "The model that a simulated log came from. `calibrate` does not scale its feedstocks to the "
       "fit, and a job on it gets no warning.",
       {},
       {"acodm", "adm1"}},
      {"calibration.logged_flows.<feed>",
       Type::numbers,
       {},
       "L/d",
       "The lowest, mean and highest flow of the fitted log, in means over two weeks. "
       "`optimize-diet` "
       "doubts a diet far outside them. Without it, within 25 % of day 0's diet.",
       non_negative},
  };
  no_effect_if(keys, {"sampling"}, "nothing is drawn", draws_nothing);
  no_effect_if(keys, {"calibration.parameters", "calibration.log_covariance"},
               "no distribution is `calibrated`",
               [](const Settings& settings) { return !is_drawn(settings, "plant.parameters"); });
  return keys;
}

bool draws_nothing(const Settings& settings) {
  return settings.section("uncertainty").entries().empty();
}

Uncertainty::Uncertainty(const Settings& settings, const std::vector<Drawable>& drawables)
    : seed_(settings.count("seed")),
      realizations_(settings.count("realizations")),
      sampling_(
          Sampling(settings.position("sampling", settings.text("sampling"), sampling_names()))) {
  const Settings all = settings.section("uncertainty");
  std::set<std::string> keys;
  for (const auto& entry : all.entries())
    keys.insert(entry.first.substr(0, entry.first.rfind('.')));
  for (const std::string& key : keys) {
    const Settings given = all.section(key);
    if (given.text("distribution") != "calibrated") {
      add_independent(given, drawables[given.position("distribution", key, names_of(drawables))]);
    } else if (key == "plant.parameters") {
      add_calibrated(settings, given, drawables);
    } else {
      given.refuse("distribution", "belongs to plant.parameters as a whole");
    }
  }
}

void Uncertainty::add(const Drawable& drawable, Distribution distribution) {
  const auto same = [&](const Drawable& other) { return other.name == drawable.name; };
  if (std::any_of(drawn_.begin(), drawn_.end(), same)) {
    throw InputError("uncertainty: " + drawable.name + " is drawn both alone and as calibrated");
  }
  distribution.first_variate = distributions_.size() + 1 - distribution.weights.size();
  drawn_.push_back(drawable);
  distributions_.push_back(std::move(distribution));
  streams_.emplace_back(seed_, drawable.name);
}

void Uncertainty::add_independent(const Settings& given, const Drawable& drawable) {
  const std::string& distribution = given.text("distribution");
  const Range& range = drawable.range;
  const auto require_in_range = [&](std::string_view key, double end) {
    if (range.contains(end)) return;
    given.refuse(key, fmt::format("reaches {:.6g}, but {} must be {}", end, drawable.name,
                                  range.describe()));
  };
  if (distribution == "uniform") {
    accept_only(given, {"lower", "upper"});
    const double lower = given.number("lower");
    const double upper = given.number("upper");
    if (lower > upper) given.refuse("lower", fmt::format("lies above upper = {}", upper));
    require_in_range("lower", lower);
    require_in_range("upper", upper);
    return add(drawable, {.is_uniform = true, .center = lower, .weights = {upper - lower}});
  }

  accept_only(given, {"mean", "sd", "relative_sd", "truncate_sd"});
  const double mean = given.has("mean") ? given.number("mean") : drawable.nominal;
  require_in_range("mean", mean);
  const double sd = read_sd(given, mean);
  const double truncation = read_truncation(given);
  if (distribution == "log-normal") {
    if (mean <= 0) given.refuse("distribution", "needs a mean above 0");
    // The job gives the mean and sd of the value itself, not of its logarithm.
    const double variance = std::log1p(sd * sd / (mean * mean));
    return add(drawable,
               {false, true, std::log(mean) - variance / 2, truncation, 0, {std::sqrt(variance)}});
  }
  if (truncation < infinity) {
    require_in_range("truncate_sd", mean - truncation * sd);
    require_in_range("truncate_sd", mean + truncation * sd);
  } else if (sd > 0) {
    constexpr double notable_runs = 0.01;
    const double outside = normal_probability((range.lower - mean) / sd) +
                           normal_probability((mean - range.upper) / sd);
    if (outside * static_cast<double>(realizations_) >= notable_runs) {
      warnings_.push_back(fmt::format(
          "{:.2g} % of the draws of {} will not be {}, and those runs will fail; set truncate_sd, "
          "or draw it log-normal",
          100 * outside, drawable.name, range.describe()));
    }
  }
  add(drawable, {false, false, mean, truncation, 0, {sd}});
}

void Uncertainty::add_calibrated(const Settings& settings, const Settings& given,
                                 const std::vector<Drawable>& drawables) {
  constexpr std::string_view matrix_key = "calibration.log_covariance";
  accept_only(given, {"scale", "truncate_sd"});
  if (const std::string& fitted = settings.text("predictor.model");
      settings.text("plant.model") != fitted)
    given.refuse(
        "distribution",
        fmt::format("needs the {0} plant, whose parameters it draws; set plant.model = \"{0}\"",
                    fitted));
  const std::vector<std::string> names = settings.texts("calibration.parameters");
  const std::vector<std::vector<double>> rows = settings.matrix(matrix_key);
  const auto n = static_cast<Eigen::Index>(names.size());
  if (n == 0 || rows.size() != names.size() || rows[0].size() != names.size()) {
    settings.refuse(matrix_key, "needs a row and a column for each of calibration.parameters");
  }
  Eigen::MatrixXd covariance(n, n);
  for (Eigen::Index i = 0; i < n; ++i)
    covariance.row(i) = Eigen::RowVectorXd::Map(rows[i].data(), n);
  const Eigen::LLT<Eigen::MatrixXd> factor(covariance);
  if (factor.info() != Eigen::Success || !covariance.isApprox(covariance.transpose(), 1e-6)) {
    settings.refuse(matrix_key, "must be symmetric and positive definite");
  }

  const double scale = given.has("scale") ? given.number("scale") : 1;
  for (Eigen::Index i = 0; i < n; ++i) {
    const Drawable& drawable = drawables[settings.position(
        "calibration.parameters", "plant.parameters." + names[i], names_of(drawables))];
    if (drawable.nominal <= 0)
      settings.refuse("calibration.parameters", names[i] + " is not above 0");
    Distribution distribution{false, true, std::log(drawable.nominal), read_truncation(given)};
    for (Eigen::Index j = 0; j <= i; ++j)
      distribution.weights.push_back(scale * factor.matrixLLT()(i, j));
    add(drawable, std::move(distribution));
  }
}

std::vector<double> Uncertainty::draw(std::uint64_t realization) const {
  std::vector<double> variates = unit_point(sampling_, streams_, realization, realizations_);
  std::vector<double> values;
  for (const Distribution& distribution : distributions_) {
    double& own = variates[values.size()];
    if (!distribution.is_uniform) own = normal_quantile(own, distribution.truncation);
    double value = distribution.center;
    for (std::size_t j = 0; j < distribution.weights.size(); ++j) {
      value += distribution.weights[j] * variates[distribution.first_variate + j];
    }
    values.push_back(distribution.is_logarithmic ? std::exp(value) : value);
  }
  return values;
}

void Uncertainty::apply(std::span<const double> values, Settings& settings,
                        std::string_view head) const {
  for (std::size_t i = 0; i < drawn_.size(); ++i) {
    if (!std::isfinite(values[i]) || !drawn_[i].range.contains(values[i])) {
      throw std::runtime_error(fmt::format("drew {} = {:.6g}, but it must be {}", drawn_[i].name,
                                           values[i], drawn_[i].range.describe()));
    }
    const std::string& key = drawn_[i].name;
    if (key.starts_with(head)) settings.set(key.substr(head.size()), values[i], "drawn");
  }
}

}  // namespace codigest
