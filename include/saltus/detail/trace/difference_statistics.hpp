#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include <saltus/detail/trace/units.hpp>

namespace saltus::detail {

/// A number that describes a trace, and what it means if a model's traces have it lower or higher.
struct Statistic {
  double value;
  double least_effect;  ///< A smaller difference is not worth a warning.
  const char* if_higher;
  const char* if_lower;
};

/// The median absolute value, kept above 0 so that it can divide.
inline double median_size(std::vector<double> values) {
  constexpr double least = 1e-300;
  for (double& value : values) value = std::abs(value);
  return median(std::move(values)) + least;
}

/// The sum of the autocorrelations from one lag to another; 0 for constant values.
inline double summed_autocorrelation(const std::vector<double>& values, std::size_t first_lag,
                                     std::size_t last_lag) {
  constexpr double least_sum = 1e-300;  // so that they can divide
  double mean = 0;
  for (const double value : values) mean += value / double(values.size());
  double squares = least_sum;
  double products = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    squares += square(values[i] - mean);
    for (std::size_t lag = first_lag; lag <= std::min(last_lag, i); ++lag)
      products += (values[i] - mean) * (values[i - lag] - mean);
  }
  return products / squares;
}

/// Robust statistics of the generalised differences, which are what the noise and the innovations
/// leave once the operator's own motion is taken out.
inline std::vector<Statistic> difference_statistics(const Timeline& line, const StateSpace& system,
                                                    double level) {
  const LaggedDifferences lagged(line, system, level);
  const auto differences = [&](Index lag) {
    std::vector<double> values;
    lagged.for_each(lag, 1, [&](double difference, double) { values.push_back(difference); });
    return values;
  };
  // In median sizes, of which a Gaussian's sd is 1.48. Clipping at two sds keeps jumps out of the
  // correlations. A large change is four sds, which Gaussian noise exceeds once in 19,000 samples.
  constexpr double clip = 3;
  constexpr double large = 6;
  // The least effects are choices, which keep a long trace from warning of what does not matter.
  constexpr double size_effect = 0.1;        // in a logarithm, so 10 %
  constexpr double drift_effect = 0.15;      // likewise
  constexpr double one_lag_effect = 0.05;    // a correlation
  constexpr double later_lags_effect = 0.1;  // a sum of six
  constexpr double clustering_effect = 0.5;  // a sum of twenty
  constexpr double count_effect = 2;  // in the root of a count, whose sd is ½ if it is Poisson
  // Differences over n apart share no sample, so white noise leaves them uncorrelated. How far
  // beyond that to look is a choice, as are the lag that shows drift and the length that it needs.
  constexpr std::size_t correlation_lags = 8;
  constexpr std::size_t clustering_lags = 20;
  constexpr Index drift_lag = 8;
  constexpr int least_for_drift = 200;  // points for each order: 25 differences that do not overlap

  const std::vector<double> u = differences(1);
  const double size = median_size(u);
  std::vector<double> clipped;
  std::vector<double> sizes;
  double large_changes = 0;
  double spikes = 0;
  for (std::size_t i = 0; i < u.size(); ++i) {
    clipped.push_back(std::clamp(u[i] / size, -clip, clip));
    sizes.push_back(std::abs(clipped.back()));
    large_changes += double(std::abs(u[i]) > large * size);
    if (i > 0)
      spikes += double(std::min(std::abs(u[i]), std::abs(u[i - 1])) > large * size &&
                       u[i] * u[i - 1] < 0);
  }
  constexpr const char* correlated =
      "the residuals are correlated in time in a way that the model's noise is not; the error bars "
      "may be too narrow";
  const auto n = std::size_t(system.order());
  std::vector<Statistic> statistics{
      {std::log(size), size_effect,
       "the data vary more from sample to sample than the model allows; the noise level may be too "
       "low",
       "the data vary less from sample to sample than the model expects; the noise level may be "
       "too high"},
      {summed_autocorrelation(clipped, 1, 1), one_lag_effect, correlated, correlated},
      {summed_autocorrelation(clipped, n + 1, n + 1), one_lag_effect, correlated, correlated},
      {summed_autocorrelation(clipped, n + 2, n + 2), one_lag_effect, correlated, correlated},
      {summed_autocorrelation(clipped, n + 3, n + correlation_lags), later_lags_effect, correlated,
       correlated},
      {summed_autocorrelation(sizes, n + 1, n + clustering_lags), clustering_effect,
       "calm and rough stretches alternate, but the model's noise and jumps are the same "
       "throughout",
       nullptr},
      {std::sqrt(large_changes), count_effect,
       "large changes are more frequent than the model allows",
       "large changes are rarer than the model expects"},
      {std::sqrt(spikes), count_effect,
       "there are more isolated spikes than the model allows; a noise law with outliers may suit",
       nullptr}};
  if (line.observed_points() > least_for_drift * system.order()) {
    statistics.push_back({std::log(median_size(differences(drift_lag)) / size), drift_effect,
                          "the signal drifts more over several samples than the model expects",
                          "the signal returns to where it was sooner than the model expects"});
  }
  return statistics;
}

}  // namespace saltus::detail
