#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>

#include <saltus/detail/numerics/chebyshev.hpp>

/// What one likelihood p(y | s) does to a Gaussian belief N(s; mean, variance).
namespace saltus::detail {

/// log ∫ p(y | s) N(s) ds, with its slope and its negative curvature in the mean. The posterior has
/// the mean + variance·slope, and the variance − variance²·curvature.
struct Tilt {
  double log_mass, slope, curvature;
};

inline Tilt gaussian_tilt(double surprise, double variance) {
  return {log_normal_density(surprise, variance), surprise / variance, 1 / variance};
}

/// Of the indicator of [lower, upper], whose ends may be infinite.
inline Tilt interval_tilt(double lower, double upper, double mean, double variance) {
  constexpr double narrow = 0.05;  // sds: a Gaussian of the interval's variance is then within 1e-8
  constexpr double remote = 30;    // sds: erfc underflows at 37
  constexpr double reach = 40;     // sds beyond the nearer end, where the density underflows to 0
  const double sd = std::sqrt(variance);
  const double width = upper - lower;
  if (width < narrow * sd) {
    Tilt tilt = gaussian_tilt((lower + upper) / 2 - mean, variance + square(width) / 12);
    return tilt.log_mass += std::log(width), tilt;
  }
  // In sds, and mirrored so that the interval lies mostly above the mean.
  const double sign = lower - mean > mean - upper ? 1 : -1;
  const double a = (sign > 0 ? lower - mean : mean - upper) / sd;
  const double b = std::min((sign > 0 ? upper - mean : mean - lower) / sd, std::abs(a) + reach);
  if (a > remote)
    return {log_normal_density(a, 1) - std::log(a + 1 / a) + std::log(-std::expm1(a * (a - b))),
            sign * (a + 1 / a) / sd, (1 - 1 / square(a)) / variance};
  const double mass = (std::erfc(a / std::numbers::sqrt2) - std::erfc(b / std::numbers::sqrt2)) / 2;
  const double at_a = std::exp(-0.5 * (a * a + log_two_pi)) / mass;
  const double at_b = std::exp(-0.5 * (b * b + log_two_pi)) / mass;
  return {std::log(mass), sign * (at_a - at_b) / sd,
          (square(at_a - at_b) + b * at_b - a * at_a) / variance};
}

/// By the trapezoidal rule, outwards from the posterior's `mode` for as long as the terms matter.
template <RealFunction LogLikelihood>
Tilt integrated_tilt(const LogLikelihood& log_likelihood, double mean, double variance, double mode,
                     double spacing) {
  constexpr double negligible = -16;  // 1e-7 of the peak, or 5.7 sds of a Gaussian
  constexpr int most_terms = 1000;    // on either side; bounds the work
  const auto log_term = [&](double x) {
    return log_likelihood(mode + x) - 0.5 * square(mode - mean + x) / variance;
  };
  const double peak = log_term(0);
  double mass = 1;
  double first = 0;
  double second = 0;
  for (const double step : {-spacing, spacing}) {
    for (int k = 1; k < most_terms; ++k) {
      const double log_weight = log_term(k * step) - peak;
      if (!(log_weight > negligible)) break;
      const double weight = std::exp(log_weight);
      mass += weight, first += weight * k * step, second += weight * square(k * step);
    }
  }
  first /= mass;
  return {peak + std::log(mass * spacing / std::sqrt(2 * pi * variance)),
          (mode - mean + first) / variance,
          (1 - (second / mass - square(first)) / variance) / variance};
}

/// Of a likelihood with an exponential link, from its logarithm's slope, curvature and next two
/// derivatives at the posterior's `mode`: by Laplace's expansion, or else by integration.
template <RealFunction LogLikelihood>
Tilt tilt_about(double mode, double at_mode, std::array<double, 4> derivatives,
                const LogLikelihood& log_likelihood, double mean, double variance) {
  // A posterior variance. The terms that the expansion leaves out are its square.
  constexpr double nearly_gaussian = 0.02;
  const auto [slope, curvature, third, fourth] = derivatives;
  const double kept = 1 / (1 + variance * curvature);
  const double posterior = variance * kept;
  if (posterior > nearly_gaussian) {
    // With a spacing h, the rule's error is of the order of exp(−π²/h) for exp(−e^s), which decays
    // in the strip |Im s| < π/2, and of exp(−2π² sd²/h²) for a Gaussian.
    constexpr double usual_spacing = 0.7;     // 8e-7 by the first
    constexpr double widest_spacing = 0.8;    // sds: 4e-14 by the second
    constexpr double most_nodes_per_sd = 30;  // bounds the work for a vague belief
    const double sd = std::sqrt(posterior);
    return integrated_tilt(log_likelihood, mean, variance, mode,
                           std::clamp(usual_spacing, sd / most_nodes_per_sd, widest_spacing * sd));
  }
  const double skew = third * posterior;
  return {at_mode + 0.5 * (std::log(kept) - variance * square(slope)) +
              posterior * (5 * skew * skew + 3 * fourth * posterior) / 24,
          slope + skew * kept / 2,
          curvature * kept - square(kept) * (fourth * posterior / 2 + skew * skew)};
}

/// Of a Poisson count whose mean is e^s.
inline Tilt poisson_tilt(double count, double mean, double variance) {
  constexpr double highest_start = 100;  // a rate of 3e43: above any count, and far from overflow
  constexpr int most_iterations = 200;   // far above the mode, a step falls by about 1
  constexpr double last_step = 1e-4;     // leaves an error of at most half its square
  // Newton's method falls monotonically to the mode from above.
  double mode = std::min({mean + variance * count, std::max(mean, std::log(count)), highest_start});
  double rate = std::exp(mode);
  for (int iteration = 0; iteration < most_iterations; ++iteration) {
    const double step = (mode - mean + variance * (rate - count)) / (1 + variance * rate);
    mode -= step;
    rate = step < last_step ? rate * (1 - step + step * step / 2) : std::exp(mode);
    if (step < last_step) break;
  }
  const double at_mode = count > 0 ? log_poisson_probability(count, rate) : -rate;
  return tilt_about(
      mode, at_mode, {count - rate, rate, -rate, -rate},
      [&](double s) { return at_mode + count * (s - mode) - (std::exp(s) - rate); }, mean,
      variance);
}

/// Of so many successes in some trials, each with the log odds s.
inline Tilt binomial_tilt(double successes, double trials, double mean, double variance) {
  constexpr int most_iterations = 200;  // far from the mode, a step falls by about 1
  constexpr double last_step = 1e-4;    // leaves an error of at most half its square
  // The log posterior's slope is convex above 0 and concave below, so Newton's method goes
  // monotonically from 0 to the mode, or from any point between them.
  const auto newton_step = [&](double s) {
    const double chance = logistic(s);
    return (s - mean + variance * (trials * chance - successes)) /
           (1 + variance * trials * chance * (1 - chance));
  };
  const double guess = mean - newton_step(mean);
  double mode = guess * newton_step(guess) < last_step * std::abs(guess) ? guess : 0;
  for (int iteration = 0; iteration < most_iterations; ++iteration) {
    const double step = newton_step(mode);
    mode -= step;
    if (std::abs(step) < last_step) break;
  }
  const double log_ways = trials == 1 ? 0
                                      : log_gamma(trials + 1) - log_gamma(successes + 1) -
                                            log_gamma(trials - successes + 1);
  const auto log_likelihood = [&](double s) {
    return log_ways + successes * s - trials * log_add(0, s);
  };
  const double chance = logistic(mode);
  const double spread = chance * (1 - chance);
  const double curvature = trials * spread;
  return tilt_about(mode, log_likelihood(mode),
                    {successes - trials * chance, curvature, curvature * (2 * chance - 1),
                     curvature * (6 * spread - 1)},
                    log_likelihood, mean, variance);
}

/// Of any likelihood with one peak, which lies near `signal` and is about `sd` wide.
template <RealFunction LogLikelihood>
Tilt numerical_tilt(const LogLikelihood& log_likelihood, double signal, double sd, double mean,
                    double variance) {
  // Below this the moments would cancel, and the belief is as good as a point.
  constexpr double least_variance_ratio = 1e-4;
  variance = std::max(variance, least_variance_ratio * sd * sd);
  const auto log_posterior = [&](double s) {
    return log_likelihood(s) - 0.5 * square(s - mean) / variance;
  };
  // A pattern search, which ends with a step that is fine enough to integrate with.
  constexpr double flat_loss = 0.1;     // nats either way: a step under 0.45 sds of a Gaussian
  constexpr double growth = 1.5;        // under 2, so that a success and a failure shrink the step
  constexpr double finest_step = 1e-3;  // of the narrower width; ends the search at a sharp edge
  constexpr int most_iterations = 300;  // a guard
  double mode = log_posterior(signal) > log_posterior(mean) ? signal : mean;
  double height = log_posterior(mode);
  double step = std::sqrt(variance);
  for (int iteration = 0;
       iteration < most_iterations && step > finest_step * std::min(sd, std::sqrt(variance));
       ++iteration) {
    const double below = log_posterior(mode - step);
    const double above = log_posterior(mode + step);
    if (std::max(below, above) > height) {
      mode += above > below ? step : -step;
      height = std::max(below, above), step *= growth;
    } else if (std::min(below, above) > height - flat_loss) {
      break;
    } else {
      step /= 2;
    }
  }
  return integrated_tilt(log_likelihood, mean, variance, mode, step);
}

}  // namespace saltus::detail
