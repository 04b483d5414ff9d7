#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include <saltus/detail/numerics/tilts.hpp>
#include <saltus/model/correlated_noise.hpp>
#include <saltus/model/observation_policy.hpp>

namespace saltus {

/// What a converter does to its input: it rounds to a grid, and clips at its limits.
struct Converter {
  double grid = 0;  ///< The spacing of the values; 0 if they are not rounded.
  double lower = -detail::infinity, upper = detail::infinity;
};

namespace detail {

inline Converter checked(const Converter& converter) {
  require_within("the grid", converter.grid, 0, 1e150);
  if (!(converter.lower < converter.upper))
    refuse("the lower limit ", converter.lower, " must lie below the upper one, ", converter.upper);
  return converter;
}

/// A value stands for every input that would be converted to it.
inline Tilt converter_tilt(const Converter& converter, double value, double mean, double variance) {
  const double half = converter.grid / 2;
  const double from = value - half <= converter.lower ? -infinity : value - half;
  const double to = value + half >= converter.upper ? infinity : value + half;
  return from == to ? gaussian_tilt(value - mean, variance)
                    : interval_tilt(from, to, mean, variance);
}

inline Reading converter_reading(const Converter& converter, double value) {
  require_within("a clipped value", value, converter.lower - converter.grid / 2,
                 converter.upper + converter.grid / 2);
  return {value, converter.grid / std::sqrt(12)};
}

inline double converted(const Converter& converter, double input) {
  if (converter.grid > 0) input = converter.grid * std::round(input / converter.grid);
  return std::clamp(input, converter.lower, converter.upper);
}

}  // namespace detail

/// The signal and any noise, rounded or clipped by a converter. The noise is that before rounding.
template <class N = GaussianNoise>
  requires Noise<N> || detail::is_correlated<N>
class Digitised {
 public:
  Digitised(N noise, const Converter& converter)
      : noise_(std::move(noise)), converter_(detail::checked(converter)) {}

  [[nodiscard]] const N& noise() const { return noise_; }
  [[nodiscard]] const Converter& converter() const { return converter_; }

  /// Given the signal and any correlated noise, at a relative noise level of 1.
  [[nodiscard]] double log_likelihood(double value, double signal) const {
    const auto& white = detail::white_part(noise_);
    std::vector<ClockNode> nodes{{1, 1, 0}};
    if constexpr (requires { white.variances(); }) nodes = white.variances();
    double sum = -detail::infinity;
    for (const ClockNode& node : nodes) {
      const double variance = node.variance * detail::square(white.level().sd());
      sum = detail::log_add(
          sum, std::log(node.probability) +
                   detail::converter_tilt(converter_, value, signal, variance).log_mass);
    }
    return sum;
  }
  [[nodiscard]] Reading reading(double value) const {
    return detail::converter_reading(converter_, value);
  }

 private:
  N noise_;
  Converter converter_;
};

}  // namespace saltus
