#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include <saltus/detail/numerics/check.hpp>

namespace saltus::detail {

/// One jump of the main part, and what the data say of it given all the others.
struct Jump {
  Index row;  ///< Of the first sample after it.
  /// The likelihood of its size is Gaussian, with this mean and variance.
  double size = 0, size_variance = 0;
};

/// Where the main part jumps, and which samples are outliers. Given those, a model is Gaussian.
struct Configuration {
  std::vector<Jump> jumps{};  ///< In order.
  /// Meanwhile their sizes have a Gaussian prior of this variance.
  double jump_variance = 0;
  /// A factor on each sample's noise variance; empty if all are 1.
  std::vector<double> inflations{};

  [[nodiscard]] double inflation(Index i) const { return inflations.empty() ? 1 : inflations[i]; }

  /// Their variance becomes their mean square, but no less than the best of them can be told from.
  void set_jumps(std::vector<Jump> placed) {
    jumps = std::move(placed);
    if (jumps.empty()) return;
    jump_variance = 0;
    for (const Jump& jump : jumps) jump_variance += jump.size * jump.size / double(jumps.size());
    jump_variance =
        std::max(jump_variance, std::ranges::min(jumps, {}, &Jump::size_variance).size_variance);
  }

  /// Puts a jump into every one of `count` samples that is within `reach` of one.
  void spread(Index reach, Index count) {
    Index row = 1;
    for (const Jump& jump : std::exchange(jumps, {})) {
      for (row = std::max(row, jump.row - reach); row <= std::min(jump.row + reach, count - 1);
           ++row)
        jumps.push_back({row, jump.size / double(2 * reach + 1)});
    }
  }

  /// Whether the jumps are the same, and no sample's variance has doubled or halved.
  [[nodiscard]] bool is_near(const Configuration& other) const {
    for (Index i = 0; i < std::ssize(inflations); ++i) {
      if (inflations[i] > 2 * other.inflation(i) || other.inflation(i) > 2 * inflations[i])
        return false;
    }
    return std::ranges::equal(jumps, other.jumps, {}, &Jump::row, &Jump::row);
  }
};

}  // namespace saltus::detail
