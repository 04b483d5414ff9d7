#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/automatic/model.hpp>
#include <saltus/detail/sum/samples.hpp>
#include <saltus/detail/trace/spikes.hpp>
#include <saltus/detail/trace/units.hpp>
#include <saltus/model/observations.hpp>

/// Values that no model, or no logarithm, can take.
namespace saltus::detail {

/// The rows of values that lie a thousand times further out than all the others go, alone or
/// written a few times over, as a code for a missing value is. Even as outliers they would leave
/// the others few digits.
inline std::vector<Index> wild_rows(const Observations<>& data) {
  constexpr double least_ratio = 1e3;  // so that the resolution is within 0.1 % of the rest's range
  constexpr Index one_in = 30;         // more are a part of what is measured; a choice
  const Samples all(data.times(), data.values(), {});
  std::vector<double> values = all.column(&Sample::value);
  std::erase_if(values, [](double value) { return std::isnan(value); });
  const Index count = std::ssize(values);
  const double range = range_without_spikes(values);
  const double least = least_ratio * (range > 0 ? range : std::abs(median(values)));
  const auto [low, high] = std::ranges::minmax(values);
  if (least == 0 || high - low <= least) return {};
  const auto is_far = [&](Index k) {
    return k >= 0 && k < count && std::abs(values[k] - median_about(values, k)) > least;
  };
  std::vector<Index> rows;
  for (Index i = 0, k = 0; i < all.size(); k += Index(all[i++].observed())) {
    const auto is_pulse_with = [&](Index other) {
      return is_far(other) && values[other] != values[k];
    };
    if (all[i].observed() && is_far(k) && !is_pulse_with(k - 1) && !is_pulse_with(k + 1))
      rows.push_back(all.row(i));
  }
  return std::ssize(rows) <= 3 + count / one_in ? rows : std::vector<Index>();
}

/// `samples` are all observed, here and below.
inline void require_no_missing_value_code(const Samples& samples) {
  // Over the changes between samples. Its square leaves a covariance no digits.
  constexpr double widest = 1e9;
  // Over the other values. A pulse in a trace with no noise is of their own order; a choice.
  constexpr double least_ratio = 1e3;
  const std::vector<double> values = samples.column(&Sample::value);
  const double middle = median(values);
  const double value =
      std::ranges::max(values, {}, [&](double one) { return std::abs(one - middle); });
  if (std::abs(value - middle) <= least_ratio * (range_without_spikes(values) + std::abs(middle)))
    return;
  const double roughness = Units(samples.timeline(), StateSpace(Derivative<1>{}), 0).size;
  if (largest_spike(values) > widest * roughness)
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
