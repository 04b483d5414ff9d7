#pragma once

#include <string>
#include <vector>

#include "app/joint.hpp"

namespace app {

struct Figure {
  std::string title, subtitle, time_name;
  io::TimeAxis time_axis;
  Series data;
  const std::vector<double>& estimate_times;
  const Estimate& estimate;
  std::vector<std::string> event_labels{};  ///< Empty, or one for each event.
};

/// A self-contained SVG: data, estimate, band and events, and below them any parts and
/// jump probabilities.
/// Its size does not grow with the trace: a pixel column keeps only its extremes.
std::string plot_svg(const Figure& figure);

/// A panel for each, with its own times; of many, those with the most prominent events. Levels that
/// they share get one row of histograms.
std::string plot_svg(const std::string& title, const std::vector<Figure>& figures,
                     bool share_model);

/// The channels one below the other, with the events drawn through them; or a heat map of many.
std::string plot_svg(const std::string& title, const io::Recording& data,
                     const std::vector<double>& estimate_times, const JointEstimate& joint);

std::string time_label(const io::Recording& data);

/// Values that wrap are drawn on the turn of their estimate, and counts as the rates that it is of.
io::Trace as_drawn(const std::vector<double>& times, io::Trace trace, const Estimate& estimate);

}  // namespace app
