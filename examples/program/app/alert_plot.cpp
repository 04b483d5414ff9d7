#include "app/alert_plot.hpp"

#include <algorithm>

#include "app/svg.hpp"

namespace app {

void AlertPlot::add(std::size_t column, double time, double value,
                    const std::optional<saltus::Alert>& alert) {
  constexpr std::size_t most_rows = 100000;
  auto& [name, times, values, alerts] = streams_[column];
  times.push_back(time), values.push_back(value);
  if (alert) alerts.push_back(*alert);
  if (times.size() <= most_rows) return;
  if (!alerts.empty() && alerts.front().raised == times.front()) alerts.pop_front();
  times.pop_front(), values.pop_front();
}

std::string AlertPlot::svg() const {
  using namespace svg;
  const double height = std::clamp(420.0 / double(streams_.size()), 76.0, 300.0);
  const auto listed = [](const std::deque<double>& all) {
    return std::vector(all.begin(), all.end());
  };
  std::vector<Axis> axes;
  Span span;
  std::size_t longest = 3;
  std::size_t count = 0;
  for (const Stream& stream : streams_) {
    const double head = top + double(axes.size()) * (height + panel_gap);
    axes.push_back(value_axis(listed(stream.values), {}, head + height, head));
    for (const Tick& tick : number_ticks(axes.back(), 4))
      longest = std::max(longest, tick.label.size());
    span.include(listed(stream.times)), count += stream.alerts.size();
  }
  const std::vector<double> ends{span.low, span.high};
  const Canvas frame(ends, ends, longest);
  std::string body = frame.titles(
      title_ == "-" ? "standard input" : title_,
      concatenate(count, count == 1 ? " alert" : " alerts",
                  "; each is shaded from its change, which is marked, to the row that raised it"));
  for (std::size_t k = 0; const Stream& stream : streams_) {
    const Axis& y = axes[k++];
    std::string shades;
    std::string tips;
    for (const saltus::Alert& alert : stream.alerts) {
      const double from = std::max(frame.x_at(alert.time), frame.left());
      shades += concatenate("M", point(from, y.to), "V", y.from, "H",
                            pixel(frame.x_at(alert.raised) + 1), "V", y.to, "z");
      tips += mark_at(from, y.to);
    }
    const std::vector<double> times = listed(stream.times);
    body += concatenate(frame.rules(y, 4), upright((y.from + y.to) / 2, stream.name),
                        path(shades, concatenate("fill='", orange, "' opacity='.4'")),
                        Canvas(times, ends, longest).dots(y, listed(stream.values)), marks(tips));
  }
  const double bottom = axes.back().from;
  return document(bottom + 48,
                  body + frame.time_axis(bottom, axis_, axis_.has_zone ? "time (UTC)" : "time"));
}

}  // namespace app
