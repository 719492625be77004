/// The three-pool model's parameters, and the model that a digester's values make.
#pragma once

#include "model/parameter.hpp"
#include "model/three_pool.hpp"

namespace codigest::three_pool {

/// Calls visit(number, ModelParameter) for each of Constants.
template <class AnyConstants, class Visit>
void visit_constants(AnyConstants& p, const Visit& visit) {
  visit(p.activity, {"activity", "1", "A factor on the methanogens' uptake of acids."});
  visit(p.mu, {"mu", "1/d", "Highest growth rate of the methanogens."});
  visit(p.Ks, {"Ks", "mmol/L", "The acids at which they take up half of their capacity."});
  visit(p.kd, {"kd", "1/d", "Their decay rate."});
  visit(p.bypass, {"bypass", "1",
                   "The share of the released potential that becomes methane "
                   "without passing through the acids.",
                   fraction});
  visit(p.k[0], {"k_fast", "1/d", "Rate of release from the fast pool."});
  visit(p.k[1], {"k_medium", "1/d", "The same, from the medium pool."});
  visit(p.k[2], {"k_slow", "1/d", "The same, from the slow pool."});
  visit(p.co2_per_methane[0],
        {"co2_fast", "1", "CO2 made for each mol of potential that the fast pool releases."});
  visit(p.co2_per_methane[1], {"co2_medium", "1", "The same, of the medium pool."});
  visit(p.co2_per_methane[2], {"co2_slow", "1", "The same, of the slow pool."});
  visit(p.co2_per_acid,
        {"co2_uptake", "1", "CO2 made for each mol of acids that is taken up.", any_number, true});
  visit(p.kLa, {"kLa", "1/d", "Transfer coefficient of CO2."});
  visit(p.saturation, {"saturation", "mmol/L", "Dissolved CO2 under a headspace of pure CO2."});
  visit(p.kM, {"kM", "1/d", "Rate at which methane leaves the liquid."});
  visit(p.headspace_exchange,
        {"headspace_exchange", "L/mmol", "The liquid's volume over the gas in the headspace."});
  visit(p.analyser_exchange, {"analyser_exchange", "L/mmol",
                              "The same, over the gas between the headspace and the analyser."});
  visit(p.base_load,
        {"base_load", "mmol/L/d",
         "Methane potential that comes whatever is fed, such as a feed that no log records.",
         non_negative, true});
  visit(p.background,
        {"background", "mmol/L", "What the laboratory finds on top of the model's acids.",
         non_negative, true});
  visit(p.uptake_days,
        {"uptake_days", "d", "How long a change of the uptake is expected to last."});
  visit(p.trend_days, {"trend_days", "d", "The same, of a trend in the uptake."});
  visit(p.co2_yield_days, {"co2_yield_days", "d", "The same, of a change in the yield of CO2."});
  visit(p.meter_days, {"meter_days", "d", "The same, of an error of the gas meter."});
  visit(p.background_days, {"background_days", "d", "The same, of a change of the background."});
}

/// The same, of feedstock i.
template <class AnyFeed, class Visit>
void visit_feed(AnyFeed& feed, std::size_t i, const Visit& visit) {
  visit(feed.potential[0],
        {"fast", "mmol/L", "Its methane potential in the fast pool.", non_negative, false, i});
  visit(feed.potential[1],
        {"medium", "mmol/L", "The same, in the medium pool.", non_negative, false, i});
  visit(feed.potential[2],
        {"slow", "mmol/L", "The same, in the slow pool.", non_negative, false, i});
  visit(feed.acids, {"acids", "mmol/L", "Volatile fatty acids in it.", non_negative, true, i});
  visit(feed.co2, {"co2", "mmol/L", "CO2 that it sets free in the tank; negative if it binds some.",
                   any_number, true, i});
}

template <class AnyModel, class Visit>
void visit_parameters(AnyModel& model, const Visit& visit) {
  visit_constants(model, visit);
  for (std::size_t i = 0; i < model.feeds.size(); ++i) visit_feed(model.feeds[i], i, visit);
}

/// Named without a prefix.
std::vector<Key> parameter_keys();

/// In g COD/L.
double degradable_cod(const Feed<double>& feed);

/// From the values of PlantKind::make.
Model read_model(const Settings& values);

}  // namespace codigest::three_pool
