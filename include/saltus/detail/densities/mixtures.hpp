#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <concepts>
#include <utility>

#include <saltus/detail/numerics/chebyshev.hpp>

namespace saltus::detail {

/// log Σ exp(log_term(peak + k·stride)) over all k with peak + k·stride ≥ lowest, for terms that
/// fall away on both sides of `peak`.
template <RealFunction F>
double log_sum_around(const F& log_term, double peak, double stride, double lowest = -infinity) {
  constexpr double largest_log = 1e14;    // its ulp is 0.02, so ratios of terms are mostly noise
  constexpr double log_negligible = -36;  // exp(−36) = 2e-16, one ulp of the peak's term
  const double log_peak = log_term(peak);
  if (std::abs(log_peak) > largest_log) return log_peak;
  double sum = 1;
  for (const double step : {stride, -stride}) {
    for (int k = 1; peak + k * step >= lowest; ++k) {
      const double log_ratio = log_term(peak + k * step) - log_peak;
      if (!(log_ratio > log_negligible)) break;
      sum += std::exp(log_ratio);
    }
  }
  return log_peak + std::log(sum);
}

/// The trapezoidal rule's stride on a Gaussian peak, in sds. It errs by 2 exp(−2π²/0.6²) = 3e-24,
/// which leaves room for a peak that is skewed.
inline constexpr double trapezoid_stride_in_sds = 0.6;

/// The first whole number n ≥ 1 at which a sequence with one peak is not `rising`, to within
/// `resolution(n)`: by doubling from `start`, then bisection.
template <std::predicate<double> Rising, RealFunction Resolution>
double peak_of_sequence(const Rising& rising, double start, const Resolution& resolution) {
  double below = 0;
  double above = start;
  constexpr double largest = 0x1p52;  // up to which a whole number lies between any two apart
  while (above < largest && rising(above)) below = std::exchange(above, 2 * above);
  while (above - below > resolution(above)) {
    const double middle = std::floor((below + above) / 2);
    (rising(middle) ? below : above) = middle;
  }
  return above;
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
  // The integrand is analytic and decays for |Im v| < π/2, so the error is about exp(−π²/0.25),
  // or 7e-18. Its curvature at the peak is `root`.
  constexpr double longest_stride = 0.25;
  const double stride = std::min(longest_stride, trapezoid_stride_in_sds / std::sqrt(root));
  return log_sum_around(log_term, log_g - log_shape, stride) + std::log(stride) -
         log_gamma_remainder(shape) - 0.5 * std::log(4 * pi * shape);
}

/// log Σ_{n ≥ 1} Poisson(n; mean) · exp(log_density_of(n)), for terms with one peak in n.
template <RealFunction F>
double log_poisson_mixture(const F& log_density_of, double mean) {
  const auto log_term = [&](double n) {
    return log_poisson_probability(n, mean) + log_density_of(n);
  };
  constexpr double probes_per_sd = 4;  // of a Poisson count of about n, whose sd is √n
  // Shares of n, both margins: a step over which huge terms differ by more than their rounding,
  // and a bracket that doubles can still halve.
  constexpr double least_step = 1e-6;
  constexpr double least_bracket = 1e-12;
  const auto stride_at = [](double n) {
    return std::max(1.0, std::floor(std::sqrt(n) / probes_per_sd));
  };
  const auto rising = [&](double n) {
    return log_term(n + std::max(stride_at(n), std::floor(least_step * n))) > log_term(n);
  };
  const double peak = peak_of_sequence(rising, std::max(1.0, std::floor(mean)), [&](double n) {
    return std::max(stride_at(n), least_bracket * n);
  });
  // Where the peak is wide, every few terms carry the whole sum.
  const double probe = stride_at(peak);
  const double curvature =
      probe > 1
          ? (2 * log_term(peak) - log_term(peak - probe) - log_term(peak + probe)) / square(probe)
          : 1;
  const double stride =
      std::clamp(std::floor(trapezoid_stride_in_sds / std::sqrt(std::abs(curvature))), 1.0, probe);
  return log_sum_around(log_term, peak, stride, 1) + std::log(stride);
}

/// The same for jumps with a mean, which may not reach x at all, or only in a count of one parity.
/// So the counts are taken in pairs, whose terms have one peak.
template <RealFunction F>
double log_rough_poisson_mixture(const F& log_density_of, double mean) {
  const auto log_pair = [&](double j) {
    return log_add(log_poisson_probability(2 * j - 1, mean) + log_density_of(2 * j - 1),
                   log_poisson_probability(2 * j, mean) + log_density_of(2 * j));
  };
  constexpr double most_pairs = 1e12;  // only a bound, at which j + 1 is still exact
  const auto rising = [&](double j) { return j < most_pairs && log_pair(j + 1) > log_pair(j); };
  const double peak = peak_of_sequence(rising, std::ceil(mean / 2), [](double) { return 1.0; });
  return log_sum_around(log_pair, peak, 1, 1);
}

}  // namespace saltus::detail
