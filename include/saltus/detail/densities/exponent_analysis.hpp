#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <functional>

#include <saltus/detail/numerics/special.hpp>

/// What can be read off a Lévy exponent f by evaluating it.
namespace saltus::detail {

using Exponent = std::function<double(double)>;

/// Stands for ω = ∞: beyond any scale in use, yet a law can take its fifth power without overflow.
inline constexpr double frequency_at_infinity = 1e60;

inline double checked_exponent(const Exponent& exponent, double omega) {
  constexpr double rounding = 1e-12;  // a margin for a formula whose terms cancel near ω = 0
  const double value = exponent(omega);
  if (std::isnan(value) || value > rounding) {
    refuse("a Levy exponent is never positive or NaN, but exponent(", omega, ") is ", value);
  }
  return std::min(value, 0.0);
}

/// e^z − e^−mean_jumps: an increment's characteristic function, less its atom.
inline std::complex<double> spectrum_less_atom(std::complex<double> z, double mean_jumps) {
  constexpr double log_underflow = -740;  // exp(−740) = 4e-322, among the last subnormal numbers
  return z.real() < log_underflow ? 0 : -std::exp(z) * complex_expm1(-(z + mean_jumps));
}

/// −f(∞): the total rate of jumps, or infinity if the process is never at rest.
inline double total_rate(const Exponent& exponent) {
  // The exponent has a limit if it is the same, but for rounding, 15 decades earlier. That
  // frequency is no round number, so that a periodic exponent does not agree by chance.
  constexpr double earlier_frequency = 1.2345e45;
  constexpr double rounding = 1e-12;
  const double rate = -checked_exponent(exponent, frequency_at_infinity);
  const double earlier = -checked_exponent(exponent, earlier_frequency);
  return std::isfinite(rate) && std::abs(rate - earlier) <= rounding * rate ? rate : infinity;
}

/// The lowest ω, within a factor of 2, at which −f(ω) reaches `level`; infinity if none does.
inline double frequency_of_level(const Exponent& exponent, double level) {
  const auto reached = [&](int octave) {
    return -checked_exponent(exponent, std::ldexp(1.0, octave)) >= level;
  };
  constexpr int lowest_octave = -1000;  // normal doubles end at 2^−1022
  constexpr int highest_octave = 500;   // ω² is still finite
  constexpr int descent = 8;            // octaves at a time; the ascent then takes them singly
  int octave = 0;
  while (octave > lowest_octave && reached(octave)) octave -= descent;
  while (octave < highest_octave && !reached(octave)) ++octave;
  return octave < highest_octave ? std::ldexp(1.0, octave) : infinity;
}

/// The size of the larger moves over `step`: of a typical increment, or of a jump if most
/// increments are next to nothing.
inline double typical_move(const Exponent& exponent, double step) {
  // A Gaussian increment of sd s has −step·f = (sω)²/2, which is 1/2 at ω = 1/s, and a hundredth of
  // that at ω = 0.1/s. So low a level, a choice, also responds to moves that are large but rare.
  constexpr double bulk_level = 0.5;
  constexpr double level_share = 0.01;
  constexpr double phase_at_level = 0.1;  // √level_share
  const double bulk = frequency_of_level(exponent, bulk_level / step);
  const double saturation = -checked_exponent(exponent, std::min(bulk, frequency_at_infinity));
  const double omega =
      frequency_of_level(exponent, level_share * std::min(saturation, bulk_level / step));
  if (saturation == 0 || std::isinf(omega)) refuse("the Levy exponent is zero everywhere");
  return phase_at_level / omega;
}

/// The behaviour f(ω) ~ −|ω|^index at 0, which decides the moments that exist.
struct Tail {
  double index = 2;
  double variance = infinity;  ///< Per unit of time.
};

inline Tail tail_of_exponent(const Exponent& exponent) {
  // Low enough for the leading power to dominate, yet a formula that cancels keeps ten digits.
  constexpr double probe_level = 1e-6;
  // With a finite variance the index falls short of 2 by about the level times the kurtosis. This
  // margin allows for that, at the price of taking a stable law above it for a Gaussian.
  constexpr double least_quadratic_index = 1.9995;
  const double omega =
      frequency_of_level(exponent, probe_level * std::min(1.0, total_rate(exponent)));
  const double once = exponent(omega);
  const double twice = exponent(2 * omega);
  const double index = std::log2(twice / once);
  if (index < least_quadratic_index) return {index};
  return {2, -(16 * once - twice) / (6 * omega * omega)};  // Richardson on −2f/ω²
}

}  // namespace saltus::detail
