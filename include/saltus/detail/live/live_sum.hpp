#pragma once

#include <algorithm>
#include <cmath>
#include <deque>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include <saltus/detail/kalman/long_steps.hpp>
#include <saltus/detail/live/departure.hpp>
#include <saltus/detail/live/live_engine.hpp>
#include <saltus/detail/live/live_sample.hpp>
#include <saltus/detail/sum/solver.hpp>

namespace saltus::detail {

/// A sum of parts, or any one process that the lattice cannot take, one sample at a time. It takes
/// its scales from the first value and the first step. Unless all is Gaussian, a free start is a
/// wide Gaussian about the model's own slope, amplitudes and coefficients.
template <std::same_as<double> T = double>
class LiveSum : public LiveEngine {
 public:
  /// `lone` is the tail of the law, if the model is one process. To agree with `mmse`, the filter
  /// then takes more care.
  LiveSum(SumModel model, Request request, Index lag, std::optional<Tail> lone)
      : model_(std::move(model)),
        request_(std::move(request)),
        lag_(lag),
        lone_(lone),
        needs_value_(model_.instrument ||
                     std::ranges::count(model_.terms, Start::free, &Term::start) > 0) {
    model_.is_lone = lone.has_value();
  }

  [[nodiscard]] std::unique_ptr<LiveEngine> copy() const override {
    auto other = std::make_unique<LiveSum>(model_, request_, lag_, lone_);
    if (system_) other->set_up(system_->layout().frame());
    other->has_scales_ = has_scales_, other->early_ = early_;
    if (start_) other->start_.emplace(other->system_->layout(), *start_);
    other->records_ = records_, other->samples_kept_ = samples_kept_,
    other->departure_ = departure_;
    return other;
  }

  void push(const LiveSample& sample) override {
    void(sample_of(sample));  // refuses what the instrument cannot have given
    if (has_scales_) {
      advance(sample);
      return;
    }
    early_.push_back(sample);
    const auto first = std::ranges::find_if(
        early_, [&](const LiveSample& one) { return !needs_value_ || !std::isnan(one.value); });
    if (first == early_.end()) {
      if (std::ssize(early_) > lag_ + 1) early_.pop_front();
      return;
    }
    has_scales_ = sample.time > first->time;
    restart(*first, has_scales_ ? sample.time - first->time : 1);
    for (const LiveSample& one : early_) advance(one);
  }

  std::vector<LiveMarginal> marginals(Index age, Index count) override {
    std::vector<LiveMarginal> results(
        count, {.quantiles = std::vector<double>(request_.probabilities.size(), not_a_number),
                .exact = model_.is_gaussian()});
    if (!system_) return results;
    const Layout& layout = system_->layout();
    MixtureSmoother smoother(*system_);
    model_.is_gaussian() ? kalman_->start_smoothing(*start_)
                         : smoother.start(records_.back().mixture);
    // A jump that no later value would see keeps the tail of its law.
    bool is_bounded = !lone_ || std::isfinite(lone_->variance);
    std::vector<std::pair<Sample, double>> seen(count);  // each with its estimate
    auto record = records_.rbegin();
    for (Index k = age; k >= 0; --k, ++record) {
      is_bounded = is_bounded || !std::isnan(record->given.value);
      const Sample sample = sample_of(record->given);
      layout.read(Layout::signal, sample, form_);
      marginal_.clear();
      const auto [season, season_variance] = model_.seasons_at(record->given.time);
      double jump = 0;
      if (model_.is_gaussian()) {
        const auto [mean, variance] = kalman_->marginal(record->step, form_);
        marginal_.add(1, mean, variance);
        kalman_->step_back(record->step);
      } else {
        smoother.add_marginal(record->mixture, form_, marginal_);
        for (; record[1].is_between; ++record)
          smoother.step_back(record->mixture, record[1].mixture);
        smoother.step_back(record->mixture, record[1].mixture);
        const double no_jump = smoother.close_window();
        // The first sample has no window, though a stationary start has jumped before it.
        if (!std::isnan(record[1].mixture.sample.time)) jump = std::clamp(1 - no_jump, 0.0, 1.0);
      }
      marginal_.add_independent(season / layout.unit(), season_variance / square(layout.unit()));
      if (k >= count) continue;
      report(jump, is_bounded, results[k]);
      seen[k] = {sample, layout.baseline(model_, Layout::signal) +
                             layout.unit() * marginal_.mean() - season};
    }
    for (Index k = 0; k < count; ++k)
      results[k].has_left_model = departure_(seen[k].first, seen[k].second);
    return results;
  }

 private:
  struct Record {
    LiveSample given;
    KalmanStep step;
    Mixture<T> mixture;
    bool is_between = false;  // it only subdivides a step
  };

  [[nodiscard]] Sample sample_of(const LiveSample& given) const {
    return read_sample(model_, given.time, given.value, given.level, given.regressors.data());
  }

  void set_up(const Frame& frame) {
    constexpr Index nominal_length = 1000;  // for twelve hypotheses, or 32 for a lone process
    system_.emplace(std::span(&model_, 1), frame,
                    model_.effort(request_.tolerance, nominal_length));
    kalman_.emplace(*system_), filter_.emplace(*system_);
  }

