#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <vector>

#include <saltus/automatic/events/decision.hpp>

/// The events of a signal that never rests are its moves that stand out.
namespace saltus::detail {

/// The size from which a change of level stands out, by where it is and how many steps it takes.
///
/// With calm and rough stretches, the robust sd is that of the calm ones, which every move of a
/// rough one would exceed. So a move must also be large beside all those that take as long; or else
/// clear beside those near it.
class LeastMove {
 public:
  LeastMove(const JumpPosterior& moves, const Yardstick& yardstick)
      : signal_(moves.mean), yardstick_(yardstick), least_(stand_out_size(moves.steps.total, 0)) {}

  /// Keeps the changes of level that are so large, as far as that size is known.
  void keep_beyond(std::vector<Event>& events) {
    std::erase_if(events, [&](const Event& event) {
      return is_of_level(event) && std::abs(event.size) < size_for(event);
    });
    for (Event& event : events) {
      if (is_of_level(event))
        event.probability =
            std::min(event.probability, sureness_beyond(size_for(event), event.size));
    }
  }

 private:
  double size_for(const Event& event) {
    constexpr double least_rms_moves = 3;  // by convention
    const Index row = row_at(yardstick_.times, event.time);
    const Index steps = is_step(event) ? row_at(yardstick_.times, event.end) - row + 1 : 1;
    const auto [known, is_new] = mean_squares_.try_emplace(steps, 0);
    for (Index i = steps; is_new && i < signal_.size(); ++i)
      known->second += square(signal_[i] - signal_[i - steps]) / double(signal_.size());
    return std::min(std::max(least_, least_rms_moves * std::sqrt(known->second)),
                    yardstick_.usual.clear_at(row, is_step(event)) * double(steps));
  }

  const Column& signal_;
  const Yardstick& yardstick_;
  double least_;
  std::map<Index, double> mean_squares_;  // of the moves over so many steps
};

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
