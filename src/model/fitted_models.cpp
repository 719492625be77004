#include "model/fitted_models.hpp"

#include <fmt/format.h>

#include <cmath>
#include <utility>

#include "core/kinds.hpp"
#include "core/origins.hpp"
#include "core/text.hpp"
#include "model/adm/plants.hpp"
#include "model/am2hn_plant.hpp"
#include "model/feed_changes.hpp"
#include "model/temperature.hpp"
#include "model/three_pool_parameters.hpp"

namespace codigest {
namespace {

/// The key that holds a feedstock's makeup() at the time of the fit.
std::string fitted_for_key(const std::string& fitted, const std::string& feed) {
  return fitted + ".fitted_for." + feed;
}

/// A feedstock as `model`, "acodm" or "adm1", has it with these values: its degradable COD besides
/// the acids in g/L, and its S2, C and Z in mmol/L. Empty if they do not describe it.
std::vector<double> makeup(const std::string& model, Settings values, const std::string& feed) {
  static const PlantKind acodm = acodm_plant();
  static const PlantKind adm1 = adm1_plant();
  const Settings own = values.section("feed." + feed);
  const bool is_described =
      model == "acodm" ? own.has("TS") || own.has("COD")
                       : std::ranges::any_of(
                             Names{"X_c", "X_ch", "X_pr", "X_li", "S_su", "S_aa", "S_fa", "S_ac"},
                             [&](const std::string& key) { return own.number(key) > 0; });
  if (!is_described) return {};
  // A feedstock does not depend on the tank, so any will do.
  values.set("feedstocks", Value::texts({feed}));
  for (const char* key : {"volume", "headspace", "pressure"}) values.set(key, 1.0);
  for (const char* key : {"temperature", "kinetics_temperature"}) values.set(key, 35.0);
  values.set("slips.fa_from_va", false);
  const FeedSummary summary = (model == "acodm" ? acodm : adm1).make(values)->feed_summaries()[0];
  const Lumped<double>& x = summary.lumped;
  return {summary.solids * summary.solids_cod + x.S1, x.S2, x.C, x.Z};
}

/// The keys of a fitted model's feedstock, for a makeup that has gone from `before` to `now`. The
/// organic matter changes in proportion, and S2, C and Z by the difference.
Settings moved_feed(const std::string& fitted, const Settings& feed,
                    const std::vector<double>& before, const std::vector<double>& now) {
  Settings moved;
  if (fitted == three_pool::name) {
    for (const char* key : {"fast", "medium", "slow"}) {
      moved.set(key, before[0] > 0 ? feed.number(key) * (now[0] / before[0])
                                   : feed.number(key) + now[0] / (3 * three_pool::methane_cod));
    }
    moved.set("acids", std::max(0.0, feed.number("acids") + (now[1] - before[1])));
    // Its acids become as much CO2, and its alkalinity holds as much back.
    moved.set("co2", feed.number("co2") + (now[1] + now[2] - now[3]) -
                         (before[1] + before[2] - before[3]));
    return moved;
  }
  if (before[0] > 0) {
    for (const char* key : {"Xh", "S1"}) moved.set(key, feed.number(key) * (now[0] / before[0]));
  } else {
    moved.set("Xh", feed.number("Xh") + now[0] / feed.number("cod"));
  }
  moved.set("S2", std::max(0.0, feed.number("S2") + (now[1] - before[1])));
  moved.set("C", std::max(0.0, feed.number("C") + (now[2] - before[2])));
  moved.set("Z", feed.number("Z") + (now[3] - before[3]));
  return moved;
}

constexpr std::array describing_models{"acodm", "adm1"};

FeedChanges changes_of(const Settings& settings, const std::string& model) {
  return {nominal_parameters(settings, model), read_start_date(settings)};
}

/// A file holds a makeup to a few digits only.
bool is_same_makeup(const std::vector<double>& a, const std::vector<double>& b) {
  return std::ranges::equal(
      a, b, [](double x, double y) { return std::abs(x - y) <= 1e-5 * (1 + std::abs(x)); });
}

bool is_followed(const Settings& settings, const std::string& fitted, const std::string& feed) {
  return settings.has(fitted_for_key(fitted, feed)) &&
         settings.has(fitted + ".feed." + feed + (fitted == "am2hn" ? ".Xh" : ".medium"));
}

/// Of each feedstock, in g COD/L.
std::vector<double> degradable_cods(const std::string& model, const Settings& values) {
  const auto dissolved = [](const Lumped<double>& x) {
    constexpr double acid_cod = 0.064;  // g/mmol, as of acetic acid
    return x.S1 + acid_cod * x.S2;
  };
  std::vector<double> cods;
  if (model == three_pool::name)
    return mapped(three_pool::read_model(values).feeds, three_pool::degradable_cod);
  if (model == "am2hn") {
    for (const Am2hnFeed& feed : read_am2hn(values).feeds) {
      cods.push_back(feed.Xh * feed.cod + dissolved(feed.influent));
    }
    return cods;
  }
  const PlantKind kind = model == "adm1" ? adm1_plant() : acodm_plant();
  for (const FeedSummary& feed : kind.make(values)->feed_summaries()) {
    cods.push_back(feed.solids * feed.solids_cod + dissolved(feed.lumped));
  }
  return cods;
}

/// Without a record of the fit, an edit in the same file shows only if it is large.
void refuse_other_feedstock(const Settings& settings, const std::string& feed, double analysed) {
  constexpr double beyond_any_fit = 3;
  const Settings own = settings.section("am2hn.feed." + feed);
  const bool is_unmatched =
      settings.has("calibration.plants") && settings.texts("calibration.plants").size() < 2;
  if (is_unmatched || !own.has("cod") || !settings.has("acodm.feed." + feed + ".like")) return;
  const double fitted = own.number("Xh") * own.number("cod") + own.number("S1");
  if (std::max(fitted, analysed) <= beyond_any_fit * std::min(fitted, analysed)) return;
  own.refuse("Xh", fmt::format("was fitted for a feedstock with {:.3g} g/L of degradable COD, but "
                               "acodm.feed.{} has {:.3g}. Remove [am2hn], and fit it again with "
                               "`codigest calibrate`",
                               fitted, feed, analysed));
}

/// The keys that say what the digester is fed, and how its gas is measured.
Names describing_keys(const KeyLevels& written) {
  const bool is_dated = written.contains("acodm.analyses") || written.contains("adm1.analyses");
  Names keys = keys_of(written);
  std::erase_if(keys, [&](const std::string& key) {
    return !moves_fitted_models(key) && !is_within(key, "reactor") &&
           !is_within(key, "am2hn.feed") && key != "calibration.plants" &&
           !(is_dated && key == "scenario.diet");
  });
  return keys;
}

/// `calibrate` once named no meter, and matched the wet gas of the other models to the log's.
void match_on_dry_gas(const Names& own, Settings& settings, std::vector<ImpliedValue>& implied) {
  settings.set("reactor.gas_meter", "dry");
  implied.push_back({"reactor.gas_meter", "calibration.plants", "dry"});
  // It also took every volume as dry, so advice must read the log as the fit did.
  implied.push_back({"advise.dry_gas", "calibration.plants", true});
  for (const std::string& model : settings.texts("calibration.plants")) {
    for (const std::string& feed : settings.texts("reactor.feedstocks")) {
      const std::string key = fmt::format("{}.feed.{}.strength", model, feed);
      if (!contains(own, key)) continue;
      settings.set(key, settings.number(key) / dry_gas_share(settings.section("reactor")));
      implied.push_back({key, key, settings.value(key)});
    }
  }
}

}  // namespace

Names fitted_models() { return {"am2hn", three_pool::name}; }

Settings warmed_kinetics(const Settings& values) {
  const Warming warming(values);
  Settings warmed;
  const auto scale = [&](const std::string& key, double factor) {
    if (values.has(key)) warmed.set(key, values.number(key) * factor);
  };
  for (const char* key : {"mu_max1", "mu_max2", "kd1", "kd2"}) {
    scale(key, warming.of_rate(uptake_theta));
  }
  scale("Ks1", warming.of_saturation(sugar_saturation_theta));
  scale("Ks2", warming.of_saturation(acetate_saturation_theta));
  for (const std::string& feed : values.texts("feedstocks")) {
    scale("feed." + feed + ".k_h", warming.of_rate(hydrolysis_theta));
  }
  scale("KH", warming.of_co2_solubility());
  warmed.set("kinetics_temperature", values.number("temperature"));
  return warmed;
}

std::vector<double> described_makeup(const Settings& settings, const std::string& feed) {
  for (const char* model : describing_models) {
    std::vector<double> found = makeup(model, changes_of(settings, model).on(0), feed);
    if (!found.empty()) return found;
  }
  return {};
}

bool moves_fitted_models(std::string_view key) {
  return key.starts_with("acodm.feed.") || key.starts_with("adm1.feed.") ||
         key == "acodm.analyses" || key == "adm1.analyses" || key == "reactor.temperature" ||
         key == start_date_key;
}

void follow_digester(Settings& settings, const Settings& kept) {
  const auto take = [&](const std::string& head, const Settings& moved) {
    for (const auto& [name, entry] : moved.entries()) {
      const std::string key = head + name;
      if (!kept.has(key))
        settings.set(key, entry.value,
                     settings.entries().at(key).origin + std::string(adjusted_mark));
    }
  };
  for (const std::string& fitted : fitted_models()) {
    for (const std::string& feed : settings.texts("reactor.feedstocks")) {
      if (!is_followed(settings, fitted, feed)) continue;
      const std::string key = fitted_for_key(fitted, feed),
                        own = fmt::format("{}.feed.{}", fitted, feed);
      const std::vector<double> before = settings.numbers(key);
      const std::vector<double> now = described_makeup(settings, feed);
      if (now.empty() || is_same_makeup(before, now)) continue;
      if (before.size() != now.size()) settings.refuse(key, "must have four numbers");
      take(own + '.', moved_feed(fitted, settings.section(own), before, now));
      settings.set(key, Value::numbers(now), settings.entries().at(key).origin);
    }
  }
  if (!settings.has("am2hn.kinetics_temperature") || !settings.has("reactor.temperature")) return;
  const double given = settings.number("am2hn.kinetics_temperature");
  const double celsius = settings.number("reactor.temperature");
  // Beyond the range, only a job that uses the AM2HN is refused.
  if (celsius == given || !kinetics_range(given).contains(celsius)) return;
  if (kept.has("am2hn.kinetics_temperature")) return;  // The model itself takes them there.
  take("am2hn.", warmed_kinetics(nominal_parameters(settings, "am2hn")));
}

Table followed_analyses(const Settings& settings, const std::string& plant) {
  Table table;
  if (!contains(fitted_models(), plant) || settings.has(plant + ".analyses")) return table;
  for (const std::string model : describing_models) {
    if (!settings.has(model + ".analyses") || !table.empty()) continue;
    const FeedChanges changes = changes_of(settings, model);
    std::vector<double> days{0};
    std::ranges::copy_if(changes.days(), std::back_inserter(days), [&](double day) {
      return day > 0 && day <= settings.number("scenario.days");
    });
    for (const std::string& feed : settings.texts("reactor.feedstocks")) {
      if (!changes.changes(feed) || !is_followed(settings, plant, feed)) continue;
      const std::vector<double> first = makeup(model, changes.on(0), feed);
      if (first.empty()) continue;
      const Settings own = settings.section(fmt::format("{}.feed.{}", plant, feed));
      for (const double day : days) {
        std::vector<double> now = makeup(model, changes.on(day), feed);
        now.resize(first.size());  // One that is no longer described is water.
        const Settings moved = moved_feed(plant, own, first, now);
        for (const auto& entry : moved.entries()) {
          table[feed + '.' + entry.first].push_back(moved.number(entry.first));
        }
      }
      table["day"] = days;
    }
  }
  return table;
}

std::vector<std::vector<double>> analysed_strengths(const Settings& settings,
                                                    std::optional<double> start_date,
                                                    std::span<const double> days) {
  const Names feeds = settings.texts("reactor.feedstocks");
  std::vector<std::vector<double>> strengths(feeds.size());
  for (const std::string& model : Names{settings.text("predictor.model"), "am2hn",
                                        settings.text("plant.model"), "acodm", "adm1"}) {
    const bool is_fitted = contains(fitted_models(), model);
    if (!settings.has(model + ".analyses") || !(is_fitted || model == "acodm" || model == "adm1"))
      continue;
    const Settings values = nominal_parameters(settings, model);
    const std::vector<double> usual = degradable_cods(
        model, is_fitted ? values : FeedChanges(values, read_start_date(settings)).on(0));
    const FeedChanges changes(values, start_date ? start_date : read_start_date(settings));
    std::vector<double> cods;
    auto next = changes.days().begin();
    for (const double day : days) {
      const auto before =
          std::exchange(next, std::ranges::upper_bound(changes.days(), day + date_rounding));
      if (cods.empty() || next != before) cods = degradable_cods(model, changes.on(day));
      for (std::size_t i = 0; i < feeds.size(); ++i) {
        if (usual[i] > 0 && changes.changes(feeds[i])) strengths[i].push_back(cods[i] / usual[i]);
      }
    }
    break;
  }
  return strengths;
}

std::vector<ImpliedValue> unrecorded_fit(const KeyLevels& written, const Names& own,
                                         const std::function<Settings(const Names&)>& resolve) {
  std::vector<ImpliedValue> implied;
  const auto is_of_am2hn = [](const std::string& key) { return is_within(key, "am2hn"); };
  if (!written.contains("reactor.feedstocks") || std::ranges::none_of(own, is_of_am2hn)) return {};
  if (contains(own, "am2hn.k6") && !contains(own, "am2hn.kinetics_temperature"))
    implied.push_back({"am2hn.kinetics_temperature", "reactor.temperature"});
  Settings settings = resolve(describing_keys(written));
  if (contains(own, "calibration.plants") && !contains(own, "reactor.gas_meter"))
    match_on_dry_gas(own, settings, implied);
  bool is_described = false;
  for (const std::string& feed : settings.texts("reactor.feedstocks")) {
    const std::string solids = "am2hn.feed." + feed + ".Xh";
    const std::vector<double> now = described_makeup(settings, feed);
    is_described |= !now.empty();
    if (now.empty() || !contains(own, solids) || contains(own, fitted_for_key("am2hn", feed)))
      continue;
    refuse_other_feedstock(settings, feed, now.front());
    implied.push_back({fitted_for_key("am2hn", feed), solids, Value::numbers(now)});
  }
  // With no other model to be fitted to, the AM2HN's k6 is a yield of methane alone.
  if (!is_described && contains(own, "am2hn.k6") && !settings.has("reactor.gas_meter"))
    implied.push_back({"reactor.gas_meter", "am2hn.k6", "dry"});
  return implied;
}

void complete_digester(Settings& settings, const KeyLevels& written) {
  const auto assume = [&](const char* key, const Value& value) {
    if (!settings.has(key)) settings.set(key, value, std::string(builtin_origin) + "default");
  };
  assume("reactor.gas_meter", "wet");
  if (settings.has("reactor.temperature")) {
    assume("am2hn.kinetics_temperature", settings.value("reactor.temperature"));
  }
  // A value that is written after the fit, and with or after the last edit, is meant as it stands.
  Settings kept;
  for (const std::string& fitted : fitted_models()) {
    const auto fit = written.find(fitted + (fitted == "am2hn" ? ".k6" : ".mu"));
    std::size_t level = fit != written.end() ? fit->second + 1 : 0;
    for (const auto& [key, own_level] : written) {
      if (moves_fitted_models(key)) level = std::max(level, own_level);
    }
    for (const auto& [key, own_level] : written) {
      if (is_within(key, fitted) && own_level >= level) kept.set(key, true);
    }
  }
  follow_digester(settings, kept);
}

}  // namespace codigest
