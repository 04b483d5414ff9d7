#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "app/analysis.hpp"
#include "app/axis.hpp"
#include "io/numbers.hpp"

/// What the plots are drawn with.
namespace app::svg {

using io::concatenate;
using io::Index;

inline constexpr double width = 920, right = 900, top = 72, panel_gap = 18;
inline constexpr std::string_view blue = "#1259a6", pale_blue = "#8db9e8", grey = "#59636e",
                                  orange = "#d9630a", green = "#1a7f52";

inline std::string escaped(std::string_view text) {
  io::Notes ignored;
  std::string safe;
  for (const char c : io::decoded(" " + std::string(text), "", ignored).substr(1)) {
    const bool markup = std::string_view("<>&\"'").find(c) != std::string_view::npos;
    safe +=
        markup ? concatenate("&#", int(c), ";") : std::string(1, std::uint8_t(c) < 0x20 ? ' ' : c);
    // XML has no U+FFFE or U+FFFF, so they become U+FFFD.
    if (safe.ends_with("\xEF\xBF\xBE") || safe.ends_with("\xEF\xBF\xBF")) safe.back() = '\xBD';
  }
  return safe;
}

inline double pixel(double position) {
  return std::round(std::clamp(position, -1e4, 1e4) * 10) / 10;
}

inline std::string point(double x, double y) { return concatenate(pixel(x), ",", pixel(y), " "); }

inline std::string label(double x, double y, std::string_view text, std::string_view attributes) {
  return concatenate("<text x='", pixel(x), "' y='", pixel(y), "' ", attributes, ">", escaped(text),
                     "</text>\n");
}

inline std::string path(const std::string& steps, const std::string& attributes) {
  return steps.empty() ? "" : "<path d='" + steps + "' " + attributes + "/>\n";
}

struct Span {
  double low = std::numeric_limits<double>::infinity(), high = -low;

  void include(const std::vector<double>& values) {
    for (const double value : values) {
      if (std::isfinite(value)) low = std::min(low, value), high = std::max(high, value);
    }
  }
  [[nodiscard]] Axis axis(double padding, double from, double to) const {
    const double size = std::max(high - low, 1e-13 * std::abs(high));
    const double margin = high > low ? padding * size : std::max(1.0, 1e-3 * std::abs(high));
    return {low - margin, high + margin, from, to};
  }
};

inline std::string upright(double y, std::string_view text) {
  return label(-y, 22, text, "text-anchor='middle' transform='rotate(-90)'");
}

inline std::string mark_at(double x, double tip, double size = 9) {
  return concatenate("M", point(x, tip), "l-", size / 2, "-", size, "h", size, "z");
}
inline std::string marks(const std::string& steps) {
  return path(steps, concatenate("fill='", orange, "'"));
}

/// The data, but for a few far outliers, which would flatten the rest. They are drawn at the
/// edge.
inline std::vector<double> without_wild_values(std::vector<double> values) {
  std::erase_if(values, [](double value) { return std::isnan(value); });
  if (values.empty()) return values;
  std::ranges::sort(values);
  const double low = values[values.size() / 50];
  const double high = values[values.size() - 1 - values.size() / 50];
  if (high > low)
    std::erase_if(values, [&](double value) {
      return std::max(low - value, value - high) > 2 * (high - low);
    });
  return values;
}

/// For data and their estimate. The band may leave the picture rather than flatten the data.
inline Axis value_axis(const std::vector<double>& data, const Estimate& estimate, double foot,
                       double head) {
  Span values;
  values.include(without_wild_values(data));
  for (const auto* line :
       {&estimate.value, &estimate.forecast_rate.value, &estimate.counterfactual.value})
    values.include(*line);
  if (values.low > values.high) values = {0, 0};
  const Axis limit = values.axis(0.6, 0, 1);
  for (const auto* edge : {&estimate.lower, &estimate.upper, &estimate.forecast_rate.lower,
                           &estimate.forecast_rate.upper})
    values.include(*edge);
  return Span{std::max(values.low, limit.low), std::min(values.high, limit.high)}.axis(0.04, foot,
                                                                                       head);
}

inline std::string document(double height, const std::string& body) {
  return concatenate("<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 ", width, " ", height,
                     "' width='", width, "' height='", height,
                     "' font-family='Helvetica, Arial, sans-serif' font-size='12' fill='", grey,
                     "'>\n", "<rect width='100%' height='100%' fill='white'/>\n", body, "</svg>\n");
}

/// The body, cut off beyond an axis.
inline std::string clipped(const std::string& name, const Axis& y, const std::string& body) {
  return concatenate("<clipPath id='", name, "'><rect y='", y.to, "' width='", width, "' height='",
                     y.from - y.to, "'/></clipPath>\n<g clip-path='url(#", name, ")'>\n", body,
                     "</g>\n");
}

/// Draws along the time axis, which panels share.
class Canvas {
 public:
  /// `longest` is the number of letters in the longest label on the left.
  Canvas(const std::vector<double>& data_times, const std::vector<double>& times,
         std::size_t longest)
      : data_times_(data_times), times_(times) {
    Span span;
    span.include(data_times);
    span.include(times);
    x_ = span.axis(0.008, 42 + 7.5 * double(longest), right);
    for (const Index row : time_order(times)) {
      if (columns_.empty() || x(row) - x(columns_.back()[0]) > 0.5) columns_.emplace_back();
      columns_.back().push_back(row);
    }
  }

