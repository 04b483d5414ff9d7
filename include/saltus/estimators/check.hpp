#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include <saltus/detail/difference_statistics.hpp>
#include <saltus/model/observations.hpp>
#include <saltus/model/simulate.hpp>

namespace saltus {

/// The ways, in words, in which the data contradict the model; none if they do not.
///
/// Statistics of the middle 5,000 observations are set beside those of 40 seeded simulations of
/// the model at the same times. A warning needs five standard deviations. Fewer than 30
/// observations raise none.
template <Law L, Operator O, Data D, Noise N>
std::vector<std::string> check_model(const Process<L, O>& process, const D& data, const N& noise) {
  using detail::Index;
  const auto observations = detail::observations_of(data);
  const detail::Timeline line =
      detail::Timeline(observations.times(), observations.values(), noise.level().per_sample())
          .observed_only(5000);
  if (line.size() < 30) return {};
  std::vector<double> times(line.size());
  for (Index i = 0; i < line.size(); ++i) times[i] = line.time(i);
  const detail::StateSpace system(process.whitening());
  const std::vector<detail::Statistic> seen =
      detail::difference_statistics(line, system, process.level());

  constexpr int replicas = 40;
  std::vector<std::vector<double>> expected(seen.size());
  Random random(1);  // NOLINT(*-msc*): the check must be repeatable
  for (int replica = 0; replica < replicas; ++replica) {
    Eigen::VectorXd values = simulate(process, times, GaussianNoise{}, random()).truth;
    for (Index i = 0; i < line.size(); ++i)
      values[i] += noise.level().sd() * line.level(i) * noise.sample(random);
    const auto statistics =
        detail::difference_statistics(detail::Timeline(times, values, {}), system, process.level());
    for (std::size_t k = 0; k < seen.size(); ++k) expected[k].push_back(statistics[k].value);
  }
  std::vector<std::string> warnings;
  for (std::size_t k = 0; k < seen.size(); ++k) {
    double mean = 0;
    double variance = 0;
    for (const double value : expected[k]) mean += value / replicas;
    for (const double value : expected[k])
      variance += detail::square(value - mean) / (replicas - 1);
    const double excess = seen[k].value - mean;
    const char* warning = excess > 0 ? seen[k].if_higher : seen[k].if_lower;
    if (warning == nullptr ||
        std::abs(excess) < std::max(5 * std::sqrt(variance), seen[k].least_effect))
      continue;
    if (std::ranges::find(warnings, warning) == warnings.end()) warnings.emplace_back(warning);
  }
  return warnings;
}

}  // namespace saltus
