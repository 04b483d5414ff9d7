#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include <saltus/detail/lattice/sweep.hpp>

namespace saltus::detail {

/// The largest residual, in noise sds, that costs less than two jumps of that size.
inline double reach_of_neighbours(const Chain& chain, KernelBank& kernels, Stretch stretch,
                                  double spacing, double log_odds) {
  // Two bounds on the cost of a first sweep, which extends any window that proves too short.
  constexpr double furthest = 16;       // a Gaussian residual this large costs 128 nats
  constexpr double most_points = 4096;  // binds only with over 256 points to the sd
  if (stretch.size() < 2) return 0;
  if (kernels.model().is_asymmetric()) return furthest;  // there may be no way back
  double step = infinity;
  for (Index i = stretch.begin + 1; i < stretch.end; ++i) step = std::min(step, chain.step(i));
  const double sd = std::max(chain.typical_sd(), spacing);
  const Index count = tile * (Index(std::min(furthest * sd / spacing, most_points)) / tile + 1);
  const Buffer<double> weights = kernels.at(spacing, true)(step).logs(0, count).log;
  for (Index k = count - 1; k > 0; --k) {
    const double z = double(k) * spacing / sd;
    if (z * z / 2 - 2 * (weights[0] - weights[k]) < log_odds)
      return std::min(z + spacing / sd, furthest);
  }
  return furthest;
}

/// With noise that has outliers, the signal may ignore a sample, or a short burst of them, and
/// stay with any neighbour beyond. Adds those neighbours' values while that stays plausible.
inline void add_levels_behind_outliers(const Chain& chain, Stretch stretch, Index i, double spacing,
                                       double log_odds, Regions& regions) {
  // All four are choices that trade the size of the first windows against missing a mode, which
  // the check of a window's edges cannot detect.
  constexpr Index longest_burst = 10;  // samples
  constexpr double same_level = 0.3;   // of the radius: a nearer level is covered already
  constexpr double level_width = 0.8;  // of the radius: two samples pin a level better than one
  constexpr double cost_margin = 3;    // on `log_odds`: ignoring a burst also saves its jumps
  const double radius = std::sqrt(2 * log_odds);
  const auto sd = [&](Index j) { return std::max(chain.sd(j), spacing); };
  const double peak = chain.noise_log_density(0);
  for (const Index direction : {-1, 1}) {
    double covered = 0;  // the latest level added
    for (Index j = i + direction;
         j >= stretch.begin && j < stretch.end && std::abs(j - i) <= longest_burst;
         j += direction) {
      const double distance = chain.value(j) - chain.value(i);
      if (std::abs(distance - covered) < same_level * radius * sd(i)) continue;
      double cost = 0;
      for (Index k = i; k != j && cost < cost_margin * log_odds; k += direction) {
        cost += peak - chain.noise_log_density((chain.value(k) - chain.value(j)) / sd(k));
      }
      if (cost > cost_margin * log_odds && std::abs(j - i) > 1) break;
      const double margin = level_width * radius * std::min(sd(i), sd(j));
      regions.add({distance - margin, distance + margin});
      covered = distance;
    }
  }
  chain.for_each_measurement(i, [&](double value, double own_sd) {
    regions.add(
        {value - chain.value(i) - radius * own_sd, value - chain.value(i) + radius * own_sd});
  });
}

/// Where to look for the posterior first: about each value, and about a neighbour's too if the
/// law is so sticky that calling this sample noise could be cheaper than jumping there and back.
inline Regions first_regions(const Chain& chain, KernelBank& kernels, Stretch stretch,
                             double spacing, double tolerance) {
  // Of the radius. About 1/√2, the sd of a level that two equally noisy samples share.
  constexpr double shared_width = 0.7;
  const double log_odds = -std::log(Thresholds(tolerance).edge);
  const double radius = std::sqrt(2 * log_odds);
  const double reach = reach_of_neighbours(chain, kernels, stretch, spacing, log_odds);
  Regions regions;
  regions.reserve(stretch.size());
  struct Sample {
    double value, sd;
  };
  const auto sample = [&](Index i) {
    i = std::clamp(i, stretch.begin, stretch.end - 1);
    return Sample{chain.value(i), std::max(chain.sd(i), spacing)};
  };
  Sample here = sample(stretch.begin);
  Sample before = here;
  for (Index i = stretch.begin; i < stretch.end; ++i) {
    const Sample after = sample(i + 1);
    Interval region{-radius * here.sd, radius * here.sd};
    const auto reach_for = [&](Sample neighbour) {
      const double distance = neighbour.value - here.value;
      const double margin = shared_width * radius * std::min(here.sd, neighbour.sd);
      const double limit = reach * here.sd * double(std::abs(distance) - margin <= reach * here.sd);
      region = {std::min(region.lower, std::max(distance - margin, -limit)),
                std::max(region.upper, std::min(distance + margin, limit))};
    };
    reach_for(before);
    reach_for(after);
    before = std::exchange(here, after);
    if (chain.is_pinned(i)) {
      regions.add({0, 0});
    } else if (const SavedMessage* prior = chain.prior_at(i)) {
      regions.add({prior->first, prior->first + prior->spacing * double(prior->values.size())});
    } else {
      regions.add(region);
      if (chain.has_outliers())
        add_levels_behind_outliers(chain, stretch, i, spacing, log_odds, regions);
    }
    regions.finish_sample();
  }
  return regions;
}

}  // namespace saltus::detail
