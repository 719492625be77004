/// The states and readings of the ADM family by name.
#pragma once

#include <gtest/gtest.h>

#include "model/adm/digester.hpp"
#include "support/digesters.hpp"

namespace codigest::testing {

inline const adm::Digester& digester(const PlantModel& model) {
  return dynamic_cast<const adm::Digester&>(model);
}

inline std::size_t state_index(const PlantModel& model, std::string_view name) {
  const std::vector<adm::Component>& all = digester(model).components();
  for (std::size_t i = 0; i < all.size(); ++i) {
    if (all[i].state.variable.name == name) return i;
  }
  throw std::out_of_range("no state " + std::string(name));
}

inline double extra(PlantModel& model, std::span<const double> x, const std::string& name) {
  return model.read(x).extras[Settings().position(name, name, names_of(model.variables()))];
}

}  // namespace codigest::testing

#define EXPECT_RELATIVE(value, expected, limit) \
  EXPECT_NEAR(value, expected, (limit)*std::abs(expected))
