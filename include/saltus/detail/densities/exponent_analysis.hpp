#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <functional>

#include <saltus/detail/numerics/special.hpp>

/// What can be read off a Lévy exponent f by evaluating it.
namespace saltus::detail {

using Exponent = std::function<double(double)>;

inline double checked_exponent(const Exponent& exponent, double omega) {
  const double value = exponent(omega);
  if (std::isnan(value) || value > 1e-12) {
    refuse("a Levy exponent is never positive or NaN, but exponent(", omega, ") is ", value);
  }
  return std::min(value, 0.0);
}

/// e^z − e^−mean_jumps: an increment's characteristic function, less its atom.
inline std::complex<double> spectrum_less_atom(std::complex<double> z, double mean_jumps) {
  return z.real() < -740 ? 0 : -std::exp(z) * complex_expm1(-(z + mean_jumps));
}

/// −f(∞): the total rate of jumps, or infinity if the process is never at rest.
inline double total_rate(const Exponent& exponent) {
  const double rate = -checked_exponent(exponent, 1e60);
  const double earlier = -checked_exponent(exponent, 1.2345e45);
  return std::isfinite(rate) && std::abs(rate - earlier) <= 1e-12 * rate ? rate : infinity;
}

/// The lowest ω, within a factor of 2, at which −f(ω) reaches `level`; infinity if none does.
inline double frequency_of_level(const Exponent& exponent, double level) {
  const auto reached = [&](int octave) {
    return -checked_exponent(exponent, std::ldexp(1.0, octave)) >= level;
  };
  int octave = 0;
  while (octave > -1000 && reached(octave)) octave -= 8;
  while (octave < 500 && !reached(octave)) ++octave;
  return octave < 500 ? std::ldexp(1.0, octave) : infinity;
}

/// The size of the larger moves over `step`: of a typical increment, or of a jump if most
/// increments are next to nothing.
inline double typical_move(const Exponent& exponent, double step) {
  const double bulk = frequency_of_level(exponent, 0.5 / step);
  const double saturation = -checked_exponent(exponent, std::min(bulk, 1e60));
  const double omega = frequency_of_level(exponent, 0.01 * std::min(saturation, 0.5 / step));
  if (saturation == 0 || std::isinf(omega)) refuse("the Levy exponent is zero everywhere");
  return 0.1 / omega;
}

/// The behaviour f(ω) ~ −|ω|^index at 0, which decides the moments that exist.
struct Tail {
  double index = 2;
  double variance = infinity;  ///< Per unit of time.
};

inline Tail tail_of_exponent(const Exponent& exponent) {
  const double omega = frequency_of_level(exponent, 1e-6 * std::min(1.0, total_rate(exponent)));
  const double once = exponent(omega);
  const double twice = exponent(2 * omega);
  const double index = std::log2(twice / once);
  if (index < 1.9995) return {index};
  return {2, -(16 * once - twice) / (6 * omega * omega)};  // Richardson on −2f/ω²
}

}  // namespace saltus::detail
