#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/automatic/events/decision.hpp>

/// The events of a signal that never rests are its moves that stand out.
namespace saltus::detail {

/// With calm and rough stretches, the robust sd is that of the calm ones, which every move of a
/// rough one would exceed. So a move must also be large beside them all.
inline double least_rough_move(const Eigen::VectorXd& moves) {
  constexpr double least_rms_moves = 3;  // by convention
  return std::max(stand_out_size(moves, 0),
                  least_rms_moves * moves.norm() / std::sqrt(double(moves.size())));
}

/// Keeps the changes of level that are at least so large, as far as that size is known, and the
/// sharp ones that are clear where they are.
inline void keep_beyond(double least, const Yardstick& yardstick, std::vector<Event>& events) {
  const auto least_for = [&](const Event& event) {
    const Index row = row_at(yardstick.times, event.time);
    const Index steps = is_step(event) ? row_at(yardstick.times, event.end) - row + 1 : 1;
    return std::min(least, yardstick.usual.clear_at(row) * double(steps));
  };
  std::erase_if(events, [&](const Event& event) {
    return is_of_level(event) && std::abs(event.size) < least_for(event);
  });
  for (Event& event : events) {
    if (is_of_level(event))
      event.probability =
          std::min(event.probability, sureness_beyond(least_for(event), event.size));
  }
}

/// A move that takes time holds the jumps within it; a sharp one is told by its jump.
inline void add_moves(std::vector<Event> moves, double step, std::vector<Event>& jumps) {
  const auto overlap = [step](const Event& jump, const Event& move) {
    return jump.time <= move.window_end + step && jump.end >= move.window_begin;
  };
  const auto takes_time = [step](const Event& move) {
    return move.window_end - move.window_begin > (transition_gap + 0.5) * step;
  };
  std::erase_if(jumps, [&](const Event& jump) {
    return std::ranges::any_of(
        moves, [&](const Event& move) { return takes_time(move) && overlap(jump, move); });
  });
  std::erase_if(moves, [&](const Event& move) {
    return std::ranges::any_of(jumps, [&](const Event& jump) { return overlap(jump, move); });
  });
  jumps.insert(jumps.end(), moves.begin(), moves.end());
}

}  // namespace saltus::detail
