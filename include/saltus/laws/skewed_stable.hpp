#pragma once

#include <cmath>
#include <complex>
#include <memory>
#include <vector>

#include <saltus/detail/densities/skewed_stable_density.hpp>
#include <saltus/laws/law.hpp>

namespace saltus {

/// α-stable with a share `upward` of its jumps going up, which is the skewness β = 2 upward − 1:
/// f(ω) = −|scale ω|^alpha (1 − iβ sign ω tan(π alpha / 2)).
///
/// Its drift grows without bound as alpha nears 1, so alpha is 0.2 to 0.98 or 1.02 to 1.9999.
/// `fit` keeps it on its side of 1.
class SkewedStable {
 public:
  explicit SkewedStable(double alpha = 1.5, double scale = 1, double upward = 0.5)
      : alpha_(alpha < 1 ? detail::require_within("alpha", alpha, 0.2, 0.98)
                         : detail::require_within("alpha", alpha, 1.02, 1.9999)),
        scale_(detail::require_positive("scale", scale)),
        upward_(detail::require_within("upward", upward, 0, 1)),
        skew_((2 * upward - 1) * std::tan(detail::pi * alpha / 2)),
        above_(std::make_shared<detail::SkewedStableDensity>(alpha, 2 * upward - 1)),
        below_(std::make_shared<detail::SkewedStableDensity>(alpha, 1 - 2 * upward)) {}

  [[nodiscard]] double alpha() const { return alpha_; }
  [[nodiscard]] double scale() const { return scale_; }
  [[nodiscard]] double upward() const { return upward_; }

  [[nodiscard]] std::complex<double> exponent(double omega) const {
    const double size = std::pow(std::abs(scale_ * omega), alpha_);
    return {-size, size * (omega < 0 ? -skew_ : skew_)};
  }
  [[nodiscard]] double levy_density(double x) const {
    return 2 * (x > 0 ? upward_ : 1 - upward_) * std::tgamma(1 + alpha_) *
           std::sin(detail::pi * alpha_ / 2) / detail::pi / scale_ *
           std::pow(std::abs(scale_ / x), 1 + alpha_);
  }
  [[nodiscard]] static double jump_rate() { return detail::infinity; }
  [[nodiscard]] double tail_index() const { return alpha_; }
  [[nodiscard]] static double mean() { return 0; }  ///< If it has one.
  [[nodiscard]] static double variance() { return detail::infinity; }

  [[nodiscard]] double log_density(double x, double step) const {
    const double log_width = std::log(scale_) + std::log(step) / alpha_;
    return (x < 0 ? below_ : above_)->log_density(std::log(std::abs(x)) - log_width) - log_width;
  }

  /// The Chambers–Mallows–Stuck transform.
  [[nodiscard]] double sample(double step, Random& random) const {
    const double angle = detail::pi * (detail::open_uniform(random) - 0.5);
    const double wait = -std::log(detail::open_uniform(random));
    const double turned = alpha_ * angle + std::atan(skew_);
    return scale_ * std::sin(turned) *
           std::pow(step * std::hypot(1.0, skew_) / std::cos(angle), 1 / alpha_) *
           std::pow(std::cos(angle - turned) / wait, 1 / alpha_ - 1);
  }

  [[nodiscard]] std::vector<Parameter> parameters() const {
    return {alpha_ < 1 ? Parameter{"alpha", 0.3, 0.95, {0.7}, 1}
                       : Parameter{"alpha", 1.05, 1.999, {1.5}, 2},
            {"scale", 1e-12},
            {"upward", 1e-4, 1 - 1e-4, {0.5}, 1}};
  }
  [[nodiscard]] std::vector<double> values() const { return {alpha_, scale_, upward_}; }
  [[nodiscard]] SkewedStable with(const std::vector<double>& values) const {
    SkewedStable law{values[0], values[1], values[2]};
    if (law.alpha_ == alpha_ && law.upward_ == upward_) law.above_ = above_, law.below_ = below_;
    return law;
  }
  /// The search is over scale^alpha, as for `Stable`.
  [[nodiscard]] SkewedStable from_search(const std::vector<double>& values) const {
    return with({values[0], std::pow(values[1], 1 / values[0]), values[2]});
  }
  [[nodiscard]] SkewedStable rescaled(double time, double value) const {
    return with({alpha_, scale_ * value * std::pow(time, -1 / alpha_), upward_});
  }

 private:
  double alpha_, scale_, upward_, skew_;
  std::shared_ptr<detail::SkewedStableDensity> above_, below_;  // the tables of each side
};

}  // namespace saltus
