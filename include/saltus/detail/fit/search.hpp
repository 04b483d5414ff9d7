#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include <saltus/detail/fit/differences.hpp>
#include <saltus/detail/fit/parameter_space.hpp>
#include <saltus/model/work_limit.hpp>

namespace saltus::detail {

/// An objective over the coordinates' ranges. A model too wrong to evaluate scores −∞.
inline Objective objective_over(const std::vector<Coordinate>& coordinates, const Score& at,
                                const Score& nearby, double noise) {
  const auto guarded = [](const Score& score) {
    return [score](const Point& z) {
      try {
        const double value = score(z);
        return std::isnan(value) ? -infinity : value;
      } catch (const WorkLimitExceeded&) {
        throw;
      } catch (const std::runtime_error&) {
        return -infinity;
      }
    };
  };
  Objective objective{guarded(at), guarded(nearby), Point(coordinates.size()),
                      Point(coordinates.size()), noise};
  for (Index k = 0; const Coordinate& coordinate : coordinates) {
    objective.lower[k] = coordinate.of(coordinate.parameter.lower);
    objective.upper[k++] = coordinate.of(coordinate.parameter.upper);
  }
  return objective;
}

/// Narrows an objective's box to keep a start off the plateaus at the ends of the ranges, which a
/// search cannot leave. Returns the point about which it does so.
inline Point narrow_for_start(Objective& objective, const std::vector<Coordinate>& coordinates) {
  // All four are choices. In the data's units, noise alone would have an sd of 1.
  constexpr double usual_size = 0.7;
  constexpr double noise_below = 1.5;  // a start's noise is then at least 0.16
  constexpr double others_below = 6;   // a factor of 400
  constexpr double above_trial = 5;    // a factor of 150
  Point middle(coordinates.size());
  for (Index k = 0; const Coordinate& coordinate : coordinates) {
    middle[k] = coordinate.start_or(usual_size);
    const double below = coordinate.role == ParameterRole::noise_sd ? noise_below : others_below;
    objective.lower[k] = std::max(objective.lower[k], middle[k] - below);
    if (coordinate.has_trial())
      objective.upper[k] = std::min(objective.upper[k], middle[k] + above_trial);
    ++k;
  }
  return middle;
}

/// Maxima of a cheap score: with each parameter held at each of its trial values, and with none.
inline std::vector<Point> starting_points(const std::vector<Coordinate>& coordinates,
                                          const Score& score) {
  constexpr double score_rounding = 1e-8;   // a margin: ε times a score of 5e7
  constexpr double negligible_rise = 1e-3;  // a start need not be precise
  Objective objective = objective_over(coordinates, score, score, score_rounding);
  const Point middle = narrow_for_start(objective, coordinates);
  const SearchLimits limits{negligible_rise};
  std::vector<Point> starts;
  for (Index k = 0; const Coordinate& coordinate : coordinates) {
    for (const double trial : coordinate.parameter.trials) {
      if (trial == 0) continue;
      Objective held = objective;
      held.lower[k] = held.upper[k] = coordinate.of(trial);
      starts.push_back(maximise(held, middle, limits).point);
    }
    ++k;
  }
  Point from = starts.empty() ? middle : starts[0];
  for (const Point& start : starts) {
    if (objective.at(start) > objective.at(from)) from = start;
  }
  starts.push_back(maximise(objective, from, limits).point);
  return starts;
}

/// Maximises from the best start, and from any other that is nearly as good, if maximisations are
/// cheap.
inline Maximum maximise_from(const Objective& objective, const std::vector<Point>& starts,
                             SearchLimits limits, bool cheap) {
  // Choices, in nats. The first trades maximisations against the risk of missing the highest
  // maximum. The second keeps the earlier maximisation where two end on the same one.
  constexpr double nearly_as_good = 10;
  constexpr double tie = 1e-3;
  std::vector<double> values(starts.size());
  if (starts.size() > 1) std::ranges::transform(starts, values.begin(), objective.at);
  const auto first = std::size_t(std::ranges::max_element(values) - values.begin());
  Maximum best = maximise(objective, starts[first], limits);
  for (std::size_t k = 0; cheap && k < starts.size(); ++k) {
    if (k == first || values[k] < values[first] - nearly_as_good) continue;
    limits.value_to_beat = std::max(limits.value_to_beat, best.value);
    Maximum other = maximise(objective, starts[k], limits);
    if (other.value > best.value + tie) best = std::move(other);
  }
  return best;
}

}  // namespace saltus::detail
