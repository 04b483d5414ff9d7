#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <exception>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <saltus/automatic/describe.hpp>
#include <saltus/automatic/live/alert.hpp>
#include <saltus/automatic/live/schedule.hpp>

#ifndef SALTUS_COMPILED
#include <saltus/automatic/live/watching.hpp>
#endif

namespace saltus {

/// Raises an alert once for each change in a stream, whose background it learns and goes on
/// learning. No sample makes it throw, and its memory is bounded.
class Watcher {
 public:
  /// With the `state` of another watcher, it goes on where that stood.
  template <std::same_as<Model> M = Model>
  explicit Watcher(WatchOptions options = {}, WatchState state = {.credit = detail::most_credit})
      : options_(std::move(options)),
        state_(std::move(state)),
        fit_(&entry::Watching<M>::fit),
        make_detector_(&entry::Watching<M>::detector) {
    detail::require_valid(options_), detail::require_valid(state_);
    if (!state_.model && absent_parameters(options_.model).empty())
      state_.model = options_.model, state_.fitted_on = detail::history_length;
    if (state_.model) state_.model->clock = options_.model.clock;
    if (state_.model && state_.replayed > 0) replay();
  }

  /// Takes a sample, NaN if it is missing. Now and then it pauses to choose its model again.
  std::optional<Alert> push(double time, double value) {
    notes_.clear(), warnings_.clear();
    if (!admit(time, value)) return {};
    std::optional<Alert> alert;
    if (detector_) {
      const entry::Sighting seen = detector_(state_.clock.back(), state_.values.back());
      warn_of(seen, value), alert = news_of(seen, 0);
    }
    if (const detail::Due due = detail::due_of(state_); due != detail::Due::nothing) {
      const std::optional<Alert> late = renew(due);
      if (!alert) alert = late;
    }
    return alert;
  }

  /// The same, one unit of time after the previous sample.
  std::optional<Alert> push(double value) {
    return push(state_.times.empty() ? 0 : state_.times.back() + 1, value);
  }

  /// Takes past samples, in order of time, and chooses a model on them all. They raise no alerts.
  template <Data D>
  void learn(const D& data) {
    notes_.clear(), warnings_.clear();
    const Observations<> past = detail::as_doubles(data);
    const double next = state_.times.empty() ? 0 : state_.times.back() + 1;
    if (past.times().empty()) {
      for (double time = next; const double value : past.values()) admit(time++, value);
    } else {
      for (const Eigen::Index row : detail::time_order(past.times()))
        admit(past.times()[row], past.values()[row]);
    }
    state_.alerted_at = state_.seen, state_.latest_size = 0;
    if (state_.seen >= detail::first_fit) renew(detail::Due::whole_fit);
  }

  /// Whether it can raise alerts yet.
  [[nodiscard]] bool is_ready() const { return bool(detector_); }
  /// The model of the background, once there is one.
  [[nodiscard]] const std::optional<Model>& model() const { return state_.model; }
  [[nodiscard]] const WatchState& state() const { return state_; }
  /// Of the latest call: that it is ready, or has another model;
  [[nodiscard]] const std::vector<std::string>& notes() const { return notes_; }
  /// and what was wrong with a sample. A warning that recurs is given ever more seldom.
  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }

 private:
  using Index = Eigen::Index;

  void warn(const std::string& what, const std::string& more = "") {
    if (const std::optional<std::string> count = detail::count_if_due(++warned_[what]))
      warnings_.push_back(what + more + *count);
  }

  void warn_of(const entry::Sighting& seen, double value) {
    if (seen.is_wild)
      warn("a value lies far from those before it, and counts only if more agree",
           ": " + detail::rounded(value));
    if (seen.is_impossible)
      warn("a value cannot have arisen under the model, and is left out",
           ": " + detail::rounded(value));
    if (seen.is_stuck)
      warn("one value repeats for too long, and is left out until it changes",
           ": " + detail::rounded(value));
  }

  /// Adds a sample to the history, unless it has no time.
  bool admit(double time, double value) {
    constexpr double largest = 1e150;  // so that squares are finite
    constexpr double gap_steps = 30;   // times of arrival at random leave one in 1e13
    if (!(std::abs(time) <= largest))
      return warn("a sample has no finite time, and is left out"), false;
    if (std::abs(value) > largest)
      warn("a value is too large, and is left out",
           ": " + detail::rounded(std::exchange(value, detail::not_a_number)));
    double clock = time;
    if (const std::vector<double>& past = state_.clock; !past.empty()) {
      const double step = detail::mean_step(past);
      if (time < past.back()) clock = past.back() + step;
      if (time < state_.times.back())
        warn(
            "the time goes back, so samples are taken to follow one another until it has caught "
            "up");
      if (is_ready() && time - past.back() > gap_steps * step)
        warn("there is a gap",
             detail::concatenate(" of ", detail::rounded((time - past.back()) / step, 3),
                                 " usual steps"));
    }
    state_.times.push_back(time), state_.clock.push_back(clock), state_.values.push_back(value);
    ++state_.seen,
        state_.credit = std::min(state_.credit + detail::credit_per_sample, detail::most_credit);
    return true;
  }

