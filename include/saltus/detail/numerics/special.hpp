#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <numbers>

#include <saltus/detail/numerics/check.hpp>

namespace saltus::detail {

inline constexpr double pi = std::numbers::pi;
inline constexpr double log_two_pi = 1.8378770664093454836;

constexpr double square(double x) { return x * x; }

inline double log_normal_density(double x, double variance) {
  return -0.5 * (x * x / variance + std::log(variance) + log_two_pi);
}

/// log(e^a + e^b).
inline double log_add(double a, double b) {
  const double larger = std::max(a, b);
  return std::isinf(larger) ? larger : larger + std::log1p(std::exp(std::min(a, b) - larger));
}

/// The probability that has these log odds.
inline double logistic(double log_odds) { return 1 / (1 + std::exp(-log_odds)); }

/// e^z − 1, without cancellation near 0.
inline std::complex<double> complex_expm1(std::complex<double> z) {
  constexpr double least_exponent = -700;  // e^z is then under 1e-304, whatever its phase
  if (z.real() < least_exponent) return -1;
  return {std::expm1(z.real()) * std::cos(z.imag()) - 2 * square(std::sin(z.imag() / 2)),
          std::exp(z.real()) * std::sin(z.imag())};
}

/// log Γ(a) − (a log a − a). Densities written with it do not cancel at large a.
inline double log_gamma_remainder(double a) {
  // From here on, the first term that Stirling's series leaves out, 1/(1188 a⁹), is under 5e-17.
  constexpr int series_from = 30;
  const auto directly = [](double x) { return std::log(std::tgamma(x)) - x * (std::log(x) - 1); };
  static const std::array<double, series_from> at_integers = [&] {
    std::array<double, series_from> values{};
    for (int k = 1; k < series_from; ++k) values[k] = directly(k);
    return values;
  }();
  if (a < series_from) return a >= 1 && a == int(a) ? at_integers[int(a)] : directly(a);
  const double z = 1 / (a * a);
  const double stirling = (1.0 / 12 - z * (1.0 / 360 - z * (1.0 / 1260 - z / 1680))) / a;
  return 0.5 * (log_two_pi - std::log(a)) + stirling;
}

/// Unlike std::lgamma, it sets no global sign, and so suits threads.
inline double log_gamma(double a) { return log_gamma_remainder(a) + a * (std::log(a) - 1); }

/// log P(N = count) for N ~ Poisson(mean) and count > 0.
inline double log_poisson_probability(double count, double mean) {
  const double excess = count - mean;
  const double log_ratio =
      std::abs(excess) < 0.5 * mean ? std::log1p(excess / mean) : std::log(count / mean);
  return excess - count * log_ratio - std::log(count) - log_gamma_remainder(count);
}

}  // namespace saltus::detail
