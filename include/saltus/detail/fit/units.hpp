#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/model/timeline.hpp>

namespace saltus::detail {

/// The data's own scales. Searching in them makes a fit independent of the user's units.
struct Units {
  double step = 1;   ///< The median time between observations.
  double size = 1;   ///< The sd of white noise with the data's median absolute difference.
  double level = 1;  ///< The median relative noise level.

  explicit Units(const Timeline& line) : step(line.typical_step()) {
    std::vector<double> differences;
    std::vector<double> levels;
    double previous = not_a_number;
    for (Index i = 0; i < line.size(); ++i) {
      if (!line.observed(i)) continue;
      if (std::abs(line.value(i) - previous) > 0)
        differences.push_back(std::abs(line.value(i) - previous));
      if (line.has_levels()) levels.push_back(line.level(i));
      previous = line.value(i);
    }
    if (!levels.empty()) level = median(std::move(levels));
    if (!differences.empty()) {
      size = median(std::move(differences)) / 0.9539;
    } else if (line.scatter() > 0) {
      size = level * std::sqrt(line.scatter());
    } else if (previous != 0) {
      size = 1e-3 * std::abs(previous);  // a constant has no scale but its own
    }
  }
};

}  // namespace saltus::detail
