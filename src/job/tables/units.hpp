/// Units as written in the header of a table.
#pragma once

#include <optional>
#include <string_view>

namespace codigest {

/// Kept as a fraction, so that 32 mL/d are the same bits as 0.032 L/d.
struct Conversion {
  double times = 1;
  double over = 1;

  double operator()(double value) const { return value * times / over; }
};

bool is_unit(std::string_view text);

/// Empty if either is unknown or they measure different things. A gram counts as a millilitre.
std::optional<Conversion> find_conversion(std::string_view from, std::string_view to);

}  // namespace codigest
