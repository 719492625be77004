// Each built-in plant on its own integrator and on CVODE: the time of a monitored run, and its
// largest error against CVODE at a tolerance of 1e-11. The pump's flow changes every 6 h, as in a
// closed loop.
//
//     bench_plant [REPEATS]
#include <fmt/format.h>

#include <ctime>

#include "support/plant_trials.hpp"

namespace codigest::testing {
namespace {

double cpu_milliseconds(const PlantTrial& trial, const PlantOptions& options) {
  const std::clock_t start = std::clock();
  trial.run(options);
  return 1000 * static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
}

double median(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return values[values.size() / 2];
}

void compare(const PlantTrial& trial, int repeats) {
  const std::array setups{PlantOptions{}, PlantOptions{.integrator = IntegratorChoice::cvode}};
  std::array<std::vector<double>, setups.size()> times;
  for (int repeat = 0; repeat < repeats; ++repeat) {
    for (std::size_t s = 0; s < setups.size(); ++s) {
      times[s].push_back(cpu_milliseconds(trial, setups[s]));
    }
  }
  const TrialResult reference = trial.reference();
  for (std::size_t s = 0; s < setups.size(); ++s) {
    const TrialResult result = trial.run(setups[s]);
    fmt::print("{:<26}{:<7}{:>8.2f}{:>7.1f}{:>7}{:>9}{:>10.1e}{:>10.1e}\n",
               s == 0 ? trial.name : "", s == 0 ? "auto" : "cvode", median(times[s]),
               median(times[s]) / median(times[0]), result.work.steps,
               s == 0 ? std::to_string(result.work.rejected_steps) : "",
               largest_error(result.samples, reference.samples),
               largest_error(result.totals, reference.totals));
  }
}

}  // namespace
}  // namespace codigest::testing

int main(int argc, char** argv) {
  const int repeats = argc > 1 ? std::max(1, std::atoi(argv[1])) : 11;
  fmt::print("{:<33}{:>8}{:>7}{:>7}{:>9}{:>10}{:>10}\n", "", "CPU ms", "ratio", "steps", "rejected",
             "outputs", "totals");
  for (const auto& trial : codigest::testing::plant_trials()) {
    codigest::testing::compare(trial, repeats);
  }
}
