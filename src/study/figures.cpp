#include "study/figures.hpp"

#include <algorithm>

#include "control/design.hpp"
#include "core/kinds.hpp"
#include "study/feeding.hpp"

namespace codigest {

struct Figures::Definition {
  Variable variable;
  double (*value)(const Figures&);
};

std::vector<Figures::Definition> Figures::definitions() {
  using F = const Figures&;
  return {
      {{"rmse_q_M", "%", "relative rms error of the true methane flow"},
       [](F f) { return f.q_M_.percent(); }},
      {{"rmse_co2_ch4", "%", "relative rms error of the true CO2/CH4"},
       [](F f) { return f.co2_ch4_.percent(); }},
      {{"rmse_measured_q_M", "%", "relative rms error of the measured methane flow"},
       [](F f) { return f.measured_q_M_.percent(); }},
      {{"rmse_measured_co2_ch4", "%", "relative rms error of the measured CO2/CH4"},
       [](F f) { return f.measured_co2_ch4_.percent(); }},
      {{"S2_max", "mmol/L", "peak of volatile fatty acids"}, [](F f) { return f.S2_max_; }},
      {{"co2_ch4_max", "1", "peak of CO2/CH4"}, [](F f) { return f.co2_ch4_max_; }},
      {{"X2_min", "g VS/L", "fewest methanogens"}, [](F f) { return f.X2_min_; }},
      {{"S2_final", "mmol/L", "volatile fatty acids at the end"}, [](F f) { return f.last_.S2; }},
      {{"X2_final", "g VS/L", "methanogens at the end"}, [](F f) { return f.last_.X2; }},
      {{"days_above_S2_limit", "d", "time with S2 above S2_limit"},
       [](F f) { return f.days_above_; }},
      {{"soured", "1", "1 if S2 ends above metrics.soured_S2"},
       [](F f) { return f.last_.S2 > f.soured_S2_ ? 1.0 : 0.0; }},
      {{"methane_total", "Nm3", "methane made, by q_M"},
       [](F f) { return f.q_M_days_ * f.volume_ * normal_m3_per_mmol; }},
      {{"profit", "currency", "methane revenue less feedstock cost"},
       [](F f) { return f.q_M_days_ * f.prices_.per_q_M - f.feed_cost_; }},
      {{"handed_over_steps", "1", "steps that Ipopt finished for sqp"},
       [](F f) { return f.outcomes_[int(Outcome::handed_over)]; }},
      {{"relaxed_steps", "1", "steps whose hard bounds could not be met"},
       [](F f) { return f.outcomes_[int(Outcome::relaxed)]; }},
      {{"fallback_steps", "1", "steps without a solution"},
       [](F f) { return f.outcomes_[int(Outcome::fallback)]; }},
      {{"slack_steps", "1", "steps whose plan uses slack"}, [](F f) { return f.slack_steps_; }},
      {{"saturated_steps", "1", "steps with a pump at one of its bounds"},
       [](F f) { return f.saturated_steps_; }},
      {{"iterations_total", "1", "solver iterations"}, [](F f) { return f.iterations_; }},
      {{"control_seconds", "s", "time spent estimating and deciding"},
       [](F f) { return f.seconds_; }},
  };
}

std::vector<Key> figure_keys() {
  std::vector<Key> keys{
      {"metrics.S2_limit",
       Key::Type::number,
       {},
       "mmol/L",
       "The limit against which S2 is judged. Without it, the controller's upper bound: the tight "
       "one if controller.tight is set.",
       positive},
      {"metrics.soured_S2", Key::Type::number, 100.0, "mmol/L",
       "A run that ends with more S2 than this counts as soured.", positive}};
  const std::pair<std::string, const char*> published[] = {{"rmse_q_M", "%"},
                                                           {"rmse_co2_ch4", "%"},
                                                           {"sigma_mean_S2", "%"},
                                                           {"sigma_max_S2", "%"},
                                                           {"S2_max", "mmol/L"}};
  for (const auto& [name, unit] : published) {
    keys.push_back({"published." + name,
                    Key::Type::number,
                    {},
                    unit,
                    "A published value of this metric, shown beside the case's own."});
  }
  return keys;
}

double read_S2_limit(const Settings& settings) {
  if (settings.has("metrics.S2_limit")) return settings.number("metrics.S2_limit");
  const auto names = names_of(signal_variables(settings.texts("reactor.feedstocks")));
  const BoundSet set = read_bounds(settings, settings.flag("controller.tight"));
  return set[settings.position("controller.bounds", "S2", names)].upper;
}

void Figures::RelativeError::add(double value, double reference) {
  if (std::isnan(value)) return;
  squares += (value / reference - 1) * (value / reference - 1);
  ++count;
}

double Figures::RelativeError::percent() const {
  return count > 0 ? 100 * std::sqrt(squares / count) : not_a_number;
}

std::vector<Variable> Figures::variables() {
  std::vector<Variable> all;
  for (const Definition& definition : definitions()) all.push_back(definition.variable);
  return all;
}

std::vector<double> Figures::values() const {
  std::vector<double> all;
  for (const Definition& definition : definitions()) all.push_back(definition.value(*this));
  return all;
}

Figures::Figures(const Settings& settings, const Scenario& scenario)
    : scenario_(scenario),
      prices_(settings),
      volume_(settings.number("reactor.volume")),
      S2_limit_(read_S2_limit(settings)),
      soured_S2_(settings.number("metrics.soured_S2")) {}

void Figures::add(const Instant& now) {
  const Outputs& y = now.truth.outputs;
  const Outputs& reference = scenario_.reference[now.step];
  q_M_.add(y.q_M, reference.q_M);
  co2_ch4_.add(y.co2_ch4, reference.co2_ch4);
  measured_q_M_.add(now.measurement.outputs.q_M, reference.q_M);
  measured_co2_ch4_.add(now.measurement.outputs.co2_ch4, reference.co2_ch4);
  last_ = now.truth.lumped;
  S2_max_ = std::max(S2_max_, last_.S2);
  X2_min_ = std::min(X2_min_, last_.X2);
  co2_ch4_max_ = std::max(co2_ch4_max_, y.co2_ch4);

  // The trapezoidal rule: the two ends of the run count half.
  const bool is_end = now.step == 0 || now.step == scenario_.steps;
  const double days = scenario_.interval_days * (is_end ? 0.5 : 1);
  q_M_days_ += y.q_M * days;
  if (last_.S2 > S2_limit_) days_above_ += days;
  seconds_ += now.control_seconds;
  if (now.decision) add_move(now);
}

void Figures::add_move(const Instant& now) {
  constexpr double negligible_share = 1e-6;
  feed_cost_ += prices_.feed_cost(now.flows) * scenario_.interval_days +
                prices_.feed_cost(dosed_litres(scenario_.intervals[now.step]));
  ++outcomes_.at(static_cast<std::size_t>(now.decision->outcome));
  iterations_ += now.decision->iterations;
  if (now.decision->slack > negligible_share) ++slack_steps_;
  const auto is_saturated = [&](const Pump& pump) {
    const double room =
        std::min(now.flows[pump.feed] - pump.lower, pump.upper - now.flows[pump.feed]);
    return room <= negligible_share * (pump.upper - pump.lower);
  };
  if (std::any_of(scenario_.pumps.begin(), scenario_.pumps.end(), is_saturated)) ++saturated_steps_;
}

}  // namespace codigest
