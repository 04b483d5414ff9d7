#pragma once

#include <algorithm>
#include <cmath>

#include <saltus/detail/numerics/check.hpp>

namespace saltus::detail {

/// Sizes the smoother's arrays: the most `noise_scales`, one for an atom at 0, and one for a far
/// tail.
inline constexpr int most_noise_scales = 9;

/// Enough for a likelihood, or for one of several posteriors in an average.
inline constexpr double coarse_tolerance = 0.1;

/// How finely the mixture filter works.
struct Effort {
  int hypotheses;          ///< Kept from one sample to the next.
  int sources;             ///< Groups of them, from which jumps start.
  int scales;              ///< Of a law's moves,
  int noise_scales;        ///< and of the noise.
  double scale_tolerance;  ///< See Coarseness.
  bool is_exhaustive =
      false;      ///< Whether every step has its own clock, and every outlier a hypothesis.
  int cells = 1;  ///< Of a step, among which a jump's time is told apart,
  double least_timed = 0;  ///< if it adds this many noise variances to the next sample.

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
  /// engine's. A long trace gets six, or as many more as fit in one bundle. Each
  /// further digit of the tolerance doubles them.
  static Effort for_result(double tolerance, Index observations) {
    constexpr Index long_trace = 4000;
    constexpr double long_trace_hypotheses = 6;
    // The rest are choices that trade time for accuracy, as are the counts of scales below.
    constexpr double fewest_hypotheses = 4;  // as for a search
    constexpr int exhaustive_from = 192;     // by default, up to 62 observations
    constexpr int hypotheses_per_source = 8;
    const double least = observations <= long_trace ? usual_hypotheses : long_trace_hypotheses;
    const double wanted = std::max(least, budget / double(observations)) * refinement(tolerance);
    const int hypotheses = int(std::clamp(wanted, fewest_hypotheses, most_hypotheses));
    if (hypotheses >= exhaustive_from) {
      return {.hypotheses = hypotheses,
              .sources = hypotheses,
              .scales = 14,
              .noise_scales = most_noise_scales - 2,
              .scale_tolerance = 1e-6,
              .is_exhaustive = true};
    }
    return {.hypotheses = hypotheses,
            .sources = std::max(1, hypotheses / hypotheses_per_source),
            .scales = 12,
            .noise_scales = 7,
            .scale_tolerance = 2e-4};
  }

  /// One process is held to more than a sum is. Without cells, a large kink lost 0.3 dB.
  static Effort for_process(double tolerance, Index observations) {
    // Choices, with which up to 6,000 observations still take less time than by the clock engine.
    constexpr double ample_hypotheses = 32;
    constexpr double ample_budget = 192000;
    constexpr int hypotheses_per_source = 4;
    constexpr int fewest_for_sources = 16;
    constexpr int cells = 3;
    Effort effort = for_result(tolerance, observations);
    const double ample =
        std::min(ample_hypotheses, ample_budget / double(observations)) * refinement(tolerance);
    effort.hypotheses = std::max(effort.hypotheses, int(std::min(ample, most_hypotheses)));
    if (effort.hypotheses >= fewest_for_sources)
      effort.sources = std::max(effort.sources, effort.hypotheses / hypotheses_per_source);
    effort.cells = cells, effort.least_timed = 1 / refinement(tolerance);
    return effort;
  }

 private:
  static constexpr double most_hypotheses = 256;

  static double refinement(double tolerance) {
    return std::pow(2, -std::log10(tolerance) - default_digits);
  }
};

}  // namespace saltus::detail
