#pragma once

#include <algorithm>
#include <cmath>

#include <saltus/detail/numerics/check.hpp>

namespace saltus::detail {

/// Sizes the smoother's arrays: the most `noise_scales`, and one for an atom at 0.
inline constexpr int most_noise_scales = 8;

/// Enough for a likelihood, or for one of several posteriors in an average.
inline constexpr double coarse_tolerance = 0.1;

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
  static Effort for_search() {
    return {.hypotheses = 4, .sources = 1, .scales = 8, .noise_scales = 3, .scale_tolerance = 1e-3};
  }

  static constexpr double usual_hypotheses = 8;
  static constexpr double default_digits = 4;  ///< Of the default tolerance.
  /// Hypotheses × observations, which gives more than usual below 1,500; a choice.
  static constexpr double budget = 12000;

  /// The tolerance at which a short trace gets only the usual hypotheses.
  static double usual_tolerance(Index observations) {
    const double doublings = std::log2(budget / (usual_hypotheses * double(observations)));
    return std::pow(10, std::max(doublings, 0.0) - default_digits);
  }

  /// A short trace is cheap, so it gets more. Eight hypotheses keep sds within 2 % of the exact
  /// engine's. A long trace gets six, for speed, whose sds were 2.2 % small on rare steps. Each
  /// further digit of the tolerance doubles them.
  static Effort for_result(double tolerance, Index observations) {
    constexpr Index long_trace = 4000;
    constexpr double long_trace_hypotheses = 6;
    // The rest are choices that trade time for accuracy, as are the counts of scales below.
    constexpr double fewest_hypotheses = 4;  // as for a search
    constexpr double most_hypotheses = 256;
    constexpr int exhaustive_from = 192;  // by default, up to 62 observations
    constexpr int hypotheses_per_source = 8;
    const double least = observations <= long_trace ? usual_hypotheses : long_trace_hypotheses;
    const double wanted = std::max(least, budget / double(observations)) *
                          std::pow(2, -std::log10(tolerance) - default_digits);
    const int hypotheses = int(std::clamp(wanted, fewest_hypotheses, most_hypotheses));
    if (hypotheses >= exhaustive_from) {
      return {.hypotheses = hypotheses,
              .sources = hypotheses,
              .scales = 14,
              .noise_scales = most_noise_scales - 1,
              .scale_tolerance = 1e-6,
              .is_exhaustive = true};
    }
    return {.hypotheses = hypotheses,
            .sources = std::max(1, hypotheses / hypotheses_per_source),
            .scales = 12,
            .noise_scales = 7,
            .scale_tolerance = 2e-4};
  }
};

}  // namespace saltus::detail
