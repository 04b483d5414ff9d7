#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include <saltus/automatic/parameters.hpp>
#include <saltus/automatic/search/budget.hpp>
#include <saltus/detail/season/exact_period.hpp>
#include <saltus/detail/trace/dispersion.hpp>
#include <saltus/detail/trace/grid.hpp>

/// Whether values are counts, or coarsely rounded, from neighbouring pairs of them.
namespace saltus::detail {

/// Whether the user left open how values arise.
inline bool has_open_values(const NoiseModel& noise) {
  return is_open(noise) && !noise.sd && !noise.has_instrument() && noise.errors.empty() &&
         !varies(noise) && noise.multiplies != true;
}

/// Whether values are 0 or 1 by chance, and are not a state that lasts. By chance, the rarer one
/// comes alone at least half of the time, so a quarter of all runs or more are of one value.
inline bool seem_binary(const Observations<>& data) {
  constexpr double least_share = 0.25;
  if (std::ranges::any_of(data.values(), [](double value) {
        return value != 0 && value != 1 && !std::isnan(value);
      }))
    return false;
  const Samples samples = Samples(data.times(), data.values(), {}).observed_only();
  double runs = 1;
  double lone = 0;
  for (Index i = 1; i < samples.size(); ++i) {
    if (samples[i].value == samples[i - 1].value) continue;
    runs += 1, lone += double(i + 1 == samples.size() || samples[i + 1].value != samples[i].value);
  }
  return samples.size() >= usual_budget.least_for_parts && lone >= least_share * runs &&
         exact_period(samples) == 0;
}

/// Successes spread no more than is binomial, unless neighbours plainly differ by more.
inline void settle_overdispersion(const Samples& samples, NoiseModel& noise) {
  Dispersion dispersion;
  for (Index i = 1; i < samples.size(); ++i) dispersion.add_successes(samples[i - 1], samples[i]);
  if (!noise.sd && !has_outliers(noise) && dispersion.ratio() <= 1 + dispersion.allowance())
    noise.kind = NoiseKind::gaussian, noise.sd = 0;
}

/// Settles what the user left open of how values arise. `samples` hold them as they are, with any
/// exposures as their levels.
inline void settle_values(const Samples& samples, NoiseModel& noise) {
  if (has_trials(noise)) {
    settle_overdispersion(samples, noise);
    return;
  }
  // At this sd in steps, the rounding error is uniform and independent to a part in a thousand.
  constexpr double coarse = 0.66;
  const std::vector<double> values = samples.column(&Sample::value);
  const bool is_free = has_open_values(noise) &&
                       samples.size() >= usual_budget.least_for_instruments &&
                       exact_period(samples) == 0;
  const bool are_whole = std::ranges::all_of(
      values, [](double value) { return value >= 0 && value == std::floor(value); });
  const double grid = grid_of(values, is_free ? least_grid_recurrences : 1);
  if (are_whole && (is_free || are_counts(noise))) {
    const auto [low, high] = dispersions_of(samples);
    const auto is_below = [](const Dispersion& half) {
      // A choice: a short trace's allowance would let nearly constant values pass for counts.
      constexpr double least_dispersion = 0.6;
      return half.rests() || half.ratio() < std::max(least_dispersion, 1 - half.allowance());
    };
    const auto is_above = [](const Dispersion& half) {
      return half.ratio() > 1 + half.allowance();
    };
    const bool is_overdispersed = is_above(low) || is_above(high);
    // Overdispersed counts are told from other whole numbers by their skew, and by spreading more
    // where they are higher.
    constexpr double least_growth = 0.9;   // 1, less a margin for chance
    constexpr double most_dispersion = 5;  // a choice: beyond it, little of the noise is Poisson
    const bool suits =
        !is_overdispersed || (low.nears_zero() && high.ratio() > least_growth * low.ratio() &&
                              low.ratio() < most_dispersion);
    if (is_free && grid_of(values, 1) == 1 && suits && !is_below(low) && !is_below(high))
      noise.values = ValueKind::counts;
    if (are_counts(noise) && !noise.sd && !is_overdispersed && !has_outliers(noise))
      noise.kind = NoiseKind::gaussian, noise.sd = 0;
  }
  if (is_free && are_continuous(noise) && grid > 0 && spread_on_grid(values, grid) < coarse)
    noise.values = ValueKind::rounded;
  if (!are_rounded(noise) || noise.converter.grid > 0) return;
  if (grid == 0) refuse("the values lie on no grid that can be seen; give it");
  noise.converter.grid = grid;
}

/// If many values sit at the highest or the lowest.
inline void warn_of_clipping(const Column& given, std::vector<std::string>& warnings) {
  // These are choices. A pile is large, both in itself and beside the next value's count.
  constexpr Index least_pile = 10;
  constexpr Index one_in = 100;  // of all the values
  constexpr Index pile_ratio = 5;
  // In sds, to the next value; further off, it is a level of its own.
  constexpr double widest_gap = 0.1;
  for (const double sign : {1, -1}) {
    std::vector<double> values(given.begin(), given.end());
    std::erase_if(values, [](double value) { return std::isnan(value); });
    const Index count = std::ssize(values);
    for (double& value : values) value *= sign;
    const double limit = std::ranges::max(values);
    const auto at_limit = Index(std::erase(values, limit));
    if (values.empty() || at_limit < std::max<Index>(least_pile, count / one_in)) continue;
    const double next = std::ranges::max(values);
    if (at_limit > pile_ratio * std::ranges::count(values, next) &&
        limit - next < widest_gap * robust_sd(values)) {
      warnings.push_back(concatenate(at_limit, " values are exactly ", sign * limit,
                                     "; if they were clipped there, give the limit (--clip)"));
      return;
    }
  }
}

}  // namespace saltus::detail
