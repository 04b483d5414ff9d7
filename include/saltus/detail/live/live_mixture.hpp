#pragma once

#include <algorithm>
#include <cmath>
#include <deque>
#include <optional>
#include <vector>

#include <saltus/detail/live/live_engine.hpp>
#include <saltus/detail/state/mixture_filter.hpp>
#include <saltus/detail/state/mixture_marginal.hpp>
#include <saltus/detail/state/mixture_smoother.hpp>

namespace saltus::detail {

/// The filter on the state. With one branch it is the Kalman filter, and exact.
template <int N>
class LiveMixture final : public LiveEngine {
 public:
  LiveMixture(StateSpace system, MixtureModel model, Start start, double level, double noise_sd,
              Request request, bool exact)
      : system_(std::move(system)),
        model_(std::move(model)),
        start_(start),
        reference_(level),
        noise_sd_(noise_sd),
        request_(std::move(request)),
        exact_(exact) {}

  /// The engine's scales come from the first step, so until there is one, samples are replayed.
  void push(const LiveSample& sample) override {
    if (is_scaled_) return advance(sample);
    if (start_ == Start::free && first_.empty() && std::isnan(sample.value)) return;
    first_.push_back(sample);
    is_scaled_ = sample.time > first_[0].time;
    begin(is_scaled_ ? sample.time - first_[0].time : 1);
    for (const LiveSample& early : first_) advance(early);
  }

  std::vector<LiveMarginal> marginals(Index age, Index count) override {
    while (std::ssize(history_) > age + 1) history_.pop_front();
    std::vector<LiveMarginal> results(
        age + 1, {.quantiles = std::vector(request_.probabilities.size(), not_a_number)});
    MixtureSmoother<N> smoother(system_.order(), mixture_);
    bool observed_later = false;
    for (Index k = 0; k < std::ssize(history_); ++k) {
      const Pushed& pushed = history_[history_.size() - 1 - k];
      observed_later = observed_later || pushed.observed;
      LiveMarginal& result = results[age - k];
      if (age - k < count) result = describe(smoother.posterior(), observed_later);
      if (pushed.is_first) break;
      smoother.restart_rest();
      for (auto step = pushed.steps.rbegin(); step != pushed.steps.rend(); ++step)
        smoother.step_back(*step);
      result.jump = request_.jumps ? std::clamp(1 - smoother.rest(), 0.0, 1.0) : 0;
    }
    results.resize(count);
    return results;
  }

 private:
  struct Pushed {
    std::vector<MixtureStep<N>> steps;
    bool observed, is_first;
  };

  void begin(double step) {
    // A power mean of the clock, finite for stable laws of index above 0.2.
    constexpr double mean_power = 0.1;
    constexpr int inverse_power = 10;
    // The data to come are unknown, so these are margins. In sizes of a first step with its noise:
    // the largest move, and how far the first values may vary.
    constexpr double range_in_sizes = 1e6;
    constexpr double start_in_sizes = 100;
    // Long enough that `Fineness` adds no digits for a short trace.
    constexpr double nominal_length = 1e4;
    const LiveSample& first = first_[0];
    const double sd = noise_sd_ * (std::isnan(first.value) ? 1 : first.level);
    if (start_ == Start::free && system_.annihilates_constants()) reference_ = first.value;
    double clock = 0;
    for (const ClockNode& node : model_.clock(step))
      clock += node.probability * std::pow(node.variance, mean_power);
    const double size = sd + std::sqrt(std::pow(clock, inverse_power) *
                                       system_.covariance(step).diagonal[0] / step);
    filter_.emplace(system_, model_,
                    Resolution{step, sd, range_in_sizes * size, nominal_length * step},
                    request_.tolerance);
    mixture_ = start_ == Start::free
                   ? filter_->flat(first.value - reference_, start_in_sizes * size, 0).first
                   : MixtureFilter<N>::at_rest();
    history_.clear();
    now_ = not_a_number;
  }

  void advance(const LiveSample& sample) {
    const bool is_first = std::isnan(now_);
    const double opening = start_ == Start::stationary ? system_.settling_time() : 0;
    std::vector<FilterNode> nodes;
    append_step(nodes,
                {is_first ? opening : sample.time - now_, sample.value - reference_,
                 noise_sd_ * sample.level},
                system_);
    now_ = sample.time;
    Pushed& pushed = history_.emplace_back(
        Pushed{std::vector<MixtureStep<N>>(nodes.size()), !std::isnan(sample.value), is_first});
    for (std::size_t k = 0; k < nodes.size(); ++k) {
      filter_.value().advance(pushed.steps[k], mixture_, nodes[k]);
      mixture_ = pushed.steps[k].result();
    }
  }

  LiveMarginal describe(const Mixture<N>& posterior, bool bounded) {
    marginal_.assign(posterior, 0);
    LiveMarginal result{reference_ + marginal_.mean(), marginal_.sd(), 0, {}, exact_};
    if (!bounded && std::isinf(model_.tail.variance)) {
      result.mean = reference_ + marginal_.quantile(0.5, 0);
      result.sd = infinity;
    }
    for (const double probability : request_.probabilities) {
      result.quantiles.push_back(reference_ +
                                 marginal_.quantile(probability, normal_quantile(probability)));
    }
    return result;
  }

  StateSpace system_;
  MixtureModel model_;
  Start start_;
  double reference_, noise_sd_;
  Request request_;
  bool exact_, is_scaled_ = false;
  std::vector<LiveSample> first_;
  std::optional<MixtureFilter<N>> filter_;
  Mixture<N> mixture_;
  std::deque<Pushed> history_;
  MixtureMarginal marginal_;
  double now_ = not_a_number;
};

}  // namespace saltus::detail
