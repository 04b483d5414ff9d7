#include <algorithm>
#include <array>
#include <cmath>

#include "app/plot.hpp"
#include "app/svg.hpp"

namespace app::svg {
namespace {

constexpr std::size_t most_stacked = 12;

/// Returns the foot of the last panel.
double stack(const io::Recording& data, const std::vector<double>& times,
             const JointEstimate& joint, std::optional<Canvas>& canvas, std::string& body) {
  const double height = std::clamp(420.0 / double(data.traces.size()), 76.0, 200.0);
  std::vector<Axis> axes;
  std::size_t longest = 3;
  for (std::size_t k = 0; const Estimate& estimate : joint.channels) {
    const double head = top + double(k) * (height + panel_gap);
    axes.push_back(value_axis(as_drawn(data.times.values, data.traces[k++], estimate).values,
                              estimate, head + height, head));
    for (const Tick& tick : number_ticks(axes.back(), 4))
      longest = std::max(longest, tick.label.size());
  }
  canvas.emplace(data.times.values, times, longest);
  body = canvas->event_lines(joint.events, axes.back().from, 0.35);
  for (std::size_t k = 0; k < axes.size(); ++k) {
    const Axis& y = axes[k];
    const Estimate& estimate = joint.channels[k];
    const io::Trace trace = as_drawn(data.times.values, data.traces[k], estimate);
    body += upright((y.from + y.to) / 2, io::with_unit(trace.name, trace.unit));
    if (std::isnan(estimate.value[0])) continue;
    body +=
        concatenate(canvas->rules(y, 4),
                    clipped(concatenate("channel", k), y,
                            canvas->dots(y, trace.values) + canvas->estimate_lines(y, estimate)),
                    canvas->event_marks(estimate.events, y.to));
  }
  return axes.back().from;
}

/// An estimate at each column of pixels, about its mean, as a share of its farthest.
std::vector<double> shades_of(const Canvas& canvas, const Estimate& estimate) {
  std::vector<double> shades;
  double mean = 0;
  for (const auto& rows : canvas.columns())
    mean += shades.emplace_back(estimate.value[rows[rows.size() / 2]]) /
            double(canvas.columns().size());
  constexpr double least_sds = 6;  // so that a channel at rest stays pale
  double farthest = least_sds * estimate.sd[estimate.sd.size() / 2];
  for (double& shade : shades) farthest = std::max(farthest, std::abs(shade -= mean));
  for (double& shade : shades) shade = std::isfinite(shade / farthest) ? shade / farthest : 0;
  return shades;
}

/// Returns its foot.
double heat_map(const io::Recording& data, const std::vector<double>& times,
                const JointEstimate& joint, std::optional<Canvas>& canvas, std::string& body) {
  constexpr std::array colours{"#1259a6", "#5b93cd", "#b3d0ec", "#f6f8fa",
                               "#f6cfae", "#e89550", "#b84f00"};
  constexpr std::size_t most_letters = 20;
  constexpr double line_height = 14;
  const auto count = double(data.traces.size());
  const double row_height = std::min(line_height, 700 / count);
  std::size_t longest = 0;
  for (const io::Trace& trace : data.traces)
    longest = std::max(longest, std::min(most_letters, trace.name.size()));
  canvas.emplace(data.times.values, times, longest > 3 ? longest - 3 : 0);
  const auto& columns = canvas->columns();
  std::array<std::string, colours.size()> runs;
  std::string names;
  for (std::size_t k = 0; k < data.traces.size(); ++k) {
    const double y = top + (double(k) + 0.5) * row_height;
    const std::vector<double> shades = shades_of(*canvas, joint.channels[k]);
    const auto colour = [&](std::size_t i) { return std::size_t(std::lround(3 + 3 * shades[i])); };
    for (std::size_t from = 0, to = 0; from < shades.size(); from = to) {
      while (to < shades.size() && colour(to) == colour(from)) ++to;
      runs.at(colour(from)) +=
          concatenate("M", point(canvas->x(columns[from][0]), y), "H",
                      pixel(canvas->x(columns[std::min(to, shades.size() - 1)][0])));
    }
    if (k % std::size_t(std::ceil(line_height / row_height)) == 0)
      names += label(canvas->left() - 2, y + 4, data.traces[k].name, "text-anchor='end'");
  }
  for (std::size_t c = 0; c < colours.size(); ++c)
    body += path(runs.at(c),
                 concatenate("stroke='", colours.at(c), "' stroke-width='", row_height + 0.2, "'"));
  const double bottom = top + count * row_height;
  body += names + canvas->event_lines(joint.events, bottom, 0.8) +
          canvas->event_marks(joint.events, top);
  return bottom;
}

}  // namespace
}  // namespace app::svg

namespace app {

std::string plot_svg(const std::string& title, const io::Recording& data,
                     const std::vector<double>& estimate_times, const JointEstimate& joint) {
  const bool is_stacked = data.traces.size() <= svg::most_stacked;
  std::optional<svg::Canvas> canvas;
  std::string body;
  const double bottom =
      (is_stacked ? svg::stack : svg::heat_map)(data, estimate_times, joint, canvas, body);
  const std::string subtitle = io::concatenate(
      joint.events.size(), joint.events.size() == 1 ? " event in " : " events in ",
      data.traces.size(), " channels; ",
      is_stacked ? "data, estimate and 95 % band, with a mark where a channel moves"
                 : "each one's estimate, from below its mean (blue) to above it (orange)");
  return svg::document(bottom + 48,
                       canvas->titles(title, subtitle) + body +
                           canvas->time_axis(bottom, data.times.axis, time_label(data)));
}

}  // namespace app
