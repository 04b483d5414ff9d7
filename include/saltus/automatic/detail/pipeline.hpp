#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <saltus/automatic/detail/averaging.hpp>
#include <saltus/automatic/detail/event_rules.hpp>
#include <saltus/automatic/detail/interface.hpp>
#include <saltus/automatic/detail/policies.hpp>
#include <saltus/automatic/detail/trace_scales.hpp>
#include <saltus/estimators/events.hpp>

namespace saltus::detail {

/// The stages of `denoise`: the choice, the posterior, the events and the check.
template <std::same_as<Model> M>
class Pipeline {
 public:
  Pipeline(const M& given, const Observations<>& data, const DenoiseOptions& options)
      : given_(given), data_(data), options_(options), wanted_(options.posterior) {
    wanted_.progress = [this](double done) { report("estimating", done); };
    // A user who names the law, or asks for more digits, has asked for the exact engine.
    wants_exact_ =
        !given.choose_parts || options.thorough || wanted_.tolerance < MmseOptions{}.tolerance;
    wanted_.work_limit = std::min(wanted_.work_limit, wants_exact_ ? generous_work : 1.0);
  }

  Denoised run() && {
    if (options_.events) require_valid(*options_.events);
    choose();
    estimate();
    describe_noise();
    if (options_.events) list_events(*options_.events);
    allow_for_fitting();
    report("checking", 0);
    if (options_.check) check();
    return std::move(result_);
  }

 private:
  /// In usual shares of work. A choice: a long wait for the engine asked for, but a bounded one.
  static constexpr double generous_work = 50;

  void report(const char* stage, double done) const {
    if (options_.progress) options_.progress(stage, done);
  }

  void choose() {
    result_.fit.converged = true;
    result_.fit.model = given_;
    if (!absent_parameters(given_).empty())
      result_.fit = Choice<M>::fit(given_, data_,
                                   {.threads = wanted_.threads,
                                    .progress = options_.progress,
                                    .thorough = options_.thorough});
    result_.model = result_.fit.model;
    result_.warnings = result_.fit.warnings;
    require_complete(model_);
  }

  /// The lattice must resolve the posterior of the longest rest, so its time and memory grow as
  /// jumps get rarer: at a chance of 0.02 a step, it takes four times those of the engine for sums.
  [[nodiscard]] bool is_too_long_for_lattice() const {
    constexpr Index longest = 30000;  // a choice: up to here, exactness is worth that time
    constexpr double rare = 0.03;     // a margin above that chance
    if (wants_exact_ || data_.values().size() <= longest || model_.law.kind != LawKind::poisson ||
        !model_.is_first_derivative())
      return false;
    return *model_.law.rate * Timeline(data_.times(), data_.values(), {}).typical_step() < rare;
  }

  void estimate() {
    report("estimating", 0);
    Posterior<>& posterior = result_;
    by_sums_ = is_sum(model_) || is_too_long_for_lattice();
    try {
      if (!by_sums_) posterior = SingleProcess<M>::mmse(model_, data_, wanted_);
    } catch (const WorkLimitExceeded&) {
      by_sums_ = true;
    }
    if (by_sums_) posterior = sum_posterior(sum_model(model_), data_, wanted_, &mean_jumps_);
    if (by_sums_ && !is_sum(model_)) result_.notes.emplace_back(WorkLimitExceeded().what());
    remark_on(result_.accuracy, result_.notes, result_.warnings);
    // The Gaussians that stand for a one-way jump leave a trace of the other sign.
    if (const double sign = direction_of(model_.law); sign != 0)
      result_.activity = sign * (sign * mean_jumps_).cwiseMax(0);
  }