  void restart(const LiveSample& first, double step) {
    Frame frame;
    frame.step = step;
    frame.span = nominal_span * step;
    frame.origin = early_[0].time;
    frame.level = sample_of(first).level;
    frame.first = sample_of(first).value;
    frame.reading_sd = sample_of(first).datum.reading_sd;
    frame.regressor_first = first.regressors;
    for (const double value : first.regressors)
      frame.regressor_spread.push_back(value == 0 ? 1 : std::abs(value));
    set_up(frame), start_.emplace(system_->layout());
    records_ = {{first, kalman_->start(), filter_->start(start_moments(sample_of(first)))}};
    samples_kept_ = 0;
  }

  std::vector<double> start_moments(const Sample& first) {
    // No estimate centres this prior, so it is wider than a batch's, for 3⁴ times the rounding.
    constexpr double live_width = 3 * smoothable_width;
    const Layout& layout = system_->layout();
    std::vector<double> moments =
        centred_prior(layout,
                      model_.instrument && model_.has_response() ? instrument_width : live_width)
            .moments(*system_);
    for (int k = 0; const Term& term : model_.terms) {
      for (int j = 0; const double entry : term.free_state(layout.frame().origin))
        moments[layout.offset(k) + j] += entry / layout.unit_of(k, j), ++j;
      ++k;
    }
    layout.read(Layout::measurement, first, form_);
    if (layout.constant() >= 0)
      moments[layout.offset(layout.constant())] -=
          inner(system_->size(), form_.data(), moments.data());
    return moments;
  }

  void advance(const LiveSample& sample) {
    if (lone_ && !model_.is_gaussian()) subdivide(sample.time);
    append(sample, false);
  }

  /// Cuts a long step, and the past of a stationary start.
  void subdivide(double end) {
    const Term& term = model_.terms[0];
    if (!dynamics_) dynamics_.emplace(term.poles);
    double time = records_.back().mixture.sample.time;
    if (std::isnan(time)) {
      if (term.start != Start::stationary) return;
      time = end - dynamics_->settling_time();
      append({time, not_a_number, 1}, true);
    }
    for (const double cut : cuts_of(end - time, *dynamics_))
      append({std::max(time, end - cut), not_a_number, 1}, true);
  }

  /// The oldest record is that before the oldest sample that may still be asked about.
  void append(const LiveSample& sample, bool is_between) {
    Record record;
    if (!is_between && ++samples_kept_ > lag_ + 1) {
      --samples_kept_;
      do {
        record = std::move(records_.front());
        records_.pop_front();
      } while (records_.front().is_between);
    }
    record.given = sample;
    record.is_between = is_between;
    if (model_.is_gaussian()) {
      kalman_->advance(records_.back().step, sample_of(record.given), record.step);
      AugmentedKalman<T>::add_evidence(record.step, *start_);
    } else {
      filter_->advance(records_.back().mixture, sample_of(record.given), record.mixture);
      // A million sds from every hypothesis, where their covariances keep no digits.
      constexpr double least_log_density = -1e12;
      if (record.mixture.log_scale < least_log_density) refuse_range();
    }
    records_.push_back(std::move(record));
  }

  void report(double jump, bool is_bounded, LiveMarginal& result) {
    constexpr double undetermined = 1e9;  // noise sds: only the start's ridge is wider
    marginal_.sum_up();
    if (is_bounded && marginal_.sd() > undetermined) return;
    const double unit = system_->layout().unit();
    const double baseline = system_->layout().baseline(model_, Layout::signal);
    result.mean = baseline + unit * marginal_.mean();
    result.sd = unit * marginal_.sd();
    if (!is_bounded && result.sd > 0)  // there may be no mean, so the median stands in
      result.mean = baseline + unit * marginal_.quantile(0.5), result.sd = infinity;
    result.jump = jump;
    for (std::size_t q = 0; const double probability : request_.probabilities) {
      const double z = normal_quantile(probability);
      result.quantiles[q++] = result.exact || result.sd == 0
                                  ? result.mean + z * result.sd
                                  : baseline + unit * marginal_.quantile(probability);
    }
    if (!model_.has_response()) return;
    const ResponseEstimate estimate = estimate_response(model_, marginal_, unit, baseline);
    result.mean = estimate.value, result.sd = estimate.sd;
    for (double& quantile : result.quantiles) quantile = model_.response(quantile);
  }

  SumModel model_;
  Request request_;
  Index lag_;
  std::optional<Tail> lone_;
  bool needs_value_;  // before anything can be said
  bool has_scales_ = false;
  std::deque<LiveSample> early_;
  std::optional<System<T>> system_;
  std::optional<AugmentedKalman<T>> kalman_;
  std::optional<FreeStart> start_;
  std::optional<MixtureFilter<T>> filter_;
  std::deque<Record> records_;
  Index samples_kept_ = 0;
  std::optional<StateSpace> dynamics_;  // of a lone process
  Form form_{};
  MixtureMarginal marginal_;
  Departure departure_{model_};
};

}  // namespace saltus::detail
