#pragma once

#include <span>

#include <saltus/detail/sum/scale_mixture.hpp>

namespace saltus::detail {

inline constexpr double least_exponent = -600;  // keeps weights clear of subnormal numbers

/// How a measurement moves a Gaussian prediction: the mean by shift·Ph, and the covariance by
/// −shrinkage·Ph hᵀP. Under noise with outliers these are the moments of a mixture.
template <Lanewise T>
struct Correction {
  T likelihood;  ///< The predictive density, times √2π·e^−peak for a common peak.
  T shift, shrinkage;
  T shift_variance;  ///< The variance of the shift among the noise's scales.
};

/// A prediction against one Gaussian of the noise.
template <Lanewise T>
struct Residual {
  T error, root_precision, exponent;

  Residual() = default;
  [[gnu::always_inline]] Residual(const T& prediction_error, const T& variance)
      : error(prediction_error),
        root_precision(inverse_root_of(variance)),
        exponent(prediction_error * prediction_error * root_precision * root_precision * -0.5) {}
};

/// `residuals` has one entry for each of the noise's scales, and `peak` bounds their exponents.
template <Lanewise T>
[[gnu::always_inline]] inline Correction<T> correction_for(std::span<const Scale<T>> noise,
                                                           const Residual<T>* residuals,
                                                           const T& peak) {
  T likelihood = 0.0;
  T precisions = 0.0;
  T shifts = 0.0;
  T squares = 0.0;
  for (const Scale<T>& scale : noise) {
    const auto& [error, root, exponent] = *residuals++;
    const T precision = root * root;
    const T shift = error * precision;
    const T weight = scale.probability * root * exp_of(larger(exponent - peak, least_exponent));
    if (noise.size() == 1) return {weight, shift, precision, 0.0};
    likelihood += weight, precisions += weight * precision;
    shifts += weight * shift, squares += weight * shift * shift;
  }
  const T inverse = 1.0 / likelihood;
  const T shift = shifts * inverse;
  const T shift_variance = squares * inverse - shift * shift;
  return {likelihood, shift, precisions * inverse - shift_variance, shift_variance};
}

}  // namespace saltus::detail
