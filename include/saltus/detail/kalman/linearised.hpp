#pragma once

#include <cmath>
#include <utility>

#include <saltus/detail/sum/samples.hpp>

namespace saltus::detail {

/// The Gaussian that stands for a count's likelihood in the log rate, or for that of some successes
/// in the log odds: its mean and its variance.
///
/// It is linearised about the pool of enough neighbours to make that near Gaussian. A value in the
/// long tail gets the secant's curvature, which for a count peaks at its own logarithm.
inline std::pair<double, double> linearised(const Samples& samples, Index i) {
  constexpr double enough = 10;  // counts, which give a rate to 30 %
  constexpr Index widest = 200;  // bounds the work where there are none
  const Datum own = samples[i].datum;
  const bool has_trials = own.trials > 0;
  double counts = 0;
  double failures = has_trials ? 0 : infinity;
  double weight = 0;  // the exposure, or the failures, times what is known of the rate or the odds
  const auto pool = [&](const Datum& datum) {
    counts += datum.value, failures += datum.trials - datum.value;
    weight += (has_trials ? datum.trials - datum.value : 1) * std::exp(datum.offset);
  };
  pool(own);
  for (Index reach = 1; std::min(counts, failures) < enough && reach < widest; ++reach) {
    for (const Index k : {i - reach, i + reach}) {
      if (k >= 0 && k < samples.size()) pool(samples[k].datum);
    }
  }
  const double centre =
      std::log((counts + 0.5) / (weight + (has_trials ? 0.5 * std::exp(own.offset) : 0)));
  const double chance = has_trials ? logistic(centre + own.offset) : 0;
  const double mean = has_trials ? own.trials * chance : std::exp(centre + own.offset);
  const double information = mean * (1 - chance);
  const double excess = own.value - mean;
  const double skewed = excess * (1 - 2 * chance);
  const double variance = skewed > 0 ? std::log1p(skewed / information) / skewed : 1 / information;
  return {centre + excess * variance, variance};
}

}  // namespace saltus::detail
