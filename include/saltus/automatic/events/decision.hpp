#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include <saltus/automatic/detail/interface.hpp>
#include <saltus/automatic/detail/policies.hpp>
#include <saltus/automatic/events/posterior.hpp>
#include <saltus/automatic/events/shocks.hpp>
#include <saltus/detail/events/jump_moments.hpp>
#include <saltus/estimators/events.hpp>

/// The events of `denoise` are one decision on the posterior: a stretch of time is listed if the
/// probability of a jump, summed over it and averaged over the close models, passes the threshold.
namespace saltus::detail {

/// A change matters if it is larger than the data can resolve where it is, which is its own sd, and
/// than what the `trend` does in any step.
inline double probability_of_mattering(const Event& event, double trend) {
  const double excess = std::abs(event.size) - std::max(event.size_sd, std::abs(trend));
  return 0.5 * std::erfc(-excess / (std::numbers::sqrt2 * event.size_sd));
}

/// A lone first or last sample is as well explained by an outlier as by a step, so only their rates
/// tell which it is. Jeffreys' prior grants each half an occurrence beside the other steps.
inline void doubt_lone_ends(WindowPosterior& posterior) {
  const Index last = posterior.jump.size() - 1;
  const double others = posterior.jump.segment(2, last - 2).sum();
  for (const Index row : {Index(1), last}) {
    const double kept = std::min(1.0, (others + 0.5) / (others + 1) / posterior.jump[row]);
    posterior.jump[row] *= kept, posterior.total[row] *= kept;
  }
}

/// What a posterior says of the jumps between two observations.
class JumpWindows {
 public:
  JumpWindows(const SumModel& model, const Term& term, const JumpPosterior& posterior,
              const Samples& samples)
      : is_in_response(model.has_response() && posterior.steps.jump.size() > 0 &&
                       term.own_order() == 1),
        background(is_in_response ? 0 : background_of(model, term, samples.typical_step())),
        posterior_(posterior),
        times_(samples.times()) {}

  bool is_in_response;  ///< Whether sizes are those of a rate, and not of its logarithm.
  double background;    ///< See `background_of`.

  [[nodiscard]] double probability(Index before, Index after) const {
    if (!rests()) return 1;
    return std::min(posterior_.steps.jump.segment(before + 1, after - before).sum(), 1.0);
  }

  [[nodiscard]] double total(Index before, Index after) const {
    return is_in_response ? posterior_.mean[after] - posterior_.mean[before]
                          : posterior_.steps.total.segment(before + 1, after - before).sum();
  }

  /// Given a jump, the errors on either side of it are nearly independent.
  [[nodiscard]] double size_sd(Index before, Index after) const {
    if (!rests()) return std::hypot(posterior_.sd[before], posterior_.sd[after]);
    return std::sqrt(square(level_sd(before, -1)) + square(level_sd(after, 1)) + background);
  }

  /// For `JumpSource::solve`.
  WindowPosterior operator()(const std::vector<Index>& ends,
                             const std::vector<Index>& /*peaks*/) const {
    const Eigen::VectorXd zeros = Eigen::VectorXd::Zero(std::ssize(ends));
    WindowPosterior pooled{zeros, zeros, zeros};
    for (Index k = 1; k < std::ssize(ends); ++k) {
      pooled.jump[k] = probability(ends[k - 1], ends[k]);
      pooled.total[k] = total(ends[k - 1], ends[k]);
      pooled.size_sd[k] = size_sd(ends[k - 1], ends[k]);
    }
    return pooled;
  }

  /// The channel's part in a shared event. A jump is as likely to lie in that event's range as the
  /// event is.
  [[nodiscard]] Event move_at(Event shared) const {
    constexpr double within_range = 0.95;
    const Index before = std::ranges::upper_bound(times_, shared.earliest) - times_.begin() - 1;
    const Index after = row_at(times_, shared.latest);
    const double moved = before < 0 || after == times_.size() ? 0 : probability(before, after);
    if (moved == 0) return shared.probability = 0, shared;
    shared.size = total(before, after) / moved, shared.size_sd = size_sd(before, after);
    shared.probability *= std::min(moved / within_range, 1.0) * probability_of_mattering(shared, 0);
    return shared;
  }

