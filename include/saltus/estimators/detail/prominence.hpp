#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <utility>
#include <vector>

#include <functional>
#include <numeric>
#include <saltus/detail/events/usual_moves.hpp>
#include <saltus/estimators/detail/event_kinds.hpp>

/// How much an event matters, and the cuts of a list by that.
namespace saltus::detail {

/// An event's size in the trace's usual moves.
struct Salience {
  double mean = 0;  ///< Over the scales.
  double sharpest =
      0;  ///< The most that it moves within any one scale, beside the moves nearby alone.
  double lasting = 0;  ///< The most at any wide scale.
  double turn = 0;  ///< Of a kink, in their place: its size in sds, as the usual bends give those.

  /// Of one event in two channels.
  void add(const Salience& other) {
    mean = std::hypot(mean, other.mean), sharpest = std::hypot(sharpest, other.sharpest),
    lasting = std::hypot(lasting, other.lasting), turn = std::hypot(turn, other.turn);
  }
};

/// The row of the first time that is not before this one.
inline Index row_at(const Column& times, double time) {
  return std::ranges::lower_bound(times, time) - times.begin();
}

/// What a trace's events are measured against.
class Yardstick {
 public:
  /// The `values` are all observed, and in order of time. If the model `multiplies`, they are
  /// logarithms.
  Yardstick(Column when, std::vector<double> values, double step, double floor, bool multiplies)
      : times(std::move(when)),
        usual(values, floor),
        values_(std::move(values)),
        step_(step),
        multiplies_(multiplies) {}

  Column times;
  UsualMoves usual;

  /// The kinks among these events, which are in order, bound one another's straight pieces.
  void set_turns(const std::vector<Event>& events) {
    if (std::ranges::none_of(events, is_kink)) return;
    stepless_.assign(values_.size(), 0);
    for (const Event& event : events) {
      if (is_kink(event)) turns_.insert(turns_.end() - 1, row_at(times, event.time));
      if (is_step(event))
        stepless_[row_at(times, event.time)] -= std::copysign(size_of(event), event.size);
    }
    std::partial_sum(stepless_.begin(), stepless_.end(), stepless_.begin());
    std::ranges::transform(stepless_, values_, stepless_.begin(), std::plus{});
  }

  /// A shock fills only a part of a wider window.
  [[nodiscard]] Salience salience_of(const Event& event) const {
    if (!is_of_trend(event)) return {};
    if (is_kink(event)) return {.turn = turn_score(size_of(event), row_at(times, event.time))};
    const Index row = row_at(times, event.time);
    const auto length = double(row_at(times, event.end) - row);
    constexpr double wide =
        32;  // samples: a wander has gone five of its moves, and noise is a fifth
    const double size = size_of(event);
    Salience salience;
    // A sharp step may have been told with its neighbours, or with a response.
    for (Index i = row_at(times, event.earliest) + 1;
         i <= row + Index(length) && i < std::ssize(values_); ++i)
      salience.sharpest =
          std::max(salience.sharpest,
                   std::min(size, std::abs(values_[i] - values_[i - 1])) / usual.close_to(0, i));
    for (int scale = 0; scale < usual.scales(); ++scale) {
      const double width = std::exp2(scale);
      double seen = size;
      if (!descriptor_of(event).lasts) seen *= std::min(1.0, std::max(length, 1.0) / width);
      const double score = seen / usual.at(scale, row);
      salience.mean += score / usual.scales();
      if (width >= wide || scale + 1 == usual.scales())
        salience.lasting = std::max(salience.lasting, score);
      if (is_step(event)) seen *= std::min(1.0, width / (length + 1));
      salience.sharpest = std::max(salience.sharpest, seen / usual.close_to(scale, row));
    }

    return salience;
  }

 private:
  [[nodiscard]] double size_of(const Event& event) const {
    constexpr double off_or_on = 5;  // in the logarithm, for a step to 0 or from it; a choice
    if (!multiplies_) return std::abs(event.size);
    if (!is_of_level(event)) return std::abs(event.percent / 100);
    return std::fmin(std::abs(std::log1p(event.percent / 100)), off_or_on);
  }

