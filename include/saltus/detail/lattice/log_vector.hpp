#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <concepts>

#include <saltus/detail/lattice/kernel.hpp>

namespace saltus::detail {

/// Numbers of any size and either sign: sign · e^log. Corrected kernels have small negative
/// weights, whose effects cancel only if they are carried along.
struct LogVector {
  Eigen::ArrayXd log, sign;

  static LogVector zero(Index size) {
    return {Eigen::ArrayXd::Constant(size, log_zero), Eigen::ArrayXd::Ones(size)};
  }

  static LogVector of(const Eigen::ArrayXd& values) {
    return {values.abs().max(1e-300).log(), (values < 0).select(-1, Eigen::ArrayXd::Ones(values.size()))};
  }

  [[nodiscard]] Index size() const { return log.size(); }

  [[nodiscard]] LogVector segment(Index first, Index count) const {
    return {log.segment(first, count), sign.segment(first, count)};
  }

  /// The values divided by e^log_scale. Those under 1e-150 become 0, so products do not underflow.
  [[nodiscard]] Eigen::ArrayXd scaled(double log_scale) const {
    const Eigen::ArrayXd values = sign * (log - log_scale).max(-400).exp();
    return (log - log_scale > -345).select(values, 0);
  }

  /// log |Σ values|.
  [[nodiscard]] double log_sum() const {
    const double peak = log.maxCoeff();
    return peak + std::log(std::abs(scaled(peak).sum()));
  }

  /// Adds value · e^log_scale to element k.
  void add(Index k, double value, double log_scale = 0) {
    if (value == 0) return;
    const double added = std::log(std::abs(value)) + log_scale;
    const double peak = std::max(log[k], added);
    const double sum =
        sign[k] * std::exp(log[k] - peak) + std::copysign(std::exp(added - peak), value);
    log[k] = sum == 0 ? log_zero : peak + std::log(std::abs(sum));
    sign[k] = std::copysign(1.0, sum);
  }

  LogVector operator*(const LogVector& other) const {
    return {(log + other.log).max(log_zero), sign * other.sign};
  }
};

}  // namespace saltus::detail