  [[nodiscard]] double left() const { return x_.from; }
  [[nodiscard]] double x_at(double time) const { return x_(time); }
  [[nodiscard]] double x(Index row) const { return x_(times_[std::size_t(row)]); }
  /// The rows in order of time, by half pixel.
  [[nodiscard]] const std::vector<std::vector<Index>>& columns() const { return columns_; }

  static auto extremes(const std::vector<Index>& rows, const std::vector<double>& values) {
    return std::ranges::minmax(rows, {}, [&](Index row) { return values[std::size_t(row)]; });
  }

  [[nodiscard]] std::string titles(std::string_view title, std::string_view subtitle) const {
    return label(left(), 28, title, "font-size='16' font-weight='bold' fill='#1f2328'") +
           label(left(), 50, subtitle, "");
  }

  [[nodiscard]] std::string rules(const Axis& y, int ticks) const {
    std::string lines;
    std::string labels;
    for (const auto& [value, text] : number_ticks(y, ticks)) {
      lines += concatenate("M", point(left(), y(value)), "H", right);
      labels += label(left() - 8, y(value) + 4, text, "text-anchor='end'");
    }
    return path(lines, "stroke='#e8ebef'") + labels;
  }

  [[nodiscard]] std::string time_axis(double bottom, const io::TimeAxis& times,
                                      std::string_view name) const {
    std::string frame = concatenate("M", point(left(), bottom), "H", right);
    std::string labels;
    for (const auto& [value, text] : time_ticks(x_, times, 10)) {
      frame += concatenate("M", point(x_(value), bottom), "v5");
      if (x_(value) + 3.5 * double(text.size()) < width)
        labels += label(x_(value), bottom + 19, text, "text-anchor='middle'");
    }
    return path(frame, "stroke='#9aa4af'") + labels +
           label((left() + right) / 2, bottom + 39, name, "text-anchor='middle'");
  }

  [[nodiscard]] std::string dots(const Axis& y, const std::vector<double>& values) const {
    const double grain = values.size() > 10000 ? 1.5 : 0.1;
    std::set<std::pair<double, double>> places;
    for (std::size_t row = 0; row < values.size(); ++row) {
      if (std::isnan(values[row])) continue;
      places.emplace(std::round(x_(data_times_[row]) / grain),
                     std::round(std::clamp(y(values[row]), y.to + 1, y.from - 1) / grain));
    }
    std::string steps;
    for (const auto& [across, down] : places)
      steps += "M" + point(across * grain, down * grain) + "h.01";
    const bool few = double(values.size()) <= 2 * (y.from - y.to);
    return path(steps, concatenate("stroke='", grey, "' stroke-linecap='round' stroke-width='",
                                   few ? 4.4 : 2, "' opacity='", few ? 0.8 : 0.45, "'"));
  }

  /// Over the rows that have values, here and below.
  [[nodiscard]] std::string band(const Axis& y, const std::vector<double>& lower,
                                 const std::vector<double>& upper,
                                 std::string_view colour = pale_blue, double opacity = 0.6) const {
    const std::vector<std::vector<Index>> columns = columns_with(lower);
    if (columns.empty()) return "";
    std::string steps = "M";
    for (const auto& rows : columns)
      steps += point(x(rows[0]), y(upper[std::size_t(extremes(rows, upper).max)]));
    std::for_each(columns.rbegin(), columns.rend(), [&](const auto& rows) {
      steps += point(x(rows[0]), y(lower[std::size_t(extremes(rows, lower).min)]));
    });
    // The outline shows a band of one row.
    return path(
        steps + "z",
        concatenate(
            "fill='", colour, "' opacity='", opacity,
            columns.size() > 1 ? "'" : concatenate("' stroke-width='6' stroke='", colour, "'")));
  }

