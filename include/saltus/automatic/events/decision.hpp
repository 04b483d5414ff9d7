#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include <saltus/automatic/detail/interface.hpp>
#include <saltus/automatic/detail/policies.hpp>
#include <saltus/automatic/events/shocks.hpp>
#include <saltus/estimators/events.hpp>

/// The events of `denoise` are one decision on the posterior: a stretch of time is listed if the
/// probability of a jump, summed over it and averaged over the close models, passes the threshold.
namespace saltus::detail {

/// What a posterior says of the main part's jumps, at each observation.
struct JumpPosterior {
  WindowPosterior steps;  ///< Since the previous one.
  Column mean, sd;        ///< Of the signal; the sd, of what jumps in it.
};

/// Whether the main part rests between jumps, and nothing else jumps.
inline bool only_main_jumps(const Model& model) {
  return descriptor_of(model.law).has_jump_law && !has_jumping_part(model);
}

inline bool has_rough_stretches(const Model& model) {
  return model.noise.variation == Variation::all;
}

/// `samples` are all observed.
template <Deferred = void>
JumpPosterior jump_posterior(const Model& model, const Samples& samples, const Request& request) {
  Request own = request;
  own.jumps = true, own.derivatives = int(model.poles.size()) - 1;
  SumMarginals all = solve_sum(sum_model(model, false), samples, own, false, {0});
  Marginals& signal = all.signal;
  if (own.derivatives > 0) signal.sd = signal.derivative_sds.rightCols(1);
  if (all.input_sd.size() > 0) signal.sd = std::move(all.input_sd);
  return {{std::move(signal.jump), std::move(all.total), {}},
          std::move(signal.mean),
          std::move(signal.sd)};
}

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
  JumpWindows(const Model& model, const JumpPosterior& posterior, const Samples& samples)
      : posterior_(posterior), times_(samples.times()) {
    const SumModel sum = sum_model(model, false);
    is_in_response = sum.has_response() && model.poles.size() == 1;
    background = is_in_response ? 0 : background_of(sum, sum.terms[0], samples.typical_step());
  }

  bool is_in_response;  ///< Whether sizes are those of a rate, and not of its logarithm.
  double background;    ///< See `background_of`.

  [[nodiscard]] double probability(Index before, Index after) const {
    return std::min(posterior_.steps.jump.segment(before + 1, after - before).sum(), 1.0);
  }

  [[nodiscard]] double total(Index before, Index after) const {
    return is_in_response ? posterior_.mean[after] - posterior_.mean[before]
                          : posterior_.steps.total.segment(before + 1, after - before).sum();
  }

  /// Given a jump, the errors on either side of it are nearly independent.
  [[nodiscard]] double size_sd(Index before, Index after) const {
    return std::sqrt(square(level_sd(before, before - 1)) + square(level_sd(after, after + 1)) +
                     background);
  }

  /// The channel's part in a shared event. A jump is as likely to lie in that event's range as the
  /// event is.
  [[nodiscard]] Event move_at(Event shared) const {
    constexpr double within_range = 0.95;
    const Index before = std::ranges::upper_bound(times_, shared.earliest) - times_.begin() - 1;
    const Index after = std::ranges::lower_bound(times_, shared.latest) - times_.begin();
    const double moved = before < 0 || after == times_.size() ? 0 : probability(before, after);
    if (moved == 0) return shared.probability = 0, shared;
    shared.size = total(before, after) / moved, shared.size_sd = size_sd(before, after);
    shared.probability *= std::min(moved / within_range, 1.0) * probability_of_mattering(shared, 0);
    return shared;
  }

 private:
  /// Doubt about a jump's time inflates it, but less so a row further off.
  [[nodiscard]] double level_sd(Index row, Index further) const {
    const bool is_same_level = further >= 0 && further < times_.size() &&
                               posterior_.steps.jump[std::max(row, further)] < 0.5;
    return std::min(posterior_.sd[row], posterior_.sd[is_same_level ? further : row]);
  }

  const JumpPosterior& posterior_;
  Column times_;
};

