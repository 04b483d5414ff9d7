#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <numeric>

#include <saltus/detail/lattice/kernel.hpp>
#include <saltus/detail/numerics/buffer.hpp>

namespace saltus::detail {

/// Numbers of any size and either sign: sign · e^log. Corrected kernels have small negative
/// weights, whose effects cancel only if they are carried along.
struct LogVector {
  /// Stands for 0 under a logarithm: near the least normal double, 2e-308.
  static constexpr double least_magnitude = 1e-300;
  /// A product of two scaled values is at least its square, which is still a normal number.
  static constexpr double least_scaled = 1e-150;

  Buffer<double> log, sign;

  static LogVector constant(Index size, double log_value) {
    return {Buffer<double>(size, log_value), Buffer<double>(size, 1.0)};
  }

  template <std::floating_point Scalar>
  static LogVector of(const Scalar* values, Index size) {
    LogVector logs = constant(size, 0);
    for (Index k = 0; k < size; ++k) {
      logs.log[k] = std::max<double>(std::abs(values[k]), least_magnitude);
      logs.sign[k] = values[k] < 0 ? -1 : 1;
    }
    transform_packs(logs.log.data(), size, [](Pack<double> x) { return x.log(); });
    return logs;
  }

  [[nodiscard]] Index size() const { return std::ssize(log); }
  [[nodiscard]] double peak() const { return largest(log.data(), size()); }

  [[nodiscard]] LogVector segment(Index first, Index count) const {
    return {{log.begin() + first, log.begin() + first + count},
            {sign.begin() + first, sign.begin() + first + count}};
  }

  /// The values divided by e^log_scale. Those under `least_scaled` become 0.
  [[nodiscard]] Buffer<double> scaled(double log_scale) const {
    // Between log(least_scaled) = −345 and −708, where exp turns subnormal and slow.
    constexpr double least_argument = -400;
    Buffer<double> values = log;
    transform_packs(values.data(), size(),
                    [&](Pack<double> x) { return exp(max(x - log_scale, least_argument)); });
    for (Index k = 0; k < size(); ++k)
      values[k] = values[k] > least_scaled ? sign[k] * values[k] : 0;
    return values;
  }

  /// log |Σ values|.
  [[nodiscard]] double log_sum() const {
    const double log_scale = peak();
    const Buffer<double> values = scaled(log_scale);
    return log_scale + std::log(std::abs(std::accumulate(values.begin(), values.end(), 0.0)));
  }

  /// Multiplies every element by e^log_factor.
  void scale(double log_factor) {
    for (double& value : log) value = std::max(value + log_factor, log_zero);
  }

  /// Sets element k to value · e^log_scale.
  void set(Index k, double value, double log_scale) {
    log[k] = value == 0 ? log_zero : log_scale + std::log(std::abs(value));
    sign[k] = std::copysign(1.0, value);
  }

  /// Adds value · e^log_scale to element k.
  void add(Index k, double value, double log_scale = 0) {
    if (value == 0) return;
    const double added = std::log(std::abs(value)) + log_scale;
    const double larger = std::max(log[k], added);
    set(k, sign[k] * std::exp(log[k] - larger) + std::copysign(std::exp(added - larger), value),
        larger);
  }

  friend LogVector operator*(LogVector a, const LogVector& b) {
    for (Index k = 0; k < a.size(); ++k) {
      a.log[k] = std::max(a.log[k] + b.log[k], log_zero);
      a.sign[k] *= b.sign[k];
    }
    return a;
  }
};

}  // namespace saltus::detail
