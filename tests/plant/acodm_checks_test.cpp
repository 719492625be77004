// The agri-AcoDM against the runs of its authors (Carecci and others, on OpenModelica), and against
// a second implementation of its equations. Each test records its largest error as a property.
#include <fmt/format.h>

#include "model/adm/acodm.hpp"
#include "support/adm_states.hpp"
#include "support/shared_data.hpp"

namespace codigest::testing {
namespace {

/// The largest of the errors that it is shown, which must stay within a limit.
class Worst {
 public:
  Worst(std::string name, double limit) : name_(std::move(name)), limit_(limit) {}
  ~Worst() {
    EXPECT_GE(error_, 0) << name_ << " compared nothing";
    EXPECT_LE(error_, limit_) << name_ << " at " << where_;
    ::testing::Test::RecordProperty(name_, fmt::format("{:.2g} at {}", error_, where_));
  }

  void add(double error, const std::string& where) {
    if (std::isnan(error)) error = infinity;
    if (std::abs(error) <= error_) return;
    error_ = std::abs(error);
    where_ = where;
  }
  void compare(double value, double expected, const std::string& where) {
    add(value == expected ? 0 : value / expected - 1, where);
  }

 private:
  std::string name_;
  double limit_;
  double error_ = -1;
  std::string where_;
};

TomlNode read_toml(const std::string& name) {
  std::ostringstream text;
  text << std::ifstream(science_file(name)).rdbuf();
  return parse_toml(text.str(), {name});
}

TestPlant overridden(const Settings& file) {
  TestPlant design = pilot_with_slips()
                         .with("kLa", file.number("override.reactor.kla"))
                         .with("headspace", file.number("override.reactor.V_gas"));
  for (const std::string& feed : design.values.texts("feedstocks")) {
    const Settings lab = file.section("override.feed." + feed + ".lab");
    for (const auto& [key, entry] : lab.entries()) {
      if (key == "BMP") continue;  // The authors list it, but their influents do not use it.
      design.values.set(fmt::format("feed.{}.{}", feed, key), entry.value);
    }
  }
  return design;
}

/// States that are not named are 0, but the bag holds the headspace's gas.
std::vector<double> state_from(const PlantModel& model, const Settings& named) {
  std::vector<double> x(adm::acodm_states);
  for (const auto& entry : named.entries()) {
    x[state_index(model, entry.first)] = named.number(entry.first);
  }
  const adm::Conditions now = digester(*pilot().make()).conditions(x);
  x[adm::bag_ch4] = now.seen_ch4;
  x[adm::bag_co2] = now.seen_co2;
  return x;
}

std::vector<double> authors_steady_state(const PlantModel& model) {
  return state_from(model, flat(read_toml("agri-acodm.toml")).section("initial"));
}

class AcodmChecks : public ::testing::Test {
  void SetUp() override { SKIP_WITHOUT(science_file("checks")); }
};

TEST_F(AcodmChecks, TheAuthorsSteadyStateIsSteady) {
  const auto model = pilot_with_slips().make();
  const std::vector<double> x = authors_steady_state(*model);
  std::vector<double> dxdt(x.size());
  model->derivative(x, first_diet, dxdt);
  Worst drift("drift", 1e-4);
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (x[i] > 0) drift.add(dxdt[i] / x[i], model->states()[i].variable.name);
  }
  const adm::Conditions now = digester(*model).conditions(x);
  Worst chemistry("chemistry", 1e-9);
  chemistry.compare(now.species.pH(), 7.27635174309502, "pH");
  chemistry.compare(now.species.ionic_strength, 0.199936850453829, "ionic strength");
  Worst("gas_flow", 1e-5).compare(now.gas_flow, 14.67068765, "Q_gas");
}

TEST_F(AcodmChecks, InfluentsFollowFromLabAnalyses) {
  const Settings pilots = flat(read_toml("agri-acodm.toml"));
  const Settings points = flat(read_toml("checks/acodm-points.toml"));
  const auto with_slips = pilot_with_slips().make();
  const auto other = overridden(points).with("slips.fa_from_va", false).make();
  const std::vector<std::string> feeds = pilot().values.texts("feedstocks");
  Worst worst("influents", 1e-10);
  const auto compare = [&](const PlantModel& model, std::size_t f, const Settings& named) {
    const std::vector<double> expected = state_from(model, named);
    for (std::size_t i = 0; i < adm::M_acp; ++i) {  // the second file leaves out the crystal seeds
      worst.compare(digester(model).influents()[f][i], expected[i], fmt::format("{} {}", f, i));
    }
  };
  for (std::size_t f = 0; f < feeds.size(); ++f) {
    compare(*with_slips, f, pilots.section("feed." + feeds[f] + ".influent"));
    compare(*other, f, points.section("influent." + feeds[f]));
  }
}

TEST_F(AcodmChecks, RightHandSideAndReadingsAtFourPoints) {
  const TomlNode file = read_toml("checks/acodm-points.toml");
  const TestPlant design = overridden(flat(file));
  const std::vector<std::string> names = flat(file).texts("states");
  Worst rates("dxdt", 1e-4);
  Worst readings("readings", 1e-9);
  for (const TomlNode& table : file.find("point")->items) {
    const Settings point = flat(table);
    const auto model = design.make();
    *model->kinetic_parameter("k_m_ac") *= point.number("kmac");
    std::vector<double> x(adm::acodm_states);
    for (std::size_t k = 0; k < names.size(); ++k) {
      x[state_index(*model, names[k])] = point.numbers("x")[k];
    }
    std::vector<double> dxdt(x.size());
    model->derivative(x, point.numbers("flows"), dxdt);

    // Their gas flow came from a valve, and is put in the place of ours.
    const adm::Conditions now = digester(*model).conditions(x);
    const double their_flow = point.number("Q_gas");
    for (std::size_t k = 0; k < names.size(); ++k) {
      const std::size_t i = state_index(*model, names[k]);
      if (names[k].starts_with("G_")) {
        dxdt[i] += (now.gas_flow - their_flow) * x[i] / design.values.number("headspace");
      }
      rates.compare(dxdt[i], point.numbers("dxdt")[k], names[k]);
    }
    const Reading reading = model->read(x);
    for (const auto& [name, value] : {std::pair{"pH", now.species.pH()},
                                      {"ionic", now.species.ionic_strength},
                                      {"q_M", reading.outputs.q_M * their_flow / now.gas_flow},
                                      {"ratio", reading.outputs.co2_ch4},
                                      {"S2", reading.lumped.S2},
                                      {"Z", 1000 * now.species.alkalinity()},
                                      {"X1", reading.lumped.X1},
                                      {"X2", reading.lumped.X2}}) {
      readings.compare(value, point.number(name), name);
    }
  }
}

void check_ramp(bool gas_bag, double flow_limit, double ratio_limit) {
  constexpr double litres_per_hour = 0.083145 * 315.15 * 12 / (1000 * 1.035 * 24);  // per mmol/L/d
  const Settings file = flat(read_toml("checks/acodm-ramp.toml"));
  const auto diet = [&](const char* key) {
    const std::vector<double> flows = file.numbers(key);
    return Diet{flows[0], flows[1], flows[2]};
  };
  const TestPlant design = pilot_with_slips().with("gas_bag", gas_bag);
  Plant plant(design.make(), steady_state(*design.make(), diet("before")), {});
  const double shift = 14 - file.numbers("ramp_days")[0];
  Worst flow("methane", flow_limit);
  Worst ratio("ratio", ratio_limit);
  int hour = 0;
  for (const std::vector<double>& row : file.matrix("expected")) {
    for (; hour < 24 * row[0]; ++hour) {
      plant.advance((hour + 1.0) / 24,
                    ramp((hour + 0.5) / 24 + shift, diet("before"), diet("after")));
    }
    const Outputs outputs = plant.read().outputs;
    flow.compare(outputs.q_M * litres_per_hour, row[1], fmt::format("day {}", row[0]));
    ratio.compare(outputs.co2_ch4, row[2], fmt::format("day {}", row[0]));
  }
}

TEST_F(AcodmChecks, RampWithTheBare43States) { check_ramp(false, 3e-3, 3e-3); }
// A limit of 3e-4 on the methane flow would need the authors' pressure valve too.
TEST_F(AcodmChecks, RampWithTheGasBag) { check_ramp(true, 3e-3, 3e-4); }

TEST_F(AcodmChecks, SouringOver61Days) {
  const Settings file = flat(read_toml("checks/acodm-souring.toml"));
  const Table inputs = read_check_table(science_file("checks/acodm-souring-inputs.csv"));
  const Table expected = read_check_table(science_file("checks/acodm-souring-expected.csv"));
  const TestPlant design = overridden(file);
  const auto names = design.make();
  std::vector<double> x = state_from(*names, file.section("override.initial"));

  Worst biology("degraders_solids_and_acids", 0.005);
  Worst struvite("struvite_and_its_ions", 0.05);
  Worst rest("rest", 0.02);
  const std::vector<double>& days = expected.at("t_d");
  std::size_t sample = 1;
  for (std::size_t row = 0; row < inputs.at("t_to_d").size() && sample < days.size(); ++row) {
    const auto input = [&](const char* name) { return inputs.at(name)[row]; };
    auto model = design.make();
    *model->kinetic_parameter("k_m_ac") *= input("kmac_multiplier");
    Plant plant(std::move(model), x, {});
    plant.advance(input("t_to_d") - input("t_from_d"),
                  Diet{input("maize_L_per_d"), input("slurry_L_per_d"), input("tomato_L_per_d")});
    x.assign(plant.state().begin(), plant.state().end());
    if (std::abs(input("t_to_d") - days[sample]) > 1e-6) continue;

    for (const auto& [name, column] : expected) {
      const auto among = [&column_name = name](std::initializer_list<std::string_view> list) {
        return std::find(list.begin(), list.end(), column_name) != list.end();
      };
      // The authors rounded their states to 5 decimals every 3 h, which froze the smallest.
      if (among({"t_d", "X_c", "G_nh3", "M_acp", "M_mag"})) continue;
      Worst& worst = name.starts_with("X_") || among({"S_va", "S_bu", "S_pro", "S_ac"}) ? biology
                     : among({"S_ip", "S_mg", "M_stru"})                                ? struvite
                                                                                        : rest;
      worst.add((x[state_index(*names, name)] - column[sample]) /
                    *std::max_element(column.begin(), column.end()),
                name);
    }
    ++sample;
  }
  EXPECT_EQ(sample, days.size());
  EXPECT_LT(extra(*names, x, "pH"), 4.6);
}

TEST_F(AcodmChecks, LumpedStatesAlongThePulsedRun) {
  const Table map = read_check_table(science_file("checks-am2hn/plant-map.csv"));
  Plant plant(pilot_with_slips().make(), steady_state(*pilot_with_slips().make(), first_diet), {});
  Worst worst("lumped", 1e-4);
  int step = 0;
  for (std::size_t row = 0; row < map.at("t_d").size(); ++row) {
    while (0.25 * step < map.at("t_d")[row]) feed_pulsed(plant, step++);
    const auto [X1, X2, S1, S2, C, Z] = plant.read().lumped;
    for (const auto& [name, value] :
         {std::pair{"X1", X1}, {"X2", X2}, {"S1", S1}, {"S2", S2}, {"C", C}, {"Z", Z}}) {
      worst.compare(value, map.at(name)[row], name);
    }
  }
}

}  // namespace
}  // namespace codigest::testing
