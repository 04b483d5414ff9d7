#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <mutex>

#include <saltus/detail/densities/mixtures.hpp>

namespace saltus::detail {

/// The density at x > 0 of the law with exponent −|ω|^α (1 − iβ sign ω tan(πα/2)), for α ≠ 1.
/// Thread-safe.
///
/// By Zolotarev's formula p(x) = α / (π |α − 1| x) ∫ g e^−g dθ, where g is monotone in θ over an
/// interval. Nothing cancels, so light tails keep their relative accuracy. The integral is taken
/// by the trapezoidal rule in the logit of θ, and tabulated in log x on demand.
class SkewedStableDensity {
 public:
  SkewedStableDensity(double alpha, double beta) : alpha_(alpha) {
    const double tangent = std::abs(std::tan(pi * alpha / 2));
    const double whole = std::atan(tangent);
    const double part = std::atan(beta * tangent);
    log_cosine_ = std::log(std::cos(part));
    // Each angle that can vanish is formed directly, so that it does so exactly.
    length_ = alpha < 1 ? (whole + part) / alpha : (pi - whole - part) / alpha;
    beyond_length_ = alpha < 1 ? (whole - part) / alpha : pi - length_;
    beyond_sweep_ = alpha < 1 ? pi - alpha * length_ : whole + part;
  }

  /// log p(x), given log x.
  [[nodiscard]] double log_density(double log_x) const {
    if (length_ <= 0) return -infinity;
    log_x = std::max(log_x, flat_end);
    if (log_x > power_start) return log_density(power_start) - (1 + alpha_) * (log_x - power_start);
    const double lower = section_width * std::floor(log_x / section_width);
    const std::scoped_lock lock(mutex_);
    PiecewiseChebyshev& table = sections_[lower];
    if (table.empty())
      table = {[this](double u) { return integrate(u); }, lower, lower + section_width};
    return table(log_x);
  }

 private:
  /// Below e^flat_end the density is constant to rounding, and above e^power_start a power.
  static constexpr double flat_end = -60, power_start = 200, section_width = 2;

  /// At the point whose distances from the two ends have the ratio e^logit.
  [[nodiscard]] double log_g(double log_x, double logit) const {
    const double a = length_ / (1 + std::exp(-logit));
    const double b = length_ / (1 + std::exp(logit));
    const auto log_sine = [](double angle, double supplement) {
      return std::log(std::sin(std::min(angle, supplement)));
    };
    const double first = log_sine(b, beyond_length_ + a);
    const double second = log_sine(alpha_ * a, beyond_sweep_ + alpha_ * b);
    const double third = log_sine(alpha_ * a + b, alpha_ > 1 ? beyond_sweep_ + (alpha_ - 1) * b
                                                             : beyond_length_ + (1 - alpha_) * a);
    return (log_cosine_ + alpha_ * (log_x + first - second)) / (alpha_ - 1) + third - first;
  }

  /// The logit at which g = 1, or the end of the range that comes nearest.
  [[nodiscard]] double logit_of_unit_g(double log_x) const {
    constexpr double widest_logit = 600;  // exp overflows at 709
    constexpr int bisections = 20;        // to within 1200/2²⁰ = 0.001
    double below = -widest_logit;
    double above = widest_logit;
    for (int k = 0; k < bisections; ++k) {
      const double middle = (below + above) / 2;
      ((log_g(log_x, middle) > 0) == (alpha_ > 1) ? below : above) = middle;
    }
    return below;
  }

  [[nodiscard]] double integrate(double log_x) const {
    constexpr double largest_log_g = 200;  // keeps g finite, at 7e86, where e^−g is long since 0
    const auto log_term = [&](double logit) {
      const double g = std::min(log_g(log_x, logit), largest_log_g);
      return g - std::exp(g) - std::abs(logit) - 2 * std::log1p(std::exp(-std::abs(logit)));
    };
    // The peak is near g = 1. In a light tail g stays above that, and it is nearer the middle.
    constexpr int scanned = 20;  // a choice: to within exp(−20) = 2e-9 of the interval's ends
    double peak = logit_of_unit_g(log_x);
    double height = log_term(peak);
    for (int logit = -scanned; logit <= scanned; ++logit) {
      if (const double own = log_term(logit); own > height) peak = logit, height = own;
    }
    // In log g, g e^−g decays for |Im| < π/2, so the error is about exp(−π²/0.25) = 7e-18.
    constexpr double stride_in_log_g = 0.25;
    const double steepest_slope = 1 + (alpha_ + 1) / std::abs(alpha_ - 1);
    const double stride = stride_in_log_g / steepest_slope;
    return log_sum_around(log_term, peak, stride) +
           std::log(stride * length_ * alpha_ / (pi * std::abs(alpha_ - 1))) - log_x;
  }

  double alpha_, log_cosine_;
  double length_, beyond_length_, beyond_sweep_;  // of the interval: L, π − L and π − αL
  mutable std::mutex mutex_;
  mutable std::map<double, PiecewiseChebyshev> sections_;
};

}  // namespace saltus::detail
