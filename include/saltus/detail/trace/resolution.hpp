#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <utility>

#include <saltus/detail/numerics/check.hpp>

namespace saltus::detail {

/// Values in a neighbourhood. Their median withstands three outliers in a row.
inline constexpr Index neighbourhood = 7;

/// The values about the i-th, of which there are at least `neighbourhood`.
inline std::span<const double> neighbourhood_of(std::span<const double> values, Index i) {
  return values.subspan(
      std::clamp<Index>(i - neighbourhood / 2, 0, std::ssize(values) - neighbourhood),
      neighbourhood);
}

inline double median_about(std::span<const double> values, Index i) {
  std::array<double, neighbourhood> nearby{};
  std::ranges::copy(neighbourhood_of(values, i), nearby.begin());
  std::ranges::nth_element(nearby, nearby.begin() + neighbourhood / 2);
  return nearby[neighbourhood / 2];
}

/// The range of the values, but for their spikes.
inline double range_without_spikes(std::span<const double> values) {
  double low = infinity;
  double high = -infinity;
  for (Index i = 0; i < std::ssize(values); ++i) {
    if (values[i] >= low && values[i] <= high) continue;
    const double middle = std::ssize(values) < neighbourhood ? values[i] : median_about(values, i);
    low = std::min(low, middle), high = std::max(high, middle);
  }
  return high - low;
}

/// The largest distance of a value from the median of its neighbourhood, and that value.
inline std::pair<double, double> largest_spike(std::span<const double> values) {
  std::pair<double, double> largest;
  for (Index i = 0; i < std::ssize(values) && neighbourhood <= std::ssize(values); ++i) {
    const auto is_near = [&](double other) { return std::abs(other - values[i]) <= largest.first; };
    if (std::ranges::all_of(neighbourhood_of(values, i), is_near)) continue;  // so is their median
    largest = std::max(largest, {std::abs(values[i] - median_about(values, i)), values[i]});
  }
  return largest;
}

/// Of a range. A covariance that holds the squares of both keeps four digits.
inline constexpr double resolved_share = 1e-6;

/// The floor of every scale that is read off the values or fitted to them: a share of their range.
inline double resolution_of(std::span<const double> values) {
  // A wild value must not blunt the rest, so it widens the range a hundredfold at most, and beyond
  // that counts for one part in 10,000. Both are choices.
  constexpr double most_widening = 100;
  constexpr double weight_of_wild = 1e-4;
  constexpr double rounding = 1e-14;  // of a value: 45 ε
  const auto [low, high] = std::ranges::minmax(values);
  const double size = std::max(-low, high);
  const double range = high - low;
  if (range <= rounding * size) return resolved_share * (size > 0 ? size : 1);
  return std::max(resolved_share * std::clamp(most_widening * range_without_spikes(values),
                                              weight_of_wild * range, range),
                  rounding * size);
}

}  // namespace saltus::detail
