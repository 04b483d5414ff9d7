#pragma once

#include <algorithm>
#include <cmath>

#include <saltus/detail/lattice/sweep.hpp>

namespace saltus::detail {

/// The largest difference between two sweeps, in the units of the tolerance.
inline double moment_difference(const Chain& chain, Stretch stretch, const Sweep& a, const Sweep& b,
                                const Request& request) {
  // The log-likelihood is a sum over samples, and so is its error. It is allowed this many
  // tolerances, by choice: at the default, 1e-3, or 2e-6 a sample on a stretch of over 500.
  constexpr double least_slack = 10;
  constexpr double slack_per_sample = 0.02;
  constexpr double relative_rounding = 1e-13;  // some 500 ulps, which no finer lattice removes
  const double slack = std::max(least_slack, slack_per_sample * double(stretch.size())) +
                       relative_rounding * std::abs(a.log_likelihood) / request.tolerance;
  double largest = std::abs(a.log_likelihood - b.log_likelihood) / slack;
  for (std::size_t row = 0; row < a.jump.size(); ++row) {
    largest = std::max(largest, std::abs(a.jump[row] - b.jump[row]));
  }
  for (Index row = 0; row < stretch.size() && !(request.likelihood_only && chain.has_outliers());
       ++row) {
    const double change =
        std::max(std::abs(a.mean[row] - b.mean[row]), std::abs(a.sd[row] - b.sd[row]));
    largest = std::max(largest, change / chain.error_scale(stretch.begin + row));
  }
  return largest;
}

/// Where the density is low, as between two modes, a quantile is judged by its probability.
inline double quantile_difference(const Chain& chain, Stretch stretch, const Sweep& a,
                                  const Sweep& b) {
  // Probabilities are held this much tighter than the tolerance. A choice: for a Gaussian as wide
  // as the noise, they take over beyond 2.2 sds, just outside the 95 % band.
  constexpr double probability_weight = 30;
  double largest = 0;
  const Index levels = std::ssize(a.quantiles) / stretch.size();
  for (Index q = 0; q < std::ssize(a.quantiles); ++q) {
    const double weight = std::min(1 / chain.error_scale(stretch.begin + q / levels),
                                   probability_weight * b.quantile_densities[q]);
    largest = std::max(largest, weight * std::abs(a.quantiles[q] - b.quantiles[q]));
  }
  return largest;
}

}  // namespace saltus::detail
