#include "app/level_plot.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace app::svg {
namespace {

constexpr std::size_t most_across = 4;
constexpr double row_height = 170, bar_height = 100, gutter = 48;

std::size_t level_count(const Estimate& estimate) {
  return estimate.fit.model.levels ? estimate.fit.model.levels->values.size() : 0;
}

/// From a dwell's first sample to the next one's.
std::vector<double> dwells_at(const std::vector<const Estimate*>& estimates, int state) {
  std::vector<double> dwells;
  for (const Estimate* estimate : estimates) {
    const std::vector<saltus::Segment>& all = estimate->segments;
    for (std::size_t k = 1; k + 1 < all.size(); ++k) {
      if (all[k].state == state && all[k + 1].start > all[k].start)
        dwells.push_back(all[k + 1].start - all[k].start);
    }
  }
  return dwells;
}

/// The bins are octaves, whose edges lie between whole numbers of the shortest dwell.
std::string histogram(const std::vector<double>& dwells, double rate, double from, double to,
                      double foot) {
  const auto [shortest, longest] = std::ranges::minmax(dwells);
  const auto edge = [shortest = shortest](std::size_t bin) {
    return shortest * (std::exp2(bin) - 0.5);
  };
  const auto bin_of = [shortest = shortest](double dwell) {
    return std::size_t(std::log2(dwell / shortest + 0.5));
  };
  std::vector<double> counts(bin_of(longest) + 1);
  for (const double dwell : dwells) ++counts[bin_of(dwell)];
  std::vector<double> expected;
  expected.reserve(counts.size());
  for (std::size_t bin = 0; bin < counts.size(); ++bin)
    expected.push_back(double(dwells.size()) * (std::exp(-rate * (edge(bin) - edge(0))) -
                                                std::exp(-rate * (edge(bin + 1) - edge(0)))));
  const Axis x{std::log10(edge(0)), std::log10(edge(counts.size())), from, to};
  const Axis y{0, std::max(std::ranges::max(counts), std::ranges::max(expected)), foot,
               foot - bar_height};
  std::string bars;
  std::string line;
  std::string labels;
  for (std::size_t bin = 0; bin < counts.size(); ++bin) {
    const double begin = x(std::log10(edge(bin)));
    const double end = x(std::log10(edge(bin + 1)));
    bars += concatenate("M", point(begin, foot), "V", pixel(y(counts[bin])), "H", pixel(end - 1),
                        "V", foot, "z");
    line += (line.empty() ? "M" : "") + point((begin + end) / 2, y(expected[bin]));
  }
  const std::vector<double> multiples =
      x.high - x.low < 1.5 ? std::vector{1.0, 2.0, 5.0} : std::vector{1.0};
  std::string frame = concatenate("M", point(from, foot), "H", pixel(to));
  for (int power = int(std::floor(x.low)); power <= x.high; ++power) {
    for (const double multiple : multiples) {
      const double place = x(power + std::log10(multiple));
      if (place < from || place > to) continue;
      frame += concatenate("M", point(place, foot), "v4");
      labels += label(place, foot + 17, io::rounded(multiple * std::pow(10, power), 2),
                      "text-anchor='middle'");
    }
  }
  for (const auto& [count, text] : number_ticks(y, 3))
    labels += label(from - 5, y(count) + 4, text, "text-anchor='end'");
  return concatenate(
      path(bars, concatenate("fill='", pale_blue, "'")),
      path(line, concatenate("fill='none' stroke-width='1.5' stroke='", orange, "'")),
      path(frame, "stroke='#9aa4af'"), labels);
}

}  // namespace

std::string level_lines(const Canvas& canvas, const Axis& y, const Estimate& estimate) {
  std::string lines;
  std::string numbers;
  for (std::size_t state = 0; state < level_count(estimate); ++state) {
    double sum = 0;
    double samples = 0;
    for (const saltus::Segment& one : estimate.segments) {
      if (one.state == int(state))
        sum += one.level * double(one.samples), samples += double(one.samples);
    }
    if (samples == 0) continue;
    lines += concatenate("M", point(canvas.left(), y(sum / samples)), "H", right);
    numbers += label(right + 4, y(sum / samples) + 4, concatenate(state),
                     concatenate("fill='", green, "'"));
  }
  return path(lines, concatenate("stroke='", green, "' stroke-dasharray='6 4'")) + numbers;
}

double dwells_height(const Estimate& estimate) {
  return row_height * std::ceil(double(level_count(estimate)) / most_across);
}

std::string dwell_histograms(const std::vector<const Estimate*>& estimates, double left,
                             double head) {
  const std::size_t count = level_count(*estimates[0]);
  const double panel =
      (right - left + gutter) / double(std::clamp<std::size_t>(count, 2, most_across));
  const saltus::Model& model = estimates[0]->fit.model;
  std::string svg;
  for (std::size_t state = 0; state < count; ++state) {
    const double from = left + panel * double(state % most_across);
    const double foot =
        head + row_height * std::floor(double(state) / most_across) + 28 + bar_height;
    const std::vector<double>& rates = model.levels.value().rates[state];
    const double rate = std::accumulate(rates.begin(), rates.end(), -rates[state]);
    const std::vector<double> dwells = dwells_at(estimates, int(state));
    svg += label(from, foot - bar_height - 10,
                 concatenate("level ", state, ": ", dwells.size(), " dwells; mean ",
                             io::rounded(1 / rate, 3)),
                 "fill='#1f2328'");
    if (dwells.empty()) continue;
    svg += histogram(dwells, rate, from, from + panel - gutter, foot);
    svg += label(from + (panel - gutter) / 2, foot + 34,
                 io::with_unit("dwell time", model.time_unit), "text-anchor='middle'");
  }
  return svg;
}

}  // namespace app::svg