  void describe_noise() {
    const NoiseModel& noise = model_.noise;
    if (noise.values == ValueKind::counts)
      result_.notes.emplace_back(
          "the values are taken for Poisson counts: the estimate is their rate, and the parts add "
          "up to its logarithm");
    if (noise.values == ValueKind::rounded)
      result_.notes.push_back(
          concatenate("each value is taken for any that rounds to it on a grid of ",
                      rounded(noise.converter.grid), "; with the rounding, the noise sd is ",
                      rounded(std::hypot(*noise.sd, noise.converter.grid / std::sqrt(12)))));
    if (!varies(noise)) return;
    double correlated = 0;
    for (const PartModel& part : model_.parts)
      correlated += is_noise(part) ? square(*part.sigma) : 0;
    const Samples samples =
        samples_for(sum_model(model_), data_.times(), data_.values(), wanted_.at);
    result_.noise.resize(samples.rows());
    for (Index i = 0; i < samples.size(); ++i) {
      if (samples.row(i) >= 0)
        result_.noise[samples.row(i)] =
            samples[i].gain * std::sqrt(square(*noise.sd * samples[i].level) + correlated);
    }
    result_.notes.push_back(concatenate(
        "the noise sd is taken to change in time, between ", rounded(result_.noise.minCoeff(), 2),
        " and ", rounded(result_.noise.maxCoeff(), 2),
        noise.variation == Variation::all ? ", and the signal's moves with it" : ""));
  }

  /// On a short trace, fitted values are far from known. A law that the user named keeps its own
  /// posterior, unless its fit ran to no noise and so to no band.
  void allow_for_fitting() {
    constexpr Index short_trace = 250;  // values; see docs/accuracy.md
    constexpr Index longest_without_noise = 4 * short_trace;
    constexpr Index least_values = 3;  // two differences, to tell noise from signal
    // Each draw costs a posterior. These are choices that bound the time and the memory.
    constexpr Index least_draws = 4;
    constexpr Index most_draws = 32;
    constexpr Index most_marginals = 200000;
    const auto count =
        std::ranges::count_if(data_.values(), [](double value) { return !std::isnan(value); });
    if (count < least_values || count > longest_without_noise || result_.fit.fitted.empty()) return;
    const Samples samples =
        samples_for(sum_model(model_), data_.times(), data_.values(), wanted_.at);
    const bool has_no_noise =
        !given_.noise.sd && !model_.noise.has_instrument() && !has_part(model_, PartKind::red) &&
        std::ranges::count(result_.fit.at_boundary, reported_name(&NoiseModel::sd)) > 0;
    if (!has_no_noise && (count > short_trace || given_.law.kind != LawKind::automatic)) return;
    report("estimating", 1);
    const Index draws = std::clamp<Index>(most_marginals / samples.size(), least_draws, most_draws);
    const AveragedPosterior average(Choice<M>::plausible(given_, model_, data_, draws), samples,
                                    thread_count(wanted_.threads));
    if (has_no_noise) average.recentre(result_);
    average.widen(result_, wanted_.quantiles);
    result_.notes.push_back(
        concatenate(has_no_noise ? "the estimate, its sd and its band" : "the sd and the band",
                    " are approximate averages over ", draws, " draws of the fitted values"));
  }

  /// What the estimate has already found of each step, if its rows are the observations in order.
  [[nodiscard]] std::optional<WindowPosterior> known_steps(const Samples& observed) {
    const Index rows = result_.mean.size();
    const bool is_in_order =
        std::ranges::adjacent_find(data_.times(), std::greater_equal{}) == data_.times().end();
    if (!wanted_.at.empty() || observed.size() != rows || !is_in_order ||
        (model_.law.kind == LawKind::poisson && result_.jump.size() != rows))
      return std::nullopt;
    if (!by_sums_ && model_.is_first_derivative() && !model_.law.has_diffusion) {
      mean_jumps_ = Eigen::VectorXd::Zero(rows);
      mean_jumps_.tail(rows - 1) = result_.mean.tail(rows - 1) - result_.mean.head(rows - 1);
    }
    if (mean_jumps_.size() != rows) return std::nullopt;
    return WindowPosterior{result_.jump, std::move(mean_jumps_), {}};
  }

