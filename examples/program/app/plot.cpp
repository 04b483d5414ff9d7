#include "app/plot.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <set>

#include "app/axis.hpp"
#include "io/numbers.hpp"

namespace app {
namespace {

using io::concatenate;
using io::Index;

constexpr double width = 920, right = 900, top = 72, plot_bottom = 372, jump_height = 64;
constexpr double part_height = 96, panel_gap = 18;
constexpr std::string_view blue = "#1259a6", pale_blue = "#8db9e8", grey = "#59636e",
                           orange = "#d9630a";

std::string escaped(std::string_view text) {
  io::Notes ignored;
  std::string safe;
  for (const char c : io::decoded(" " + std::string(text), "", ignored).substr(1)) {
    const bool markup = std::string_view("<>&\"'").find(c) != std::string_view::npos;
    safe +=
        markup ? concatenate("&#", int(c), ";") : std::string(1, std::uint8_t(c) < 0x20 ? ' ' : c);
  }
  return safe;
}

double pixel(double position) { return std::round(std::clamp(position, -1e4, 1e4) * 10) / 10; }

std::string point(double x, double y) { return concatenate(pixel(x), ",", pixel(y), " "); }

std::string label(double x, double y, std::string_view text, std::string_view attributes) {
  return concatenate("<text x='", pixel(x), "' y='", pixel(y), "' ", attributes, ">", escaped(text),
                     "</text>\n");
}

std::string path(const std::string& steps, const std::string& attributes) {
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

class Plot {
 public:
  explicit Plot(const Figure& figure) : figure_(figure), estimate_(figure.estimate) {
    Span values;
    values.include(without_wild_values());
    values.include(estimate_.value);
    // The band may leave the picture rather than flatten the data.
    const Axis limit = values.axis(0.6, 0, 1);
    values.include(estimate_.lower);
    values.include(estimate_.upper);
    y_ = Span{std::max(values.low, limit.low), std::min(values.high, limit.high)}.axis(
        0.04, plot_bottom, top);
    std::size_t longest = 3;
    for (const Tick& tick : number_ticks(y_, 7)) longest = std::max(longest, tick.label.size());
    for (const auto& [mean, sd] : estimate_.parts) {
      Panel& panel = panels_.emplace_back(Panel{mean.values, mean.values, {}});
      for (std::size_t i = 0; i < sd.values.size(); ++i)
        panel.lower[i] -= 1.96 * sd.values[i], panel.upper[i] += 1.96 * sd.values[i];
      Span span;
      span.include(panel.lower);
      span.include(panel.upper);
      const double foot = plot_bottom + double(panels_.size()) * (part_height + panel_gap);
      panel.y = span.axis(0.04, foot, foot - part_height);
      for (const Tick& tick : number_ticks(panel.y, 4))
        longest = std::max(longest, tick.label.size());
    }
    Span times;
    times.include(figure.data.times);
    times.include(figure.estimate_times);
    x_ = times.axis(0.008, 42 + 7.5 * double(longest), right);
    group_by_column();
  }

  [[nodiscard]] std::string svg() const {
    const double height = bottom() + 48;
    return concatenate(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 ", width, " ", height, "' width='",
        width, "' height='", height,
        "' font-family='Helvetica, Arial, sans-serif' font-size='12' fill='", grey, "'>\n",
        "<rect width='100%' height='100%' fill='white'/>\n<clipPath id='plot'><rect y='", top,
        "' width='", width, "' height='", plot_bottom - top, "'/></clipPath>\n", heading(), grid(),
        "<g clip-path='url(#plot)'>\n", event_lines(), dots(),
        band(y_, estimate_.lower, estimate_.upper), line(y_, estimate_.value), "</g>\n",
        event_marks(), parts(), jumps(), "</svg>\n");
  }

 private:
  /// One part, with its 95 % band.
  struct Panel {
    std::vector<double> lower, upper;
    Axis y;
  };

  [[nodiscard]] double bottom() const {
    return plot_bottom + double(panels_.size()) * (part_height + panel_gap) +
           (estimate_.jump.empty() ? 0 : jump_height + panel_gap);
  }
  [[nodiscard]] double x(Index row) const { return x_(figure_.estimate_times[std::size_t(row)]); }

  /// The data, but for a few far outliers, which would flatten the rest. They are drawn at the
  /// edge.
  [[nodiscard]] std::vector<double> without_wild_values() const {
    std::vector<double> values = figure_.data.trace.values;
    std::erase_if(values, [](double value) { return std::isnan(value); });
    std::ranges::sort(values);
    const double low = values[values.size() / 50];
    const double high = values[values.size() - 1 - values.size() / 50];
    if (high > low)
      std::erase_if(values, [&](double value) {
        return std::max(low - value, value - high) > 2 * (high - low);
      });
    return values;
  }

  void group_by_column() {
    for (const Index row : time_order(figure_.estimate_times)) {
      if (columns_.empty() || x(row) - x(columns_.back()[0]) > 0.5) columns_.emplace_back();
      columns_.back().push_back(row);
    }
  }

  static auto extremes(const std::vector<Index>& rows, const std::vector<double>& values) {
    return std::ranges::minmax(rows, {}, [&](Index row) { return values[std::size_t(row)]; });
  }

  [[nodiscard]] std::string heading() const {
    std::string svg =
        label(x_.from, 28, figure_.title, "font-size='16' font-weight='bold' fill='#1f2328'") +
        label(x_.from, 50, figure_.subtitle, "");
    const double start =
        right - (estimate_.lower.empty() ? 140 : 240) - (estimate_.events.empty() ? 0 : 64);
    svg += concatenate("<circle cx='", start, "' cy='24' r='2.2'/>\n",
                       label(start + 9, 28, "data", ""),
                       path(concatenate("M", start + 52, ",24h20"),
                            concatenate("stroke='", blue, "' stroke-width='2'")),
                       label(start + 78, 28, "estimate", ""));
    if (estimate_.lower.empty()) return svg;
    return svg +
           path(concatenate("M", start + 148, ",18h20v12h-20z"),
                concatenate("fill='", pale_blue, "' opacity='.6'")) +
           label(start + 174, 28, "95 % band", "") +
           (estimate_.events.empty()
                ? ""
                : marks(mark_at(start + 256, 29)) + label(start + 267, 28, "event", ""));
  }

  [[nodiscard]] std::string grid() const {
    std::string lines;
    std::string labels;
    const auto rule = [&](const Axis& y, int ticks) {
      for (const auto& [value, text] : number_ticks(y, ticks)) {
        lines += concatenate("M", point(x_.from, y(value)), "H", right);
        labels += label(x_.from - 8, y(value) + 4, text, "text-anchor='end'");
      }
    };
    rule(y_, 7);
    for (const Panel& panel : panels_) rule(panel.y, 4);
    std::string frame = concatenate("M", point(x_.from, bottom()), "H", right);
    for (const auto& [value, text] : time_ticks(x_, figure_.time_axis, 10)) {
      frame += concatenate("M", point(x_(value), bottom()), "v5");
      if (x_(value) + 3.5 * double(text.size()) < width)
        labels += label(x_(value), bottom() + 19, text, "text-anchor='middle'");
    }
    return path(lines, "stroke='#e8ebef'") + path(frame, "stroke='#9aa4af'") + labels +
           label((x_.from + right) / 2, bottom() + 39, figure_.time_name, "text-anchor='middle'") +
           upright((top + plot_bottom) / 2,
                   io::with_unit(figure_.data.trace.name, figure_.data.trace.unit));
  }

  static std::string upright(double y, std::string_view text) {
    return label(-y, 22, text, "text-anchor='middle' transform='rotate(-90)'");
  }

  [[nodiscard]] std::string dots() const {
    const std::vector<double>& values = figure_.data.trace.values;
    const double grain = values.size() > 10000 ? 1.5 : 0.1;
    std::set<std::pair<double, double>> places;
    for (std::size_t row = 0; row < values.size(); ++row) {
      if (std::isnan(values[row])) continue;
      places.emplace(std::round(x_(figure_.data.times[row]) / grain),
                     std::round(std::clamp(y_(values[row]), top + 1, plot_bottom - 1) / grain));
    }
    std::string steps;
    for (const auto& [across, down] : places)
      steps += "M" + point(across * grain, down * grain) + "h.01";
    const bool few = values.size() <= 600;
    return path(steps, concatenate("stroke='", grey, "' stroke-linecap='round' stroke-width='",
                                   few ? 4.4 : 2, "' opacity='", few ? 0.8 : 0.45, "'"));
  }

  [[nodiscard]] std::string band(const Axis& y, const std::vector<double>& lower,
                                 const std::vector<double>& upper) const {
    if (lower.empty()) return "";
    std::string steps = "M";
    for (const auto& rows : columns_) {
      steps += point(x(rows[0]), y(upper[std::size_t(extremes(rows, upper).max)]));
    }
    std::for_each(columns_.rbegin(), columns_.rend(), [&](const auto& rows) {
      steps += point(x(rows[0]), y(lower[std::size_t(extremes(rows, lower).min)]));
    });
    return path(steps + "z", concatenate("fill='", pale_blue, "' opacity='.6'"));
  }

  [[nodiscard]] std::string line(const Axis& y, const std::vector<double>& values) const {
    std::string steps = "M";
    for (const auto& rows : columns_) {
      auto [first, second] = extremes(rows, values);
      if (x(first) > x(second)) std::swap(first, second);
      steps += point(x(first), y(values[std::size_t(first)]));
      if (second != first) steps += point(x(second), y(values[std::size_t(second)]));
    }
    return path(
        steps, concatenate("fill='none' stroke='", blue, "' stroke-linejoin='round' stroke-width='",
                           values.size() > 600 ? 1.3 : 2, "'"));
  }

  [[nodiscard]] std::string parts() const {
    std::string svg;
    for (std::size_t k = 0; const auto& [lower, upper, y] : panels_) {
      const NamedColumn& mean = estimate_.parts[k++].mean;
      svg += band(y, lower, upper) + line(y, mean.values) + upright((y.from + y.to) / 2, mean.name);
    }
    return svg;
  }

  static std::string mark_at(double x, double tip) {
    return concatenate("M", point(x, tip), "l-4.5-9h9z");
  }
  static std::string marks(const std::string& steps) {
    return path(steps, concatenate("fill='", orange, "'"));
  }

  /// The events' places, at most one to a pixel.
  [[nodiscard]] std::set<double> event_places() const {
    std::set<double> places;
    for (const Event& event : estimate_.events) places.insert(std::round(x_(event.time)));
    return places;
  }

  [[nodiscard]] std::string event_marks() const {
    std::string steps;
    for (const double place : event_places()) steps += mark_at(place, top);
    return marks(steps);
  }

  [[nodiscard]] std::string event_lines() const {
    std::string steps;
    for (const double place : event_places())
      steps += concatenate("M", point(place, top), "V", plot_bottom);
    return path(steps, concatenate("stroke='", orange, "' opacity='.25'"));
  }

  [[nodiscard]] std::string jumps() const {
    if (estimate_.jump.empty()) return "";
    std::string steps;
    for (const auto& rows : columns_) {
      const double height =
          pixel(jump_height * estimate_.jump[std::size_t(extremes(rows, estimate_.jump).max)]);
      if (height > 0) steps += concatenate("M", point(x(rows[0]), bottom()), "v-", height);
    }
    const double thickness =
        pixel(std::clamp(0.6 * (right - x_.from) / double(columns_.size()), 1.2, 5.0));
    return path(concatenate("M", point(x_.from, bottom() - jump_height), "H", right),
                "stroke='#e8ebef'") +
           path(steps, concatenate("stroke='", orange, "' stroke-width='", thickness, "'")) +
           label(x_.from - 8, bottom() + 4, "0", "text-anchor='end'") +
           label(x_.from - 8, bottom() - jump_height + 4, "1", "text-anchor='end'") +
           upright(bottom() - jump_height / 2, "P(jump)");
  }

  const Figure& figure_;
  const Estimate& estimate_;
  Axis x_{}, y_{};
  std::vector<Panel> panels_;
  std::vector<std::vector<Index>> columns_;  // rows in order of time, by half pixel
};

}  // namespace

std::string plot_svg(const Figure& figure) { return Plot(figure).svg(); }

}  // namespace app
