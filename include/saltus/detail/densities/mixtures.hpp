#pragma once

#include <algorithm>
#include <cmath>
#include <complex>

#include <saltus/detail/numerics/chebyshev.hpp>

namespace saltus::detail {

/// log Σ exp(log_term(peak + k·stride)) over all k with peak + k·stride ≥ lowest, for terms that
/// fall away on both sides of `peak`.
template <RealFunction F>
double log_sum_around(const F& log_term, double peak, double stride, double lowest = -infinity) {
  const double log_peak = log_term(peak);
  if (std::abs(log_peak) > 1e14) return log_peak;  // the other terms are below its rounding
  double sum = 1;
  for (const double step : {stride, -stride}) {
    for (int k = 1; peak + k * step >= lowest; ++k) {
      const double log_ratio = log_term(peak + k * step) - log_peak;
      if (!(log_ratio > -36)) break;
      sum += std::exp(log_ratio);
    }
  }
  return log_peak + std::log(sum);
}

/// −shape·log(1 − iω): the exponent of a gamma variable.
inline std::complex<double> gamma_exponent(double omega, double shape) {
  return {-0.5 * shape * std::log1p(omega * omega), shape * std::atan(omega)};
}

/// log of the density with characteristic function (1 + ω²)^(−shape).
///
/// It is N(0, 2g) averaged over g ~ Gamma(shape). With g = shape·e^v the integrand is log-concave
/// in v, so the trapezoidal rule about its peak neither overflows nor cancels, as Bessel K would.
inline double log_variance_gamma_density(double x, double shape) {
  x = std::abs(x);
  if (shape == 1) return -x - std::numbers::ln2;
  const double order = shape - 0.5;
  if (x == 0 && order <= 0) return infinity;
  const double root = std::hypot(order, x);
  const double log_z = 2 * std::log(x / 2);
  const double log_g =
      order > 0 ? std::log((order + root) / 2) : log_z - std::log((root - order) / 2);
  const double log_shape = std::log(shape);
  const auto log_term = [&](double v) {
    return shape * (v - std::expm1(v)) - 0.5 * v - std::exp(log_z - log_shape - v);
  };
  const double stride = std::min(0.25, 0.6 / std::sqrt(root));
  return log_sum_around(log_term, log_g - log_shape, stride) + std::log(stride) -
         log_gamma_remainder(shape) - 0.5 * std::log(4 * pi * shape);
}

/// log Σ_{n ≥ 1} Poisson(n; mean) · exp(log_density_of(n)), for terms with one peak in n.
template <RealFunction F>
double log_poisson_mixture(const F& log_density_of, double mean) {
  const auto log_term = [&](double n) {
    return log_poisson_probability(n, mean) + log_density_of(n);
  };
  const auto stride_at = [](double n) { return std::max(1.0, std::floor(std::sqrt(n) / 4)); };
  const auto rising = [&](double n) {
    return log_term(n + std::max(stride_at(n), std::floor(1e-6 * n))) > log_term(n);
  };
  double below = 0;
  double above = std::max(1.0, std::floor(mean));
  while (rising(above)) below = std::exchange(above, 2 * above);
  while (above - below > std::max(stride_at(above), 1e-12 * above)) {
    const double middle = std::floor((below + above) / 2);
    (rising(middle) ? below : above) = middle;
  }
  // Where the peak is wide, every few terms carry the whole sum.
  const double probe = stride_at(above);
  const double curvature =
      probe > 1 ? (2 * log_term(above) - log_term(above - probe) - log_term(above + probe)) /
                      square(probe)
                : 1;
  const double stride = std::clamp(std::floor(0.6 / std::sqrt(std::abs(curvature))), 1.0, probe);
  return log_sum_around(log_term, above, stride, 1) + std::log(stride);
}

/// The same for jumps with a mean, which may not reach x at all, or only in a count of one parity.
/// So the counts are taken in pairs, whose terms have one peak.
template <RealFunction F>
double log_rough_poisson_mixture(const F& log_density_of, double mean) {
  const auto log_pair = [&](double j) {
    return log_add(log_poisson_probability(2 * j - 1, mean) + log_density_of(2 * j - 1),
                   log_poisson_probability(2 * j, mean) + log_density_of(2 * j));
  };
  const auto rising = [&](double j) { return j < 1e12 && log_pair(j + 1) > log_pair(j); };
  double below = 0;
  double above = std::ceil(mean / 2);
  while (rising(above)) below = std::exchange(above, 2 * above);
  while (above - below > 1) {
    const double middle = std::floor((below + above) / 2);
    (rising(middle) ? below : above) = middle;
  }
  return log_sum_around(log_pair, above, 1, 1);
}

}  // namespace saltus::detail
