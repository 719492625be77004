/// The AM2HN's parameters, listed once for the keys, the plant and the predictor.
#pragma once

#include "model/am2hn.hpp"
#include "model/parameter.hpp"

namespace codigest {

/// Calls visit(number, ModelParameter) for each. The kinetics come first, as in kinetic_names.
template <class Model, class Visit>
void visit_parameters(Model& model, const Visit& visit) {
  auto& k = model.kinetics;
  visit(k.mu_max1, {"mu_max1", "1/d", "Highest growth rate of the acidogens."});
  visit(k.mu_max2, {"mu_max2", "1/d", "Growth constant of the methanogens."});
  visit(k.Ks1, {"Ks1", "g COD/L", "Half-saturation constant of the acidogens."});
  visit(k.Ks2, {"Ks2", "mmol/L", "Half-saturation constant of the methanogens."});
  visit(k.KI2, {"KI2", "mmol/L", "Inhibition constant of the methanogens."});
  visit(k.kd1, {"kd1", "1/d", "Decay rate of the acidogens.", non_negative});
  visit(k.kd2, {"kd2", "1/d", "Decay rate of the methanogens.", non_negative});
  visit(model.k1, {"k1", "g COD/g VS", "Substrate used by acidogens."});
  visit(model.k2, {"k2", "mmol/g VS", "Volatile fatty acids made by acidogens."});
  visit(model.k3, {"k3", "mmol/g VS", "Volatile fatty acids used by methanogens."});
  visit(model.k4, {"k4", "mmol/g VS", "CO2 made by acidogens.", non_negative});
  visit(model.k5, {"k5", "mmol/g VS", "CO2 made by methanogens.", non_negative});
  visit(model.k6, {"k6", "mmol/g VS", "Methane made by methanogens."});
  visit(model.N_bac, {"N_bac", "mmol/g VS", "Nitrogen in biomass.", non_negative});
  visit(model.N_S1, {"N_S1", "mmol/g COD", "Nitrogen in the substrate.", non_negative});
  visit(model.kLa, {"kLa", "1/d", "Transfer coefficient of CO2."});
  visit(model.KH, {"KH", "mmol/L/bar", "Henry's constant of CO2."});
  visit(model.base_load,
        {"base_load", "g COD/L/d",
         "Substrate that comes whatever is fed, such as a feed that no log records.", non_negative,
         true});
  for (std::size_t i = 0; i < model.feeds.size(); ++i) {
    auto& feed = model.feeds[i];
    auto& in = feed.influent;
    visit(feed.k_h, {"k_h", "1/d", "Hydrolysis constant of its solids.", positive, false, i});
    visit(feed.cod, {"cod", "g COD/g VS", "COD of its solids.", positive, false, i});
    visit(feed.Xh, {"Xh", "g VS/L", "Its degradable solids.", non_negative, false, i});
    visit(in.X1, {"X1", "g VS/L", "Acidogens in it.", non_negative, true, i});
    visit(in.X2, {"X2", "g VS/L", "Methanogens in it.", non_negative, true, i});
    visit(in.S1, {"S1", "g COD/L", "Dissolved substrate in it.", non_negative, true, i});
    visit(in.S2, {"S2", "mmol/L", "Volatile fatty acids in it.", non_negative, true, i});
    visit(in.C, {"C", "mmol/L", "Inorganic carbon in it.", non_negative, true, i});
    visit(in.Z, {"Z", "mmol/L", "Its alkalinity; negative if it is acid.", any_number, true, i});
  }
}

}  // namespace codigest
