#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <vector>

#include <saltus/automatic/channels/sharing.hpp>
#include <saltus/automatic/joint.hpp>
#include <saltus/estimators/events.hpp>

/// One list from the shared events, and from those that each channel lists with their help.
namespace saltus::detail {

/// A shared event's time, range and probability.
inline Event timed(const SharedEvent& shared, const std::vector<double>& times) {
  const std::vector<double>& chances = shared.chances;
  const Index peak = std::ranges::max_element(chances) - chances.begin();
  const auto [first, last] = central_range(chances, peak);
  const auto at = [&](Index i) { return times[shared.first + i]; };
  return {at(peak),
          at(first - 1),
          at(last),
          0,
          shared.probability(),
          at(-1),
          at(std::ssize(chances) - 1)};
}

class EventJoiner {
 public:
  /// Among the distinct `times`. For `merge`, see `EventOptions`.
  EventJoiner(const std::vector<double>& times, bool merge) : times_(times), merge_(merge) {}

  /// A shared event, with each channel that may have moved at it.
  void add_shared(JointEvent event) { pieces_.push_back({std::move(event), true}); }

  /// One that a channel lists. It `was_judged` if that channel took part in the sharing.
  void add_own(const Event& event, int channel, bool was_judged) {
    pieces_.push_back({{event, {{event, channel}}}, false, was_judged});
  }

  /// Each event gathers about one piece, which is a channel's move that takes time, the clearest
  /// first, or else a shared event. So no chain of overlaps makes one event of many. Sharp jumps
  /// that happen to be near stay apart, since the sharing has already judged them.
  std::vector<JointEvent> joined() && {
    sort_stably(pieces_, [](const Piece& piece) {
      return piece.is_shared ? 1 - piece.event.probability : -score_of(piece.event);
    });
    Groups groups;
    std::vector<JointEvent> events;
    for (const bool is_binding : {true, false}) {
      for (const Piece& piece : pieces_) {
        if (binds(piece) != is_binding) continue;
        const bool may_share = is_of_trend(piece.event);
        if (Group* group = may_share ? group_for(piece, groups) : nullptr) {
          group->push_back(&piece);
        } else if (may_share && is_binding) {
          groups.emplace(piece.event.time, Group{&piece});
        } else {
          events.push_back(piece.event);
        }
      }
    }
    for (const auto& [time, group] : groups) events.push_back(as_one(group));
    sort_stably(events, [](const JointEvent& event) { return event.time; });
    return events;
  }

 private:
  struct Piece {
    JointEvent event;
    bool is_shared, was_judged = true;
  };
  using Group = std::vector<const Piece*>;  ///< The first leads it.
  using Groups = std::multimap<double, Group>;

  /// When its last jump has shown. What decays after that is no part of the move.
  [[nodiscard]] double end_of(const Event& event) const {
    const bool is_moving = merge_ && (is_step(event) || event.end <= event.window_end);
    return is_moving ? std::max(event.end, event.latest) : event.latest;
  }

  [[nodiscard]] bool binds(const Piece& piece) const {
    return piece.is_shared || !piece.was_judged ||
           (piece.event.end > piece.event.time && end_of(piece.event) >= piece.event.end);
  }

  /// Two shared events are one if they touch. The leader's channel has told its own apart.
  [[nodiscard]] bool admits(const Group& group, const Piece& piece) const {
    const Event& leader = group[0]->event;

    if (piece.is_shared && group[0]->is_shared) {
      return merge_ && std::ranges::any_of(group, [&](const Piece* other) {
               return std::abs(row_at(times_, piece.event.time) -
                               row_at(times_, other->event.time)) <= transition_gap + 1;
             });
    }
    return piece.event.earliest < end_of(leader) && leader.earliest < end_of(piece.event) &&
           (piece.is_shared || group[0]->is_shared ||
            piece.event.moves[0].channel != group[0]->event.moves[0].channel);
  }

  /// The nearer of its two neighbours that admits it, if either does.
  [[nodiscard]] Group* group_for(const Piece& piece, Groups& groups) const {
    const double time = piece.event.time;
    const auto after = groups.upper_bound(time);
    const bool has_after = after != groups.end() && admits(after->second, piece);
    if (after != groups.begin()) {
      auto& [begin, before] = *std::prev(after);
      if (admits(before, piece) && (!has_after || time - begin <= after->first - time))
        return &before;
    }
    return has_after ? &after->second : nullptr;
  }

  static JointEvent as_one(const Group& group) {
    // A channel's own account of a move has the whole of it, so it overrules the shared events'.
    std::map<int, ChannelMove> moves;
    for (const bool is_shared : {false, true}) {
      const std::map<int, ChannelMove> before = moves;
      for (const Piece* piece : group) {
        for (const ChannelMove& move :
             piece->is_shared == is_shared ? piece->event.moves : std::vector<ChannelMove>()) {
          if (before.contains(move.channel)) continue;
          if (const auto [known, is_new] = moves.try_emplace(move.channel, move); !is_new)
            add_to(known->second, move);
        }
      }
    }
    JointEvent whole{Event(group[0]->event)};
    for (const Piece* piece : group) {
      const Event& one = piece->event;
      whole.probability = std::max(whole.probability, one.probability);
      whole.window_begin = std::min(whole.window_begin, one.window_begin);
      whole.window_end = std::max(whole.window_end, one.window_end);
      if (piece->is_shared && group[0]->is_shared && one.time < whole.time)
        whole.time = one.time, whole.earliest = one.earliest;
      if (one.end > one.time || (piece->is_shared && group[0]->is_shared))
        whole.end = std::max(whole.end, one.end);
    }
    for (const auto& [channel, move] : moves) whole.moves.push_back(move);
    return whole;
  }

  static void add_to(ChannelMove& sum, const ChannelMove& next) {
    if (next.kind != sum.kind || !descriptor_of(next).lasts) {
      if (std::abs(next.size) > std::abs(sum.size)) sum = next;
      return;
    }
    sum.size += next.size, sum.size_sd = std::max(sum.size_sd, next.size_sd);
    sum.percent += next.percent * (1 + sum.percent / 100);
    sum.probability = std::max(sum.probability, next.probability);
  }

  const std::vector<double>& times_;
  bool merge_;
  std::vector<Piece> pieces_;
};

inline ChannelMove surest_move(const JointEvent& event) {
  return std::ranges::max(event.moves, {}, [](const ChannelMove& move) {
    return std::pair{std::min(move.probability, 0.5), score_of(move)};
  });
}

/// Keeps the moves that are probable, or else the likeliest. The event is told as the surest.
inline void settle_moves(JointEvent& event) {
  const ChannelMove surest = surest_move(event);
  std::erase_if(event.moves, [&](const ChannelMove& move) {
    return move.probability <= 0.5 && move.channel != surest.channel;
  });
  event.kind = surest.kind, event.size = surest.size, event.size_sd = surest.size_sd;
  event.part = surest.part, event.percent = surest.percent;
}

/// Keeps the moves that are so large, and gives them the event's times and prominence.
inline void keep_moves(JointEvent& event, const EventOptions& options) {
  std::erase_if(event.moves, [&](const ChannelMove& move) { return is_too_small(move, options); });
  if (!event.moves.empty()) settle_moves(event);
  for (ChannelMove& move : event.moves) {
    move.time = event.time, move.earliest = event.earliest, move.latest = event.latest,
    move.end = event.end, move.prominence = event.prominence;
    move.window_begin = event.window_begin, move.window_end = event.window_end;
    move.probability = std::min(move.probability, event.probability);
  }
}

}  // namespace saltus::detail
