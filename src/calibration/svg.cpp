#include "calibration/svg.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace codigest::svg {
namespace {

std::string escaped(std::string_view words) {
  std::string all;
  for (const char c : words)
    all += c == '<' ? "&lt;" : c == '>' ? "&gt;" : c == '&' ? "&amp;" : std::string(1, c);
  return all;
}

}  // namespace

Axis::Axis(const std::vector<Series>& shown, double from_pixel, double to_pixel)
    : from(from_pixel), to(to_pixel) {
  for (const Series& series : shown) {
    for (const double value : series) {
      if (!std::isfinite(value)) continue;
      low = std::min(low, value);
      high = std::max(high, value);
    }
  }
  if (low > high) low = high = 0;
  const double padding = std::max(0.03 * (high - low), 1e-6 * std::max(std::abs(high), 1.0));
  low -= padding;
  high += padding;
}

Series Axis::ticks(double most) const {
  double step = std::pow(10, std::floor(std::log10((high - low) / most)));
  for (const double factor : {2.0, 2.5, 2.0}) step *= (high - low) / step > most ? factor : 1;
  Series values;
  for (double n = std::ceil(low / step); n * step <= high; ++n) values.push_back(n * step + 0.0);
  return values;
}

std::string text(double x, double y, std::string_view anchor, std::string_view words) {
  return fmt::format("<text x='{:.1f}' y='{:.1f}' text-anchor='{}'>{}</text>\n", x, y, anchor,
                     escaped(words));
}

std::string description(std::string_view words) { return "<desc>" + escaped(words) + "</desc>\n"; }

std::string curve(const Axis& x, const Axis& y, const Series& days, const Series& values,
                  std::string_view colour, bool is_dotted) {
  const auto is_shown = [&](std::size_t i) {
    return i < values.size() && std::isfinite(values[i]);
  };
  std::string line, dots;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (!is_shown(i)) continue;
    const bool goes_on = i > 0 && is_shown(i - 1);
    const std::string point =
        fmt::format("{:.1f} {:.1f}", x(days[i]),
                    std::clamp(y(values[i]), 2 * y.to - y.from, 2 * y.from - y.to));
    if (is_dotted || !(goes_on || is_shown(i + 1))) {
      dots += 'M' + point + "h0";
    } else {
      line += (goes_on ? 'L' : 'M') + point;
    }
  }
  return fmt::format(
      "<g fill='none' stroke='{}' stroke-linecap='round' stroke-linejoin='round'>"
      "<path d='{}' stroke-width='1.2'/><path d='{}' stroke-width='2.4'/></g>\n",
      colour, line, dots);
}

std::string grid(const Axis& y, double width) {
  std::string lines;
  for (const double tick : y.ticks(5)) {
    lines += fmt::format("<path d='M0 {:.1f}h{}' stroke='{}'/>", y(tick), width,
                         tick == 0 ? "#888" : "#d8d8d8");
    lines += text(-5, y(tick) + 4, "end", fmt::format("{:g}", tick));
  }
  return lines;
}

std::string legend_entry(double left, std::string_view colour, std::string_view meaning) {
  return fmt::format("<rect x='{}' y='14' width='18' height='10' fill='{}' stroke='#888'/>", left,
                     colour) +
         text(left + 24, 23, "start", meaning);
}

std::string document(double width, double height, std::string_view title, std::string_view body) {
  return fmt::format(
      "<svg xmlns='http://www.w3.org/2000/svg' width='{0}' height='{1}' viewBox='0 0 {0} {1}' "
      "font-family='sans-serif' font-size='12'>\n<title>{2}</title>\n"
      "<rect width='100%' height='100%' fill='white'/>\n{3}</svg>\n",
      width, height, title, body);
}

}  // namespace codigest::svg
