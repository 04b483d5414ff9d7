#include <algorithm>

#include "app/level_plot.hpp"
#include "app/plot.hpp"

namespace app {

std::string plot_svg(const std::string& title, const std::vector<Figure>& figures,
                     bool share_model) {
  using namespace svg;
  constexpr std::size_t most_drawn = 12;
  constexpr double height = 100;
  constexpr double pitch = height + 62;  // with a name, marks and the times
  std::vector<double> depths;
  std::vector<const Estimate*> estimates;
  for (const Figure& figure : figures) {
    double& depth = depths.emplace_back(0);
    for (const Event& event : figure.estimate.events) depth = std::min(depth, -event.prominence);
    estimates.push_back(&figure.estimate);
  }
  std::vector<Index> drawn = time_order(depths);
  drawn.resize(std::min(drawn.size(), most_drawn));
  std::ranges::sort(drawn);
  std::vector<Axis> axes;
  std::size_t longest = 3;
  for (const Index k : drawn) {
    const double head = top + 26 + pitch * double(axes.size());
    axes.push_back(
        value_axis(figures[k].data.trace.values, figures[k].estimate, head + height, head));
    for (const Tick& tick : number_ticks(axes.back(), 4))
      longest = std::max(longest, tick.label.size());
  }
  const double bottom = axes.back().from + 48;
  std::string body;
  for (std::size_t place = 0; place < drawn.size(); ++place) {
    const Figure& figure = figures[drawn[place]];
    const Estimate& estimate = figure.estimate;
    const Axis& y = axes[place];
    const Canvas canvas(figure.data.times, figure.estimate_times, longest);
    body += concatenate(
        label(canvas.left(), y.to - 16, figure.title + (share_model ? "" : ": " + figure.subtitle),
              "fill='#1f2328'"),
        canvas.rules(y, 4),
        canvas.time_axis(y.from, figure.time_axis,
                         place + 1 == drawn.size() ? figure.time_name : ""),
        clipped(concatenate("trace", place), y,
                canvas.dots(y, figure.data.trace.values) + level_lines(canvas, y, estimate) +
                    canvas.estimate_lines(y, estimate)),
        canvas.event_marks(estimate.events, y.to),
        canvas.event_labels(estimate.events, figure.event_labels, y.to));
    if (place > 0) continue;
    body += canvas.titles(
        title,
        concatenate(drawn.size() < figures.size()
                        ? concatenate("the ", drawn.size(), " with the most prominent events of ")
                        : "",
                    figures.size(), " traces",
                    share_model ? " under one model: " + figure.subtitle : ""));
    if (share_model) body += dwell_histograms(estimates, canvas.left(), bottom);
  }
  return document(bottom + (share_model ? dwells_height(*estimates[0]) : 0), body);
}

}  // namespace app
