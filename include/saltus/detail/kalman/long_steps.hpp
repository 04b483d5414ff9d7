#pragma once

#include <algorithm>
#include <vector>

#include <saltus/operators/state_space.hpp>

namespace saltus::detail {

/// Where to cut a step that is long beside the operator's time constants, as falling times before
/// its end. The pieces shorten towards the end, where a jump's timing matters most.
inline std::vector<double> cuts_of(double step, const StateSpace& system) {
  // Choices that trade pieces for timing. The last piece, in the fastest time constants:
  constexpr double last_piece = 2;
  // Each earlier piece is this much longer, so their number is logarithmic in the step.
  constexpr double growth = 1.5;
  // Cutting stops at a piece of this many of the slowest time constants: e^−6, or 0.25 %, is left
  // of any jump before it.
  constexpr double forgetting_time = 6;
  std::vector<double> cuts;
  double cut = 0;
  for (double piece = last_piece / system.fastest(); step - cut > growth * piece; piece *= growth) {
    cuts.push_back(cut += piece);
    if (piece * system.slowest_decay() > forgetting_time) break;
  }
  std::ranges::reverse(cuts);
  return cuts;
}

}  // namespace saltus::detail
