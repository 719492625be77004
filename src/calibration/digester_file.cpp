#include "calibration/digester_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "calibration/fit_check.hpp"
#include "core/model_files.hpp"
#include "core/text.hpp"
#include "model/am2hn_plant.hpp"
#include "model/fitted_models.hpp"

namespace codigest {
namespace {

Value rounded(double number, int digits) {
  return std::strtod(fmt::format("{:.{}g}", number, digits).c_str(), nullptr);
}

std::string line(std::string_view key, const Value& value, std::string_view remark) {
  return fmt::format("{:<34} # {}\n", std::string(key) + " = " + value.to_toml(), remark);
}

/// The digester as the calibration saw it, where the job had changed it.
std::string changes_by_the_job(const Settings& settings, Settings own,
                               const std::vector<MatchedPlant>& plants) {
  for (const MatchedPlant& plant : plants) {
    for (const std::string& feed : settings.texts("reactor.feedstocks"))
      own.erase(strength_key(plant.model, feed));
  }
  own.erase("reactor.gas_meter");
  const std::string& model = settings.text("plant.model");
  std::string text;
  for (const auto& [key, entry] : own.entries()) {
    const bool is_of_plant =
        (!contains(fitted_models(), model) && !names_model_file(settings, "plant.model") &&
         key.starts_with(model + '.')) ||
        key.starts_with("acodm.") || key.starts_with("adm1.");
    if (key.starts_with("reactor.") || is_of_plant) text += line(key, entry.value, "from the job");
  }
  return text;
}

/// What a digester gets from its log besides the model.
std::string from_the_log(const CalibrationResult& result, const Settings& settings,
                         const Settings& own) {
  const std::vector<std::string> feeds = settings.texts("reactor.feedstocks");
  std::string text = line("reactor.gas_meter",
                          result.has_dry_gas ? Value("dry") : settings.value("reactor.gas_meter"),
                          "whether q_M counts the water vapour");
  for (const MatchedPlant& plant : result.plants) {
    for (std::size_t i = 0; i < feeds.size(); ++i) {
      text += line(strength_key(plant.model, feeds[i]), rounded(plant.strengths[i], 6),
                   "[cal] for the fitted gas");
    }
  }
  if (result.daily && (!settings.has("scenario.diet") || own.has("scenario.diet"))) {
    text += "\n[scenario.diet] # L/d, the mean of the log's fitted days\nday = [0, 3650]\n";
    for (std::size_t i = 0; i < feeds.size(); ++i) {
      const Value flow = rounded(result.mean_diet[i], 5);
      text += feeds[i] + " = " + Value(Value::List{flow, flow}).to_toml() + '\n';
    }
  }
  return text;
}

std::string parameters(const FittedModel& model, const CalibrationResult& result,
                       const Settings& settings) {
  const std::vector<std::string> feeds = settings.texts("reactor.feedstocks");
  Settings all = result.values;
  if (model.is_am2hn()) {
    all.erase("strength");
    all = am2hn_values(read_am2hn(all), feeds);
    all.set("strength", result.values.number("strength"));
  }
  std::string text =
      fmt::format("\n[{}] # [cal] with its 95 % interval; the others are as the fit started\n",
                  model.kind.name);
  const auto add = [&](const std::string& name, std::string remark) {
    for (const CalibratedParameter& parameter : result.parameters) {
      if (parameter.name != name) continue;
      remark += result.sours ? ", of a fit that sours"
                : parameter.is_fitted()
                    ? fmt::format(" [cal] {:.4g} to {:.4g}", parameter.lower(), parameter.upper())
                    : ", which the data do not determine";
    }
    text += line(name, rounded(all.number(name), 8), remark);
  };
  const std::vector<Key>& keys = model.kind.parameters;
  for (const Key& key : keys) {
    if (all.has(key.name) && key.type == Key::Type::number && key.name != "kinetics_temperature")
      add(key.name, key.unit);
  }
  for (const std::string& feed : feeds) {
    for (const Key& key : keys) {
      if (!key.name.starts_with("feed.")) continue;
      add("feed." + feed + key.name.substr(key.name.rfind('.')), key.unit);
    }
  }
  return text;
}

/// The temperature and feedstocks of the fit, so that the model can follow a later edit of them.
std::string fitted_for(const CalibrationResult& result, Settings settings) {
  const std::vector<std::string> feeds = settings.texts("reactor.feedstocks");
  std::string text;
  if (settings.has("reactor.temperature")) {
    text += line("kinetics_temperature", settings.value("reactor.temperature"), "degrees Celsius");
  }
  for (const MatchedPlant& plant : result.plants) {
    for (std::size_t i = 0; i < feeds.size(); ++i) {
      settings.set(strength_key(plant.model, feeds[i]), rounded(plant.strengths[i], 6));
    }
  }
  for (const std::string& feed : feeds) {
    Value::List makeup;
    for (const double value : described_makeup(settings, feed)) makeup.push_back(rounded(value, 7));
    if (!makeup.empty()) text += line("fitted_for." + feed, makeup, "its analysis: COD, S2, C, Z");
  }
  return text;
}

std::string controller(const FittedModel& fitted, const CalibrationResult& result,
                       const Settings& settings, const Settings& own) {
  const auto is_given = [&](const std::string& name) {
    const std::string key = "controller." + name;
    return settings.has(key) && !own.has(key) && !settings.entries().at(key).origin.empty();
  };
  std::string text;
  const auto bound = [&](const std::string& name, double lower, double upper, const char* why) {
    if (!is_given(name)) text += line(name, Value::List{rounded(lower, 3), rounded(upper, 3)}, why);
  };
  double peak = infinity;
  if (fitted.is_am2hn()) {
    const Am2hn model = read_am2hn(result.values);
    const std::vector<std::string> feeds = settings.texts("reactor.feedstocks");
    for (std::size_t i = 0; i < feeds.size(); ++i) {
      bound("bounds.Xh_" + feeds[i], 0, std::max(model.feeds[i].Xh, 1.0),
            "up to the feedstock's own");
    }
    const std::vector<Variable> signals = fit_signals();
    for (std::size_t s = first_state_signal; s < first_derived_signal; ++s) {
      const std::string& name = signals[s].name;
      if (s == S2_signal) continue;
      bound("bounds." + name, name.starts_with('X') ? result.lowest[s] / 10 : 0,
            4 * result.highest[s], "well beyond the data");
    }
    peak = std::sqrt(model.kinetics.Ks2 * model.kinetics.KI2);
  }
  // Acids that were not fitted are drawn widely, and the draws must not fail on the log's own diet.
  const double margin = fitted.is_am2hn() || result.has_fitted_acids ? 1.5 : 4;
  const double highest = std::min(peak, margin * result.highest[S2_signal]);
  bound("bounds.S2", 0, highest,
        highest == peak ? "where methanogens grow fastest"
                        : fmt::format("{} times the highest in the data", margin).c_str());
  if (!is_given("bounds.S2")) {
    bound("tight_bounds.S2", 0, std::midpoint(result.initial_S2, highest), "halfway up to that");
  }
  constexpr double pilot_volume = 12;  // L, for which the weights' defaults are meant
  const double volume = settings.number("reactor.volume");
  if (!is_given("flow_scale") && volume != pilot_volume) {
    text += line("flow_scale", rounded(volume / pilot_volume, 3), "L/d, by the volume");
  }
  return text.empty() ? text : "\n[controller] # [assumed] where the digester had none\n" + text;
}

/// What a filter needs to know of the log, and what the log cannot tell.
std::string lessons(const FittedModel& model, const CalibrationResult& result) {
  std::string text = line("predictor", model.kind.name, "for which the noise was learned");
  for (const auto& entry : result.noise.entries()) {
    const std::string& key = entry.first;
    const char* unit = key.starts_with("walk.")    ? "1/sqrt(d)"
                       : key.starts_with("noise.") ? "1"
                                                   : "d";
    text += line(key, rounded(result.noise.number(key), 5), unit);
  }
  if (std::isfinite(result.response)) {
    const Range& range = result.response_range;
    text += line("response", Value::List{rounded(range.lower, 2), rounded(range.upper, 2)},
                 "% more gas for 1 % more feed");
  }
  if (result.highest_load > 0)
    text += line("highest_load", rounded(result.highest_load, 4), "g COD/L/d, over four weeks");
  return text;
}

std::string covariance(const FittedModel& model, const CalibrationResult& result,
                       const Settings& settings) {
  std::string text = fmt::format(
      "\n[calibration] # for uncertainty.\"plant.parameters\" = {{ distribution = \"calibrated\" "
      "}}\n"
      "parameters = {}\nlog_covariance = [\n",
      Value::texts(result.spread.names).to_toml());
  // All digits, since rounding could cost a nearly singular matrix its definiteness.
  for (const auto& row : result.spread.log_covariance.rowwise()) {
    text += "  " + Value::numbers({row.begin(), row.end()}).to_toml() + ",\n";
  }
  text += "]\n";
  // An empty one replaces that of an earlier fit.
  if (result.daily || settings.has("calibration.fit_errors")) {
    text += "fit_errors = [\n";
    for (const auto& row : result.fit_errors.rowwise()) {
      Value::List shifts;
      for (const double shift : row) shifts.push_back(rounded(shift, 4));
      text += "  " + Value(shifts).to_toml() + ",\n";
    }
    text += "]\n";
  }
  text += line("sours", result.sours, "whether the model soured on its own data");
  text += line("loses_to_mean", loses_to_mean(result), "whether it did on the held-out gas");
  text += line("fitted_acids", result.has_fitted_acids, "whether the fit had any S2");
  if (!result.daily) return text;
  text += lessons(model, result);
  if (settings.has("calibration.true_plant"))
    text += line("true_plant", settings.value("calibration.true_plant"), "which gave the log");
  const std::vector<std::string> feeds = settings.texts("reactor.feedstocks");
  for (std::size_t i = 0; i < feeds.size(); ++i) {
    const Range& range = result.flow_ranges[i];
    text += line("logged_flows." + feeds[i],
                 Value::List{rounded(range.lower, 5), rounded(result.mean_diet[i], 5),
                             rounded(range.upper, 5)},
                 "L/d: lowest, mean and highest");
  }
  std::vector<std::string> plants{model.kind.name};
  for (const MatchedPlant& plant : result.plants) plants.push_back(plant.model);
  return text + line("plants", Value::texts(plants), "the models that follow the log");
}

}  // namespace

std::string digester_file(const FittedModel& model, const CalibrationResult& result,
                          const Settings& settings, const DigesterSource& source) {
  std::string command = source.command;
  std::ranges::replace_if(
      command, [](unsigned char c) { return c < ' ' || c == 0x7f; }, ' ');
  const std::string data =
      result.daily ? "a log" : "simulated runs of the plant " + settings.text("plant.model");
  std::string text = fmt::format("# The {}, calibrated on {} by\n#   {}\n\nlike = {}\n",
                                 model.title(), data, command, toml_quoted(source.like));
  if (!model.is_am2hn() || source.own.has("predictor.model"))
    text +=
        "predictor.model = " + toml_quoted(model.file ? source.model_file : model.kind.name) + '\n';
  text += changes_by_the_job(settings, source.own, result.plants) +
          from_the_log(result, settings, source.own) + parameters(model, result, settings);
  if (model.is_am2hn() || model.is_three_pool())
    text += fitted_for(result, settings) + controller(model, result, settings, source.own);
  return text + covariance(model, result, settings);
}

}  // namespace codigest
