#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/automatic/events/shocks.hpp>
#include <saltus/automatic/parameters.hpp>
#include <saltus/estimators/detail/event_kinds.hpp>
#include <saltus/estimators/event.hpp>
#include <saltus/model/timeline.hpp>

namespace saltus::detail {

/// How long the steps of a trace take: the median over all that they move. 0 if they are sharp.
inline double usual_duration(std::vector<Event> events) {
  const auto duration = [](const Event& event) {
    return event.end > event.time ? event.end - event.earliest : 0;
  };
  std::erase_if(events, [](const Event& event) { return !is_step(event); });
  sort_stably(events, duration);
  double left = 0;
  for (const Event& event : events) left += std::abs(event.size) / 2;
  for (const Event& event : events) {
    if (left -= std::abs(event.size); left < 0) return duration(event);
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

/// Tells each transition as one event, perhaps `from_start`. Where steps take time, a pause does
/// not end one: for as long as they usually take if a slight move lies beyond it, such as an
/// overshoot, and ever less as the moves on either side become alike. One that ends near its start
/// is a shock. A jump within the `rise` of the response to the one before is part of its move.
inline std::vector<Event> as_transitions(const std::vector<Event>& events, const Column& times,
                                         double rise, bool from_start) {
  const double duration = usual_duration(events);
  const auto lasting = [](const Event& event) { return is_step(event) ? event.size : 0; };
  std::vector<Event> told;
  for (auto next = events.begin(); next != events.end();) {
    Event whole = *next++;
    double left = lasting(whole);
    for (; next != events.end() && duration + rise > 0 && is_of_level(whole) && is_of_level(*next);
         ++next) {
      const auto [smaller, larger] = std::minmax({std::abs(whole.size), std::abs(next->size)});
      if (next->earliest - whole.end > rise + duration * (1 - 0.75 * smaller / larger)) break;
      if (std::abs(left + next->size) > std::abs(whole.size)) whole.size = left + next->size;
      left += lasting(*next);
      whole.kind = kind_that(undone_ratio * std::abs(left) >= std::abs(whole.size));
      whole.end = std::max({whole.end, next->end, next->latest});
      whole.window_end = next->window_end;
      whole.probability = std::max(whole.probability, next->probability);
      whole.size_sd = std::max(whole.size_sd, next->size_sd);
    }
    if (is_step(whole)) whole.size = left;
    if (from_start && is_step(whole) && whole.end > whole.time)
      whole.time = *std::ranges::upper_bound(times, whole.earliest), whole.latest = whole.end;
    told.push_back(whole);
  }
  return told;
}

}  // namespace saltus::detail
