#include "python/values.hpp"

#include <algorithm>

#include "codigest/metric.hpp"
#include "control/nmpc_setup.hpp"
#include "core/lists.hpp"

namespace codigest::python {
namespace {

nb::object object_of(const Value& value) {
  const auto convert = []<class T>(const T& own) -> nb::object {
    if constexpr (std::is_same_v<T, Value::List>) {
      return nb::cast(mapped(own, object_of));
    } else {
      return nb::cast(own);
    }
  };
  return std::visit(convert, value.data);
}

std::vector<double> dosed_litres(const Interval& interval) {
  std::vector<double> litres(interval.flows.size());
  for (const Segment& segment : interval.segments) {
    for (std::size_t feed = 0; feed < segment.dosing.size(); ++feed)
      litres[feed] += segment.days * segment.dosing[feed];
  }
  return litres;
}

}  // namespace

void copy_numbers(nb::handle from, std::span<double> to) {
  const auto numbers = nb::cast<Numbers>(from);
  if (numbers.size() != to.size()) throw std::invalid_argument("an array has the wrong size");
  std::copy_n(numbers.data(), to.size(), to.begin());
}

void read_move(const Scenario& scenario, std::span<const double> numbers, std::span<double> flows,
               Decision& decision) {
  for (std::size_t p = 0; p < scenario.pumps.size(); ++p)
    flows[scenario.pumps[p].feed] = numbers[p];
  const auto shares = numbers.subspan(scenario.pumps.size(), scenario.feeds.size());
  decision.dose_shares.clear();
  if (std::ranges::any_of(shares, [](double share) { return share != 1; }))
    decision.dose_shares.assign(shares.begin(), shares.end());
}

nb::dict dict_of(const Settings& settings) {
  nb::dict all;
  for (const auto& [key, entry] : settings.entries()) all[key.c_str()] = object_of(entry.value);
  return all;
}

nb::dict scenario_fields(const Settings& settings, const Scenario& scenario) {
  const std::size_t feeds = scenario.feeds.size();
  const bool observes = settings.text("observer.kind") != "none";
  const std::shared_ptr<const Predictor> predictor = observes ? scenario.predictor() : nullptr;
  nb::list states;
  for (std::size_t k = 0; predictor && k < predictor->states.size(); ++k)
    states.append(predictor->states[k].variable.name);

  nb::dict all;
  all["feeds"] = scenario.feeds;
  all["pumps"] = column_of<std::int64_t>(scenario.pumps, std::mem_fn(&Pump::feed));
  all["lower"] = column_of(scenario.pumps, std::mem_fn(&Pump::lower));
  all["upper"] = column_of(scenario.pumps, std::mem_fn(&Pump::upper));
  all["max_change"] = column_of(scenario.pumps, std::mem_fn(&Pump::max_change));
  all["steps"] = scenario.steps;
  all["interval_days"] = scenario.interval_days;
  all["plan"] = rows_of(scenario.intervals, feeds, std::mem_fn(&Interval::flows));
  all["doses"] = rows_of(scenario.intervals, feeds, dosed_litres);
  all["reference"] = rows_of(scenario.reference, 2, [](const Outputs& y) {
    return std::array{y.q_M, y.co2_ch4};
  });
  all["output_scale"] = array_of(read_output_scale(settings, scenario));
  all["S2_limit"] = Criteria(settings).S2_limit;
  all["states"] = states;
  all["settings"] = dict_of(settings);
  return all;
}

nb::dict measured_fields(std::span<const Measurement> runs, std::size_t feeds) {
  using Now = const Measurement&;
  nb::dict all;
  all["steps"] = column_of<std::int64_t>(runs, std::mem_fn(&Measurement::step));
  all["realization"] = column_of<std::int64_t>(runs, std::mem_fn(&Measurement::realization));
  all["q_M"] = column_of(runs, [](Now now) { return now.outputs.q_M; });
  all["co2_ch4"] = column_of(runs, [](Now now) { return now.outputs.co2_ch4; });
  all["lab_S2"] = column_of(runs, [](Now now) { return now.lab ? now.lab->S2 : not_a_number; });
  all["pH"] = column_of(runs, std::mem_fn(&Measurement::pH));
  all["alkalinity"] = column_of(runs, std::mem_fn(&Measurement::alkalinity));
  all["last_flows"] = rows_of(runs, feeds, std::mem_fn(&Measurement::last_flows));
  return all;
}

}  // namespace codigest::python
