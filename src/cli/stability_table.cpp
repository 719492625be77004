#include "cli/stability_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "cli/formatting.hpp"
#include "core/text.hpp"
#include "diet/stability.hpp"

namespace codigest {
namespace {

std::string point_name(const Case& of, std::size_t point) {
  std::string name = of.name;
  for (std::size_t s = 0; s < of.sweeps.size(); ++s) {
    name += ' ' + of.sweeps[s].labels[of.value_index(s, point)];
  }
  return name;
}

std::vector<std::string> row(const std::string& name, const Equilibria& equilibria) {
  constexpr std::size_t most_named = 6;
  std::vector<double> stable;
  std::vector<std::string> others;
  for (std::size_t r = 0; r < equilibria.slowest_modes.size(); ++r) {
    if (equilibria.slowest_modes[r] < 0) {
      stable.push_back(equilibria.slowest_modes[r]);
    } else if (others.size() <= most_named) {
      others.push_back(others.size() < most_named ? std::to_string(r) : "...");
    }
  }
  std::sort(stable.begin(), stable.end());
  const auto mode = [&](std::size_t i) {
    return stable.empty() ? "-" : fmt::format("{:.3g}", stable[i]);
  };
  const std::size_t draws = equilibria.slowest_modes.size();
  return {name,
          fmt::format("day {:g}{}", equilibria.day, equilibria.in_drop ? ", in the drop" : ""),
          fmt::format("{}/{}", stable.size(), draws),
          fmt::format("{:.1f} %", 100 * double(stable.size()) / double(draws)),
          mode(stable.size() / 2),
          mode(stable.size() - 1),
          others.empty() ? "-" : join(others, " ")};
}

}  // namespace

void print_stability(const Study& study, const Registry& registry) {
  StabilityCheck check(registry);
  std::vector<std::vector<std::string>> rows{{"case", "diet", "live and stable", "share",
                                              "slowest mode, 1/d: median", "worst",
                                              "realizations without"}};
  for (std::size_t c = 0; c < study.cases.size(); ++c) {
    std::vector<const std::vector<Equilibria>*> points;
    for (std::size_t point = 0; point < study.cases[c].points(); ++point) {
      points.push_back(&check.of(study.settings(c, point)));
    }
    if (std::set(points.begin(), points.end()).size() == 1) points.resize(1);
    for (std::size_t point = 0; point < points.size(); ++point) {
      const std::string name =
          points.size() > 1 ? point_name(study.cases[c], point) : study.cases[c].name;
      for (const Equilibria& equilibria : *points[point]) rows.push_back(row(name, equilibria));
    }
  }
  fmt::print("\n");
  print_table(rows, 2);
}

}  // namespace codigest
