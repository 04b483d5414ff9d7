#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <vector>

#include <saltus/model/observations.hpp>

namespace saltus::detail {

/// Whether columns that were taken alone jump together, given each one's probability of a jump into
/// each row: a good share of the jumps are within a row of another column's, and far more than by
/// chance.
inline bool line_up(const std::vector<Column>& jumps) {
  constexpr double least_share = 0.2;  // these three are choices
  constexpr double least_ratio = 4;
  constexpr double fewest = 0.8;
  std::vector<double> earlier;  // of the columns so far, within a row
  double pairs = 0;
  double by_chance = 0;
  double all = 0;
  double most = 0;
  for (const Column& column : jumps) {
    const Eigen::Index rows = column.size();
    earlier.resize(std::max<std::size_t>(earlier.size(), rows + 2));
    double own = 0;
    for (Eigen::Index i = 0; i < rows; ++i) {
      if (column[i] > 0) own += column[i], pairs += column[i] * earlier[i + 1];
    }
    for (Eigen::Index i = 0; i < 3 * rows; ++i)
      earlier[i / 3 + i % 3] += column[i / 3] > 0 ? column[i / 3] : 0;
    by_chance += 3 * own * all / double(rows + 1), all += own, most = std::max(most, own);
  }
  return pairs > std::max({fewest, least_ratio * by_chance, least_share * (all - most)});
}

}  // namespace saltus::detail
