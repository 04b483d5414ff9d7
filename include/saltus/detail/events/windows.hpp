#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <vector>

#include <saltus/model/timeline.hpp>

namespace saltus::detail {

/// The steps that end at the points first … last.
struct EventWindow {
  Index first, last;

  [[nodiscard]] auto of(const Eigen::VectorXd& steps) const {
    return steps.segment(first, last - first + 1);
  }
};

/// Pools the steps into stretches that each hold at most one jump, however wide they must be.
///
/// A stretch grows from the likeliest step that is free, towards the side where jumps of its sign
/// are denser, for as long as it gains more probability than the prior alone would give it.
class JumpPools {
 public:
  /// Of each step: the probability of a jump after the data and before them, and the mean jump.
  /// No stretch holds both a step that is `expected`, from other channels, and one that is not.
  JumpPools(const Eigen::VectorXd& jump, const Eigen::VectorXd& prior,
            const Eigen::VectorXd& mean_jump, std::vector<bool> expected = {})
      : jump_(jump),
        prior_(prior),
        mean_jump_(mean_jump),
        expected_(std::move(expected)),
        taken_(jump.size()) {}

  std::vector<EventWindow> windows() && {
    std::vector<Index> peaks;
    std::vector<double> depths;
    for (Index i = 1; i < jump_.size(); ++i) {
      if (jump_[i] > prior_[i]) peaks.push_back(i), depths.push_back(-jump_[i]);
    }
    std::vector<EventWindow> windows;
    for (const Index rank : time_order(depths)) {
      if (taken_[peaks[rank]]) continue;
      const EventWindow window = windows.emplace_back(grown_from(peaks[rank]));
      std::fill(taken_.begin() + window.first, taken_.begin() + window.last + 1, true);
    }
    std::ranges::sort(windows, {}, &EventWindow::first);
    return windows;
  }

 private:
  /// The nearest step beyond an edge by which a stretch has gained.
  struct Extension {
    Index edge = -1;
    double mass = 0, density = 0;
  };

  /// Data that show nothing leave a step a good share of its prior, so that is no gain.
  static constexpr double idle_share = 0.5;
  /// In expected jumps. So two rival dates are one event if they are closer than a fifth of the
  /// usual wait between jumps.
  static constexpr double deepest_dip = 0.1;
  static constexpr double full_mass = 0.995;   // one jump, to two decimals
  static constexpr double target_mass = 1.05;  // one jump, and a little background

  [[nodiscard]] Extension extension(Index edge, Index direction, double sign, double mass) const {
    double rise = 0;
    double added = 0;
    for (Index i = edge + direction; i > 0 && i < jump_.size() && !taken_[i]; i += direction) {
      if (!expected_.empty() && expected_[i] != expected_[edge]) break;
      added += jump_[i];
      rise += (mean_jump_[i] * sign < 0 ? -jump_[i] : jump_[i]) - idle_share * prior_[i];
      if (rise > 0) return {i, added, rise / double(std::abs(i - edge))};
      if (-rise > std::min(deepest_dip, mass)) break;
    }
    return {};
  }

  [[nodiscard]] EventWindow grown_from(Index peak) const {
    const double sign = mean_jump_[peak];
    double mass = jump_[peak];
    if (mass >= full_mass) return {peak, peak};
    std::array edges{peak, peak};
    std::array next{extension(peak, -1, sign, mass), extension(peak, 1, sign, mass)};
    while (mass < full_mass) {
      const int side = int(next[1].density > next[0].density);
      if (next[side].edge < 0 || mass + next[side].mass / 2 > target_mass) break;
      edges[side] = next[side].edge, mass += next[side].mass;
      next[side] = extension(edges[side], 2 * side - 1, sign, mass);
    }
    return {edges[0], edges[1]};
  }

  const Eigen::VectorXd &jump_, &prior_, &mean_jump_;
  std::vector<bool> expected_, taken_;
};

}  // namespace saltus::detail
