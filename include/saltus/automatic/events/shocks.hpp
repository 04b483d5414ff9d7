#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <vector>

#include <saltus/detail/numerics/special.hpp>
#include <saltus/estimators/detail/event_kinds.hpp>
#include <saltus/estimators/event.hpp>

namespace saltus::detail {

/// Of the farthest that a shock goes to what is left of it, at least. It defines the word.
inline constexpr double undone_ratio = 2;
/// In steps: too short to show a level of its own. So does this.
inline constexpr Index longest_shock = 10;

/// Tells a brief excursion as one shock, as large as the farthest it goes, which ends with the step
/// that undoes it. What is left of it is a step of its own there, if that is probable. Nothing is
/// left out. sd_between(a, b) is that of the change in level between two times, and
/// unlisted(a, b) the change between two events.
template <std::invocable<double, double> Sd, std::invocable<double, double> Change>
std::vector<Event> with_shocks(const std::vector<Event>& events, double step,
                               const EventOptions& options, const Sd& sd_between,
                               const Change& unlisted) {
  if (!options.merge) return events;
  // A brief excursion is also short beside the rests about it. Half a step allows for uneven times.
  constexpr double least_rest_ratio = 2;
  const Index count = std::ssize(events);
  const auto time = [&](Index k) {
    return k >= 0 && k < count ? events[k].time : std::copysign(infinity, double(k));
  };
  std::vector<Event> told;
  for (Index first = 0; first < count; ++first) {
    Event shock = told.emplace_back(events[first]);
    double left = 0;
    for (Index k = first;
         k < count && is_step(events[k]) && time(k) - shock.time < (longest_shock + 0.5) * step;
         ++k) {
      if (k > first) left += unlisted(events[k - 1].window_end, events[k].window_begin);
      left += events[k].size;
      if (std::abs(left) > std::abs(shock.size)) {
        shock.size = left, shock.size_sd = sd_between(shock.window_begin, events[k].window_end);
        shock.probability = std::max(shock.probability, events[k].probability);
      }
      const double rest = std::min(time(first) - time(first - 1), time(k + 1) - time(k));
      if (undone_ratio * std::abs(left) > std::abs(shock.size) ||
          rest < least_rest_ratio * (time(k) - shock.time))
        continue;
      shock.kind = kind_that(false), shock.end = events[k].end,
      shock.window_end = events[k].window_end;
      told.back() = shock;
      // Beforehand, the level comes back in nine shocks of ten, and otherwise misses by a third.
      constexpr double prior_odds = 1.0 / 9;
      Event lasting = events[k];
      lasting.size = left, lasting.size_sd = sd_between(shock.window_begin, shock.window_end);
      const double variance = square(lasting.size_sd);
      const double log_odds = std::log(prior_odds) +
                              log_normal_density(left, variance + square(shock.size / 3)) -
                              log_normal_density(left, variance);
      lasting.probability /= 1 + std::exp(-log_odds);
      if (lasting.probability >= std::max(options.least_probability, 0.5)) told.push_back(lasting);
      first = k;
      break;
    }
  }
  return told;
}

}  // namespace saltus::detail
