#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <functional>
#include <vector>

#include <saltus/detail/numerics/check.hpp>

namespace saltus::detail {

/// A forward pass and then a backward one, in memory that grows as the root of the length: the
/// first pass keeps a layer now and then, and the stretch after each is filtered again when needed.
///
/// Calls advance(i, previous, next, is_first_time) for each i, then step_back(i, layer, previous)
/// for each i in reverse.
template <std::copyable Layer, std::invocable<Index, const Layer&, Layer&, bool> Advance,
          std::invocable<Index, const Layer&, const Layer&> StepBack>
void replay_backwards(Index count, const Layer& start, const Advance& advance,
                      const StepBack& step_back, const std::function<void(double)>& progress = {}) {
  // Stretches of √count would take the least memory; shorter ones stay in cache. Neither number
  // affects the result.
  constexpr double shortening = 4;
  constexpr Index shortest_stretch = 64;
  // For progress: roughly the first pass's share of the time.
  constexpr double forward_share = 0.25;
  constexpr double backward_share = 1 - forward_share;
  const Index length =
      std::max<Index>(shortest_stretch, std::lround(std::sqrt(count) / shortening));
  std::vector<Layer> stretch(std::min(length, count) + 1);
  std::vector<Layer> checkpoints{start};
  const auto filter = [&](Index first, bool is_first_time) {
    stretch[0] = checkpoints[first / length];
    for (Index i = first; i < std::min(first + length, count); ++i)
      advance(i, stretch[i - first], stretch[i - first + 1], is_first_time);
  };
  const Index last = (count - 1) / length * length;
  for (Index first = 0; first <= last; first += length) {
    filter(first, true);
    if (first < last) checkpoints.push_back(stretch[length]);
    if (progress) progress(forward_share * double(first) / double(count));
  }
  for (Index first = last; first >= 0; first -= length) {
    if (first < last) filter(first, false);
    for (Index i = std::min(first + length, count) - 1; i >= first; --i)
      step_back(i, stretch[i - first + 1], stretch[i - first]);
    if (progress) progress(1 - backward_share * double(first) / double(count));
  }
}

}  // namespace saltus::detail
