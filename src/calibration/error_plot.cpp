#include "calibration/error_plot.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "calibration/svg.hpp"

namespace codigest {
namespace {

// Pixels.
constexpr double panel_width = 480;
constexpr double panel_height = 120;
constexpr double margin = 56;
constexpr double row_height = panel_height + 58;

using svg::Axis;
using svg::curve;
using svg::Series;
using svg::text;

constexpr const char* before_colour = svg::orange;
constexpr const char* after_colour = svg::blue;
constexpr const char* band_colour = svg::pale_blue;
constexpr const char* shade = svg::pale_grey;

/// The band of the draws, as a bar for each window.
std::string band(const Axis& x, const Axis& y, const Comparison& run) {
  std::string bars;
  for (std::size_t w = 0; w < run.lower.size(); ++w) {
    if (std::isnan(run.lower[w])) continue;
    bars += fmt::format("M{:.2f} {:.1f}V{:.1f}", x(run.days[w]), y(run.lower[w]), y(run.upper[w]));
  }
  return fmt::format("<path d='{}' stroke='{}' stroke-width='{:.2f}'/>\n", bars, band_colour,
                     panel_width / double(run.days.size()) + 0.3);
}

/// `measured` is empty in a panel of errors. An uncalibrated model may leave the panel.
std::string panel(double left, double top, const std::string& title, const Comparison& run,
                  const Series& measured, const Series& before, const Series& after,
                  bool has_band) {
  const Axis x({run.days}, 0, panel_width);
  Axis y({measured.empty() ? Series{-5, 5} : measured, after, has_band ? run.lower : after,
          has_band ? run.upper : after},
         panel_height, 0);
  const Axis whole({before}, 0, 1);
  const double room = (y.high - y.low) / 2;
  y.low = std::clamp(whole.low, y.low - room, y.low);
  y.high = std::clamp(whole.high, y.high, y.high + room);

  std::string drawn = fmt::format("<g transform='translate({} {})'>\n", left, top);
  if (run.first_held_out < run.days.size()) {
    const double start = run.first_held_out == 0 ? 0 : x(run.days[run.first_held_out]);
    drawn += fmt::format("<rect x='{:.1f}' width='{:.1f}' height='{}' fill='{}'/>\n", start,
                         panel_width - start, panel_height, shade);
  }
  drawn += svg::grid(y, panel_width);
  for (const double tick : x.ticks(10)) {
    drawn += text(x(tick), panel_height + 14, "middle", fmt::format("{:g}", tick));
  }
  return drawn + text(0, -6, "start", title) +
         text(panel_width / 2, panel_height + 28, "middle", "day") +
         fmt::format("<svg width='{}' height='{}'>\n", panel_width, panel_height) +
         (has_band ? band(x, y, run) : "") + curve(x, y, run.days, before, before_colour) +
         curve(x, y, run.days, after, after_colour) +
         curve(x, y, run.days, measured, "black", true) +
         fmt::format("</svg><rect width='{}' height='{}' fill='none' stroke='#888'/></g>\n",
                     panel_width, panel_height);
}

/// Empty if the run has no reading of the signal.
std::string row(double top, const Comparison& run, std::size_t signal) {
  double mean = 0;
  int count = 0;
  for (const Signals& window : run.measured) {
    if (!std::isnan(window[signal])) mean += (window[signal] - mean) / ++count;
  }
  if (count == 0) return {};
  // A log has readings near 0, beside which any error would look huge.
  const auto percent_error = [&](const std::vector<Signals>& model, std::size_t w) {
    return 100 * (run.is_log ? (model[w][signal] - run.measured[w][signal]) / mean
                             : run.error(model, w, signal));
  };
  Series measured, before, after, errors_before, errors_after;
  for (std::size_t w = 0; w < run.days.size(); ++w) {
    measured.push_back(run.measured[w][signal]);
    before.push_back(run.before[w][signal]);
    after.push_back(run.after[w][signal]);
    errors_before.push_back(percent_error(run.before, w));
    errors_after.push_back(percent_error(run.after, w));
  }
  const Variable variable = fit_signals()[signal];
  const double held_out = run.held_out_error(run.after, signal);
  const std::string errors = run.is_log ? "error, % of the mean" : "error, %";
  return panel(margin, top,
               fmt::format("{}: {}{}", run.name, variable.name,
                           variable.units == "1" ? "" : ", " + variable.units),
               run, measured, before, after, signal == run.gas_signal) +
         panel(2 * margin + panel_width, top,
               std::isfinite(held_out)
                   ? fmt::format("{}: {:.1f} rms where held out", errors, 100 * held_out)
                   : errors,
               run, {}, errors_before, errors_after, false);
}

}  // namespace

std::string error_plot(const std::vector<Comparison>& comparisons, std::string_view description) {
  std::string body;
  double left = margin;
  for (const auto& [colour, meaning] :
       {std::pair("black", "data"), std::pair(before_colour, "uncalibrated"),
        std::pair(after_colour, "calibrated"), std::pair(shade, "held out of the fit"),
        std::pair(band_colour, "90 % of the draws")}) {
    if (colour == band_colour && comparisons.front().lower.empty()) continue;
    body += svg::legend_entry(left, colour, meaning);
    left += 150;
  }
  double top = margin;
  for (const Comparison& run : comparisons) {
    for (const std::size_t signal :
         {run.gas_signal, co2_ch4_signal, S2_signal, fos_tac_signal, pH_signal}) {
      const std::string drawn = row(top, run, signal);
      body += drawn;
      if (!drawn.empty()) top += row_height;
    }
  }
  return svg::document(2 * panel_width + 2.5 * margin, top - 16, "Errors of the calibrated model",
                       svg::description(description) + body);
}

}  // namespace codigest
