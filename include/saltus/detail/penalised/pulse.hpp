#pragma once

#include <functional>

#include <saltus/detail/numerics/check.hpp>

namespace saltus::detail {

/// Progress for solvers that cannot tell how many passes they will take. Each beat reports a
/// fraction nearer to 1.
class Pulse {
 public:
  /// Nodes between the beats of a pass. A choice: the costliest passes, at some tens of µs a node,
  /// then beat many times a second, and the cheapest lose nothing.
  static constexpr Index interval = 1024;

  /// `progress` may be empty, and must outlive this.
  Pulse(const std::function<void(double)>& progress, Index nodes, int expected_solves)
      : progress_(progress),
        half_way_(passes_per_solve * expected_solves * (1 + double(nodes) / interval)) {}

  /// Out of line, to keep the solvers' loops small.
  [[gnu::noinline]] void beat() {
    if (!progress_) return;
    ++beats_;
    progress_(beats_ / (beats_ + half_way_));
  }

 private:
  static constexpr double passes_per_solve = 10;  // a guess, at which a solve is called half done

  const std::function<void(double)>& progress_;
  double half_way_, beats_ = 0;
};

}  // namespace saltus::detail