  /// How far a kink leads in a quarter of its shorter piece, in the usual bends at that scale.
  [[nodiscard]] double turn_score(double size, Index row) const {
    constexpr Index parts = 4;  // most second differences then lie within a piece
    const auto after = std::upper_bound(turns_.begin(), turns_.end() - 1, row);
    const Index before = *(std::lower_bound(turns_.begin() + 1, turns_.end(), row) - 1);
    const Index width = std::max<Index>(std::min(row - before, *after - row) / parts, 1);
    constexpr double sds_per_bend = 5;  // in white noise
    return sds_per_bend * size * double(width) * step_ /
           usual.bend(stepless_.empty() ? values_ : stepless_, row, width);
  }

  std::vector<double> values_, stepless_;
  std::vector<Index> turns_{0, std::ssize(values_)};
  double step_;
  bool multiplies_;
};

/// An event's prominence is its mean salience times √(l r / (l + r)), where l and r are the samples
/// to the nearest more salient event on either side, or to the trace's end. That is a two-sample t
/// statistic for the stretch that it rules. A shock rules no more than its own length. The `events`
/// are in order of time.
template <std::derived_from<Event> E>
void set_prominences(std::vector<E>& events, const std::vector<Salience>& saliences,
                     const Column& times) {
  // Any other change counts as a step would that is as many of its sds from 0, in white noise.
  constexpr double prominence_per_sd = 2.2;
  const Index count = std::ssize(events);
  std::vector<double> inverse_length(count);
  for (const bool is_forwards : {true, false}) {
    std::vector<std::pair<double, Index>> rulers{{infinity, is_forwards ? 0 : times.size()}};
    for (Index turn = 0; turn < count; ++turn) {
      const Index k = is_forwards ? turn : count - 1 - turn;
      const Index row = row_at(times, events[k].time);
      // Only a probable event cuts another's stretch short.
      const bool rules = events[k].probability > 0.5 && is_of_level(events[k]);
      auto ruler = rulers.end() - 1;
      while (ruler != rulers.begin() && ruler->first <= saliences[k].mean) --ruler;
      inverse_length[k] += 1 / double(std::max<Index>(std::abs(row - ruler->second), 1));
      if (rules) rulers.erase(ruler + 1, rulers.end()), rulers.emplace_back(saliences[k].mean, row);
    }
  }
  for (Index k = 0; E & event : events) {
    double length = 1 / inverse_length[k];
    if (!descriptor_of(event).lasts)
      length = std::min(
          length, double(std::max<Index>(row_at(times, event.end) - row_at(times, event.time), 1)));
    const Salience& own = saliences[k++];
    event.prominence = own.mean * std::sqrt(length);
    if (!is_of_level(event))
      event.prominence = prominence_per_sd * (is_kink(event) ? own.turn : score_of(event));
  }
}

/// In the direction that is asked for.
inline bool is_too_small(const Event& event, const EventOptions& options) {
  return options.direction == (event.size > 0 ? Direction::down : Direction::up) ||
         std::abs(event.size) < options.least_size ||
         std::abs(event.percent) < options.least_percent;
}

/// Leaves the events that are probable and prominent enough, in their order.
template <std::derived_from<Event> E>
void keep_wanted(std::vector<E>& events, const EventOptions& options,
                 Changes changes = Changes::all()) {
  std::erase_if(events, [&](const Event& event) {
    return !(changes.*descriptor_of(event).is_asked) ||
           event.probability < options.least_probability ||
           event.prominence < options.least_prominence || is_too_small(event, options);
  });
  if (!options.most || std::cmp_less_equal(events.size(), *options.most)) return;
  sort_stably(events, [](const Event& event) { return -event.prominence; });
  events.erase(events.begin() + *options.most, events.end());
  sort_stably(events, [](const Event& event) { return event.time; });
}

inline std::vector<Salience> saliences_of(const std::vector<Event>& events,
                                          const Yardstick& yardstick) {
  std::vector<Salience> saliences;
  saliences.reserve(events.size());
  for (const Event& event : events) saliences.push_back(yardstick.salience_of(event));
  return saliences;
}

}  // namespace saltus::detail
