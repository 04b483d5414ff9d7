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
  const double sd = std::sqrt(variance);
  const double width = upper - lower;
  if (width < narrow * sd) {
    Tilt tilt = gaussian_tilt((lower + upper) / 2 - mean, variance + square(width) / 12);
    return tilt.log_mass += std::log(width), tilt;
  }
  // In sds, and mirrored so that the interval lies mostly above the mean.
  const double sign = lower - mean > mean - upper ? 1 : -1;
  const double a = (sign > 0 ? lower - mean : mean - upper) / sd;
  const double b = std::min((sign > 0 ? upper - mean : mean - lower) / sd, std::abs(a) + 40);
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
  constexpr double negligible = -16;
  const auto log_term = [&](double x) {
    return log_likelihood(mode + x) - 0.5 * square(mode - mean + x) / variance;
  };
  const double peak = log_term(0);
  double mass = 1;
  double first = 0;
  double second = 0;
  for (const double step : {-spacing, spacing}) {
    for (int k = 1; k < 1000; ++k) {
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

/// Of a Poisson count whose mean is e^s.
inline Tilt poisson_tilt(double count, double mean, double variance) {
  constexpr double nearly_gaussian =
      0.02;  // a posterior variance; Laplace's next terms are its square
  // Newton's method falls monotonically to the mode from above.
  double mode = std::min({mean + variance * count, std::max(mean, std::log(count)), 100.0});
  double rate = std::exp(mode);
  for (int iteration = 0; iteration < 200; ++iteration) {
    const double step = (mode - mean + variance * (rate - count)) / (1 + variance * rate);
    mode -= step;
    rate = step < 1e-4 ? rate * (1 - step + step * step / 2) : std::exp(mode);
    if (step < 1e-4) break;
  }
  const double at_mode = count > 0 ? log_poisson_probability(count, rate) : -rate;
  const double kept = 1 / (1 + variance * rate);
  const double posterior = variance * kept;
  if (posterior > nearly_gaussian) {
    const double sd = std::sqrt(posterior);
    return integrated_tilt(
        [&](double s) { return at_mode + count * (s - mode) - (std::exp(s) - rate); }, mean,
        variance, mode, std::clamp(0.7, sd / 30, 0.8 * sd));
  }
  const double share = rate * posterior;
  return {at_mode + 0.5 * (std::log(kept) - variance * square(count - rate)) +
              share * posterior * (5 * share - 3) / 24,
          count - rate - share * kept / 2, rate * kept + square(kept) * share * (0.5 - share)};
}

/// Of any likelihood with one peak, which lies near `signal` and is about `sd` wide.
template <RealFunction LogLikelihood>
Tilt numerical_tilt(const LogLikelihood& log_likelihood, double signal, double sd, double mean,
                    double variance) {
  // Below this the moments would cancel, and the belief is as good as a point.
  variance = std::max(variance, 1e-4 * sd * sd);
  const auto log_posterior = [&](double s) {
    return log_likelihood(s) - 0.5 * square(s - mean) / variance;
  };
  // A pattern search, which ends with a step that loses under a tenth of a nat either way.
  double mode = log_posterior(signal) > log_posterior(mean) ? signal : mean;
  double height = log_posterior(mode);
  double step = std::sqrt(variance);
  for (int iteration = 0; iteration < 300 && step > 1e-3 * std::min(sd, std::sqrt(variance));
       ++iteration) {
    const double below = log_posterior(mode - step);
    const double above = log_posterior(mode + step);
    if (std::max(below, above) > height) {
      mode += above > below ? step : -step;
      height = std::max(below, above), step *= 1.5;
    } else if (std::min(below, above) > height - 0.1) {
      break;
    } else {
      step /= 2;
    }
  }
  return integrated_tilt(log_likelihood, mean, variance, mode, step);
}

}  // namespace saltus::detail
