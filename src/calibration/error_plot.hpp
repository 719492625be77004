/// Plots a calibration's fit and errors. It needs no Python, so it works on any compute node.
#pragma once

#include "calibration/forecast.hpp"

namespace codigest {

/// A self-contained SVG. Each run and signal has a row: the data and the model's free runs on the
/// left, and their errors on the right. What was held out of the fit is shaded. `description`
/// is not drawn, but kept as the figure's text.
std::string error_plot(const std::vector<Comparison>& comparisons, std::string_view description);

}  // namespace codigest
