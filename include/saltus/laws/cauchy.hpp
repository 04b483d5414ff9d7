#pragma once

#include <cmath>
#include <vector>

#include <saltus/laws/clocks.hpp>

namespace saltus {

/// The stable law with alpha = 1, in closed form: f(ω) = −|scale ω|.
class Cauchy {
 public:
  explicit Cauchy(double scale = 1) : scale_(detail::require_positive("scale", scale)) {}

  [[nodiscard]] double scale() const { return scale_; }

  [[nodiscard]] double exponent(double omega) const { return -std::abs(scale_ * omega); }
  [[nodiscard]] double levy_density(double x) const { return scale_ / (detail::pi * x * x); }
  [[nodiscard]] static double jump_rate() { return detail::infinity; }
  [[nodiscard]] static double tail_index() { return 1; }
  [[nodiscard]] static double variance() { return detail::infinity; }
  [[nodiscard]] double log_density(double x, double step) const {
    const double width = scale_ * step;
    return -std::log(detail::pi * width) - 2 * std::log(std::hypot(1.0, x / width));
  }
  [[nodiscard]] double sample(double step, Random& random) const {
    return scale_ * step * std::tan(detail::pi * (detail::open_uniform(random) - 0.5));
  }
  [[nodiscard]] std::vector<ClockNode> clock(double step) const {
    static const std::vector<ClockNode> standard = detail::stable_clock(1);
    return detail::scaled_clock(standard, detail::square(scale_ * step));
  }

  [[nodiscard]] static std::vector<Parameter> parameters() { return {{"scale"}}; }
  [[nodiscard]] std::vector<double> values() const { return {scale_}; }
  [[nodiscard]] static Cauchy with(const std::vector<double>& values) { return Cauchy{values[0]}; }
  [[nodiscard]] Cauchy rescaled(double time, double value) const {
    return Cauchy{scale_ * value / time};
  }

 private:
  double scale_;
};

}  // namespace saltus
