#pragma once

#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include <saltus/detail/numerics/special.hpp>

namespace saltus::detail {

struct QuadratureNode {
  double node, weight;
};

/// The Gauss–Legendre rule of 1 to 24 points on [0, 1]. Boost's rules fix the size at compile
/// time; here it depends on the order and the step.
inline const std::vector<QuadratureNode>& gauss_legendre(int points) {
  static const auto rules = [] {
    constexpr int most_points = 24;
    // The guess is within about 0.01 of the root, and each step doubles its digits. That leaves
    // steps to spare, which the weight needs: its slope is from before the last one.
    constexpr int newton_steps = 6;
    std::array<std::vector<QuadratureNode>, most_points + 1> all;
    for (int n = 1; n < int(all.size()); ++n) {
      for (int k = 0; k < n; ++k) {
        double x = -std::cos(pi * (k + 0.75) / (n + 0.5));
        double slope = 1;
        for (int iteration = 0; iteration < newton_steps; ++iteration) {
          double below = 1;
          double value = x;
          for (int m = 2; m <= n; ++m) {
            below = std::exchange(value, ((2 * m - 1) * x * value - (m - 1) * below) / m);
          }
          slope = n * (x * value - below) / (x * x - 1);
          x -= value / slope;
        }
        all[n].push_back({(1 + x) / 2, 1 / ((1 - x * x) * slope * slope)});
      }
    }
    return all;
  }();
  return rules.at(points);
}

}  // namespace saltus::detail
