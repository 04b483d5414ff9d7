#pragma once

#include <cmath>
#include <vector>

#include <saltus/detail/numerics/special.hpp>
#include <saltus/laws/law.hpp>

namespace saltus {

/// Brownian motion: f(ω) = −sigma² ω² / 2.
class Gaussian {
 public:
  static constexpr bool is_gaussian = true;

  explicit Gaussian(double sigma = 1) : sigma_(detail::require_positive("sigma", sigma)) {}

  [[nodiscard]] double sigma() const { return sigma_; }

  [[nodiscard]] double exponent(double omega) const {
    return -0.5 * detail::square(sigma_ * omega);
  }
  [[nodiscard]] static double levy_density(double /*x*/) { return 0; }
  [[nodiscard]] static double jump_rate() { return detail::infinity; }
  [[nodiscard]] double variance() const { return sigma_ * sigma_; }
  [[nodiscard]] double log_density(double x, double step) const {
    return detail::log_normal_density(x, variance() * step);
  }
  [[nodiscard]] double sample(double step, Random& random) const {
    return sigma_ * std::sqrt(step) * detail::standard_normal(random);
  }
  [[nodiscard]] std::vector<ClockNode> clock(double step) const {
    return {{1, variance() * step, 0}};
  }

  [[nodiscard]] static std::vector<Parameter> parameters() { return {{"sigma"}}; }
  [[nodiscard]] std::vector<double> values() const { return {sigma_}; }
  [[nodiscard]] static Gaussian with(const std::vector<double>& values) {
    return Gaussian{values[0]};
  }
  [[nodiscard]] Gaussian rescaled(double time, double value) const {
    return Gaussian{sigma_ * value / std::sqrt(time)};
  }

 private:
  double sigma_;
};

}  // namespace saltus
