#pragma once

#include <algorithm>
#include <span>

#include <saltus/detail/numerics/check.hpp>

namespace saltus::detail {

/// Of a range. A covariance that holds the squares of both keeps four digits.
inline constexpr double resolved_share = 1e-6;

/// The floor of every scale that is read off the values or fitted to them: a share of their range.
inline double resolution_of(std::span<const double> values) {
  constexpr double rounding = 1e-14;  // of a value: 45 ε
  const auto [low, high] = std::ranges::minmax(values);
  const double size = std::max(-low, high);
  const double range = high - low;
  if (range <= rounding * size) return resolved_share * (size > 0 ? size : 1);
  return std::max(resolved_share * range, rounding * size);
}

}  // namespace saltus::detail
