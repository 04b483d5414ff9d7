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
  const auto typical_size = [](std::vector<double> values) {
    for (double& value : values) value = std::abs(value);
    return median(std::move(values)) + 1e-300;
  };
  const auto correlation = [](const std::vector<double>& values, std::size_t first_lag,
                              std::size_t last_lag) {
    double mean = 0;
    for (const double value : values) mean += value / double(values.size());
    double squares = 1e-300;
    double products = 0;
    for (std::size_t i = 0; i < values.size(); ++i) {
      squares += square(values[i] - mean);
      for (std::size_t lag = first_lag; lag <= std::min(last_lag, i); ++lag)
        products += (values[i] - mean) * (values[i - lag] - mean);
    }
    return products / squares;
  };

  const std::vector<double> u = differences(1);
  const double size = typical_size(u);
  std::vector<double> clipped;
  std::vector<double> sizes;
  double large_changes = 0;
  double pairs = 0;
  for (std::size_t i = 0; i < u.size(); ++i) {
    clipped.push_back(std::clamp(u[i] / size, -3.0, 3.0));
    sizes.push_back(std::abs(clipped.back()));
    large_changes += double(std::abs(u[i]) > 6 * size);
    if (i > 0)
      pairs +=
          double(std::min(std::abs(u[i]), std::abs(u[i - 1])) > 6 * size && u[i] * u[i - 1] < 0);
  }
  constexpr const char* correlated =
      "the residuals are correlated in time in a way that the model's noise is not; the error bars "
      "may be too narrow";
  const auto n = std::size_t(system.order());
  std::vector<Statistic> statistics{
      {std::log(size), 0.1,
       "the data vary more from sample to sample than the model allows; the noise level may be too "
       "low",
       "the data vary less from sample to sample than the model expects; the noise level may be "
       "too high"},
      {correlation(clipped, 1, 1), 0.05, correlated, correlated},
      {correlation(clipped, n + 1, n + 1), 0.05, correlated, correlated},
      {correlation(clipped, n + 2, n + 2), 0.05, correlated, correlated},
      {correlation(clipped, n + 3, n + 8), 0.1, correlated, correlated},
      {correlation(sizes, n + 1, n + 20), 0.5,
       "calm and rough stretches alternate, but the model's noise and jumps are the same "
       "throughout",
       nullptr},
      {std::sqrt(large_changes), 2, "large changes are more frequent than the model allows",
       "large changes are rarer than the model expects"},
      {std::sqrt(pairs), 2,
       "there are more isolated spikes than the model allows; a noise law with outliers may suit",
       nullptr}};
  if (line.observed_points() > 200 * system.order()) {
    statistics.push_back({std::log(typical_size(differences(8)) / size), 0.15,
                          "the signal drifts more over several samples than the model expects",
                          "the signal returns to where it was sooner than the model expects"});
  }
  return statistics;
}

}  // namespace saltus::detail
