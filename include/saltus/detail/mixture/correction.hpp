#pragma once

#include <saltus/detail/numerics/lanes.hpp>

namespace saltus::detail {

inline constexpr double least_exponent = -400;  // keeps weights clear of subnormal numbers

/// A prediction and one Gaussian of the noise against a sample. Its density, times √2π, is
/// factor·e^exponent, and the rest is as in `Correction`.
struct Residual {
  Lanes factor, exponent, shift, shrinkage;
};

inline Residual gaussian_residual(const Lanes& error, const Lanes& variance) {
  const Lanes precision = 1.0 / variance;
  const Lanes shift = error * precision;
  return {inverse_root_of(variance), error * -0.5 * shift, shift, precision};
}

/// How a measurement moves a Gaussian prediction: the mean by shift·Ph, and the covariance by
/// −shrinkage·Ph hᵀP. Under noise with outliers these are the moments of a mixture.
struct Correction {
  Lanes likelihood;  ///< The predictive density, times √2π·e^−peak for a common peak.
  Lanes shift, shrinkage;
  Lanes shift_variance;  ///< The variance of the shift among the noise's scales.
};

/// From the probability and the residual of each of the noise's scales, whose exponents `peak`
/// bounds. `shares` get the terms of the likelihood.
inline Correction correction_for(int scales, const Lanes* probabilities, const Residual* residuals,
                                 const Lanes& peak, Lanes* shares) {
  Lanes likelihood = 0.0;
  Lanes shrinkages = 0.0;
  Lanes shifts = 0.0;
  Lanes squares = 0.0;
  for (int j = 0; j < scales; ++j) {
    const auto& [factor, exponent, shift, shrinkage] = residuals[j];
    const Lanes weight =
        probabilities[j] * factor * exp_of(larger(exponent - peak, least_exponent));
    if (scales == 1) return {weight, shift, shrinkage, 0.0};
    likelihood += shares[j] = weight, shrinkages += weight * shrinkage;
    shifts += weight * shift, squares += weight * shift * shift;
  }
  const Lanes inverse = 1.0 / likelihood;
  const Lanes shift = shifts * inverse;
  const Lanes shift_variance = squares * inverse - shift * shift;
  return {likelihood, shift, shrinkages * inverse - shift_variance, shift_variance};
}

}  // namespace saltus::detail
