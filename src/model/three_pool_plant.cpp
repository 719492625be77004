#include "model/three_pool_plant.hpp"

#include "core/pack.hpp"
#include "model/plant_equations.hpp"
#include "model/temperature.hpp"
#include "model/three_pool_parameters.hpp"

namespace codigest {
namespace three_pool {
namespace {

constexpr double small_state = 1e-2;

/// x(k) is state k.
template <class T, class State>
Tank<T> tank_of(const State& x) {
  Tank<T> tank;
  std::size_t k = 0;
  visit_tank(tank, [&](T& own) { own = x(k++); });
  return tank;
}

class Plant final : public PlantModel, public LanePlant, public VariableFeeds {
 public:
  explicit Plant(const Settings& values)
      : model(read_model(values)),
        methane_share(methane_in_q_M(values)),
        given_(model.feeds),
        feeds_(values.texts("feedstocks")) {}

  std::vector<State> states() const override {
    std::vector<State> all;
    for (Variable& variable : tank_variables()) all.push_back({std::move(variable), small_state});
    return all;
  }

  std::vector<double> starting_state(std::span<const double> flows) const override {
    return steady_state(model, flows).value_or(std::vector{0., 0., 0., 50., 5., 10., 1., 0.4, 0.4});
  }

  void derivative(std::span<const double> x, std::span<const double> flows,
                  std::span<double> dxdt) override {
    const Tank<double> change = rates<double>(model, tank(x), inflow(model, flows));
    double* out = dxdt.data();
    visit_tank(change, [&](double rate) { *out++ = rate; });
  }

  Reading read(std::span<const double> x) override {
    Reading reading;
    fill(model, tank(x), reading);
    return reading;
  }

  /// With these constants, since the lanes may have changed theirs.
  void fill(const Constants<double>& p, const Tank<double>& x, Reading& reading) const {
    constexpr double biomass_per_acid = 0.00225;  // g VS/mmol, by ADM1's yield on acetate
    const Shown<double> seen = shown(p, x);
    reading.outputs = {seen.q_M, seen.co2_ch4};
    reading.lumped = {.X2 = biomass_per_acid * x.capacity / p.mu, .S2 = seen.S2};
    reading.solids.clear();
    reading.extras.clear();
    reading.methane_flow = methane_share * seen.q_M;
    reading.in_range = true;
  }

  double* kinetic_parameter(std::string_view key) override {
    double* found = nullptr;
    visit_parameters(model, [&](double& number, const ModelParameter& is) {
      if (is.key(feeds_) == key) found = &number;
    });
    return found;
  }

  void set_strength(std::size_t feed, double factor) override {
    model.feeds[feed].potential = given_[feed].potential;
    model.strengthen(feed, factor);
  }

  std::unique_ptr<PlantEquations> make_equations() const override;

  Model model;
  double methane_share;  ///< of q_M

 private:
  static Tank<double> tank(std::span<const double> x) {
    return tank_of<double>([&](std::size_t k) { return x[k]; });
  }

  std::vector<Feed<double>> given_;  ///< before any change of strength
  std::vector<std::string> feeds_;
};

class PlantLanes final : public PlantEquations {
 public:
  explicit PlantLanes(const Model& model)
      : PlantEquations(tank_variables().size(), 0), feeds_(model.feeds.size()) {
    visit_parameters(model, [&](double, const ModelParameter&) { numbers_.emplace_back(1); });
    for (Lanes& floor : floors) floor = small_state;
  }

  bool suits(const PlantModel& model) const override {
    const auto* const other = dynamic_cast<const Plant*>(&model);
    return other != nullptr && other->model.feeds.size() == feeds_;
  }

  void load(std::size_t lane, PlantModel& model, std::span<const double> /*state*/,
            Lanes* /*y*/) override {
    const Plant& plant = *(plants_[lane] = &dynamic_cast<const Plant&>(model));
    Lanes* to = numbers_.data();
    visit_parameters(plant.model, [&](double is, const ModelParameter&) { (*to++)[lane] = is; });
    per_volume_[lane] = 1 / plant.model.volume;
    methane_share_[lane] = plant.methane_share;
  }
  void load_feeds(std::size_t lane, PlantModel& model) override { load(lane, model, {}, nullptr); }

  Lanes& place_of(std::size_t lane, PlantModel& /*model*/, double& parameter) override {
    Lanes *next = numbers_.data(), *found = next;
    visit_parameters(plants_[lane]->model, [&](const double& number, const ModelParameter&) {
      if (&number == &parameter) found = next;
      ++next;
    });
    return *found;
  }

  void set_flows(Mask /*lanes*/, std::span<const Lanes> flows) override { flows_ = flows; }

  void right_hand_side(Mask lanes, const Lanes* y, Lanes* f) override {
    for_lanes(lanes, [this, y, f](auto at, Mask) {
      using Real = RealOf<decltype(at)>;
      const Lanes* from = numbers_.data();
      const auto take = [&](Real& to, const ModelParameter&) { to = at(*from++); };
      Constants<Real> p;
      visit_constants(p, take);
      Inflow<Real> in(p.base_load);
      for (std::size_t i = 0; i < feeds_; ++i) {
        Feed<Real> feed;
        visit_feed(feed, i, take);
        in.add(at(flows_[i]) * at(per_volume_), feed);
      }
      const Tank<Real> change =
          rates(p, tank_of<Real>([&](std::size_t k) { return at(y[k]); }), in);
      Lanes* out = f;
      visit_tank(change, [&](const Real& rate) { at(*out++) = rate; });
    });
  }

  void sample(Mask lanes, const Lanes* y, MonitorSample& into) override {
    for_lanes(lanes, [this, y, &into](auto at, Mask) {
      using Real = RealOf<decltype(at)>;
      const Shown<Real> seen =
          shown(constants<Real>(at), tank_of<Real>([&](std::size_t k) { return at(y[k]); }));
      at(into[sampled::methane_flow]) = at(methane_share_) * seen.q_M;
      at(into[sampled::S2]) = seen.S2;
      at(into[sampled::co2_ch4]) = seen.co2_ch4;
      at(into[sampled::out_of_range]) = 0;
    });
  }

  void read(Mask /*lanes*/, const Lanes* /*y*/) override {}
  void get_reading(std::size_t lane, const Lanes* y, Reading& into) override {
    plants_[lane]->fill(constants<double>([&](const Lanes& x) { return x[lane]; }),
                        tank_of<double>([&](std::size_t k) { return y[k][lane]; }), into);
  }

  bool is_stiff(std::size_t /*lane*/, std::span<const double> /*state*/,
                std::span<const double> /*flows*/) override {
    return false;
  }

 private:
  template <class P, class Part>
  Constants<P> constants(const Part& part) const {
    Constants<P> p;
    const Lanes* from = numbers_.data();
    visit_constants(p, [&](P& to, const ModelParameter&) { to = part(*from++); });
    return p;
  }

  std::size_t feeds_;
  std::vector<Lanes> numbers_;  ///< in the order of visit_parameters()
  Lanes per_volume_ = 1, methane_share_ = 1;
  std::array<const Plant*, lane_count> plants_{};
  std::span<const Lanes> flows_;
};

std::unique_ptr<PlantEquations> Plant::make_equations() const {
  return std::make_unique<PlantLanes>(model);
}

}  // namespace
}  // namespace three_pool

PlantKind three_pool_plant() {
  return {
      .name = three_pool::name,
      .parameters = three_pool::parameter_keys(),
      .make = [](const Settings& values) { return std::make_unique<three_pool::Plant>(values); },
      .has_headspace = false};
}

}  // namespace codigest
