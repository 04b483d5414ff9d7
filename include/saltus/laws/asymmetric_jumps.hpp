#pragma once

#include <cmath>
#include <complex>
#include <random>
#include <string_view>
#include <vector>

#include <saltus/laws/jumps.hpp>

namespace saltus {

/// Upward jumps with a density in proportion to x^(shape − 1) exp(−x / scale).
class GammaJumps {
 public:
  static constexpr std::string_view size_name = "scale";

  explicit GammaJumps(double scale = 1, double shape = 2)
      : scale_(detail::require_positive(size_name, scale)),
        shape_(detail::require_within("shape", shape, 0.01, 1e6)) {}

  [[nodiscard]] double size() const { return scale_; }
  [[nodiscard]] double shape() const { return shape_; }
  [[nodiscard]] double mean() const { return shape_ * scale_; }
  [[nodiscard]] double variance() const { return shape_ * scale_ * scale_; }

  [[nodiscard]] std::complex<double> characteristic_minus_one(double omega) const {
    return detail::complex_expm1(detail::gamma_exponent(scale_ * omega, shape_));
  }

  [[nodiscard]] double log_density_of_sum(double x, double count) const {
    if (!(x > 0)) return -detail::infinity;
    const double shape = count * shape_;
    return detail::log_poisson_probability(shape, x / scale_) + std::log(shape / x);
  }

  [[nodiscard]] double sample_sum(double count, Random& random) const {
    return std::gamma_distribution<>{count * shape_, scale_}(random);
  }

  /// Points on a logarithmic grid are blurred by half its spacing, and drawn in towards their mean
  /// so as to keep the variance.
  [[nodiscard]] std::vector<MixtureNode> mixture_of_sum(double count) const {
    const double shape = count * shape_;
    const double blur = detail::square(0.15) / std::max(1.0, shape);
    const double contraction = std::sqrt(1 - blur * (1 + shape));
    std::vector<MixtureNode> nodes;
    for (const ClockNode& node : detail::gamma_clock(shape))
      nodes.push_back({node.probability, scale_ * std::lerp(shape, node.variance, contraction),
                       blur * detail::square(scale_ * node.variance)});
    return nodes;
  }

  [[nodiscard]] static std::vector<Parameter> parameters() {
    return {{"scale", 1e-4}, {"shape", 0.1, 1e3, {2}}};
  }
  [[nodiscard]] std::vector<double> values() const { return {scale_, shape_}; }
  [[nodiscard]] static GammaJumps with(const std::vector<double>& values) {
    return GammaJumps{values[0], values[1]};
  }
  [[nodiscard]] GammaJumps rescaled(double factor) const {
    return GammaJumps{scale_ * factor, shape_};
  }

 private:
  double scale_, shape_;
};

/// Upward jumps with density exp(−x / scale) / scale. `Mirrored` turns a law downward.
class ExponentialJumps : private GammaJumps {
 public:
  explicit ExponentialJumps(double scale = 1) : GammaJumps(scale, 1) {}

  using GammaJumps::characteristic_minus_one;
  using GammaJumps::log_density_of_sum;
  using GammaJumps::mean;
  using GammaJumps::mixture_of_sum;
  using GammaJumps::sample_sum;
  using GammaJumps::size;
  using GammaJumps::size_name;
  using GammaJumps::variance;
};

/// Jumps about a typical size: N(scale, sigma²) with probability `upward`, else N(−scale, sigma²).
class SizedJumps {
 public:
  static constexpr std::string_view size_name = "scale";

  explicit SizedJumps(double scale = 1, double sigma = 0.2, double upward = 0.5)
      : scale_(detail::require_positive(size_name, scale)),
        sigma_(detail::require_positive("sigma", sigma)),
        upward_(detail::require_within("upward", upward, 0, 1)) {}

  [[nodiscard]] double size() const { return scale_; }
  [[nodiscard]] double sigma() const { return sigma_; }
  [[nodiscard]] double upward() const { return upward_; }
  [[nodiscard]] double mean() const { return (2 * upward_ - 1) * scale_; }
  [[nodiscard]] double variance() const {
    return sigma_ * sigma_ + 4 * upward_ * (1 - upward_) * scale_ * scale_;
  }

  [[nodiscard]] std::complex<double> characteristic_minus_one(double omega) const {
    const std::complex<double> up =
        detail::complex_expm1({-0.5 * detail::square(sigma_ * omega), scale_ * omega});
    return {up.real(), (2 * upward_ - 1) * up.imag()};
  }

  /// The terms are log-concave in the number of jumps that went up.
  [[nodiscard]] double log_density_of_sum(double x, double count) const {
    const auto log_term = [&](double ups) {
      return log_binomial(ups, count) +
             detail::log_normal_density(x - (2 * ups - count) * scale_, count * sigma_ * sigma_);
    };
    if (upward_ == 0 || upward_ == 1) return log_term(upward_ * count);
    double below = -1;
    double above = count;
    while (above - below > 1) {
      const double middle = std::floor((below + above) / 2);
      (log_term(middle + 1) > log_term(middle) ? below : above) = middle;
    }
    return detail::log_sum_around(log_term, above, 1, 0);
  }

  [[nodiscard]] double sample_sum(double count, Random& random) const {
    const auto ups =
        double(std::binomial_distribution<std::int64_t>{std::int64_t(count), upward_}(random));
    return (2 * ups - count) * scale_ + sigma_ * std::sqrt(count) * detail::standard_normal(random);
  }

  [[nodiscard]] std::vector<MixtureNode> mixture_of_sum(double count) const {
    constexpr int most_listed = 40;  // beyond it the binomial is as good as Gaussian
    if (count > most_listed) return {{1, count * mean(), count * variance()}};
    std::vector<MixtureNode> nodes;
    for (int ups = 0; ups <= int(count); ++ups) {
      if (const double probability = std::exp(log_binomial(ups, count)); probability > 0)
        nodes.push_back({probability, (2 * ups - count) * scale_, count * sigma_ * sigma_});
    }
    return nodes;
  }

  [[nodiscard]] static std::vector<Parameter> parameters() {
    return {{"scale", 1e-4}, {"sigma", 0.02}, {"upward", 1e-4, 1 - 1e-4, {0.5}, 1}};
  }
  [[nodiscard]] std::vector<double> values() const { return {scale_, sigma_, upward_}; }
  [[nodiscard]] static SizedJumps with(const std::vector<double>& values) {
    return SizedJumps{values[0], values[1], values[2]};
  }
  [[nodiscard]] SizedJumps rescaled(double factor) const {
    return SizedJumps{scale_ * factor, sigma_ * factor, upward_};
  }

 private:
  /// Two Poisson counts, given their sum.
  [[nodiscard]] double log_binomial(double ups, double count) const {
    const auto log_poisson = [](double seen, double mean) {
      return seen == 0 ? -mean : detail::log_poisson_probability(seen, mean);
    };
    if (ups > count) return -detail::infinity;
    return log_poisson(ups, upward_ * count) + log_poisson(count - ups, (1 - upward_) * count) -
           log_poisson(count, count);
  }

  double scale_, sigma_, upward_;
};

}  // namespace saltus
