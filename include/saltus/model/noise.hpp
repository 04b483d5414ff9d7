#pragma once

#include <concepts>
#include <vector>

#include <saltus/detail/numerics/special.hpp>
#include <saltus/laws/law.hpp>
#include <saltus/model/column.hpp>

namespace saltus {

/// How large the noise is: one number, or one for each sample times a common factor.
class NoiseLevel {
 public:
  NoiseLevel(double sd = 1)  // NOLINT(*-explicit-*): a number is a level
      : sd_(detail::require_positive("the noise sd", sd)) {}

  template <Sequence V>
  NoiseLevel(const V& per_sample, double factor = 1)  // NOLINT(*-explicit-*): so is a sequence
      : sd_(detail::require_positive("the noise factor", factor)),
        per_sample_(Column(per_sample).owned()) {
    if (per_sample_.empty()) detail::refuse("the list of noise levels is empty");
  }

  /// The sd, or the common factor if there is a level for each sample.
  [[nodiscard]] double sd() const { return sd_; }
  [[nodiscard]] const Column& per_sample() const { return per_sample_; }

  [[nodiscard]] NoiseLevel with_sd(double sd) const {
    return per_sample_.empty() ? NoiseLevel(sd) : NoiseLevel(per_sample_, sd);
  }

 private:
  double sd_;
  Column per_sample_;
};

/// Independent measurement errors: a level, and the law of an error divided by that level.
/// The engines on the state also need `variances()`, that law as a mixture of Gaussians.
template <class N>
concept Noise = std::copy_constructible<N> && requires(const N& noise, double z, Random& random) {
  { noise.level() } -> std::convertible_to<NoiseLevel>;
  { noise.log_density(z) } -> std::convertible_to<double>;
  { noise.sample(random) } -> std::convertible_to<double>;
};

namespace detail {

/// One Gaussian of the noise's law.
struct NoiseNode {
  double probability, variance;
};

}  // namespace detail

class GaussianNoise {
 public:
  static constexpr bool is_gaussian = true;

  explicit GaussianNoise(NoiseLevel level = {}) : level_(std::move(level)) {}

  [[nodiscard]] const NoiseLevel& level() const { return level_; }
  [[nodiscard]] double sd() const { return level_.sd(); }
  [[nodiscard]] static double log_density(double z) { return -0.5 * (z * z + detail::log_two_pi); }
  [[nodiscard]] static double sample(Random& random) { return detail::standard_normal(random); }

  [[nodiscard]] static std::vector<Parameter> parameters() { return {{"noise", 1e-4}}; }
  [[nodiscard]] std::vector<double> values() const { return {sd()}; }
  [[nodiscard]] GaussianNoise with(const std::vector<double>& values) const {
    return GaussianNoise{level_.with_sd(values[0])};
  }

 private:
  NoiseLevel level_;
};

}  // namespace saltus
