#pragma once

#include <cmath>
#include <complex>
#include <random>
#include <vector>

#include <saltus/detail/densities/mixtures.hpp>
#include <saltus/laws/law.hpp>

namespace saltus {

/// A gamma process of scale `up`, less one of scale `down`:
/// f(ω) = −shape log((1 − i up ω)(1 + i down ω)).
class SkewedVarianceGamma {
 public:
  explicit SkewedVarianceGamma(double shape = 1, double up = 1, double down = 1)
      : shape_(detail::require_positive("shape", shape)),
        up_(detail::require_positive("up", up)),
        down_(detail::require_positive("down", down)) {}

  [[nodiscard]] double shape() const { return shape_; }
  [[nodiscard]] double up() const { return up_; }
  [[nodiscard]] double down() const { return down_; }

  [[nodiscard]] std::complex<double> exponent(double omega) const {
    return detail::gamma_exponent(up_ * omega, shape_) +
           detail::gamma_exponent(-down_ * omega, shape_);
  }
  [[nodiscard]] double levy_density(double x) const {
    return shape_ * std::exp(x > 0 ? -x / up_ : x / down_) / std::abs(x);
  }
  [[nodiscard]] static double jump_rate() { return detail::infinity; }
  [[nodiscard]] double mean() const { return shape_ * (up_ - down_); }
  [[nodiscard]] double variance() const { return shape_ * (up_ * up_ + down_ * down_); }

  /// The symmetric law at the harmonic mean of the scales, tilted by an exponential.
  [[nodiscard]] double log_density(double x, double step) const {
    const double clock = mean_clock(step);
    const double scale = 2 / (1 / up_ + 1 / down_);
    return detail::log_variance_gamma_density(x / scale, clock) - std::log(scale) +
           0.5 * x * (1 / down_ - 1 / up_) + clock * std::log(scale / up_ * (scale / down_));
  }

  [[nodiscard]] double sample(double step, Random& random) const {
    const double rise = std::gamma_distribution<>{mean_clock(step), up_}(random);
    return rise - std::gamma_distribution<>{mean_clock(step), down_}(random);
  }

  [[nodiscard]] static std::vector<Parameter> parameters() {
    return {{"shape", 1e-6, 1e3, {0.01, 0.5}}, {"up", 1e-3}, {"down", 1e-3}};
  }
  [[nodiscard]] std::vector<double> values() const { return {shape_, up_, down_}; }
  [[nodiscard]] static SkewedVarianceGamma with(const std::vector<double>& values) {
    return SkewedVarianceGamma{values[0], values[1], values[2]};
  }
  [[nodiscard]] SkewedVarianceGamma rescaled(double time, double value) const {
    return SkewedVarianceGamma{shape_ / time, up_ * value, down_ * value};
  }

 private:
  [[nodiscard]] double mean_clock(double step) const {
    return detail::require_within("shape times step", shape_ * step, 1e-200, 1e12);
  }

  double shape_, up_, down_;
};

}  // namespace saltus
