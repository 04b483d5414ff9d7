#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include <saltus/model/timeline.hpp>
#include <saltus/operators/stencil.hpp>

namespace saltus::detail {

/// Generalised differences of the observations, `lag` observations apart, scaled so that white
/// noise of unit sd gives them the variance 2, as it does first differences.
class LaggedDifferences {
 public:
  LaggedDifferences(const Timeline& line, const StateSpace& system, double level)
      : line_(line), system_(system), level_(level) {
    for (Index i = 0; !line.is_complete() && i < line.size(); ++i) {
      if (line.observed(i)) points_.push_back(i);
    }
  }

  [[nodiscard]] Index observations() const { return line_.observed_points(); }

  static Stencil normalised(Stencil stencil) {
    double squares = 0;
    for (const double tap : stencil) squares += tap * tap;
    for (double& tap : stencil) tap *= std::sqrt(2 / squares);
    return stencil;
  }

  /// Calls visit(difference, time per lag) for every `stride`-th difference.
  template <std::invocable<double, double> Visit>
  void for_each(Index lag, Index stride, const Visit& visit) const {
    // Times that differ by less, relatively, keep their taps: a margin, ample for statistics.
    constexpr double same_times = 1e-6;
    const int n = system_.order();
    const bool shifts = system_.annihilates_constants();
    Stencil times{};
    Stencil taps{};
    for (Index first = 0; first + n * lag < observations(); first += stride) {
      bool changed = first == 0;
      for (int k = 1; k <= n; ++k) {
        const double time = line_.time(point(first + k * lag)) - line_.time(point(first));
        changed = changed || std::abs(time - times[k]) > same_times * time;
        times[k] = time;
      }
      if (changed && (first == 0 || !system_.is_first_derivative()))
        taps = normalised(uneven_stencil(system_, times, times[n] / n));
      const double base = shifts ? line_.value(point(first)) : level_;
      double difference = 0;
      for (int k = 0; k <= n; ++k)
        difference += taps[k] * (line_.value(point(first + k * lag)) - base);
      if (std::isfinite(difference)) visit(difference, times[n] / n);
    }
  }

 private:
  [[nodiscard]] Index point(Index k) const { return points_.empty() ? k : points_[k]; }

  const Timeline& line_;
  const StateSpace& system_;
  double level_;
  std::vector<Index> points_;
};

/// The median relative noise level.
inline double typical_level(const Timeline& line) {
  std::vector<double> levels;
  for (Index i = 0; line.has_levels() && i < line.size(); ++i) {
    if (line.observed(i)) levels.push_back(line.level(i));
  }
  return levels.empty() ? 1 : median(std::move(levels));
}

/// The median of |x − x′| for independent standard normals: √2 times their upper quartile.
inline constexpr double median_difference = 0.9539;

/// The data's own scales. Searching in them makes a fit independent of the user's units.
struct Units {
  double step;         ///< The median time between observations.
  double level;        ///< The median relative noise level.
  double size = 1;     ///< The sd of white noise with the data's median absolute difference.
  double largest = 0;  ///< The largest difference.

  Units(const Timeline& line, const StateSpace& system, double reference)
      : step(line.typical_step()), level(typical_level(line)) {
    // Over the spread: what inexact taps leave of a difference of 0, with a margin of 450 ε.
    constexpr double relative_rounding = 1e-13;
    // An exact fit has no scale but its own, of which this share is an arbitrary choice.
    constexpr double share_if_exact = 1e-3;
    double spread = 0;
    double datum = not_a_number;
    for (const double value : line.values()) {
      if (std::isnan(datum)) datum = value;
      spread = std::max(spread, std::abs(value - datum));
    }
    std::vector<double> sizes;
    const double rounding = system.is_first_derivative() ? 0 : relative_rounding * spread;
    LaggedDifferences(line, system, reference).for_each(1, 1, [&](double difference, double) {
      if (std::abs(difference) > rounding) sizes.push_back(std::abs(difference));
      largest = std::max(largest, std::abs(difference));
    });
    if (!sizes.empty()) {
      size = median(std::move(sizes)) / median_difference;
    } else if (line.scatter() > 0) {
      size = level * std::sqrt(line.scatter());
    } else if (spread > 0 || datum != 0) {
      size = share_if_exact * (spread > 0 ? spread : std::abs(datum));
    }
  }
};

}  // namespace saltus::detail
