#pragma once

#include <algorithm>
#include <functional>
#include <vector>

#include <saltus/detail/numerics/check.hpp>

namespace saltus {

/// A signal that moves among a few recurring values, as a Markov chain in continuous time. It is
/// equally likely to start at each. In a sum it comes first, and no other part jumps.
struct Levels {
  std::vector<double> values{};  ///< The lowest first.
  /// rates[i][j] is that of moves from level i to level j, per unit of time. The diagonal is
  /// unread.
  std::vector<std::vector<double>> rates{};
  std::vector<double> noise{};  ///< A factor on the noise's sd at each level; empty for 1.
  std::vector<double> sds{};    ///< Of the values, which widen the band; empty for 0.
  /// In a `Model` that has no `values`: how many to fit, or 0 for that to be chosen.
  int count = 0;
};

namespace detail {

/// A step costs their square.
inline constexpr int most_levels = 16;

inline void require_level_count(Index count) {
  if (count < 1 || count > most_levels)
    refuse("the number of levels must be from 1 to ", most_levels, ", but is ", count);
}

/// With nothing left empty, and a diagonal of 0.
inline Levels checked(Levels levels) {
  const std::size_t count = levels.values.size();
  require_level_count(Index(count));
  for (const double value : levels.values) require_within("a level", value, -1e150, 1e150);
  if (std::ranges::adjacent_find(levels.values, std::greater{}) != levels.values.end())
    refuse("the levels' values must be in rising order");
  if (levels.noise.empty()) levels.noise.assign(count, 1);
  if (levels.sds.empty()) levels.sds.assign(count, 0);
  const auto is_short = [&](const std::vector<double>& row) { return row.size() != count; };
  if (levels.rates.size() != count || std::ranges::any_of(levels.rates, is_short))
    refuse(count, " levels need ", count, " rows of ", count, " rates");
  if (is_short(levels.noise) || is_short(levels.sds))
    refuse("the levels' noise and sds must be empty, or have one number for each level");
  for (std::size_t i = 0; i < count; ++i) {
    levels.rates[i][i] = 0;
    for (const double rate : levels.rates[i]) require_within("a level's rate", rate, 0, 1e150);
    require_positive("a level's noise", levels.noise[i]);
    require_within("a level's sd", levels.sds[i], 0, 1e150);
  }
  return levels;
}

}  // namespace detail
}  // namespace saltus
