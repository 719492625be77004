/// The pieces of a plot in SVG. All lengths are in pixels.
#pragma once

#include "codigest/settings.hpp"

namespace codigest::svg {

// Okabe and Ito's colours, which the colour-blind can tell apart.
inline constexpr const char* orange = "#e69f00";
inline constexpr const char* blue = "#0072b2";
inline constexpr const char* vermilion = "#d55e00";
inline constexpr const char* pale_blue = "#b9d9ec";
inline constexpr const char* pale_grey = "#eef1f4";

using Series = std::vector<double>;

/// From values to pixels.
struct Axis {
  Axis(const std::vector<Series>& shown, double from_pixel, double to_pixel);

  double operator()(double value) const {
    return from + (to - from) * (value - low) / (high - low);
  }
  /// At round numbers.
  Series ticks(double most) const;

  double from, to;
  double low = infinity, high = -infinity;
};

std::string text(double x, double y, std::string_view anchor, std::string_view words);

/// A line that breaks at gaps. A value between two gaps is a dot.
std::string curve(const Axis& x, const Axis& y, const Series& days, const Series& values,
                  std::string_view colour, bool is_dotted = false);

/// A line across the panel at each tick, with its number.
std::string grid(const Axis& y, double width);

std::string legend_entry(double left, std::string_view colour, std::string_view meaning);

/// Text that goes with the figure, and is not drawn.
std::string description(std::string_view words);

/// A self-contained file.
std::string document(double width, double height, std::string_view title, std::string_view body);

}  // namespace codigest::svg
