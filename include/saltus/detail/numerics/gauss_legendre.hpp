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
    std::array<std::vector<QuadratureNode>, 25> all;
    for (int n = 1; n < int(all.size()); ++n) {
      for (int k = 0; k < n; ++k) {
        double x = -std::cos(pi * (k + 0.75) / (n + 0.5));
        double slope = 1;
        for (int iteration = 0; iteration < 6; ++iteration) {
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
