#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include <saltus/detail/sum/solver.hpp>

namespace saltus::detail {

/// Draws of a sum's signal from its posterior. Each path's branches and noise scales are traced
/// back through the hypotheses; given those the model is Gaussian, and Durbin and Koopman's
/// simulation smoother draws from it exactly.
template <Deferred = void>
class SumPaths {
 public:
  static constexpr Index most_choices = 1 << 22;  // 100 MB at a time

  SumPaths(const SumModel& model, const Samples& samples, Random& random,
           std::function<void(double)> progress = {})
      : samples_(samples),
        system_({&model, 1}, Frame(samples),
                model.effort(Request{}.tolerance, samples.observations())),
        random_(random),
        progress_(std::move(progress)) {}

  Eigen::MatrixXd draw(Index count) {
    Eigen::MatrixXd paths(samples_.rows(), count);
    const Index batch = std::max<Index>(1, most_choices / samples_.size());
    // A path takes three passes. Hypotheses add one for each path, and two for each batch.
    const Index batches = (count + batch - 1) / batch;
    const Index passes = 3 * count + (system_.model().is_gaussian() ? 0 : count + 2 * batches);
    steps_ = 0;
    all_steps_ = passes * samples_.size();
    for (Index first = 0; first < count; first += batch) {
      for (Index k = first; const Choices& choices : traced(std::min(batch, count - first)))
        draw_given(choices, &paths(0, k++));
    }
    return paths;
  }

 private:
  using Choices = std::vector<TracedStep>;

  /// Counts the steps of the passes, and reports now and then.
  void count_steps(Index steps) {
    constexpr Index interval = 1024;  // a choice: a step of the hypotheses takes tens of µs
    if (!progress_) return;
    if (steps_ % interval == 0 || steps_ % interval + steps > interval)
      progress_(double(steps_) / double(all_steps_));
    steps_ += steps;
  }

  std::vector<Choices> traced(Index count) {
    using Layer = Mixture<double>;
    std::vector<Choices> choices(count, Choices(samples_.size()));
    const StartPrior prior = nearly_flat_prior(system_, samples_);
    if (system_.model().is_gaussian()) {
      for (Index i = 0; i < samples_.size() * count; ++i)
        choices[i % count][i / count].noise_variance =
            system_.noise()[0].variance * square(system_.seen(samples_[i / count]).level);
      return choices;
    }
    MixtureFilter<double> filter(system_);
    MixtureSmoother smoother(system_);
    std::vector<int> places(count);
    replay_backwards(
        samples_.size(), filter.start(prior.moments(system_)),
        [&](Index i, const Layer& previous, Layer& next, bool is_first_time) {
          if (is_first_time) count_steps(1);
          filter.advance(previous, samples_[i], next);
        },
        [&](Index i, const Layer& layer, const Layer& previous) {
          count_steps(1 + count);
          if (i + 1 == samples_.size()) {
            smoother.start(layer);
            for (int& place : places) place = smoother.draw_child(random_);
          }
          smoother.step_back(layer, previous);
          for (Index k = 0; k < count; ++k)
            choices[k][i] = smoother.trace_back(layer, previous, places[k], random_);
        });
    return choices;
  }

  /// state += a draw from N(0, covariance), by a Cholesky factor that allows zero pivots.
  void add_draw(std::vector<double> covariance, std::vector<double>& state) {
    const int n = system_.size();
    for (int k = 0; k < n; ++k) {
      const double pivot = covariance[triangle(k) + k];
      if (!(pivot > 0)) continue;
      StateVector<double> column{};
      const double size = standard_normal(random_) / std::sqrt(pivot);
      for (int i = k; i < n; ++i) state[i] += size * (column[i] = covariance[triangle(i) + k]);
      add_outer(n, covariance.data(), -1 / pivot, column.data());
    }
  }

  /// A draw from the prior, plus the smoothed mean of what its samples miss of the data.
  void draw_given(const Choices& choices, double* path) {
    const Samples residuals = draw_from_prior(choices, path);
    add_smoothed_mean(choices, residuals, path);
  }

  /// Fills the path, and returns the data less the draw's own noisy samples.
  Samples draw_from_prior(const Choices& choices, double* path) {
    const Layout& layout = system_.layout();
    Samples residuals = samples_;
    std::vector<double> state(system_.size());
    add_draw(system_.start_covariance(), state);
    Form form{};
    for (Index i = 0; i < samples_.size(); ++i) {
      count_steps(1);
      const Sample sample = system_.seen(samples_[i]);
      const auto move = system_.move(i > 0 ? sample.time - samples_[i - 1].time : 0);
      std::vector<double> covariance(triangle(system_.size()));
      move->branches[choices[i].branch].add_to(covariance.data(), sample.move_scale);
      move->transition.apply(state.data());
      add_draw(std::move(covariance), state);
      layout.read(Layout::measurement, sample, form);
      const double noise =
          std::sqrt(choices[i].noise_variance) * standard_normal(random_) - choices[i].value_shift;
      residuals.set_value(
          i, sample.value -
                 layout.unit() * (inner(system_.size(), form.data(), state.data()) + noise));
      layout.read(Layout::signal, sample, form);
      if (samples_.row(i) >= 0)
        path[samples_.row(i)] = layout.unit() * inner(system_.size(), form.data(), state.data());
    }
    return residuals;
  }

  void add_smoothed_mean(const Choices& choices, const Samples& residuals, double* path) {
    const Layout& layout = system_.layout();
    Form form{};
    AugmentedKalman kalman(system_);
    FreeStart start(layout);
    const double baseline = layout.baseline(system_.model(), Layout::signal);
    replay_backwards(
        samples_.size(), kalman.start(),
        [&](Index i, const KalmanStep& previous, KalmanStep& next, bool is_first_time) {
          if (is_first_time) count_steps(1);
          kalman.advance(previous, residuals[i], next, &choices[i]);
          if (is_first_time) AugmentedKalman<double>::add_evidence(next, start);
        },
        [&](Index i, const KalmanStep& layer, const KalmanStep& /*previous*/) {
          count_steps(1);
          if (i + 1 == samples_.size()) kalman.start_smoothing(start);
          layout.read(Layout::signal, samples_[i], form);
          if (samples_.row(i) >= 0)
            path[samples_.row(i)] += baseline + layout.unit() * kalman.marginal(layer, form).first;
          kalman.step_back(layer);
        });
  }

  const Samples& samples_;
  System<double> system_;
  Random& random_;
  std::function<void(double)> progress_;
  Index steps_ = 0, all_steps_ = 0;
};

}  // namespace saltus::detail
