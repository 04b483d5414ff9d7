#pragma once

#include <algorithm>
#include <cmath>
#include <map>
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
  /// Among the distinct `times`.
  explicit EventJoiner(const std::vector<double>& times) : times_(times) {}

  /// A shared event, with each channel that may have moved at it.
  void add_shared(JointEvent event) { pieces_.push_back({std::move(event), true}); }

  /// One that a channel lists. It `was_judged` if that channel took part in the sharing.
  void add_own(const Event& event, int channel, bool was_judged) {
    pieces_.push_back({{event, {{event, channel}}}, false, was_judged});
  }

  /// Pieces are one event if their ranges overlap and one of them is shared or takes time. Sharp
  /// jumps that happen to be near stay apart, since the sharing has already judged them.
  std::vector<JointEvent> joined() && {
    sort_stably(pieces_, [](const Piece& piece) { return piece.event.earliest; });
    std::vector<std::vector<const Piece*>> groups;
    for (const Piece& piece : pieces_) {
      if (!binds(piece)) continue;
      if (groups.empty() || !continues(groups.back(), piece)) groups.emplace_back();
      groups.back().push_back(&piece);
    }
    std::vector<JointEvent> events;
    std::vector<double> ends(groups.size());
    for (std::size_t g = 0; g < groups.size(); ++g)
      ends[g] = std::max(end_of(groups[g]), g == 0 ? -infinity : ends[g - 1]);
    for (const Piece& piece : pieces_) {
      if (binds(piece)) continue;
      // Of the groups that it overlaps, the nearest.
      const auto distance = [&](std::size_t g) {
        return std::abs(groups[g][0]->event.time - piece.event.time);
      };
      std::size_t best = groups.size();
      for (std::size_t g = std::ranges::upper_bound(ends, piece.event.earliest) - ends.begin();
           g < groups.size() && groups[g][0]->event.earliest < piece.event.latest; ++g) {
        if (best == groups.size() || distance(g) < distance(best)) best = g;
      }
      best < groups.size() ? groups[best].push_back(&piece) : events.push_back(piece.event);
    }
    for (const auto& group : groups) events.push_back(as_one(group));
    sort_stably(events, [](const JointEvent& event) { return event.time; });
    return events;
  }

 private:
  struct Piece {
    JointEvent event;
    bool is_shared, was_judged = true;
  };

  static bool takes_time(const Event& event) { return event.end > event.time; }
  static bool binds(const Piece& piece) {
    return piece.is_shared || !piece.was_judged || takes_time(piece.event);
  }

  static double end_of(const std::vector<const Piece*>& group) {
    double end = -infinity;
    for (const Piece* piece : group) end = std::max({end, piece->event.end, piece->event.latest});
    return end;
  }

  /// Two shared events are one only if they touch, or through a move that takes in both.
  [[nodiscard]] bool continues(const std::vector<const Piece*>& group, const Piece& next) const {
    const auto place = [&](double time) {
      return std::ranges::lower_bound(times_, time) - times_.begin();
    };
    return std::ranges::any_of(group, [&](const Piece* piece) {
      return piece->is_shared && next.is_shared
                 ? place(next.event.time) - place(piece->event.time) <= transition_gap + 1
                 : next.event.earliest < std::max(piece->event.end, piece->event.latest);
    });
  }

  static JointEvent as_one(const std::vector<const Piece*>& group) {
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
    // The times are those of the surest shared event, unless steps take time or lie beyond its
    // range.
    const auto rank = [](const Piece* piece) {
      return std::pair{piece->is_shared, piece->event.probability};
    };
    JointEvent whole{Event(std::ranges::max(group, {}, rank)->event)};
    const Event surest = whole;
    for (const Piece* piece : group) {
      const Event& one = piece->event;
      whole.probability = std::max(whole.probability, one.probability);
      whole.window_begin = std::min(whole.window_begin, one.window_begin);
      whole.window_end = std::max(whole.window_end, one.window_end);
      if (!takes_time(one) && one.earliest < surest.latest && surest.earliest < one.latest)
        continue;
      whole.end = std::max(whole.end, one.end);
      if (one.time < whole.time)
        whole.time = one.time, whole.earliest = std::min(whole.earliest, one.earliest);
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
  std::vector<Piece> pieces_;
};

/// Keeps the moves that are probable, or else the likeliest, and gives them the event's times.
inline void settle_moves(JointEvent& event, const EventOptions& options) {
  std::erase_if(event.moves,
                [&](const ChannelMove& move) { return std::abs(move.size) < options.least_size; });
  if (event.moves.empty()) return;
  const ChannelMove surest = std::ranges::max(event.moves, {}, [](const ChannelMove& move) {
    return std::pair{std::min(move.probability, 0.5), std::abs(move.size) / move.size_sd};
  });
  std::erase_if(event.moves, [&](const ChannelMove& move) {
    return move.probability <= 0.5 && move.channel != surest.channel;
  });
  event.kind = surest.kind, event.size = surest.size, event.size_sd = surest.size_sd;
  event.part = surest.part, event.percent = surest.percent;
  for (ChannelMove& move : event.moves) {
    move.time = event.time, move.earliest = event.earliest, move.latest = event.latest,
    move.end = event.end;
    move.window_begin = event.window_begin, move.window_end = event.window_end;
    move.probability = std::min(move.probability, event.probability);
  }
}

}  // namespace saltus::detail
