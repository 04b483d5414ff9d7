#pragma once

#include <algorithm>
#include <cmath>

#include <saltus/detail/numerics/check.hpp>

namespace saltus::detail {

inline constexpr int most_noise_scales = 8;

/// How finely the hypothesis filter works.
struct Effort {
  int hypotheses;          ///< Kept from one sample to the next.
  int sources;             ///< Groups of them, from which jumps start.
  int scales;              ///< Of a law's moves,
  int noise_scales;        ///< and of the noise.
  double scale_tolerance;  ///< See Coarseness.
  bool is_exhaustive =
      false;  ///< Whether every step has its own clock, and every outlier a hypothesis.

  /// Enough to rank models: on 3,000 samples of rare steps, four hypotheses give a log-likelihood
  /// within 0.3 of what 64 do.
  static Effort for_search() { return {4, 1, 8, 3, 1e-3}; }

  /// A short trace is cheap, so it gets more. Eight hypotheses keep sds within 2 % of the exact
  /// engine's. A long trace gets six, for speed, whose sds were 2.2 % small on rare steps. Each
  /// further digit of the tolerance doubles them.
  static Effort for_result(double tolerance, Index observations) {
    const double least = observations <= 4000 ? 8 : 6;
    const double wanted =
        std::max(least, 12000.0 / double(observations)) * std::pow(2, -std::log10(tolerance) - 4);
    const int hypotheses = int(std::clamp(wanted, 4.0, 256.0));
    if (hypotheses >= 192) return {hypotheses, hypotheses, 14, most_noise_scales - 1, 1e-6, true};
    return {hypotheses, std::max(1, hypotheses / 8), 12, 7, 2e-4};
  }
};

}  // namespace saltus::detail
