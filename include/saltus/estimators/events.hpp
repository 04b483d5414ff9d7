#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <optional>
#include <vector>

#include <numeric>
#include <saltus/detail/events/stand_out.hpp>
#include <saltus/detail/events/transitions.hpp>
#include <saltus/detail/trace/grid.hpp>
#include <saltus/estimators/detail/event_kinds.hpp>
#include <saltus/estimators/detail/event_search.hpp>
#include <saltus/estimators/detail/percent.hpp>
#include <saltus/estimators/detail/prominence.hpp>
#include <saltus/estimators/mmse.hpp>

namespace saltus {
namespace detail {

/// In steps: a filter's transition can pause for that long within its noise.
inline constexpr Index transition_gap = 2;

/// One part's jumps, as an engine sees them.
struct JumpSource {
  Column times;  ///< Of the observations.
  PoleList poles;
  double rate;        ///< Infinite if the events are the moves that stand out.
  double background;  ///< See `stand_out_size`.
  Index gap;          ///< See `transitions_of`.
  /// Row k is about the window from the sample ends[k − 1] to ends[k]; with no ends, about each
  /// step.
  /// `peaks` are the likeliest steps of the windows that hold an event.
  std::function<WindowPosterior(const std::vector<Index>& ends, const std::vector<Index>& peaks)>
      solve;
  /// Moves that stand out are joined by those above this, if it is under half their size.
  double least_move = infinity;
  std::vector<bool> expected{};  ///< See `JumpPools`.
  /// If given, a move also stands out if it is clear beside these.
  const UsualMoves* usual = nullptr;
};

/// The first sample by which a run has gone half of its way.
inline Index halfway(const JumpRun& run, const Eigen::VectorXd& moves) {
  Index i = run.window.first;
  for (double gone = moves[i]; gone / run.size < 0.5 && i < run.window.last;) gone += moves[++i];
  return i;
}

/// The places that hold a `peak` and leave out 2.5 % of the chances on either side, at most.
inline EventWindow central_range(std::span<const double> chances, Index peak) {
  constexpr double tail_share = 0.025;
  const double most = tail_share * std::accumulate(chances.begin(), chances.end(), 0.0);
  Index first = 0;
  Index last = std::ssize(chances) - 1;
  for (double tail = chances[first]; tail < most && first < peak;) tail += chances[++first];
  for (double tail = chances[last]; tail < most && last > peak;) tail += chances[--last];
  return {first, last};
}

/// Fills in an event's times from the probabilities of its steps.
inline Event timed_event(const JumpRun& transition, const Column& times,
                         const WindowPosterior& steps) {
  const auto [begin, end] = transition.window;
  const std::span chances(steps.jump.data() + begin, std::size_t(end - begin + 1));
  const Index peak = transition.jumps > 1 ? halfway(transition, steps.total) - begin
                                          : std::ranges::max_element(chances) - chances.begin();
  const auto [first, last] = central_range(chances, peak);
  return {
      times[begin + peak], times[begin + first - 1], times[begin + last], 0, 0, times[begin - 1],
      times[end]};
}

/// The posterior of each run's window, in one solution. Row k is about run k.
inline WindowPosterior solve_runs(const JumpSource& source, const std::vector<JumpRun>& runs,
                                  const Eigen::VectorXd& moves) {
  std::vector<Index> ends;
  std::vector<Index> peaks;
  std::vector<Index> rows;
  for (const JumpRun& run : runs) {
    if (ends.empty() || ends.back() < run.window.first - 1) ends.push_back(run.window.first - 1);
    rows.push_back(std::ssize(ends));
    ends.push_back(run.window.last);
    Index peak = 0;
    run.window.of(moves).cwiseAbs().maxCoeff(&peak);
    peaks.push_back(run.window.first + peak);
  }
  WindowPosterior windows = runs.empty() ? WindowPosterior{} : source.solve(ends, peaks);
  for (Eigen::VectorXd* column : {&windows.jump, &windows.total, &windows.size_sd}) {
    for (Index k = 0; k < std::ssize(rows) && column->size() > 0; ++k)
      (*column)[k] = (*column)[rows[k]];
  }
  return windows;
}

inline std::vector<Event> jumps_of(const JumpSource& source, const WindowPosterior& steps,
                                   const EventOptions& options) {
  // The sum over a window's steps bounds its probability, but for the engine's error.
  constexpr double error_margin = 1e-3;
  constexpr double least_bayes_factor = 3;  // by convention, where positive evidence begins
  const Column& times = source.times;
  Eigen::VectorXd prior = Eigen::VectorXd::Zero(steps.jump.size());
  for (Index i = 1; i < prior.size(); ++i)
    prior[i] = -std::expm1(-source.rate * (times[i] - times[i - 1]));
  std::vector<JumpRun> runs =
      transitions_of(steps.jump, prior, steps.total, options.merge ? source.gap : -1,
                     source.expected, [&](const std::vector<JumpRun>& links) {
                       return solve_runs(source, links, steps.total).size_sd;
                     });
  std::erase_if(runs, [&](const JumpRun& run) {
    return run.window.of(steps.jump).sum() < options.least_probability - error_margin;
  });
  const WindowPosterior pooled = solve_runs(source, runs, steps.total);
  std::vector<Event> events;
  for (Index k = 0; k < std::ssize(runs); ++k) {
    Event event = timed_event(runs[k], times, steps);
    event.probability = pooled.jump[k];
    event.size = pooled.total[k] / event.probability;
    event.size_sd = pooled.size_sd[k];
    if (runs[k].jumps > 1) event.end = event.latest;
    const double prior_odds = std::expm1(source.rate * (event.window_end - event.window_begin));
    if (event.probability >= least_bayes_factor * prior_odds * (1 - event.probability))
      events.push_back(event);
  }
  return events;
}

/// The size that stands out is read off a trace's few largest moves, and so is known only to about
/// a quarter. A move that barely passes it gets the least probability that is listed by default.
inline double sureness_beyond(double least, double size) {
  constexpr double spread = 0.25;
  return std::lerp(
      EventOptions{}.least_probability, 1.0,
      std::erf(std::fmax(std::abs(size) / least - 1, 0.0) / (std::numbers::sqrt2 * spread)));
}

/// An event's probability is that its move exceeds half the size that stands out.
inline std::vector<Event> outstanding_moves_of(const JumpSource& source,
                                               const Eigen::VectorXd& moves, bool merge) {
  constexpr double significant_sds = 2;  // the move's 95 % interval leaves out 0
  Eigen::VectorXd sizes =
      Eigen::VectorXd::Constant(moves.size(), stand_out_size(moves, source.background));
  for (Index i = 0; i < moves.size() && source.usual != nullptr; ++i)
    sizes[i] = std::min(sizes[i], source.usual->clear_at(i, true));
  const std::vector<JumpRun> runs = runs_above(moves, source.least_move, sizes, merge);
  const WindowPosterior pooled = solve_runs(source, runs, moves);
  std::vector<Event> events;
  for (Index k = 0; k < std::ssize(runs); ++k) {
    const auto [first, last] = runs[k].window;
    const double least = sizes[first];
    const double begin = source.times[first - 1];
    const double end = source.times[last];
    const double probability = std::min(0.5 * std::erfc((least / 2 - std::abs(pooled.total[k])) /
                                                        (std::numbers::sqrt2 * pooled.size_sd[k])),
                                        sureness_beyond(least, pooled.total[k]));
    if (std::abs(pooled.total[k]) > significant_sds * pooled.size_sd[k])
      events.push_back({source.times[halfway(runs[k], moves)],
                        begin,
                        end,
                        pooled.total[k],
                        probability,
                        begin,
                        end,
                        {},
                        pooled.size_sd[k],
                        0,
                        end});
  }
  return events;
}

inline std::vector<Event> events_from(const JumpSource& source, const EventSearch& search) {
  const EventOptions& options = search.options;
  const WindowPosterior own = search.steps == nullptr ? source.solve({}, {}) : WindowPosterior{};
  const WindowPosterior& steps = search.steps == nullptr ? own : *search.steps;
  std::vector<Event> events = std::isinf(source.rate)
                                  ? outstanding_moves_of(source, steps.total, options.merge)
                                  : jumps_of(source, steps, options);
  const double decay = StateSpace(source.poles).slowest_decay();
  for (Event& event : events) {
    event.kind = kind_of(source.poles);
    if (decay > 0)
      event.end =
          *std::lower_bound(source.times.begin(), source.times.end() - 1, event.time + 1 / decay);
  }
  std::erase_if(events, [&](const Event& event) {
    return event.probability < options.least_probability || std::isnan(event.size);
  });
  return events;
}

/// The part of the highest derivative at row `after` that free motion from the row before leaves
/// out, and its sd. A jump leaves the two states nearly independent.
inline std::pair<double, double> change_of_state(const Posterior<>& posterior,
                                                 const StateSpace& system, double level,
                                                 Index after, double duration) {
  const int n = system.order();
  const auto state = [&](Index row, int k) {
    return k == 0 ? posterior.mean[row] - level : posterior.derivatives(row, k - 1);
  };
  const auto sd = [&](Index row) {
    return n == 1 ? posterior.sd[row] : posterior.derivative_sds(row, n - 2);
  };
  // Both states are moved to the middle of the window, where the jump is taken to be.
  const auto forwards = system.transition(duration / 2)[n - 1];
  const auto backwards = system.transition(-std::min(duration / 2, 1 / system.fastest()))[n - 1];
  double change = 0;
  for (int k = 0; k < n; ++k)
    change += backwards[k] * state(after, k) - forwards[k] * state(after - 1, k);
  return {change, std::hypot(backwards[n - 1] * sd(after), forwards[n - 1] * sd(after - 1))};
}

/// The times that are not inside a window that holds a peak, and the row of each of `ends` among
/// them, or every row if there are no ends. Asking for these spares an engine the long windows
/// between events, which cost it far more than their single steps.
inline std::pair<std::vector<double>, std::vector<Index>> times_outside_events(
    const Column& times, const std::vector<Index>& ends, const std::vector<Index>& peaks) {
  std::vector<double> at;
  std::vector<Index> rows;
  auto end = ends.begin();
  auto peak = peaks.begin();
  for (Index i = 0; i < std::ssize(times); ++i) {
    const bool is_end = end != ends.end() && *end == i;
    const bool is_inside = !is_end && end != ends.end() && peak != peaks.end() && *peak <= *end;
    if (is_end || ends.empty()) rows.push_back(std::ssize(at));
    if (!is_inside) at.push_back(times[i]);
    if (!is_end) continue;
    if (peak != peaks.end() && *peak <= i) ++peak;
    ++end;
  }
  return {std::move(at), std::move(rows)};
}

using Estimator = std::function<Posterior<>(const MmseOptions&)>;

/// By the engine of a single process, which `estimate` runs on the same data.
template <Deferred = void>
std::vector<Event> process_events(const StateDynamics& dynamics, double jump_rate,
                                  const Timeline& line, const Estimator& estimate,
                                  const EventSearch& search) {
  const StateSpace& system = dynamics.system;
  std::vector<double> times;
  for (Index i = 0; i < line.size(); ++i) {
    if (line.observed(i)) times.push_back(line.time(i));
  }
  JumpSource source{std::move(times), system.poles(), jump_rate, 0, 0, {}};
  TrendLevel levels;
  source.solve = [&](const std::vector<Index>& ends, const std::vector<Index>& peaks) {
    const auto [at, rows] = times_outside_events(source.times, ends, peaks);
    const Posterior<> posterior = estimate({.at = at,
                                            .jumps = true,
                                            .derivatives = true,
                                            .progress = search.progress,
                                            .threads = search.threads,
                                            .work_limit = search.work_limit});
    if (ends.empty()) levels = {Column(posterior.mean).owned(), Column(posterior.sd).owned()};
    const Eigen::VectorXd zeros = Eigen::VectorXd::Zero(std::ssize(rows));
    WindowPosterior windows{posterior.jump.size() > 0 ? zeros : Eigen::VectorXd(), zeros, zeros};
    for (Index k = 1; k < std::ssize(rows); ++k) {
      const Index row = rows[k];
      if (windows.jump.size() > 0) windows.jump[k] = posterior.jump[row];
      std::tie(windows.total[k], windows.size_sd[k]) =
          change_of_state(posterior, system, dynamics.level, row, at[row] - at[row - 1]);
    }
    return windows;
  };
  std::vector<Event> events = events_from(source, search);
  if (!events.empty() && !levels.mean.empty())
    tell_in_per_cent({}, source.times, levels, search.options, events);
  return events;
}

/// The variance of the signal's Gaussian parts over a step, as that of a jump of one term.
inline double background_of(const SumModel& model, const Term& term, double step) {
  double variance = 0;
  for (const Term& other : model.terms) variance += other.part < 0 ? 0 : other.diffused(step);
  return variance * step / StateSpace(term.own_poles()).covariance(step).diagonal[0];
}

/// A step through a response ends when that stays within 5 % of it, which is the usual settling
/// time. With `at_half_rise`, its time becomes that at which half of it shows.
inline void let_steps_settle(const Term& term, const Column& times, std::vector<Event>& events,
                             bool at_half_rise = false) {
  constexpr double tolerance = 0.05;
  constexpr int points = 400;
  constexpr double time_constants = 16;  // even seven equal poles have settled by then
  if (term.response_order == 0 || term.own_poles() != PoleList{0.0}) return;
  const StateSpace system(term.poles);
  const double spacing = time_constants / StateSpace(term.response()).slowest_decay() / points;
  int last = points;
  while (last > 0 && std::abs(term.gain * system.response(last * spacing)[0] - 1) < tolerance)
    --last;
  int half = 0;
  while (at_half_rise && half < last && term.gain * system.response(half * spacing)[0] < 0.5)
    ++half;
  const auto first_from = [&](double time) {
    return *std::lower_bound(times.begin(), times.end() - 1, time);
  };
  for (Event& event : events) {
    if (!is_step(event)) continue;
    event.end = first_from(event.end + last * spacing);
    // On average a jump is half a step before its time.
    const double lead =
        (event.time - *(std::lower_bound(times.begin() + 1, times.end() - 1, event.time) - 1)) / 2;
    event.time = std::max(event.time, first_from(event.time - lead + half * spacing));
    event.latest = std::max(event.latest, event.time), event.end = std::max(event.end, event.time);
  }
}

/// Jumps in the signal become the changes that they make in the response, such as a rate.
inline void size_in_response(SumMarginals& windows) {
  const Marginals& response = windows.signal;
  for (Index k = 1; k < windows.total.size(); ++k) {
    const double size = response.mean[k] - response.mean[k - 1];
    // A size is as many sds from 0 as it was in the signal, unless the two ends say more.
    windows.total_sd[k] = std::min(std::hypot(response.sd[k], response.sd[k - 1]),
                                   std::abs(size * windows.total_sd[k] / windows.total[k]));
    windows.total[k] = size;
  }
}

inline EventKind kind_of(const Term& term) {
  return term.is_constant() ? EventKind::coefficient : kind_of(term.own_poles());
}

/// Of the term `index` of a sum.
template <Deferred = void>
std::vector<Event> term_events(const SumModel& model, int index, Samples samples,
                               const EventSearch& search, bool stand_out) {
  const Term& term = model.terms[index];
  JumpSource source{samples.times(),
                    term.own_poles(),
                    stand_out ? infinity : term.jump_rate,
                    background_of(model, term, samples.typical_step()),
                    transition_gap,
                    {}};
  source.solve = [&](const std::vector<Index>& ends, const std::vector<Index>& peaks) {
    if (!ends.empty()) samples.report_at(ends);
    // Sizes are found in a pass of their own, with the jumps taken as given. The second moment of a
    // total that may be 0 would lose their sds to the errors of merging.
    const bool has_two_passes = !stand_out && !ends.empty();
    std::array<std::optional<SumMarginals>, 2> passes;
    parallel_for(has_two_passes ? 2 : 1, thread_count(search.threads), [&](Index k, int worker) {
      Request request{.jumps = true};
      if (worker == 0) request.progress = search.progress;
      const Watch watch{index, k == 1 || (stand_out && !ends.empty()),
                        k == 1 ? peaks : std::vector<Index>()};
      passes[k] = solve_sum(model, samples, request, false, watch);
    });
    SumMarginals& sizes = *passes[has_two_passes ? 1 : 0];
    if (model.has_response() && !ends.empty() && term.own_order() == 1) size_in_response(sizes);
    if (has_two_passes) sizes.total.array() *= passes[0]->signal.jump.array();
    return WindowPosterior{std::move(passes[0]->signal.jump), std::move(sizes.total),
                           std::move(sizes.total_sd)};
  };
  std::vector<Event> events = events_from(source, search);
  for (Event& event : events) event.part = term.part, event.kind = kind_of(term);
  if (search.options.merge) let_steps_settle(term, source.times, events);
  return events;
}

template <Deferred = void>
std::vector<Event> sum_events(const SumModel& model, const Samples& samples,
                              const EventSearch& search) {
  std::vector<Event> events;
  for (int k = 0; k < std::ssize(model.terms); ++k) {
    if (!model.terms[k].jumps()) continue;
    const std::vector<Event> own =
        term_events(model.bare(), k, samples.observed_only(), search, !model.terms[k].rests());
    events.insert(events.end(), own.begin(), own.end());
  }
  std::ranges::sort(events, {},
                    [](const Event& event) { return std::pair{event.time, event.part}; });
  if (events.empty()) return events;
  const Samples observed = samples.observed_only();
  tell_in_per_cent(model, observed.times(), levels_of(model.bare(), observed), search.options,
                   events);
  return events;
}

/// Of samples that are all observed, less what is `recurring` in them. Counts are taken as rates.
inline Yardstick yardstick_of(const Samples& samples, const SumModel& model,
                              const Eigen::VectorXd& recurring = {}) {
  std::vector<double> values = samples.column(&Sample::value);
  for (Index i = 0; i < recurring.size(); ++i) values[i] -= recurring[i];
  const bool is_rate = model.has_response() && !model.multiplies;
  double floor = is_rate ? 0 : rounding_of(samples);
  for (Index i = 0; is_rate && i < samples.size(); ++i) {
    values[i] = model.response(values[i]);
    // The medians of a few small counts seldom move, though their mean does.
    if (i > 0)
      floor = std::hypot(floor, (values[i] - values[i - 1]) /
                                    std::sqrt(double(UsualMoves::widest * samples.size())));
  }
  return {samples.times(), std::move(values), samples.typical_step(),
          std::max(samples.resolution(), floor), model.multiplies};
}

/// The events that are wanted, with their prominences.
inline std::vector<Event> ranked(std::vector<Event> events, Yardstick yardstick,
                                 const EventOptions& options) {
  yardstick.set_turns(events);
  set_prominences(events, saliences_of(events, yardstick), yardstick.times);
  keep_wanted(events, options);
  return events;
}

#ifdef SALTUS_INSTANCE
SALTUS_INSTANCE std::vector<Event> process_events(const StateDynamics&, double, const Timeline&,
                                                  const Estimator&, const EventSearch&);

SALTUS_INSTANCE std::vector<Event> sum_events(const SumModel&, const Samples&, const EventSearch&);
#endif

template <Deferred = void>
std::vector<Event> ranked_events(const SumModel& model, const Observations<>& data,
                                 const EventOptions& options) {
  const Samples samples = samples_for(model, data.times(), data.values());
  return ranked(sum_events(model, samples, {options}), yardstick_of(samples.observed_only(), model),
                options);
}

}  // namespace detail

/// The jumps that the data support, in order of time; none for a Gaussian law.
///
/// An event's probability is that of its whole window, not a sum over steps. A window so long that
/// the law would have a jump in it anyway is no event: the data must have tripled its odds. Rare
/// jumps that touch are one event. A law that never rests reports the moves of its estimate that
/// exceed both four robust sds and the 98th percentile of them all.
template <Law L, Operator O, Data D, Noise N>
std::vector<Event> find_events(const Process<L, O>& process, const D& data, const N& noise,
                               const EventOptions& options = {}) {
  detail::require_valid(options);
  const Observations<> given = detail::as_doubles(data);
  if constexpr ((detail::Superposition<L> || detail::UsesSums<L, O>) &&
                (detail::GaussianLaw<N> || requires { noise.variances(); })) {
    // Rare jumps on a diffusion can be told from it, which only the mixture engine does.
    const detail::SumModel model = detail::sum_model(process, noise);
    if (model.terms[0].diffusion > 0 || detail::UsesSums<L, O>)
      return detail::ranked_events(model, given, options);
  }
  const detail::Timeline line(given.times(), given.values(), noise.level().per_sample());
  if (detail::GaussianLaw<L>) return {};
  return detail::ranked(
      detail::process_events(
          detail::state_dynamics(process), detail::jump_rate_of(process.law()), line,
          [&](const MmseOptions& wanted) { return mmse(process, given, noise, wanted); },
          {options}),
      detail::yardstick_of(detail::Samples(given.times(), given.values(), {}).observed_only(), {}),
      options);
}

/// The same for a sum of parts, or in correlated noise.
template <class S, Data D, class N>
  requires detail::Composite<S, N>
std::vector<Event> find_events(const S& signal, const D& data, const N& noise,
                               const EventOptions& options = {}) {
  detail::require_valid(options);
  return detail::ranked_events(detail::sum_model(signal, noise), detail::observations_of(data),
                               options);
}

}  // namespace saltus
