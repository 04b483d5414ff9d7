#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <vector>

#include <saltus/model/timeline.hpp>

namespace saltus::detail {

/// The steps that end at the points first … last.
struct EventWindow {
  Index first, last;
};

/// Pools neighbouring steps about each peak of the jump probability, highest peak first.
///
/// A window grows towards the likelier of its two neighbourhoods, across short dips, while what it
/// gains stands out from the background. It stops once it holds one jump, so that two jumps close
/// together stay two events.
inline std::vector<EventWindow> pool_jumps(const Eigen::VectorXd& jump,
                                           const Eigen::VectorXd& prior) {
  constexpr Index dip = 3;
  std::vector<double> depth(jump.size());
  for (Index i = 0; i < jump.size(); ++i) depth[i] = -jump[i];
  std::vector<bool> taken(jump.size());
  std::vector<EventWindow> windows;
  for (const Index peak : time_order(depth)) {
    if (jump[peak] < 0.01) break;
    if (taken[peak] || peak == 0) continue;
    EventWindow window{peak, peak};
    for (double mass = jump[peak]; mass < 0.995;) {
      Index best = -1;
      for (const Index direction : {-1, 1}) {
        const Index edge = direction < 0 ? window.first : window.last;
        for (Index i = edge + direction;
             std::abs(i - edge) <= dip && i > 0 && i < jump.size() && !taken[i]; i += direction) {
          if (jump[i] > std::max(0.02 * jump[peak], prior[i]) && (best < 0 || jump[i] > jump[best]))
            best = i;
        }
      }
      if (best < 0 || mass + jump[best] / 2 > 1.05) break;
      while (window.first > best) mass += jump[--window.first];
      while (window.last < best) mass += jump[++window.last];
    }
    for (Index i = window.first; i <= window.last; ++i) taken[i] = true;
    windows.push_back(window);
  }
  std::sort(windows.begin(), windows.end(),
            [](EventWindow a, EventWindow b) { return a.first < b.first; });
  return windows;
}

}  // namespace saltus::detail
