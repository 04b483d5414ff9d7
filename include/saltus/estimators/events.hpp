#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/detail/event_windows.hpp>
#include <saltus/estimators/mmse.hpp>

namespace saltus {

/// A jump, pooled over the neighbouring steps in which it may have happened.
struct Event {
  /// The likeliest first sample after the jump.
  double time;
  /// Given that there is a jump, it lies after `earliest` and by `latest` with probability 0.95.
  double earliest, latest;
  /// The change in s, or for an operator of order n in s⁽ⁿ⁻¹⁾, given that there is a jump.
  double size;
  /// The posterior probability of at least one jump after `window_begin` and by `window_end`.
  double probability;
  double window_begin, window_end;
};

struct EventOptions {
  /// Events less probable than this are left out.
  double least_probability = 0.8;
};

namespace detail {

/// Fills in an event's times from the probabilities of its steps.
inline Event timed_event(EventWindow window, const std::vector<double>& times,
                         const Eigen::VectorXd& jump) {
  double mass = 0;
  Index peak = window.first;
  for (Index i = window.first; i <= window.last; ++i) {
    mass += jump[i];
    if (jump[i] > jump[peak]) peak = i;
  }
  Index first = window.first;
  Index last = window.last;
  for (double tail = jump[first]; tail < 0.025 * mass && first < peak; tail += jump[++first]) {
  }
  for (double tail = jump[last]; tail < 0.025 * mass && last > peak; tail += jump[--last]) {
  }
  return {times[peak], times[first - 1],        times[last],       0,
          0,           times[window.first - 1], times[window.last]};
}

/// The part of the highest derivative at row `after` that free motion from row `before` leaves out.
inline double change_of_state(const Posterior<>& posterior, const StateSpace& system, double level,
                              Index before, Index after, double duration) {
  const int n = system.order();
  const auto state = [&](Index row, int k) {
    return k == 0 ? posterior.mean[row] - level : posterior.derivatives(row, k - 1);
  };
  // Both states are moved to the middle of the window, where the jump is taken to be.
  const auto forwards = system.transition(duration / 2)[n - 1];
  const auto backwards = system.transition(-std::min(duration / 2, 1 / system.fastest()))[n - 1];
  double change = 0;
  for (int k = 0; k < n; ++k)
    change += backwards[k] * state(after, k) - forwards[k] * state(before, k);
  return change;
}

}  // namespace detail

/// The jumps that the data support, in order of time. The law must be one that can rest.
///
/// An event's probability is that of its whole window, not a sum over steps. A window so long that
/// the law would have a jump in it anyway is no event: the data must have tripled its odds.
template <Law L, Operator O, Data D, Noise N>
std::vector<Event> find_events(const Process<L, O>& process, const D& data, const N& noise,
                               const EventOptions& options = {}) {
  using detail::Index;
  detail::require_within("least_probability", options.least_probability, 0, 1);
  const double rate = detail::jump_rate_of(process.law());
  if (std::isinf(rate))
    detail::refuse(
        "events need a law that rests between its jumps, such as compound Poisson; this one always "
        "moves");
  const auto given = detail::observations_of(data);
  const detail::Timeline line(given.times(), given.values(), noise.level().per_sample());
  std::vector<double> times;
  for (Index i = 0; i < line.size(); ++i) {
    if (line.observed(i)) times.push_back(line.time(i));
  }
  const Observations<> observations = given.times().empty()
                                          ? Observations<>(given.values())
                                          : Observations<>(given.times(), given.values());
  const auto solve = [&](const std::vector<double>& at) {
    return mmse(process, observations, noise, {.at = at, .jumps = true, .derivatives = true});
  };
  const Eigen::VectorXd jump = solve(times).jump;
  Eigen::VectorXd prior = Eigen::VectorXd::Zero(jump.size());
  for (Index i = 1; i < prior.size(); ++i)
    prior[i] = -std::expm1(-rate * (times[i] - times[i - 1]));

  std::vector<Event> events;
  std::vector<double> ends;
  for (const detail::EventWindow window : detail::pool_jumps(jump, prior)) {
    const Event& event = events.emplace_back(detail::timed_event(window, times, jump));
    ends.insert(ends.end(), {event.window_begin, event.window_end});
  }
  if (events.empty()) return events;
  const Posterior<> pooled = solve(ends);
  const detail::StateSpace system(process.whitening());
  for (Index row = 0; Event & event : events) {
    event.probability = pooled.jump[row + 1];
    event.size = detail::change_of_state(pooled, system, process.level(), row, row + 1,
                                         event.window_end - event.window_begin) /
                 event.probability;
    row += 2;
  }
  std::erase_if(events, [&](const Event& event) {
    const double prior_odds = std::expm1(rate * (event.window_end - event.window_begin));
    return event.probability < options.least_probability ||
           event.probability < 3 * prior_odds * (1 - event.probability);
  });
  return events;
}

}  // namespace saltus
