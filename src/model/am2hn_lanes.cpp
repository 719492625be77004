#include "model/am2hn_lanes.hpp"

#include "core/limits.hpp"
#include "core/pack.hpp"
#include "model/am2hn_parameters.hpp"

namespace codigest {

class Am2hnLanes final : public PlantEquations {
 public:
  explicit Am2hnLanes(const Am2hn& model)
      : PlantEquations(model.states(), 0), feeds_(model.feeds.size()), solids_(feeds_) {
    visit_parameters(model, [&](double, const ModelParameter&) { parameters_.emplace_back(1); });
    for (Lanes& floor : floors) floor = Am2hnLanePlant::small;
  }

  bool suits(const PlantModel& model) const override {
    const auto* const other = dynamic_cast<const Am2hnLanePlant*>(&model);
    return other != nullptr && other->model_.states() == states;
  }

  void load(std::size_t lane, PlantModel& model, std::span<const double> /*state*/,
            Lanes* /*y*/) override {
    const auto& plant = dynamic_cast<const Am2hnLanePlant&>(model);
    Lanes* to = parameters_.data();
    visit_parameters(plant.model_, [&](double is, const ModelParameter&) { (*to++)[lane] = is; });
    volume_[lane] = plant.model_.volume;
    pressure_[lane] = plant.model_.pressure;
    methane_share_[lane] = plant.methane_share_;
  }

  void load_feeds(std::size_t lane, PlantModel& model) override { load(lane, model, {}, nullptr); }

  Lanes& place_of(std::size_t /*lane*/, PlantModel& model, double& parameter) override {
    const Am2hn& own = dynamic_cast<const Am2hnLanePlant&>(model).model_;
    std::size_t count = 0, found = 0;
    visit_parameters(own, [&](const double& number, const ModelParameter& is) {
      if (&number == &parameter) {
        found = count;
        can_feeds_change_ |= is.feed != ModelParameter::no_feed || &number == &own.base_load;
      }
      ++count;
    });
    return parameters_[found];
  }

  void set_flows(Mask lanes, std::span<const Lanes> flows) override {
    flows_ = flows;
    for_lanes(lanes, [&](auto at, Mask) {
      using Real = RealOf<decltype(at)>;
      std::array<Am2hnFeedOf<Real>, limits::feedstocks> feeds;
      const auto model = model_in(at, {feeds.data(), feeds_});
      const auto flow = transport<Real>(model, [&](std::size_t i) { return at(flows[i]); });
      at(transport_.dilution) = flow.dilution;
      const auto inflow = as_array(flow.inflow);
      for (std::size_t k = 0; k < inflow.size(); ++k) at(transport_.inflow[k]) = inflow[k];
      for (std::size_t i = 0; i < feeds_; ++i) {
        const auto balance = solids_balance(model, i, at(flows[i]), flow.dilution);
        at(solids_[i].supply) = balance.supply;
        at(solids_[i].loss) = balance.loss;
        at(solids_[i].release) = balance.release;
      }
    });
  }

  /// This is am2hn_derivative(), without the work that depends on the feeds alone.
  void right_hand_side(Mask lanes, const Lanes* y, Lanes* f) override {
    if (can_feeds_change_) set_flows(lanes, flows_);
    for_lanes(lanes, [this, y, f](auto at, Mask) {
      using Real = RealOf<decltype(at)>;
      Real hydrolysis = 0;
      for (std::size_t i = 0; i < feeds_; ++i) {
        at(f[i]) = at(solids_[i].supply) - at(solids_[i].loss) * at(y[i]);
        hydrolysis += at(solids_[i].release) * at(y[i]);
      }
      const auto model = model_in(at, {});
      const Transport<Real> flow{at(transport_.dilution), lumped_in(at, transport_.inflow.data())};
      const auto rates = as_array(
          lumped_rates(model, model.kinetics, lumped_in(at, y + feeds_), flow, hydrolysis));
#pragma GCC unroll 6
      for (std::size_t k = 0; k < rates.size(); ++k) at(f[feeds_ + k]) = rates[k];
    });
  }

  void sample(Mask lanes, const Lanes* y, MonitorSample& into) override {
    for_lanes(lanes, [this, y, &into](auto at, Mask) {
      using Real = RealOf<decltype(at)>;
      const Lumped<Real> x = lumped_in(at, y + feeds_);
      const Gas<Real> flows = gas_in(at, x);
      at(into[sampled::methane_flow]) = at(methane_share_) * flows.q_M;
      at(into[sampled::S2]) = x.S2;
      at(into[sampled::co2_ch4]) = max(flows.co2_ch4, 0);
      at(into[sampled::out_of_range]) = select(Am2hnLanePlant::is_in_range(x), Real(0), Real(1));
    });
  }

  void read(Mask lanes, const Lanes* y) override {
    for_lanes(lanes, [this, y](auto at, Mask) {
      const auto flows = gas_in(at, lumped_in(at, y + feeds_));
      at(q_M_) = flows.q_M;
      at(co2_ch4_) = flows.co2_ch4;
    });
  }

  void get_reading(std::size_t lane, const Lanes* y, Reading& into) override {
    Am2hnLanePlant::fill_reading(
        states, [&](std::size_t i) { return y[i][lane]; }, {q_M_[lane], co2_ch4_[lane]},
        methane_share_[lane], into);
  }

  bool is_stiff(std::size_t /*lane*/, std::span<const double> /*state*/,
                std::span<const double> /*flows*/) override {
    return false;
  }

 private:
  template <class At>
  using Feeds = std::span<Am2hnFeedOf<RealOf<At>>>;

  /// With as many feedstocks as there is room for.
  template <class At>
  Am2hnOf<RealOf<At>, Feeds<At>> model_in(At at, Feeds<At> room) const {
    Am2hnOf<RealOf<At>, Feeds<At>> model;
    model.feeds = room;
    model.volume = at(volume_);
    model.pressure = at(pressure_);
    const Lanes* from = parameters_.data();
    visit_parameters(model, [&](RealOf<At>& to, const ModelParameter&) { to = at(*from++); });
    return model;
  }

  template <class At>
  static Lumped<RealOf<At>> lumped_in(At at, const Lanes* x) {
    return {at(x[0]), at(x[1]), at(x[2]), at(x[3]), at(x[4]), at(x[5])};
  }

  template <class At>
  Gas<RealOf<At>> gas_in(At at, const Lumped<RealOf<At>>& x) const {
    const auto model = model_in(at, {});
    return gas(model, x, laws_at(model, model.kinetics, x));
  }

  std::size_t feeds_;
  std::vector<Lanes> parameters_;  ///< in the order of visit_parameters()
  Lanes volume_ = 1, pressure_ = 1, methane_share_ = 1;
  Lanes q_M_, co2_ch4_;  ///< as last read

  // What follows from the flows and the feeds.
  std::span<const Lanes> flows_;
  struct {
    Lanes dilution;
    std::array<Lanes, 6> inflow;
  } transport_;
  std::vector<SolidsBalance<Lanes, Lanes>> solids_;
  bool can_feeds_change_ = false;  ///< between any two calls, since a parameter of theirs is lent
};

std::unique_ptr<PlantEquations> Am2hnLanePlant::make_equations() const {
  return std::make_unique<Am2hnLanes>(model_);
}

}  // namespace codigest
