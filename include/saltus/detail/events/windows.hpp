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

/// The likeliest step near either end of `window` that is not taken, and whose probability of a
/// jump exceeds both `least` and its prior; −1 if there is none.
inline Index likeliest_step_beside(EventWindow window, const Eigen::VectorXd& jump,
                                   const Eigen::VectorXd& prior, const std::vector<bool>& taken,
                                   double least) {
  constexpr Index reach = 3;  // a choice: a window crosses dips of up to two steps
  Index best = -1;
  for (const Index direction : {-1, 1}) {
    const Index edge = direction < 0 ? window.first : window.last;
    for (Index i = edge + direction;
         std::abs(i - edge) <= reach && i > 0 && i < jump.size() && !taken[i]; i += direction) {
      if (jump[i] > std::max(least, prior[i]) && (best < 0 || jump[i] > jump[best])) best = i;
    }
  }
  return best;
}

/// A window grows towards the likelier of its two neighbourhoods, across short dips, while what it
/// gains stands out from the background. It stops once it holds one jump, so that two jumps close
/// together stay two events.
inline EventWindow window_about_peak(Index peak, const Eigen::VectorXd& jump,
                                     const Eigen::VectorXd& prior, const std::vector<bool>& taken) {
  // All three are choices. The masses are expected numbers of jumps.
  constexpr double background_share = 0.02;  // of the peak's probability
  constexpr double full_mass = 0.995;        // one jump, to two decimals
  // A step is added if that brings the mass nearer to this: one jump, and a little background.
  constexpr double target_mass = 1.05;
  EventWindow window{peak, peak};
  for (double mass = jump[peak]; mass < full_mass;) {
    const Index best =
        likeliest_step_beside(window, jump, prior, taken, background_share * jump[peak]);
    if (best < 0 || mass + jump[best] / 2 > target_mass) break;
    while (window.first > best) mass += jump[--window.first];
    while (window.last < best) mass += jump[++window.last];
  }
  return window;
}

/// Pools neighbouring steps about each peak of the jump probability, highest peak first.
inline std::vector<EventWindow> pool_jumps(const Eigen::VectorXd& jump,
                                           const Eigen::VectorXd& prior) {
  // A choice: a lower peak needs over fifty steps to make a jump more likely than not.
  constexpr double least_peak = 0.01;
  std::vector<double> depth(jump.size());
  for (Index i = 0; i < jump.size(); ++i) depth[i] = -jump[i];
  std::vector<bool> taken(jump.size());
  std::vector<EventWindow> windows;
  for (const Index peak : time_order(depth)) {
    if (jump[peak] < least_peak) break;
    if (taken[peak] || peak == 0) continue;
    const EventWindow window = window_about_peak(peak, jump, prior, taken);
    for (Index i = window.first; i <= window.last; ++i) taken[i] = true;
    windows.push_back(window);
  }
  std::sort(windows.begin(), windows.end(),
            [](EventWindow a, EventWindow b) { return a.first < b.first; });
  return windows;
}

}  // namespace saltus::detail
