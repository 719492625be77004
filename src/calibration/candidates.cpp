#include "calibration/candidates.hpp"

#include <algorithm>

#include "calibration/forecast.hpp"
#include "calibration/three_pool_priors.hpp"
#include "core/text.hpp"

namespace codigest {
namespace {

constexpr std::string_view parameters_key = "calibrate.parameters";

/// The default is known by its value, since only rank 0 knows where a setting was written.
bool has_default_candidates(const Settings& settings) {
  return settings.value(parameters_key).to_toml() == candidates_key().default_value->to_toml();
}

/// By key, of those of a model file that have one.
std::map<std::string, double> priors_of(const ModelFile& file, const Names& feeds) {
  std::map<std::string, double> priors;
  for (const auto& [head, entries] :
       {std::pair{"", &file.parameters}, {"feed.<feed>.", &file.feed}}) {
    for (const ModelFile::Entry& entry : *entries) {
      if (entry.prior == 0) continue;
      for (const std::string& key : for_each_feed(head + entry.name, feeds))
        priors[key] = entry.prior;
    }
  }
  return priors;
}

/// A parameter that no reading bears on directly would be bent to explain the gas.
Names usual_patterns(const Settings& settings, const FittedModel& model, const Experiment& data) {
  Names patterns;
  const auto add_for = [&](std::size_t signal, const Names& more) {
    if (is_fitted(settings, data, signal)) append(patterns, more);
  };
  if (model.is_three_pool()) {
    patterns = {"strength", "feed.*.fast", "feed.*.medium", "feed.*.slow", "k_*", "mu",
                "Ks",       "kd",          "bypass",        "kM"};
    if (!data.measures_state) patterns.emplace_back("base_load");
    add_for(S2_signal, {"background", "feed.*.acids"});
    add_for(co2_ch4_signal, {"co2_fast", "co2_medium", "co2_slow", "co2_uptake", "kLa",
                             "saturation", "*_exchange", "feed.*.acids", "feed.*.co2"});
    return patterns;
  }
  if (data.measures_state) return settings.texts(parameters_key);
  patterns = {"strength", "base_load", "feed.*.Xh", "feed.*.S1", "feed.*.k_h", "mu_max2"};
  add_for(S2_signal, {"Ks2", "KI2"});
  add_for(co2_ch4_signal, {"k5"});
  add_for(Z_signal, {"N_S1"});
  return patterns;
}

void set_log_prior(Candidate& candidate, const Settings& settings, const Experiment& log) {
  const std::string& name = candidate.name;
  if (name == "strength") candidate.prior_sd = 1;
  // Real feeds break down in anything from hours to weeks.
  if (name.ends_with(".k_h") || name.ends_with(".S1")) candidate.prior_sd = 1.25;
  if (name == "base_load") candidate.prior_sd = 1.5;
  // Gas alone can show that the methanogens keep up with the load, but not that they lag behind:
  // slow hydrolysis looks the same.
  candidate.only_rises =
      name == "mu_max2" && !is_fitted(settings, log, S2_signal) &&
      (has_default_candidates(settings) || !is_fitted(settings, log, co2_ch4_signal));
}

/// Gives a model without a base load a small one to start from.
void add_trial_base_load(Settings& start, const FittedModel& model, const Experiment& log) {
  constexpr double share_of_load = 0.05;
  if (model.file || !start.has("base_load") || start.number("base_load") > 0) return;
  const double load = fed_load(*model.with(start), log.mean_diet(), start.number("volume"));
  start.set("base_load", share_of_load * load / start.number_or("strength", 1) /
                             (model.is_three_pool() ? three_pool::methane_cod : 1));
}

/// The numbers of the model that a fit may name.
Names fittable_names(const FittedModel& model, const Settings& start, const Names& feeds) {
  Names names;
  for (const Key& key : model.kind.parameters) {
    // These are none of Predictor::parameters.
    if (key.name == "feed.<feed>.strength" || key.name == "kinetics_temperature") continue;
    for (const std::string& name : for_each_feed(key.name, feeds)) {
      if (key.type == Key::Type::number && start.has(name)) names.push_back(name);
    }
  }
  std::ranges::sort(names);
  return names;
}

}  // namespace

double Candidate::value(double start, double unknown) const {
  return std::clamp(unit > 0 ? start + unit * unknown : start * std::exp(unknown), range.lower,
                    range.upper);
}

Settings values_at(const Settings& start, const std::vector<Candidate>& candidates,
                   const Eigen::VectorXd& unknowns) {
  Settings values = start;
  for (Eigen::Index j = 0; const Candidate& one : candidates)
    values.set(one.name, one.value(start.number(one.name), unknowns[j++]));
  return values;
}

bool is_fitted(const Settings& settings, const Experiment& data, std::size_t signal) {
  return settings.number("calibrate.weights." + fit_signals()[signal].name) > 0 &&
         std::ranges::any_of(std::span(data.readings).first(data.fitted_instants()),
                             [&](const Signals& now) { return now[signal] > 0; });
}

Key candidates_key() {
  return {std::string(parameters_key), Key::Type::texts,
          Value::texts({"mu_max1", "mu_max2", "Ks1", "Ks2", "KI2", "kd1", "kd2", "k1", "k2", "k3",
                        "k4", "k5", "k6", "N_S1", "kLa", "KH", "feed.*.k_h", "feed.*.Xh"}),
          "",
          "The parameters that may be fitted; `*` stands for any text. The default is for "
          "the AM2HN on simulated runs. Otherwise it is the feeds' parameters, and those on which "
          "the readings bear. For a model file it is those that have a `prior`."};
}

std::vector<Candidate> read_candidates(const Settings& settings, const FittedModel& model,
                                       Settings& start, const Experiment& data) {
  const Names feeds = settings.texts("reactor.feedstocks");
  const std::map<std::string, double> priors =
      model.file ? priors_of(*model.file, feeds) : std::map<std::string, double>();
  Names patterns = settings.texts(parameters_key);
  if (has_default_candidates(settings)) {
    if (model.file && priors.empty())
      throw InputError(model.file->source + ": no parameter has a prior, so none is fitted");
    patterns = model.file ? keys_of(priors) : usual_patterns(settings, model, data);
  }
  const Names known = fittable_names(model, start, feeds);
  std::vector<Candidate> chosen;
  for (const std::string& pattern : patterns) {
    const auto fits = [&](const std::string& name) { return fits_pattern(pattern, name); };
    if (std::ranges::none_of(known, fits)) settings.position(parameters_key, pattern, known);
    for (const std::string& name : known) {
      if (!fits(name) || std::ranges::count(chosen, name, &Candidate::name) > 0) continue;
      Candidate candidate{name};
      if (!data.measures_state) set_log_prior(candidate, settings, data);
      if (!data.measures_state && name == "base_load") add_trial_base_load(start, model, data);
      if (model.is_three_pool()) set_three_pool_prior(candidate, settings, start);
      if (priors.contains(name)) candidate.prior_sd = priors.at(name);
      // The lanes of a rollout differ by factors, so a start must not be 0.
      if (candidate.unit > 0 && start.number(name) == 0) start.set(name, 1e-6 * candidate.unit);
      if (candidate.unit > 0 || start.number(name) > 0) chosen.push_back(candidate);
    }
  }
  if (chosen.empty()) settings.refuse(parameters_key, "must name a parameter that starts above 0");
  return chosen;
}

}  // namespace codigest
