#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/detail/sum/samples.hpp>

namespace saltus::detail {

/// In steps, of any season that is sought: a week of five minutes.
inline constexpr double longest_period = 2016;

/// The shortest lag at which the changes between samples repeat all but exactly, which shows
/// that they have no noise: a pattern's period, or one step for a straight line. Otherwise 0.
/// The samples are all observed.
inline double exact_period(const Samples& all) {
  // These are choices. The misses allow for steps, each of which spoils two comparisons.
  constexpr int fewest_repeats = 6;
  constexpr int repeats_per_miss = 3;
  constexpr int most_excess = 12;  // misses beyond the repeats, at which a lag is given up
  constexpr double slight = 2e-3;  // of the bend in a pattern: noise that hides nothing of it
  const Samples samples = all.observed_only(Index(3 * longest_period));
  const double step = samples.typical_step();
  const double resolution = samples.resolution();
  const Column times = samples.times();
  const auto change_into = [&](Index i) {
    return i > 0 && i < samples.size() && std::abs(times[i] - times[i - 1] - step) < step / 4
               ? samples[i].value - samples[i - 1].value
               : not_a_number;
  };
  std::vector<Index> moves;
  for (Index i = 1; i < samples.size(); ++i) {
    if (std::abs(change_into(i)) > resolution) moves.push_back(i);
  }
  for (int lag = 1; lag <= std::min(longest_period, samples.span() / step / 2); ++lag) {
    int rises = 0;
    int falls = 0;
    int misses = 0;
    for (const Index i : moves) {
      const double later = times[i] + lag * step;
      const Index j = std::ranges::lower_bound(times, later - step / 4) - times.begin();
      if (j == times.size() || misses > rises + falls + most_excess) break;
      const double gap = std::abs(change_into(j) - change_into(i));
      if (times[j] > later + step / 4 || std::isnan(gap)) continue;
      const double slack =
          std::fmax(resolution, slight * std::abs(change_into(i) - change_into(i - 1)));
      auto& repeats = change_into(i) > 0 ? rises : falls;
      ++(gap > slack ? misses : repeats);
    }
    // A pattern comes back, as the stairs of a rounded slope do not.
    if (rises + falls >= std::max(fewest_repeats, repeats_per_miss * misses) &&
        (lag == 1 || rises * double(falls) > 0))
      return lag * step;
  }
  return 0;
}

}  // namespace saltus::detail