  /// The alert of a sample that was `back` samples ago, unless it is the latest one's change again.
  std::optional<Alert> news_of(const entry::Sighting& seen, Index back) {
    const Index row = std::ssize(state_.times) - 1 - back - seen.age;
    const Index first = state_.seen - back - seen.age;  // counted from 1
    if (!seen.alert || row < detail::least_before || (back > 0 && first <= state_.alerted_at))
      return {};
    const bool goes_on = detail::continues(state_, *seen.alert, first);
    state_.alerted_at = state_.seen;
    if (goes_on) return {};
    Alert alert = *seen.alert;
    alert.raised = state_.times.back(), alert.time = state_.times[row];
    state_.latest_kind = alert.kind, state_.latest_size = alert.size;
    if (options_.direction == (alert.size > 0 ? Direction::down : Direction::up)) return {};
    return alert;
  }

  [[nodiscard]] Observations<> history(Index count) const {
    return {std::span(state_.clock).first(count), std::span(state_.values).first(count)};
  }

  /// Starts the filter on the whole history. Returns an alert that it raises in the latest samples.
  std::optional<Alert> replay(Index latest = 0) {
    detector_ = make_detector_(*state_.model, options_, history(state_.replayed), state_.fitted_on);
    std::optional<Alert> late;
    for (Index row = 0, count = std::ssize(state_.clock); row < count; ++row) {
      const entry::Sighting seen = detector_(state_.clock[row], state_.values[row]);
      if (!late && count - row <= latest) late = news_of(seen, count - 1 - row);
    }
    return late;
  }

  void keep_latest(Index count) {
    for (std::vector<double>* column : {&state_.times, &state_.clock, &state_.values})
      column->erase(column->begin(), column->end() - std::min(count, std::ssize(*column)));
  }

  /// A model that cannot be fitted, or not be run, leaves the previous one in place.
  std::optional<Alert> renew(detail::Due due) {
    if (due != detail::Due::whole_fit) keep_latest(detail::history_length);
    const std::optional<Model> previous = state_.model;
    const Index previously_on = state_.fitted_on;
    const Index count = std::ssize(state_.clock);
    if (due != detail::Due::restart) {
      state_.fitted_at = state_.seen;
      if (due == detail::Due::early_fit) state_.credit -= double(count);
      try {
        // What a short history showed is no knowledge to keep.
        const bool knew_more = state_.fitted_on >= detail::history_length;
        state_.model = fit_(options_.model, knew_more ? previous : std::nullopt, history(count),
                            due != detail::Due::whole_fit);
        state_.fitted_on = std::min(count, detail::history_length);
      } catch (const std::exception& error) {
        warn("the model could not be chosen", detail::concatenate(": ", error.what()));
      }
    }
    keep_latest(detail::history_length);
    const bool was_ready = is_ready();
    for (bool is_new = true; state_.model; is_new = false) {
      try {
        state_.replayed = std::ssize(state_.clock);
        const std::optional<Alert> late = replay(was_ready ? detail::latest_alert : 0);
        if (!was_ready || !detail::have_like_parts(*state_.model, *previous))
          notes_.push_back(detail::concatenate(was_ready ? "" : "ready ", "after ", state_.seen,
                                               " samples: ", describe_parts(*state_.model), "; ",
                                               describe(*state_.model)));
        return late;
      } catch (const std::exception& error) {
        warn("the model cannot be used", detail::concatenate(": ", error.what()));
        state_.model = is_new ? previous : std::nullopt, state_.fitted_on = previously_on;
      }
    }
    detector_ = nullptr, state_.replayed = 0;
    return {};
  }

  WatchOptions options_;
  WatchState state_;
  Model (*fit_)(const Model&, const std::optional<Model>&, const Observations<>&, bool);
  entry::AnyDetector (*make_detector_)(const Model&, const WatchOptions&, const Observations<>&,
                                       Index);
  entry::AnyDetector detector_;
  std::vector<std::string> notes_, warnings_;
  std::map<std::string, Index> warned_;
};

}  // namespace saltus
