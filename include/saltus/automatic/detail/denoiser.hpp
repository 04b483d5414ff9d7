#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <saltus/automatic/detail/event_rules.hpp>
#include <saltus/automatic/detail/interface.hpp>
#include <saltus/automatic/detail/policies.hpp>
#include <saltus/automatic/detail/trace_scales.hpp>
#include <saltus/estimators/events.hpp>

namespace saltus::detail {

/// The stages of `denoise`: the choice, the posterior, the events and the check.
template <std::same_as<Model> M>
class Denoiser {
 public:
  Denoiser(const M& given, const Observations<>& data, const DenoiseOptions& options)
      : given_(given), data_(data), options_(options), wanted_(options.posterior) {
    wanted_.progress = [this](double done) { report("estimating", done); };
    // A user who names the law, or asks for more digits, has asked for the exact engine.
    insists_ =
        !given.choose_parts || options.thorough || wanted_.tolerance < MmseOptions{}.tolerance;
    wanted_.work_limit = std::min(wanted_.work_limit, insists_ ? generous_work : 1.0);
  }

  Denoised run() && {
    if (options_.events) require_valid(*options_.events);
    choose();
    estimate();
    if (options_.events) list_events(*options_.events);
    report("checking", 0);
    if (options_.check) check();
    return std::move(result_);
  }

 private:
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
    constexpr Index longest = 30000;
    constexpr double rare = 0.03;
    if (insists_ || data_.values().size() <= longest || model_.law.kind != LawKind::poisson ||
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
    const Samples samples = samples_for(model_, data_).observed_only();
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
    if (is_chosen) review(samples, options);
  }

  void review(const Samples& samples, const EventOptions& options) {
    constexpr Index enough = 40000;  // to tell whether the data are smooth
    EventReview(samples, options.least_size.has_value(), result_.notes).apply(result_.events);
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
  bool insists_, by_sums_ = false;
};

}  // namespace saltus::detail
