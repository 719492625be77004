#include "study/study.hpp"

#include <algorithm>
#include <numeric>

#include "core/lists.hpp"
#include "model/fitted_models.hpp"
#include "predictor/read_predictor.hpp"
#include "study/predictor_defaults.hpp"

namespace codigest {
namespace {

/// Whether a key that begins so is set, or searched by `tune`.
bool chooses(const Settings& own, const std::string& start) {
  for (const std::string& prefix : {start, "tune.search." + start}) {
    const auto found = own.entries().lower_bound(prefix);
    if (found != own.entries().end() && found->first.starts_with(prefix)) return true;
  }
  return false;
}

/// Gives each such key its value in `all`, unless it has one. `own` is the part of `all` that the
/// job sets, as against its digester.
void imply_defaults(const Settings& own, Settings& all, const Names& model_free) {
  const auto imply = [&](const char* key, Value value) {
    if (!all.has(key)) all.set(key, std::move(value));
  };
  const bool observes = has_predictor(all) && !contains(model_free, all.text("controller.kind"));
  imply("observer.kind", observes ? "ekf" : "none");
  imply("controller.tight", chooses(own, "controller.tight_bounds."));
  imply("controller.tight_ancillary", all.flag("controller.tight"));
  const bool has_own_bound =
      chooses(own, "controller.bounds.S2") ||
      (all.flag("controller.tight") && chooses(own, "controller.tight_bounds.S2"));
  imply("controller.keep_S2_limit", !has_own_bound);
}

/// Whether those defaults depend on the value of this key, and not only on its being set.
bool implies_defaults(std::string_view key) {
  return key == "controller.kind" || key == "controller.tight";
}

/// Whether no other key can follow from the swept one.
bool stands_alone(const Sweep& sweep) {
  const auto is_under = [&](auto... heads) { return (sweep.key.starts_with(heads) || ...); };
  return sweep.sections.empty() && !implies_defaults(sweep.key) &&
         is_under("plant.", "noise.", "sensor.", "disturbance.", "uncertainty.", "controller.",
                  "observer.", "metrics.", "prices.", "seed");
}

}  // namespace

std::vector<std::string> Case::varying_keys() const {
  if (!std::ranges::all_of(sweeps, stands_alone)) return {};
  return mapped(sweeps, &Sweep::key);
}

std::size_t Case::points() const {
  std::size_t count = 1;
  for (const Sweep& sweep : sweeps) count *= sweep.values.size();
  return count;
}

std::vector<std::size_t> Case::points_to_check() const {
  constexpr std::size_t most_checked_whole = 1000;
  const auto is_real = [](const Value& value) {
    return std::holds_alternative<double>(value.data);
  };
  std::vector<std::size_t> chosen{0};
  for (const Sweep& sweep : sweeps) {
    std::vector<std::size_t> indices(sweep.values.size());
    std::iota(indices.begin(), indices.end(), 0);
    if (points() > most_checked_whole && indices.size() > 2 &&
        !sweep.key.starts_with("scenario.") && std::ranges::all_of(sweep.values, is_real)) {
      const auto [lowest, highest] = std::ranges::minmax(
          indices, {}, [&](std::size_t i) { return std::get<double>(sweep.values[i].data); });
      indices = {lowest, highest};
    }
    std::vector<std::size_t> finer;
    for (const std::size_t point : chosen) {
      for (const std::size_t index : indices) finer.push_back(point * sweep.values.size() + index);
    }
    chosen = std::move(finer);
  }
  return chosen;
}

std::size_t Case::value_index(std::size_t sweep, std::size_t point) const {
  for (std::size_t faster = sweep + 1; faster < sweeps.size(); ++faster) {
    point /= sweeps[faster].values.size();
  }
  return point % sweeps[sweep].values.size();
}

Settings Study::settings(std::size_t case_index, std::size_t point) const {
  const Case& chosen = cases.at(case_index);
  Settings own = chosen.settings;
  for (std::size_t s = 0; s < chosen.sweeps.size(); ++s) {
    const Sweep& sweep = chosen.sweeps[s];
    const std::size_t index = chosen.value_index(s, point);
    if (sweep.sections.empty()) {
      own.set(sweep.key, sweep.values[index], sweep.origin);
    } else {
      own.overlay(sweep.sections[index]);
    }
  }
  Settings all = digesters.at(own.text("digester"));
  all.overlay(own);
  imply_defaults(own, all, model_free_controllers);
  suit_predictor(own, all);
  const auto moves = [](const auto& entry) { return moves_fitted_models(entry.first); };
  if (std::ranges::any_of(own.entries(), moves)) follow_digester(all, own);
  return all;
}

void Study::move_settings(Settings& all, std::size_t case_index, std::size_t from,
                          std::size_t to) const {
  const Case& chosen = cases.at(case_index);
  for (std::size_t s = 0; s < chosen.sweeps.size(); ++s) {
    const Sweep& sweep = chosen.sweeps[s];
    const std::size_t index = chosen.value_index(s, to);
    if (index == chosen.value_index(s, from)) continue;
    if (!stands_alone(sweep)) {
      all = settings(case_index, to);
      return;
    }
    all.set(sweep.key, sweep.values[index], sweep.origin);
  }
}

void Study::visit_points(std::size_t case_index,
                         const std::function<bool(std::size_t, const Settings&)>& visit) const {
  Settings all = settings(case_index, 0);
  for (std::size_t point = 0; visit(point, all) && ++point < cases[case_index].points();)
    move_settings(all, case_index, point - 1, point);
}

std::size_t Study::realizations(std::size_t case_index) const {
  return settings(case_index, 0).count("realizations");
}

}  // namespace codigest
