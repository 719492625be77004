/// The figures of one run. They are taken as it goes, so they do not depend on what is stored.
#pragma once

#include <array>

#include "control/economics.hpp"
#include "study/closed_loop.hpp"

namespace codigest {

std::vector<Key> figure_keys();

/// mmol/L; infinite if the job sets none.
double read_S2_limit(const Settings& settings);

class Figures {
 public:
  /// In the order of values().
  static std::vector<Variable> variables();

  Figures(const Settings& settings, const Scenario& scenario);

  void add(const Instant& now);
  std::vector<double> values() const;

 private:
  /// 100 times the root mean square of y / reference - 1, over the readings that exist.
  struct RelativeError {
    double squares = 0, count = 0;
    void add(double value, double reference);
    double percent() const;
  };
  struct Definition;
  static std::vector<Definition> definitions();
  void add_move(const Instant& now);

  const Scenario& scenario_;
  Prices prices_;
  double volume_, S2_limit_, soured_S2_;

  RelativeError q_M_, co2_ch4_, measured_q_M_, measured_co2_ch4_;
  double S2_max_ = -infinity, co2_ch4_max_ = -infinity, X2_min_ = infinity;
  Lumped<double> last_{};
  double days_above_ = 0, q_M_days_ = 0, feed_cost_ = 0, seconds_ = 0;
  std::array<double, 4> outcomes_{};
  double slack_steps_ = 0, saturated_steps_ = 0, iterations_ = 0;
};

}  // namespace codigest
