#pragma once

#include <string>
#include <vector>

#include "app/analysis.hpp"

namespace app {

struct Figure {
  std::string title, subtitle, time_name;
  io::TimeAxis time_axis;
  Series data;
  const std::vector<double>& estimate_times;
  const Estimate& estimate;
};

/// A self-contained SVG: data, estimate, band and events, and below them any parts and
/// jump probabilities.
/// Its size does not grow with the trace: a pixel column keeps only its extremes.
std::string plot_svg(const Figure& figure);

}  // namespace app
