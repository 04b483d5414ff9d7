#include "app/plot.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "app/level_plot.hpp"
#include "app/svg.hpp"

namespace app::svg {
namespace {

constexpr double plot_bottom = 372, jump_height = 64, part_height = 96;

class Plot {
 public:
  explicit Plot(const Figure& figure)
      : figure_(figure),
        estimate_(figure.estimate),
        y_(value_axis(figure.data.trace.values, estimate_, plot_bottom, top)) {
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
    canvas_.emplace(figure.data.times, figure.estimate_times, longest);
  }

  [[nodiscard]] std::string svg() const {
    const Canvas& canvas = *canvas_;
    const io::Trace& trace = figure_.data.trace;
    return document(
        bottom() + 48 + dwells_height(estimate_),
        concatenate(heading(), canvas.rules(y_, 7),
                    canvas.time_axis(bottom(), figure_.time_axis, figure_.time_name),
                    upright((top + plot_bottom) / 2, io::with_unit(trace.name, trace.unit)),
                    clipped("plot", y_,
                            canvas.event_lines(estimate_.fit.model.levels ? std::vector<Event>()
                                                                          : estimate_.events,
                                               plot_bottom, 0.25) +
                                canvas.dots(y_, trace.values) + level_lines(canvas, y_, estimate_) +
                                canvas.estimate_lines(y_, estimate_)),
                    canvas.event_marks(estimate_.events, top),
                    canvas.event_labels(estimate_.events, figure_.event_labels, top), parts(),
                    jumps(), dwell_histograms({&estimate_}, canvas.left(), bottom() + 48)));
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
  [[nodiscard]] std::string heading() const {
    std::string svg = canvas_->titles(
        figure_.title, figure_.subtitle +
                           (estimate_.with_correlated_noise.empty()
                                ? ""
                                : "; the faint line adds the correlated noise") +
                           (estimate_.effects.empty() ? "" : "; dashed: without it") +
                           (estimate_.forecast.value.empty() ? "" : "; green: the forecast"));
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

  [[nodiscard]] std::string parts() const {
    std::string svg;
    for (std::size_t k = 0; const auto& [lower, upper, y] : panels_) {
      const NamedColumn& mean = estimate_.parts[k++].mean;
      svg += canvas_->rules(y, 4) + canvas_->band(y, lower, upper) + canvas_->line(y, mean.values) +
             upright((y.from + y.to) / 2, mean.name);
    }
    return svg;
  }

  [[nodiscard]] std::string jumps() const {
    if (estimate_.jump.empty()) return "";
    std::string steps;
    for (const auto& rows : canvas_->columns()) {
      const double height = pixel(
          jump_height * estimate_.jump[std::size_t(Canvas::extremes(rows, estimate_.jump).max)]);
      if (height > 0) steps += concatenate("M", point(canvas_->x(rows[0]), bottom()), "v-", height);
    }
    const double thickness = pixel(
        std::clamp(0.6 * (right - canvas_->left()) / double(canvas_->columns().size()), 1.2, 5.0));
    return path(concatenate("M", point(canvas_->left(), bottom() - jump_height), "H", right),
                "stroke='#e8ebef'") +
           path(steps, concatenate("stroke='", orange, "' stroke-width='", thickness, "'")) +
           label(canvas_->left() - 8, bottom() + 4, "0", "text-anchor='end'") +
           label(canvas_->left() - 8, bottom() - jump_height + 4, "1", "text-anchor='end'") +
           upright(bottom() - jump_height / 2, "P(jump)");
  }

  const Figure& figure_;
  const Estimate& estimate_;
  Axis y_;
  std::vector<Panel> panels_;
  std::optional<Canvas> canvas_;
};

}  // namespace

}  // namespace app::svg

namespace app {

std::string plot_svg(const Figure& figure) { return svg::Plot(figure).svg(); }

std::string time_label(const io::Recording& data) {
  return io::with_unit(data.time_name(), data.times.axis.has_zone ? "UTC" : data.time_unit());
}

io::Trace as_drawn(const std::vector<double>& times, io::Trace trace, const Estimate& estimate) {
  if (const double modulus = estimate.fit.model.noise.modulus; modulus > 0) {
    const auto read = saltus::readings(observations_of({times, trace}), {.modulus = modulus});
    trace.values = std::vector<double>(read.values().begin(), read.values().end());
  }
  if (const saltus::NoiseModel& noise = estimate.fit.model.noise;
      saltus::detail::are_counts(noise) && !trace.errors.empty()) {
    std::ranges::transform(trace.values, trace.errors, trace.values.begin(), std::divides{});
    trace.name += saltus::detail::has_trials(noise) ? " per trial" : " per unit of exposure";
  }
  return trace;
}

}  // namespace app
