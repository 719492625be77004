#include "study/simulator.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "study/layout.hpp"
#include "study/recorder.hpp"

namespace codigest {
namespace {

struct Ready {
  Ready(const RunId& run, Settings settings, const CaseLayout& layout, const Registry& registry,
        Baselines& baselines)
      : id(run),
        point(std::move(settings), registry, baselines),
        recorder(point, layout, registry) {}

  RunId id;
  Point point;
  Recorder recorder;
};

/// What a job varies in vain, so that its study would wrongly find that it does not matter.
void add_idle_variations(const Case& checked, const Point& point,
                         std::vector<std::string>& warnings) {
  const auto has = [&](const std::string& key) { return point.settings.has(key); };
  for (const Sweep& sweep : checked.sweeps) {
    const std::string law = "uncertainty." + sweep.key;
    if (!has(law + ".mean") && !has(law + ".lower")) continue;
    warnings.push_back(
        fmt::format("the sweep of {} has no effect, since {} replaces its values", sweep.key, law));
  }
  for (const std::string key : {"plant.parameters.temperature", "plant.parameters.headspace"}) {
    const bool is_varied = has(key) || has("uncertainty." + key + ".distribution");
    if (is_varied && point.world.kind.name == "am2hn") {
      warnings.push_back(key + " has no effect on the am2hn plant");
    }
  }
}

/// What would make the PI an unfair rival to an NMPC.
void add_unfair_pi(const Settings& settings, std::vector<std::string>& warnings) {
  if (settings.text("controller.kind") != "override-pi") return;
  for (const std::string key : {"controller.pi.methane_gain", "controller.pi.ratio_gain"}) {
    if (settings.text("digester") != "pilot" && settings.entries().at(key).origin.empty()) {
      warnings.push_back(key + " is not set, and its default is tuned for the 12 L pilot");
    }
  }
  for (const std::string key : {"controller.max_total_flow", "controller.max_organic_load"}) {
    if (settings.has(key)) warnings.push_back("the override PI does not keep to " + key);
  }
}

std::vector<std::string> warnings_of(const Case& checked, const Point& point) {
  std::vector<std::string> warnings = point.uncertainty.warnings();
  add_idle_variations(checked, point, warnings);
  add_unfair_pi(point.settings, warnings);
  const Scenario& scenario = point.scenario;
  for (const Pump& pump : scenario.pumps) {
    const auto is_outside = [&](const Interval& interval) {
      return interval.flows[pump.feed] < pump.lower || interval.flows[pump.feed] > pump.upper;
    };
    const auto run = std::span(scenario.intervals).first(scenario.steps);
    if (std::none_of(run.begin(), run.end(), is_outside)) continue;
    warnings.push_back(fmt::format(
        "the diet asks for flows of {0} outside controller.flow_bounds.{0}, which the pump will "
        "not give",
        scenario.feeds[pump.feed]));
  }
  return warnings;
}

}  // namespace

struct Simulator::Cache {
  const Study& study;
  const Registry& registry;
  Baselines baselines{registry};
  std::map<std::size_t, CaseLayout> layouts;
  std::unique_ptr<Ready> last;  ///< runs come point by point, so one is enough

  const CaseLayout& layout(std::size_t case_index) {
    auto found = layouts.find(case_index);
    if (found == layouts.end()) {
      found = layouts.emplace(case_index, lay_out(study, case_index, registry)).first;
    }
    return found->second;
  }

  const Ready& ready(const RunId& id) {
    if (!last || last->id.case_index != id.case_index || last->id.point != id.point) {
      last = std::make_unique<Ready>(id, study.settings(id.case_index, id.point),
                                     layout(id.case_index), registry, baselines);
    }
    return *last;
  }
};

Simulator::Simulator(const Study& study, const Registry& registry)
    : cache_(new Cache{study, registry}) {}

Simulator::~Simulator() = default;

std::vector<std::string> Simulator::check() {
  std::vector<std::string> warnings;
  for (std::size_t c = 0; c < cache_->study.cases.size(); ++c) {
    const Case& checked = cache_->study.cases[c];
    const std::size_t most_warnings = warnings.size() + 5;
    try {
      for (std::size_t point = 0; point < checked.points(); ++point) {
        for (const std::string& warning : warnings_of(checked, cache_->ready({c, point}).point)) {
          std::string text = fmt::format("case {}: {}", checked.name, warning);
          const bool is_new = std::find(warnings.begin(), warnings.end(), text) == warnings.end();
          if (is_new && warnings.size() < most_warnings) warnings.push_back(std::move(text));
        }
      }
    } catch (const InputError& error) {
      if (cache_->study.cases.size() == 1) throw;
      throw InputError(fmt::format("{} (in case {})", error.what(), checked.name));
    }
  }
  return warnings;
}

const CaseLayout& Simulator::layout(std::size_t case_index) { return cache_->layout(case_index); }

std::vector<double> Simulator::point_values(std::size_t case_index, std::size_t point) {
  return cache_->ready({case_index, point}).recorder.point_values();
}

Record Simulator::run(const RunId& id, const RunOptions& options) {
  return cache_->ready(id).recorder.run(id.realization, options);
}

}  // namespace codigest