  [[nodiscard]] std::string line(const Axis& y, const std::vector<double>& values,
                                 bool is_faint = false, std::string_view colour = blue,
                                 bool is_dashed = false) const {
    std::string steps;
    for (const auto& rows : columns_with(values)) {
      auto [first, second] = extremes(rows, values);
      if (x(first) > x(second)) std::swap(first, second);
      steps += (steps.empty() ? "M" : "") + point(x(first), y(values[std::size_t(first)]));
      if (second != first) steps += point(x(second), y(values[std::size_t(second)]));
    }
    return path(
        steps,
        concatenate("fill='none' stroke='", colour, "' stroke-linejoin='round' stroke-width='",
                    values.size() > 600 || is_faint ? 1.3 : 2, is_faint ? "' opacity='.35'" : "'",
                    is_dashed ? " stroke-dasharray='6 4'" : ""));
  }

  /// The estimate in its band. Where there is a forecast, that takes their place.
  [[nodiscard]] std::string estimate_lines(const Axis& y, const Estimate& estimate) const {
    const Banded& next = estimate.forecast_rate;
    const auto past = [&](std::vector<double> values) {
      for (std::size_t row = 0; row < std::min(next.value.size(), values.size()); ++row)
        values[row] = std::isnan(next.value[row]) ? values[row] : std::nan("");
      return values;
    };
    std::vector<double> without = estimate.counterfactual.value;
    for (std::size_t row = 0; row < without.size(); ++row) {
      if (std::ranges::none_of(estimate.effects,
                               [&](const saltus::Effect& one) { return one.time <= times_[row]; }))
        without[row] = std::nan("");
    }
    return band(y, past(estimate.lower), past(estimate.upper)) +
           band(y, next.lower, next.upper, green, 0.2) +
           line(y, past(estimate.with_correlated_noise), true) +
           line(y, without, false, grey, true) + line(y, past(estimate.value)) +
           line(y, next.value, false, green);
  }

  /// A mark above an axis for each event, at most one to a pixel. Its area grows with its
  /// prominence.
  template <std::derived_from<Event> E>
  [[nodiscard]] std::string event_marks(const std::vector<E>& events, double tip) const {
    std::string steps;
    constexpr double smallest = 4;
    constexpr double largest = 12;  // pixels
    double most = std::numeric_limits<double>::min();
    for (const Event& event : events) most = std::max(most, event.prominence);
    for (const auto& [place, prominence] : places_of(events))
      steps += mark_at(place, tip,
                       std::round(std::lerp(smallest, largest, std::sqrt(prominence / most))));
    return marks(steps);
  }

  /// Beside the marks: the most prominent first, and then any that leave those room.
  [[nodiscard]] std::string event_labels(const std::vector<Event>& events,
                                         const std::vector<std::string>& labels, double tip) const {
    constexpr std::size_t most_letters = 16;
    constexpr double letter_width = 6.5;
    std::vector<double> depths;
    depths.reserve(labels.size());
    for (std::size_t k = 0; k < labels.size(); ++k) depths.push_back(-events[k].prominence);
    std::vector<std::pair<double, double>> taken;
    std::string svg;
    for (const Index k : time_order(depths)) {
      const std::string text = labels[k].substr(0, most_letters);
      const double length = letter_width * double(text.size());
      const double mark = x_(events[k].time);
      const double from = mark + 8 + length < width ? mark + 8 : mark - 8 - length;
      if (std::ranges::any_of(taken, [&](auto other) {
            return from < other.second && from + length > other.first;
          }))
        continue;
      taken.emplace_back(std::min(from, mark) - 4, std::max(from + length, mark) + 4);
      svg += label(from, tip - 2, text, concatenate("font-size='11' fill='", orange, "'"));
    }
    return svg;
  }

  template <std::derived_from<Event> E>
  [[nodiscard]] std::string event_lines(const std::vector<E>& events, double bottom,
                                        double opacity) const {
    std::string steps;
    for (const auto& [place, prominence] : places_of(events))
      steps += concatenate("M", point(place, top), "V", bottom);
    return path(steps, concatenate("stroke='", orange, "' opacity='", opacity, "'"));
  }

 private:
  [[nodiscard]] std::vector<std::vector<Index>> columns_with(
      const std::vector<double>& values) const {
    if (values.empty()) return {};
    std::vector<std::vector<Index>> columns = columns_;
    for (auto& rows : columns)
      std::erase_if(rows, [&](Index row) { return std::isnan(values[std::size_t(row)]); });
    std::erase_if(columns, [](const auto& rows) { return rows.empty(); });
    return columns;
  }

  /// The greatest prominence at each pixel that has an event.
  template <std::derived_from<Event> E>
  [[nodiscard]] std::map<double, double> places_of(const std::vector<E>& events) const {
    std::map<double, double> places;
    for (const Event& event : events) {
      double& most = places[std::round(x_(event.time))];
      most = std::max(most, event.prominence);
    }
    return places;
  }

  const std::vector<double>&data_times_, &times_;
  Axis x_{};
  std::vector<std::vector<Index>> columns_;
};

}  // namespace app::svg