 private:
  [[nodiscard]] bool rests() const { return posterior_.steps.jump.size() > 0; }

  /// Doubt about a jump's time inflates it, but less so with each row further off on that `side`.
  /// That fall is steep, as a level's own is not.
  [[nodiscard]] double level_sd(Index row, Index side) const {
    constexpr double steep = 0.9;  // in a row; a choice
    double sd = posterior_.sd[row];
    for (Index next = row + side; next >= 0 && next < times_.size() &&
                                  posterior_.steps.jump[std::max(next, next - side)] < 0.5;
         next += side) {
      const double before = std::exchange(sd, std::min(sd, posterior_.sd[next]));
      if (!(sd < steep * before)) break;
    }
    return sd;
  }

  const JumpPosterior& posterior_;
  Column times_;
};

/// The changes of one `kind`, which come at this `rate` beforehand, under models whose weights
/// total `share`. None is joined with another.
template <Deferred = void>
std::vector<Event> probable_changes(EventKind kind, const JumpMoments& moments, double rate,
                                    double share, const Column& times, double least_probability) {
  const auto pool = [&](const std::vector<Index>& ends, const std::vector<Index>& /*peaks*/) {
    const Eigen::VectorXd zeros = Eigen::VectorXd::Zero(std::ssize(ends));
    WindowPosterior pooled{zeros, zeros, zeros};
    for (Index k = 1; k < std::ssize(ends); ++k) {
      const EventWindow window{ends[k - 1] + 1, ends[k]};
      const double jumps = window.of(moments.jump).sum();
      const double size = window.of(moments.total).sum() / jumps;
      pooled.jump[k] = std::min(jumps, 1.0), pooled.total[k] = size * pooled.jump[k];
      pooled.size_sd[k] = std::sqrt(std::max(
          window.of(moments.squares).sum() / jumps - square(size), square(resolved_share * size)));
    }
    return pooled;
  };
  const WindowPosterior steps{moments.jump, moments.total, {}};
  std::vector<Event> events =
      events_from({times, {0.0}, rate, 0, 0, pool},
                  {{.least_probability = least_probability / share, .merge = false}, &steps});
  for (Event& event : events)
    event.kind = kind, event.probability *= share * probability_of_mattering(event, 0);
  std::erase_if(events, [&](const Event& event) { return event.probability < least_probability; });
  return events;
}

/// The jumps of a `term` that rests, from a posterior that is averaged over models whose weights
/// total `share`. For `gap`, see `transitions_of`.
template <Deferred = void>
std::vector<Event> probable_jumps(const Term& term, const JumpPosterior& posterior,
                                  const JumpWindows& between, double share, const Samples& samples,
                                  const EventOptions& options, Index gap) {
  const Column times = samples.times();
  const WindowPosterior& steps = posterior.steps;
  constexpr double least_chance = 1e-3;  // beyond which a shared event's range ends
  std::vector<bool> expected(samples.size());
  for (Index i = 0; i < samples.size(); ++i) expected[i] = samples[i].chance > least_chance;
  std::vector<Event> events = events_from(
      {times, term.own_poles(), term.jump_rate, between.background, gap, between, infinity,
       std::move(expected)},
      {{.least_probability = options.least_probability / share, .merge = options.merge}, &steps});
  const Index last = samples.size() - 1;
  const double trend =
      term.part == 0 && term.own_order() == 1 && term.zero_poles() == 1 && !between.is_in_response
          ? (posterior.mean[last] - posterior.mean[0] - steps.total.tail(last).sum()) / double(last)
          : 0;
  for (Event& event : events)
    event.part = term.part, event.kind = kind_of(term),
    event.probability *= share * probability_of_mattering(event, trend);
  std::erase_if(events,
                [&](const Event& event) { return event.probability < options.least_probability; });
  return with_shocks(
      events, samples.typical_step(), options,
      [&](double before, double after) {
        return between.size_sd(row_at(times, before), row_at(times, after));
      },
      [&](double before, double after) {
        return between.total(row_at(times, before), row_at(times, after));
      });
}

}  // namespace saltus::detail
