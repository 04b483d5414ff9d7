#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <memory>
#include <span>
#include <vector>

#include <saltus/detail/kalman/free_start.hpp>
#include <saltus/detail/mixture/message.hpp>
#include <saltus/detail/sum/system.hpp>

namespace saltus::detail {

/// The Kalman filter's work at one sample. The mean is affine in the free start β: it has a column
/// for each of β's entries, and a last one that is constant.
struct KalmanStep {
  std::vector<double> columns, covariance, gain, prediction_errors;
  double predicted_variance = 0, noise = 0;
  std::shared_ptr<const Move<double>> move;
  Sample sample{not_a_number, not_a_number, 1, nullptr};
  Form measurement{};
};

/// De Jong's augmented Kalman filter and smoother, which are exact under a flat start.
/// A move that is not Gaussian is replaced by the Gaussian of its variance, unless it is given.
template <std::same_as<double> T>
class AugmentedKalman {
 public:
  using Layer = KalmanStep;

  explicit AugmentedKalman(System<T>& system)
      : system_(system), n_(system.size()), q_(int(system.layout().free_directions().size())) {
    for (const Scale<T>& scale : system.noise())
      average_noise_ += scale.probability * (scale.variance + square(scale.mean));
  }

  [[nodiscard]] Layer start() const {
    Layer first{std::vector<double>(n_ * (q_ + 1)), system_.start_covariance()};
    for (int k = 0; const FreeDirection& direction : system_.layout().free_directions())
      std::ranges::copy(direction.vector,
                        &first.columns[n_ * k++ + system_.layout().offset(direction.term)]);
    std::ranges::copy(system_.start_mean(), &first.columns[n_ * q_]);
    return first;
  }

  void advance(const Layer& previous, const Sample& given, Layer& next,
               const TracedStep* choice = nullptr) const {
    const Sample sample = system_.seen(given);
    next.columns = previous.columns;
    next.covariance = previous.covariance;
    next.sample = sample;
    const auto& move = system_.move_into(sample, previous.sample.time);
    if (next.move != move) next.move = move;
    for (int k = 0; k <= q_; ++k) move->transition.apply(&next.columns[n_ * k]);
    move->transition.apply_to_matrix(n_, next.covariance.data());
    const Branch<T>& branch = choice != nullptr ? move->branches[choice->branch] : move->average;
    branch.add_to(next.covariance.data(), sample.move_scale);
    branch.add_shift_to(&next.columns[n_ * q_], sample.move_scale);
    if (!sample.observed()) return;

    system_.layout().read(Layout::measurement, sample, next.measurement);
    next.gain.resize(n_);
    next.prediction_errors.resize(q_ + 1);
    multiply<any_states>(n_, next.covariance.data(), next.measurement.data(), next.gain.data());
    next.predicted_variance = std::max(0.0, inner(n_, next.measurement.data(), next.gain.data()));
    next.noise = choice != nullptr ? choice->noise_variance
                                   : average_noise_ * square(sample.level) +
                                         square(sample.datum.reading_sd / system_.layout().unit());
    const double precision = 1 / (next.predicted_variance + next.noise);
    for (int k = 0; k <= q_; ++k) {
      double* column = &next.columns[n_ * k];
      double prediction_error =
          (k == q_ ? system_.scaled(sample.value) : 0) - inner(n_, next.measurement.data(), column);
      if (std::abs(prediction_error) < forgotten) prediction_error = 0;
      for (int i = 0; i < n_; ++i) {
        column[i] += next.gain[i] * (precision * prediction_error);
        column[i] = std::abs(column[i]) < forgotten ? 0 : column[i];
      }
      next.prediction_errors[k] = prediction_error;
    }
    add_outer(n_, next.covariance.data(), -precision, next.gain.data());
  }

  /// Adds a sample's evidence about the start.
  static void add_evidence(const Layer& layer, FreeStart& start) {
    if (layer.sample.observed())
      start.add(layer.prediction_errors, layer.predicted_variance + layer.noise);
  }

  /// Starts the backward pass, at a sample with no later data.
  void start_smoothing(const FreeStart& start) {
    start_ = start.posterior();
    gradients_.assign(n_ * (q_ + 1), 0);
    curvature_.assign(triangle(n_), 0);
  }

  /// A form's posterior mean and variance.
  [[nodiscard]] std::pair<double, double> marginal(const Layer& layer, const Form& form) const {
    StateVector<double> column;
    StateVector<double> slopes;
    multiply<any_states>(n_, layer.covariance.data(), form.data(), column.data());
    for (int k = 0; k <= q_; ++k)
      slopes[k] = inner(n_, form.data(), &layer.columns[n_ * k]) +
                  inner(n_, column.data(), &gradients_[n_ * k]);
    const double given_start =
        inner(n_, form.data(), column.data()) - quadratic(n_, curvature_.data(), column.data());
    const double mean = slopes[q_] + inner(q_, slopes.data(), start_.mean.data());
    return {mean, std::max(0.0, given_start) + start_.variance_of(slopes.data())};
  }

  /// Moves the backward pass from `layer` to the sample before it. Returns the slope of the
  /// log-likelihood in that sample's signal.
  double step_back(const Layer& layer) {
    double score = 0;
    if (layer.sample.observed()) {
      StateVector<double> u;
      multiply<any_states>(n_, curvature_.data(), layer.gain.data(), u.data());
      MeasurementAdjoint<double>(0, 1 / (layer.predicted_variance + layer.noise), 0,
                                 inner(n_, layer.gain.data(), u.data()))
          .add_to_curvature<any_states>(n_, layer.measurement, u.data(), curvature_.data());
      for (int k = 0; k <= q_; ++k) {
        double* gradient = &gradients_[n_ * k];
        const double pull = (layer.prediction_errors[k] - inner(n_, layer.gain.data(), gradient)) /
                            (layer.predicted_variance + layer.noise);
        for (int i = 0; i < n_; ++i) gradient[i] += layer.measurement[i] * pull;
        score += pull * (k < q_ ? start_.mean[k] : 1);
      }
    }
    for (int k = 0; k <= q_; ++k) layer.move->adjoint.apply(&gradients_[n_ * k]);
    layer.move->adjoint.apply_to_matrix(n_, curvature_.data());
    return score;
  }

 private:
  /// The start's effect decays; it is cut off before it slows the arithmetic as a subnormal number.
  static constexpr double forgotten = 1e-100;

  System<T>& system_;
  int n_, q_;
  double average_noise_ = 0;
  FreeStart::Posterior start_;
  std::vector<double> gradients_, curvature_;
};

}  // namespace saltus::detail
