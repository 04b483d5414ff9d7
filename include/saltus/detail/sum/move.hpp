#pragma once

#include <optional>
#include <utility>
#include <vector>

#include <saltus/detail/sum/state_map.hpp>

namespace saltus::detail {

/// A jump that can only have the sign of its mean, though its Gaussian has both.
template <Lanewise T>
struct OneWayJump {
  T mean, variance;
  T reach;  ///< Its effect on the next sample. This and the mean are signed so that it is positive.

  /// How much of the likelihood is left once the wrong sign is ruled out, given what a measurement
  /// does to the prediction: 1 unless the posterior mean has that sign, and then a Gaussian tail.
  [[nodiscard]] T truncation_factor(const T& shift, const T& shrinkage) const {
    constexpr double least_variance = 1e-12;   // in the layout's units; spares a division by 0
    constexpr double least_log_factor = -300;  // keeps the weight positive
    const T gain = variance * reach;
    const T excess = larger(0.0 - mean - gain * shift, 0.0);
    const T posterior = larger(variance - gain * gain * shrinkage, least_variance);
    return exp_of(larger(excess * excess * -0.5 / posterior, least_log_factor));
  }
};

/// One way in which the terms can move over a step.
template <Lanewise T>
struct Branch {
  T probability = 1.0;
  std::vector<std::pair<int, T>> covariance;  ///< What it adds, by place in the packed triangle.
  bool is_jump = false;
  T jump_variance = 0.0, jump_mean = 0.0;  ///< Of the watched jump.
  std::vector<std::pair<int, T>> shift{};  ///< What it adds to the mean, by state.
  std::optional<OneWayJump<T>> one_way{};

  /// To one that is certain, and adds nothing.
  void clear() {
    probability = 1.0, is_jump = false, jump_variance = jump_mean = 0.0;
    covariance.clear(), shift.clear(), one_way.reset();
  }

  /// Both take the move at `move_scale` times its size.
  void add_to(T* matrix, double move_scale = 1) const {
    for (const auto& [place, value] : covariance)
      matrix[place] += value * (move_scale * move_scale);
  }
  void add_shift_to(T* mean, double move_scale = 1) const {
    for (const auto& [state, value] : shift) mean[state] += value * move_scale;
  }
};

/// One step of a path through the hypotheses, given which the model is Gaussian.
struct TracedStep {
  int branch = 0;
  double noise_variance = 1;
  double value_shift = 0;  ///< From an instrument's reading to the value that stands for the datum.
};

/// The state's move over one step: a mixture of Gaussians about transition·x.
template <Lanewise T>
struct Move {
  StateMap<T> transition, adjoint;
  std::vector<Branch<T>> branches;  ///< The likeliest first.
  Branch<T> average;                ///< The Gaussian with their variance.
  Form impulse{};  ///< The mean effect on the state of a unit jump that is watched.
};

}  // namespace saltus::detail
