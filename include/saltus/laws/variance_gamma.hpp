#pragma once

#include <cmath>
#include <vector>

#include <saltus/laws/jumps.hpp>

namespace saltus {

/// Brownian motion on a gamma clock: f(ω) = −shape log(1 + scale² ω²).
class VarianceGamma {
 public:
  explicit VarianceGamma(double shape = 1, double scale = 1)
      : shape_(detail::require_positive("shape", shape)), unit_(scale) {}

  [[nodiscard]] double shape() const { return shape_; }
  [[nodiscard]] double scale() const { return unit_.size(); }

  [[nodiscard]] double exponent(double omega) const {
    return -shape_ * std::log1p(detail::square(scale() * omega));
  }
  [[nodiscard]] double levy_density(double x) const {
    return shape_ * std::exp(-std::abs(x) / scale()) / std::abs(x);
  }
  [[nodiscard]] static double jump_rate() { return detail::infinity; }
  [[nodiscard]] double variance() const { return shape_ * unit_.variance(); }
  [[nodiscard]] double log_density(double x, double step) const {
    return unit_.log_density_of_sum(x, mean_clock(step));
  }
  [[nodiscard]] double sample(double step, Random& random) const {
    return unit_.sample_sum(mean_clock(step), random);
  }
  [[nodiscard]] std::vector<ClockNode> clock(double step) const {
    return unit_.clock_of_sum(mean_clock(step));
  }

  [[nodiscard]] static std::vector<Parameter> parameters() {
    return {{"shape", 1e-6, 1e3, {0.01, 0.5}}, {"scale", 1e-5}};
  }
  [[nodiscard]] std::vector<double> values() const { return {shape_, scale()}; }
  [[nodiscard]] static VarianceGamma with(const std::vector<double>& values) {
    return VarianceGamma{values[0], values[1]};
  }
  [[nodiscard]] VarianceGamma rescaled(double time, double value) const {
    return VarianceGamma{shape_ / time, scale() * value};
  }

 private:
  [[nodiscard]] double mean_clock(double step) const {
    return detail::require_within("shape times step", shape_ * step, 1e-200, 1e12);
  }

  double shape_;
  LaplaceJumps unit_;  // an increment is the sum of shape·step of these
};

/// The variance gamma law whose increments over `step` are Laplace: shape = 1 / step.
/// `fit` estimates its scale alone, and sets the step to the data's median step.
class Laplace : public VarianceGamma {
 public:
  explicit Laplace(double scale = 1, double step = 1)
      : VarianceGamma(1 / detail::require_positive("step", step), scale) {}

  [[nodiscard]] static std::vector<Parameter> parameters() { return {{"scale", 1e-5}}; }
  [[nodiscard]] std::vector<double> values() const { return {scale()}; }
  [[nodiscard]] Laplace with(const std::vector<double>& values) const {
    return Laplace{values[0], 1 / shape()};
  }
  [[nodiscard]] static Laplace from_search(const std::vector<double>& values) {
    return Laplace{values[0]};
  }
  [[nodiscard]] Laplace rescaled(double time, double value) const {
    return Laplace{scale() * value, time / shape()};
  }
};

}  // namespace saltus
