#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <mutex>

#include <saltus/detail/densities/exponent_analysis.hpp>
#include <saltus/detail/densities/fourier_bands.hpp>

namespace saltus::detail {

/// An increment's density at x ≥ 0, less its atom, from the exponent's real part and its `phase`,
/// which may be empty. Thread-safe.
///
/// Rounding hides a light tail below about 1e-9 of the peak. There the log density is continued
/// as a straight line, and `resolves` is false.
class FourierDensity {
 public:
  FourierDensity(const Exponent& exponent, const Exponent& phase, double step)
      : FourierDensity(
            [=](double omega) {
              return step *
                     std::complex(checked_exponent(exponent, omega), phase ? phase(omega) : 0);
            },
            step * total_rate(exponent), typical_move(exponent, step)) {}

  [[nodiscard]] bool resolves(double x) const {
    const std::scoped_lock lock(mutex_);
    return reliable(invert(x));
  }

  [[nodiscard]] double log_density(double x) const {
    const std::scoped_lock lock(mutex_);
    const ValueWithError direct = invert(x);
    return reliable(direct) ? std::log(direct.value) : extrapolate(x, direct.error);
  }

 private:
  /// A value is reliable if it is this many times its estimated error. A choice: a larger ratio
  /// would give up more of a light tail.
  static constexpr double least_signal_to_noise = 1e5;
  /// A value with twelve digits is as good as a table of it, so the other spectrum is not tried.
  static constexpr double ample_signal_to_noise = 1e12;
  static constexpr double near_underflow = 1e-300;  // normal doubles end at 2e-308
  /// φ − φ(∞) levels off at the atom, whose exponent `mean_jumps` is rounded by a few ulps.
  static constexpr double exponent_rounding = 1e-15;
  static constexpr double nearest_to_zero = 1e-100;  // in widths; the bands need x > 0
  /// Of the geometric grid from which a tail is continued: its points are 9 % apart.
  static constexpr double points_per_octave = 8;

  FourierDensity(const FourierBands::Function& log_spectrum, double mean_jumps, double width)
      : smallest_(nearest_to_zero * width),
        core_([=](double omega) { return spectrum_less_atom(log_spectrum(omega), mean_jumps); },
              std::isinf(mean_jumps) ? near_underflow
                                     : exponent_rounding * mean_jumps * std::exp(-mean_jumps)),
        tail_([=](double omega) { return complex_expm1(log_spectrum(omega)); }, 0) {}

  static bool reliable(const ValueWithError& result) {
    return result.value > least_signal_to_noise * result.error;
  }
  static double grid_point(int index) { return std::exp2(index / points_per_octave); }

  /// The spectra φ − φ(∞) and φ − 1 have the same transform away from 0. The first is small
  /// where the core is decided and the second where the tail is; the less noisy one is used.
  ValueWithError invert(double x) const {
    x = std::max(x, smallest_);
    const ValueWithError core = core_(x);
    if (core.value > ample_signal_to_noise * core.error) return core;
    const ValueWithError tail = tail_(x);
    return core.error <= tail.error ? core : tail;
  }

  /// The log density where its value is lost in `error`: the line through the last two reliable
  /// points of the grid below x.
  [[nodiscard]] double extrapolate(double x, double error) const {
    constexpr int most_points = 800;  // only a bound: 100 octaves
    // The value is under the ceiling, or it would be reliable. The line may pass that by this
    // margin, since the error is only an estimate.
    constexpr double log_headroom = 5;
    const double log_ceiling = std::log(least_signal_to_noise * std::max(error, near_underflow));
    const int top = int(std::floor(points_per_octave * std::log2(std::max(x, smallest_))));
    for (int index = top; index > top - most_points; --index) {
      if (!reliable(on_grid(index)) || !reliable(on_grid(index - 1))) continue;
      const double log_value = std::log(on_grid(index).value);
      const double slope = (log_value - std::log(on_grid(index - 1).value)) /
                           (grid_point(index) - grid_point(index - 1));
      return std::min(log_value - std::abs(slope) * (x - grid_point(index)),
                      log_ceiling + log_headroom);
    }
    return log_ceiling;
  }

  const ValueWithError& on_grid(int index) const {
    const auto [entry, is_new] = grid_.try_emplace(index);
    if (is_new) entry->second = invert(grid_point(index));
    return entry->second;
  }

  double smallest_;
  mutable std::mutex mutex_;
  mutable FourierBands core_, tail_;
  mutable std::map<int, ValueWithError> grid_;
};

}  // namespace saltus::detail
