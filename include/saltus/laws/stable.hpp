#pragma once

#include <cmath>
#include <memory>
#include <mutex>
#include <vector>

#include <saltus/detail/densities/stable_density.hpp>
#include <saltus/laws/clocks.hpp>

namespace saltus {

/// Symmetric α-stable: f(ω) = −|scale ω|^alpha, for 0.2 ≤ alpha ≤ 2.
class Stable {
 public:
  explicit Stable(double alpha = 1.5, double scale = 1)
      : alpha_(detail::require_within("alpha", alpha, 0.2, 2)),
        scale_(detail::require_positive("scale", scale)),
        standard_(std::make_shared<Standard>(alpha)) {}

  [[nodiscard]] double alpha() const { return alpha_; }
  [[nodiscard]] double scale() const { return scale_; }

  [[nodiscard]] double exponent(double omega) const {
    return -std::pow(std::abs(scale_ * omega), alpha_);
  }
  [[nodiscard]] double levy_density(double x) const {
    if (alpha_ == 2) return 0;
    return std::tgamma(1 + alpha_) * std::sin(detail::pi * (1 - alpha_ / 2)) / detail::pi / scale_ *
           std::pow(std::abs(scale_ / x), 1 + alpha_);
  }
  [[nodiscard]] static double jump_rate() { return detail::infinity; }
  [[nodiscard]] double tail_index() const { return alpha_; }
  [[nodiscard]] double variance() const {
    return alpha_ == 2 ? 2 * scale_ * scale_ : detail::infinity;
  }
  [[nodiscard]] double log_density(double x, double step) const {
    if (alpha_ == 2) return detail::log_normal_density(x, variance() * step);
    const double log_width = std::log(scale_) + std::log(step) / alpha_;
    return standard_->density.log_density(std::log(std::abs(x)) - log_width) - log_width;
  }
  /// The Chambers–Mallows–Stuck transform of a uniform angle and an exponential variable.
  [[nodiscard]] double sample(double step, Random& random) const {
    const double angle = detail::pi * (detail::open_uniform(random) - 0.5);
    const double wait = -std::log(detail::open_uniform(random));
    return scale_ * std::sin(alpha_ * angle) * std::pow(step / std::cos(angle), 1 / alpha_) *
           std::pow(std::cos((1 - alpha_) * angle) / wait, 1 / alpha_ - 1);
  }
  [[nodiscard]] std::vector<ClockNode> clock(double step) const {
    std::call_once(standard_->clock_built,
                   [this] { standard_->clock = detail::stable_clock(alpha_); });
    return detail::scaled_clock(standard_->clock,
                                detail::square(scale_ * std::pow(step, 1 / alpha_)));
  }

  [[nodiscard]] static std::vector<Parameter> parameters() {
    return {{"alpha", 0.3, 1.9999, {1.0, 1.7}, 2}, {"scale", 1e-12}};
  }
  [[nodiscard]] std::vector<double> values() const { return {alpha_, scale_}; }
  [[nodiscard]] Stable with(const std::vector<double>& values) const {
    Stable law{values[0], values[1]};
    if (law.alpha_ == alpha_) law.standard_ = standard_;
    return law;
  }
  /// The search is over scale^alpha, the weight of the tail, which data pin down at any alpha.
  [[nodiscard]] Stable from_search(const std::vector<double>& values) const {
    return with({values[0], std::pow(values[1], 1 / values[0])});
  }
  [[nodiscard]] Stable rescaled(double time, double value) const {
    return with({alpha_, scale_ * value * std::pow(time, -1 / alpha_)});
  }

 private:
  /// Tables that depend on alpha alone, built on demand and shared between copies.
  struct Standard {
    explicit Standard(double alpha) : density(alpha) {}
    detail::StableDensity density;
    std::once_flag clock_built;
    std::vector<ClockNode> clock;
  };

  double alpha_, scale_;
  std::shared_ptr<Standard> standard_;
};

}  // namespace saltus
