#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

#include <saltus/detail/fit/maximise.hpp>

namespace saltus::detail {

using Score = std::function<double(const Point&)>;

/// A log-likelihood that has values alone.
struct Objective {
  /// The value; −∞ where it cannot be computed.
  Score at;
  /// The same, close to the latest point given to `at`: cheaper, and smooth there.
  Score nearby;
  Point lower, upper;
  double noise = 1e-12;  ///< The rounding error of a value.
  bool sharp = false;    ///< Some coordinate may be known to far better than a percent.

  /// A choice. At this noise, a coordinate of unit curvature wants differences of 0.45 (see
  /// `difference_step`), well beyond their usual bound.
  static constexpr double noisy_above = 1e-3;

  /// Whether rounding, as in single precision on a long trace, calls for wide differences.
  [[nodiscard]] bool is_noisy() const { return noise > noisy_above; }
};

/// An objective's derivatives, by central differences whose steps follow the curvature found.
class Differences {
 public:
  explicit Differences(const Objective& objective) : objective_(objective) {
    // Before any curvature is known: choices within the bounds of `difference_step`.
    constexpr double usual = 0.02;
    constexpr double if_noisy = 0.1;
    steps_.assign(objective.lower.size(), objective.is_noisy() ? if_noisy : usual);
  }

  /// Differences far wider than a peak say nothing about it, so on a sharp objective they are taken
  /// again, with the steps that the first ones called for.
  void operator()(const Point& centre, GradientAndInformation& top) {
    constexpr double far_wider = 30;  // a choice: it doubles the iteration's cost
    const Point used = steps_;
    take(centre, top);
    const auto suited = [](double before, double after) { return before < far_wider * after; };
    if (objective_.sharp && !std::ranges::equal(used, steps_, suited)) take(centre, top);
  }

 private:
  void take(const Point& centre, GradientAndInformation& top) {
    bool is_valid = true;
    Point gradient(centre.size());
    SymmetricEigen::Matrix curvature(centre.size(), Point(centre.size()));
    const auto rise = [&](std::size_t i, double sign, std::size_t j) {
      Point point = centre;
      point[i] += sign * steps_[i];
      if (j != i) point[j] += sign * steps_[j];
      const double change = objective_.nearby(point) - top.value;
      is_valid = is_valid && std::isfinite(change);
      return change;
    };
    Point up(centre.size());
    std::vector<std::size_t> movable;
    for (std::size_t i = 0; i < centre.size(); ++i) {
      if (objective_.lower[i] == objective_.upper[i]) continue;
      up[i] = rise(i, 1, i);
      const double down = rise(i, -1, i);
      if ((centre[i] <= objective_.lower[i] && up[i] <= down) ||
          (centre[i] >= objective_.upper[i] && up[i] >= down)) {
        continue;
      }
      gradient[i] = (up[i] - down) / (2 * steps_[i]);
      curvature[i][i] = -(up[i] + down) / square(steps_[i]);
      for (const std::size_t j : movable) {
        curvature[i][j] = curvature[j][i] =
            (up[i] + up[j] - rise(i, 1, j)) / (steps_[i] * steps_[j]);
      }
      movable.push_back(i);
    }
    for (const std::size_t i : movable) steps_[i] = difference_step(curvature[i][i]);
    top = is_valid ? GradientAndInformation{top.value, std::move(gradient), std::move(curvature)}
                   : GradientAndInformation{top.value};
  }

  /// The step h at which the second difference, curvature · h², stands clear of rounding.
  [[nodiscard]] double difference_step(double curvature) const {
    // Its rounding error is √6 · noise, which is then about 1 % of it.
    constexpr double signal_to_noise = 200;
    // About ε^⅓, at which a central difference's rounding and truncation balance.
    constexpr double shortest = 1e-5;
    // Choices, which keep the differences local in coordinates of order one.
    constexpr double longest = 0.1;
    constexpr double longest_if_noisy = 0.3;
    return std::clamp(std::sqrt(signal_to_noise * objective_.noise / std::abs(curvature)), shortest,
                      objective_.is_noisy() ? longest_if_noisy : longest);
  }

  const Objective& objective_;
  Point steps_;
};

inline Maximum maximise(const Objective& objective, const Point& start,
                        const SearchLimits& limits) {
  return maximise(
      Surface{[&](const Point& point) { return GradientAndInformation{objective.at(point)}; },
              objective.lower, objective.upper, Differences(objective), objective.noise},
      start, limits);
}

}  // namespace saltus::detail