  std::vector<Event> events_by_best_engine(const Samples& samples, const EventSearch& search) {
    try {
      if (!by_sums_ && !model_.law.has_diffusion)
        return SingleProcess<M>::find_events(model_, data_, search);
    } catch (const WorkLimitExceeded& error) {
      result_.notes.push_back(concatenate("the events are approximate: ", error.what()));
    }
    return sum_events(sum_model(model_), samples, search);
  }

  void list_events(const EventOptions& options) {
    Samples samples = samples_for(model_, data_).observed_only();
    const std::optional<WindowPosterior> steps = known_steps(samples);
    const EventSearch search{options, steps ? &*steps : nullptr, wanted_.threads,
                             wanted_.work_limit,
                             [this](double done) { report("listing events", done); }};
    std::vector<Event>& events = result_.events = events_by_best_engine(samples, search);
    const bool is_chosen = given_.choose_parts || is_sum(model_);
    if (model_.law.kind == LawKind::poisson && (is_chosen || !given_.law.rate) &&
        is_crowded(model_, events, samples)) {
      events = sum_events(sum_model(model_), samples, search, true);
      result_.warnings.emplace_back(
          "the fitted model cannot tell jumps from the background, so only the moves that stand "
          "out are listed");
    }
    if (model_.law.kind > LawKind::poisson)
      result_.notes.emplace_back(
          "this law never rests, so the events are its moves beyond both four robust sds and the "
          "98th percentile");
    if (model_.noise.variation == Variation::all && !has_part(model_, PartKind::cycle))
      add_largest_moves(samples, search);
    if (is_chosen) review(samples, options);
  }

  /// If the signal's moves follow the profile, the largest are ordinary for their time, and no
  /// jumps. They are still what a reader of the trace would mark.
  void add_largest_moves(const Samples& samples, const EventSearch& search) {
    std::vector<Event>& events = result_.events;
    const std::size_t jumps = events.size();
    for (const Event& move : outstanding_signal_moves(sum_model(model_), samples, search.options)) {
      const auto overlaps = [&](const Event& other) {
        return other.window_begin < move.window_end && move.window_begin < other.window_end;
      };
      if (std::ranges::none_of(std::span(events).first(jumps), overlaps)) events.push_back(move);
    }
    if (events.size() == jumps) return;
    result_.notes.emplace_back(
        "the events include the largest moves of the rough stretches, which need not be jumps");
    std::ranges::sort(events, {}, &Event::time);
  }

  void review(Samples& samples, const EventOptions& options) {
    constexpr Index enough = 40000;  // to tell whether the data are smooth
    // Sizes are in the rate, so the data are too.
    for (Index i = 0; i < samples.size() && model_.noise.values == ValueKind::counts; ++i)
      samples.set_value(i, samples[i].datum.value * std::exp(-samples[i].datum.offset));
    const bool has_one_level = !varies(model_.noise) && !model_.noise.has_instrument();
    EventReview(samples, options.least_size.has_value(), has_one_level, result_.notes)
        .apply(result_.events);
    if (!has_part(model_, PartKind::red) || !TraceScales(samples.observed_only(enough)).is_smooth())
      return;
    const std::vector<double> times = samples.column(&Sample::time);
    for (Event& event : result_.events) time_by_crossing(event, samples, times);
  }

  void check() {
    for (const std::string& finding : Runtime<M>::check_model(model_, data_))
      result_.warnings.push_back("model check: " + finding);
  }

  const M& given_;
  const Observations<>& data_;
  const DenoiseOptions& options_;
  MmseOptions wanted_;
  Denoised result_;
  const M& model_ = result_.model;
  Eigen::VectorXd mean_jumps_;  // of the one part that jumps, into each row
  bool wants_exact_, by_sums_ = false;
};

}  // namespace saltus::detail
