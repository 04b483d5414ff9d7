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
    if (reliable(direct)) return std::log(direct.value);
    const double log_ceiling = std::log(margin * std::max(direct.error, 1e-300));
    const int top = int(std::floor(8 * std::log2(std::max(x, smallest_))));
    for (int rung = top; rung > top - 800; --rung) {
      if (!reliable(on_ladder(rung)) || !reliable(on_ladder(rung - 1))) continue;
      const double log_value = std::log(on_ladder(rung).value);
      const double slope = (log_value - std::log(on_ladder(rung - 1).value)) /
                           (ladder_point(rung) - ladder_point(rung - 1));
      return std::min(log_value - std::abs(slope) * (x - ladder_point(rung)), log_ceiling + 5);
    }
    return log_ceiling;
  }

 private:
  static constexpr double margin = 1e5;

  FourierDensity(const FourierBands::Function& log_spectrum, double mean_jumps, double width)
      : smallest_(1e-100 * width),
        core_([=](double omega) { return spectrum_less_atom(log_spectrum(omega), mean_jumps); },
              std::isinf(mean_jumps) ? 1e-300 : 1e-15 * mean_jumps * std::exp(-mean_jumps)),
        tail_([=](double omega) { return complex_expm1(log_spectrum(omega)); }, 0) {}

  static bool reliable(const ValueWithError& result) {
    return result.value > margin * result.error;
  }
  static double ladder_point(int rung) { return std::exp2(rung / 8.0); }

  /// The spectra φ − φ(∞) and φ − 1 have the same transform away from 0. The first is small
  /// where the core is decided and the second where the tail is; the less noisy one is used.
  ValueWithError invert(double x) const {
    x = std::max(x, smallest_);
    const ValueWithError core = core_(x);
    if (core.value > 1e12 * core.error) return core;
    const ValueWithError tail = tail_(x);
    return core.error <= tail.error ? core : tail;
  }

  const ValueWithError& on_ladder(int rung) const {
    const auto [entry, is_new] = ladder_.try_emplace(rung);
    if (is_new) entry->second = invert(ladder_point(rung));
    return entry->second;
  }

  double smallest_;
  mutable std::mutex mutex_;
  mutable FourierBands core_, tail_;
  mutable std::map<int, ValueWithError> ladder_;
};

}  // namespace saltus::detail
