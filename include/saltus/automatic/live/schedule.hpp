#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include <saltus/automatic/live/alert.hpp>
#include <saltus/automatic/parameters.hpp>

/// When a watcher fits, and when it speaks. Work is counted in samples, so that alerts repeat.
namespace saltus::detail {

/// The samples that a model is chosen on: nearly three days of minutes, or 24 weeks of hours.
inline constexpr Index history_length = 4096;
inline constexpr Index first_fit = 30;  ///< As many as tell outliers and counts.
/// The samples before any change that raises an alert, which also give a known model its scales.
inline constexpr Index least_before = 5;
/// A new model raises the alerts that it would have raised in so many of the latest samples.
inline constexpr Index latest_alert = 20;
/// Fits out of turn are paid for by the samples between them, which bounds their share of the time.
inline constexpr double credit_per_sample = 0.01, most_credit = 3 * history_length;

enum class Due : std::uint8_t { nothing, restart, fit, early_fit, whole_fit };

/// The model is chosen again whenever the stream has grown by half, and later doubled. After an
/// alert that comes sooner, since the model may have been at fault. In between, the filter starts
/// again from the history often enough for that to be all of a watcher's state.
inline Due due_of(const WatchState& state) {
  constexpr Index longest_wait = 200000;
  constexpr Index longest_kept = 3 * history_length;
  const Index count = std::ssize(state.values);
  const Index waited = state.seen - state.fitted_at;
  if (const bool is_given = state.model && state.fitted_at == 0; is_given) {
    if (state.seen >= history_length) return Due::fit;
    return count >= std::max(least_before, 2 * state.replayed) ? Due::restart : Due::nothing;
  }
  if (state.seen < first_fit) return Due::nothing;
  const Index kept = std::min(count, history_length);
  const Index growth = state.fitted_at / (state.fitted_at < 2 * history_length ? 2 : 1);
  if (waited >= std::min(growth, state.model ? longest_wait : history_length)) return Due::fit;
  if (state.alerted_at > state.fitted_at && 5 * waited >= kept && state.credit >= double(kept))
    return Due::early_fit;
  return count >= longest_kept ? Due::restart : Due::nothing;
}

/// Whether a change that began at the `first` sample, counted from 1, is the latest alert's going
/// on. A step may take time or settle, and its ends may look like kinks. The reaches, in samples,
/// are choices.
inline bool continues(const WatchState& state, const Alert& alert, Index first) {
  constexpr Index of_steps = 3;
  constexpr Index of_kinks = 20;
  constexpr double settling_share = 0.2;  // of a step: what an overshoot or a tail may be
  const Index pause = first - state.alerted_at;
  if (pause <= 0 || state.latest_size == 0) return pause <= 0;
  if (is_kink(Event{.kind = alert.kind})) return pause <= of_kinks;
  const bool goes_its_way = (alert.size > 0) == (state.latest_size > 0);
  if (is_kink(Event{.kind = state.latest_kind})) return goes_its_way && pause <= of_kinks;
  const bool settles = std::abs(alert.size) < settling_share * std::abs(state.latest_size);
  return (goes_its_way && pause <= of_steps) || (settles && pause <= of_kinks);
}

/// Of the latest times; 1 if they all coincide.
inline double mean_step(const std::vector<double>& times) {
  const std::size_t steps = std::min<std::size_t>(times.size() - 1, 100);
  const double span = times.back() - times[times.size() - 1 - steps];
  return span > 0 ? span / double(steps) : 1;
}

/// What to add to a warning that has arisen so many times; nothing if it is not to be given again.
inline std::optional<std::string> count_if_due(Index count) {
  constexpr Index always = 10;
  if (count <= always) return "";
  if (!std::has_single_bit(std::size_t(count))) return {};
  return concatenate(" (", count, " so far)");
}

inline void require_valid(const WatchOptions& options) {
  require_within("false_alerts", options.false_alerts, 100, 1e12);
  require_within("least_size", options.least_size, 0, infinity);
  require_within("least_percent", options.least_percent, 0, infinity);
  if (options.model.levels) refuse("a watcher takes no model with levels");
  const NoiseModel& noise = options.model.noise;
  if (std::ranges::any_of(options.model.parts, reads_column) || !noise.errors.empty() ||
      !noise.exposure.empty())
    refuse("a watcher takes only times and values: no regressors, errors, exposures or trials");
}

inline void require_valid(const WatchState& state) {
  const Index count = std::ssize(state.values);
  if (std::ssize(state.times) != count || std::ssize(state.clock) != count ||
      !std::ranges::is_sorted(state.clock) || state.replayed < 0 || state.replayed > count ||
      state.seen < count ||
      (state.model && (state.fitted_on <= 0 || !absent_parameters(*state.model).empty())))
    refuse("the watcher's state contradicts itself");
}

}  // namespace saltus::detail
