#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/automatic/model.hpp>
#include <saltus/detail/sum/samples.hpp>
#include <saltus/detail/trace/units.hpp>

/// Values that no model, or no logarithm, can take. The samples are all observed.
namespace saltus::detail {

inline void require_no_missing_value_code(const Samples& samples) {
  // Over the changes between samples. Its square leaves a covariance no digits.
  constexpr double widest = 1e9;
  // Over the other values. A pulse in a trace with no noise is of their own order; a choice.
  constexpr double least_ratio = 1e3;
  const std::vector<double> values = samples.column(&Sample::value);
  const auto [spike, value] = largest_spike(values);
  if (spike <= least_ratio * (range_without_spikes(values) + std::abs(median(values)))) return;
  const double roughness = Units(samples.timeline(), StateSpace(Derivative<1>{}), 0).size;
  if (spike > widest * roughness)
    refuse("the value ", rounded(value), " lies among others that differ by about ",
           rounded(roughness, 2),
           "; if it is a code for a missing value, make it NaN or an empty cell");
}

/// Whether the logarithm is open, and all that stands in its way is a few zeros.
inline bool has_few_zeros(const Model& given, const Samples& samples) {
  constexpr Index one_in = 20;  // more are a part of what is measured; a choice
  if (given.noise.multiplies || given.noise.has_outages == false) return false;
  const std::vector<double> values = samples.column(&Sample::value);
  const Index zeros = std::ranges::count(values, 0.0);
  return zeros > 0 && zeros <= 1 + samples.size() / one_in && std::ranges::min(values) == 0;
}

inline Samples without_zeros(const Samples& samples) {
  std::vector<Index> kept;
  for (Index i = 0; i < samples.size(); ++i) {
    if (samples[i].value != 0) kept.push_back(i);
  }
  return samples.subset(kept);
}

}  // namespace saltus::detail
