#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/automatic/events/shocks.hpp>
#include <saltus/automatic/parameters.hpp>
#include <saltus/detail/events/transitions.hpp>
#include <saltus/estimators/detail/event_kinds.hpp>
#include <saltus/estimators/event.hpp>
#include <saltus/model/timeline.hpp>

namespace saltus::detail {

/// How long the steps of a trace take: the median, in which each counts by its score, so that a
/// wild stretch counts no more than a calm one. 0 if they are sharp.
inline double usual_duration(std::vector<Event> events) {
  const auto duration = [](const Event& event) {
    return event.end > event.time ? event.end - event.earliest : 0;
  };
  const auto weight = [](const Event& event) {
    constexpr double most = 1e6;  // for a size that is exact
    return std::min(score_of(event), most);
  };
  std::erase_if(events, [](const Event& event) { return !is_step(event); });
  sort_stably(events, duration);
  double left = 0;
  for (const Event& event : events) left += weight(event) / 2;
  for (const Event& event : events) {
    if (left -= weight(event); left < 0) return duration(event);
  }
  return 0;
}

/// Of the signal's own response, if it has one: half a turn of its slowest pole. An instrument's
/// filter has none, since the jumps behind it are sharp.
inline double rise_of(const Model& model) {
  for (const PartModel& part : model.parts) {
    if (shapes_main(part) && !is_noise(part)) return pi * correlation_time(part.poles);
  }
  return 0;
}

/// Tells each transition as one event, perhaps `from_start`. It grows from its largest step,
/// through the like steps that go its way, and takes in the slight moves beside those, such as an
/// overshoot. A pause before a slight move may be as long as the trace's steps usually take, and
/// ever less as the moves become alike. A jump within the `rise` of the response to another has no
/// pause.
inline std::vector<Event> as_transitions(const std::vector<Event>& events, const Column& times,
                                         double step, double rise, bool from_start) {
  const double duration = usual_duration(events);
  std::vector<double> depths;
  depths.reserve(events.size());
  for (const Event& event : events) depths.push_back(-std::abs(event.size));
  std::vector<bool> is_told(events.size());
  std::vector<Event> told;
  for (const Index core : time_order(depths)) {
    if (is_told[core]) continue;
    is_told[core] = true;
    Event& whole = told.emplace_back(events[core]);
    if (!is_step(whole)) continue;
    for (const Index side : {-1, 1}) {
      for (Index edge = core, k = core + side;
           duration + rise > 0 && k >= 0 && k < std::ssize(events) && !is_told[k] &&
           is_of_level(events[k]);
           k += side) {
        const Event& next = events[k];
        const double pause =
            events[std::max(k, edge)].earliest - events[std::min(k, edge)].end - rise;
        const double share = std::abs(next.size / events[core].size);
        if (pause > duration * (1 - 0.75 * share)) break;
        if (share >= slight_share) {
          if (!is_step(next) || next.size * events[core].size < 0 ||
              rests_between(std::min(score_of(next), score_of(events[edge])), pause / step + 1))
            break;
          edge = k;
          if (side < 0) whole.time = next.time;
        }
        is_told[k] = true;
        if (is_step(next)) whole.size += next.size;
        whole.earliest = std::min(whole.earliest, next.earliest);
        whole.end = std::max({whole.end, next.end, next.latest, whole.latest});
        whole.window_begin = std::min(whole.window_begin, next.window_begin);
        whole.window_end = std::max(whole.window_end, next.window_end);
        whole.probability = std::max(whole.probability, next.probability);
        whole.size_sd = std::max(whole.size_sd, next.size_sd);
      }
    }
    if (from_start && whole.end > whole.time)
      whole.time = *std::ranges::upper_bound(times, whole.earliest), whole.latest = whole.end;
  }
  sort_stably(told, [](const Event& event) { return event.time; });
  return told;
}

}  // namespace saltus::detail