/// The events of a posterior that is averaged over models that jump, whose weights total `share`.
/// Their kind is that of `model`, the likeliest of those. For `gap`, see `transitions_of`.
template <Deferred = void>
std::vector<Event> decide_events(const Model& model, const JumpPosterior& posterior, double share,
                                 const Samples& samples, const EventOptions& options, Index gap) {
  const Column times = samples.times();
  const WindowPosterior& steps = posterior.steps;
  const JumpWindows between(model, posterior, samples);
  const auto windows = [&](const std::vector<Index>& ends, const std::vector<Index>& /*peaks*/) {
    const Eigen::VectorXd zeros = Eigen::VectorXd::Zero(std::ssize(ends));
    WindowPosterior pooled{zeros, zeros, zeros};
    for (Index k = 1; k < std::ssize(ends); ++k) {
      pooled.jump[k] = between.probability(ends[k - 1], ends[k]);
      pooled.total[k] = between.total(ends[k - 1], ends[k]);
      pooled.size_sd[k] = between.size_sd(ends[k - 1], ends[k]);
    }
    return pooled;
  };
  constexpr double least_chance = 1e-3;  // beyond which a shared event's range ends
  std::vector<bool> expected(samples.size());
  for (Index i = 0; i < samples.size(); ++i) expected[i] = samples[i].chance > least_chance;
  std::vector<Event> events = events_from({times, model.poles, *model.law.rate, between.background,
                                           gap, windows, infinity, std::move(expected)},
                                          {{options.least_probability / share}, &steps});
  const Index last = samples.size() - 1;
  const double trend =
      model.is_first_derivative() && !between.is_in_response
          ? (posterior.mean[last] - posterior.mean[0] - steps.total.tail(last).sum()) / double(last)
          : 0;
  for (Event& event : events) event.probability *= share * probability_of_mattering(event, trend);
  std::erase_if(events,
                [&](const Event& event) { return event.probability < options.least_probability; });
  const auto row_at = [&](double time) {
    return std::ranges::lower_bound(times, time) - times.begin();
  };
  events = with_shocks(events, samples.typical_step(), options, [&](double before, double after) {
    return between.size_sd(row_at(before), row_at(after));
  });
  return events;
}

/// A signal with calm and rough stretches is a wander with heavy tails. As for any law that never
/// rests, its events are the moves that stand out, but for those of its cycles and regressors. Of
/// the `events` that are jumps, it keeps those that are as large.
template <Deferred = void>
void list_outstanding_moves(const Model& model, const Samples& samples, const Request& request,
                            const EventOptions& options, std::vector<Event>& events) {
  SumMarginals all = solve_sum(sum_model(model, false), samples, request, true);
  Marginals& signal = all.signal;
  for (int column = 1; const PartModel& part : model.parts) {
    if (!has_column(part)) continue;
    if (part.period || !part.values.empty()) signal.mean -= all.parts.col(column);
    ++column;
  }
  const auto windows = [&](std::vector<Index> ends, const std::vector<Index>& /*peaks*/) {
    for (Index i = 0, count = ends.empty() ? samples.size() : 0; i < count; ++i) ends.push_back(i);
    const Eigen::VectorXd zeros = Eigen::VectorXd::Zero(std::ssize(ends));
    WindowPosterior moves{{}, zeros, zeros};
    for (Index k = 1; k < std::ssize(ends); ++k) {
      moves.total[k] = signal.mean[ends[k]] - signal.mean[ends[k - 1]];
      moves.size_sd[k] = std::hypot(signal.sd[ends[k]], signal.sd[ends[k - 1]]);
    }
    return moves;
  };
  // The robust sd is that of the calm stretches, which every move of a rough one would exceed.
  constexpr double least_rms_moves = 3;  // by convention
  const Eigen::VectorXd steps = windows({}, {}).total;
  const double least = std::max(stand_out_size(steps, 0),
                                least_rms_moves * steps.norm() / std::sqrt(double(steps.size())));
  std::erase_if(events, [&](const Event& event) {
    return is_of_level(event) && std::abs(event.size) < least;
  });
  constexpr double moving_sds = 3;  // of the calm stretches: the edges of a move that takes time
  std::vector<Event> moves =
      events_from({samples.times(),
                   {0.0},
                   infinity,
                   0,
                   0,
                   windows,
                   moving_sds * robust_sd({steps.data() + 1, steps.data() + steps.size()})},
                  {options});
  std::erase_if(moves, [&](const Event& move) { return std::abs(move.size) < least; });
  for (std::vector<Event>* list : {&events, &moves}) {
    for (Event& event : *list) {
      if (is_of_level(event))
        event.probability = std::min(event.probability, sureness_beyond(least, event.size));
    }
  }
  // A move that takes time holds the jumps within it; a sharp one is told by its jump.
  const double step = samples.typical_step();
  const auto overlap = [step](const Event& event, const Event& move) {
    return event.time <= move.window_end + step && event.end >= move.window_begin;
  };
  const auto takes_time = [step](const Event& move) {
    return move.window_end - move.window_begin > (transition_gap + 0.5) * step;
  };
  std::erase_if(events, [&](const Event& event) {
    return std::ranges::any_of(
        moves, [&](const Event& move) { return takes_time(move) && overlap(event, move); });
  });
  std::erase_if(moves, [&](const Event& move) {
    return std::ranges::any_of(events, [&](const Event& event) { return overlap(event, move); });
  });
  events.insert(events.end(), moves.begin(), moves.end());
  sort_stably(events, [](const Event& event) { return event.time; });
}

}  // namespace saltus::detail
