#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/automatic/events/posterior.hpp>
#include <saltus/detail/trace/lines.hpp>

namespace saltus::detail {

/// The step from the `first` kink of a ramp to its `last`, less what the slopes on either side
/// would have done meanwhile.
inline Event step_along(const Event& first, const Event& last, const Column& times,
                        const JumpPosterior& signal) {
  const Index before = row_at(times, first.earliest);
  const Index after = row_at(times, last.latest);
  const Index begin = std::max<Index>(2 * before - after, 0);
  const Index end = std::min(2 * after - before, times.size() - 1);
  const double outside = times[before] - times[begin] + times[end] - times[after];
  const double rise = signal.mean[after] - signal.mean[before];
  const double slope = outside > 0 ? (signal.mean[end] - signal.mean[begin] - rise) / outside : 0;
  Event step = first;
  step.kind = kind_that(true);
  step.size = rise - slope * (times[after] - times[before]);
  step.size_sd = std::hypot(signal.sd[before], signal.sd[after]);
  step.probability = std::max(first.probability, last.probability);
  step.end = std::max(first.time, times[row_at(times, last.time) - 1]);
  step.latest = std::max(step.end, first.latest), step.window_end = last.window_end;
  return step;
}

/// Neighbouring kinks of one sign whose dates cannot be told apart are one, where the outer lines
/// meet. Their errors cancel in part, so its sd is a bound.
inline std::vector<Event> with_whole_turns(const std::vector<Event>& events, const Column& times) {
  std::vector<Event> told;
  for (const Event& event : events) {
    if (told.empty() || !is_kink(event) || !is_kink(told.back()) ||
        event.size * told.back().size <= 0 || event.earliest > told.back().latest) {
      told.push_back(event);
      continue;
    }
    Event& whole = told.back();
    whole.size += event.size, whole.size_sd = std::hypot(whole.size_sd, event.size_sd);
    const double meeting = std::lerp(whole.time, event.time, event.size / whole.size);
    whole.end = whole.time = times[row_at(times, meeting)];
    whole.latest = event.latest, whole.window_end = event.window_end;
    whole.probability = std::max(whole.probability, event.probability);
  }
  return told;
}

/// Tells a short ramp between stretches of one slope as a gradual step: kinks that undo one
/// another, and any steps between them. signal() gives the posterior of its moves.
template <std::invocable Signal>
std::vector<Event> with_ramps(const std::vector<Event>& events, const Column& times,
                              const Signal& signal) {
  constexpr double equal_sds = 2;      // between the two slopes; or else
  constexpr double equal_share = 0.1;  // of the ramp's own: a choice
  const auto next_kink = [&](Index k, Index side) {
    for (k += side; k >= 0 && k < std::ssize(events); k += side) {
      if (is_kink(events[k])) return events[k].time;
    }
    return side < 0 ? times[0] : times[times.size() - 1];
  };
  std::vector<Event> told;
  for (Index first = 0; first < std::ssize(events); ++first) {
    const Event& start = events[first];
    told.push_back(start);
    const double longest =
        is_kink(start) ? (start.time - next_kink(first, -1)) / short_ramp_ratio : -1;
    double slope = 0;
    double steepest = 0;
    double variance = 0;
    for (Index k = first; k < std::ssize(events) && events[k].time - start.time <= longest; ++k) {
      if (!is_kink(events[k]) && events[k].size * start.size < 0) break;
      if (!is_kink(events[k])) continue;
      slope += events[k].size, variance += square(events[k].size_sd);
      steepest = std::max(steepest, std::abs(slope));
      if (k > first &&
          std::abs(slope) < std::max(equal_sds * std::sqrt(variance), equal_share * steepest) &&
          next_kink(k, 1) - events[k].time >= short_ramp_ratio * (events[k].time - start.time)) {
        told.back() = step_along(start, events[k], times, signal()), first = k;
        break;
      }
      if (slope * start.size < 0) break;
    }
  }
  return told;
}

}  // namespace saltus::detail
