#pragma once

#include <algorithm>
#include <vector>

#include <saltus/detail/numerics/special.hpp>

namespace saltus::detail {

/// A run of values up to `end`: their weighted mean, and their total weight.
struct Level {
  std::size_t end;
  double mean, weight;
};

/// The runs that minimise ½ Σ weight·(value − mean)², plus `cost` for each: optimal partitioning,
/// with Killick's pruning. The weights are positive.
inline std::vector<Level> levels_of(const std::vector<double>& values,
                                    const std::vector<double>& weights, double cost) {
  struct Start {
    std::size_t first;
    double loss, mean = 0, weight = 0;  // with the run from there
  };
  std::vector<Start> starts{{0, 0}};
  std::vector<Start> best;
  for (std::size_t j = 0; j < values.size(); ++j) {
    for (Start& start : starts) {
      const double gap = values[j] - start.mean;
      const double share = weights[j] / (start.weight + weights[j]);
      start.loss += 0.5 * start.weight * share * square(gap);
      start.mean += share * gap, start.weight += weights[j];
    }
    const double loss = best.emplace_back(std::ranges::min(starts, {}, &Start::loss)).loss + cost;
    std::erase_if(starts, [loss](const Start& start) { return start.loss > loss; });
    starts.push_back({j + 1, loss});
  }
  std::vector<Level> levels;
  for (std::size_t end = values.size(); end > 0; end = best[end - 1].first)
    levels.push_back({end, best[end - 1].mean, best[end - 1].weight});
  std::ranges::reverse(levels);
  return levels;
}

}  // namespace saltus::detail
