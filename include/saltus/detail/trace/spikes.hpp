#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <span>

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

/// The largest distance of a value from the median of its neighbourhood.
inline double largest_spike(std::span<const double> values) {
  double largest = 0;
  for (Index i = 0; i < std::ssize(values) && neighbourhood <= std::ssize(values); ++i) {
    const auto is_near = [&](double other) { return std::abs(other - values[i]) <= largest; };
    if (std::ranges::all_of(neighbourhood_of(values, i), is_near)) continue;  // so is their median
    largest = std::max(largest, std::abs(values[i] - median_about(values, i)));
  }
  return largest;
}

}  // namespace saltus::detail
