#pragma once

#include <cmath>
#include <concepts>
#include <random>
#include <string_view>
#include <vector>

#include <saltus/detail/densities/mixtures.hpp>
#include <saltus/laws/clocks.hpp>

namespace saltus {

/// The law of one jump of a compound Poisson process; `size()` is its one parameter, unless it is
/// `Parametric` by static members and has `rescaled(factor)`.
/// Operators other than D also need `clock_of_sum(count)`. An asymmetric one has a
/// complex characteristic function and a `mean()`, and may have `mixture_of_sum(count)`.
template <class J>
concept JumpLaw = std::constructible_from<J, double> &&
                  requires(const J& jumps, double x, double count, Random& random) {
                    { J::size_name } -> std::convertible_to<std::string_view>;
                    { jumps.size() } -> std::convertible_to<double>;
                    { jumps.variance() } -> std::convertible_to<double>;
                    { jumps.characteristic_minus_one(x) } -> detail::RealOrComplex;
                    { jumps.log_density_of_sum(x, count) } -> std::convertible_to<double>;
                    { jumps.sample_sum(count, random) } -> std::convertible_to<double>;
                  };

/// Jumps drawn from N(0, sigma²).
class GaussianJumps {
 public:
  static constexpr std::string_view size_name = "sigma";

  explicit GaussianJumps(double sigma = 1) : sigma_(detail::require_positive(size_name, sigma)) {}

  [[nodiscard]] double size() const { return sigma_; }
  [[nodiscard]] double variance() const { return sigma_ * sigma_; }
  [[nodiscard]] double characteristic_minus_one(double omega) const {
    return std::expm1(-0.5 * detail::square(sigma_ * omega));
  }
  [[nodiscard]] double log_density_of_sum(double x, double count) const {
    return detail::log_normal_density(x, count * variance());
  }
  [[nodiscard]] double sample_sum(double count, Random& random) const {
    return sigma_ * std::sqrt(count) * detail::standard_normal(random);
  }
  [[nodiscard]] std::vector<ClockNode> clock_of_sum(double count) const {
    return {{1, count * variance(), 1 / count}};
  }

 private:
  double sigma_;
};

/// Jumps with density exp(−|x| / scale) / (2 scale).
class LaplaceJumps {
 public:
  static constexpr std::string_view size_name = "scale";

  explicit LaplaceJumps(double scale = 1) : scale_(detail::require_positive(size_name, scale)) {}

  [[nodiscard]] double size() const { return scale_; }
  [[nodiscard]] double variance() const { return 2 * scale_ * scale_; }
  [[nodiscard]] double characteristic_minus_one(double omega) const {
    return -1 / (1 + 1 / detail::square(scale_ * omega));
  }
  [[nodiscard]] double log_density_of_sum(double x, double count) const {
    return detail::log_variance_gamma_density(x / scale_, count) - std::log(scale_);
  }
  [[nodiscard]] double sample_sum(double count, Random& random) const {
    const double clock = std::gamma_distribution<>{count}(random);
    return std::sqrt(variance() * clock) * detail::standard_normal(random);
  }
  [[nodiscard]] std::vector<ClockNode> clock_of_sum(double count) const {
    return detail::scaled_clock(detail::gamma_clock(count), variance());
  }

 private:
  double scale_;
};

}  // namespace saltus
