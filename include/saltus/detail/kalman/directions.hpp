#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include <saltus/detail/kalman/indicators.hpp>
#include <saltus/detail/sum/samples.hpp>
#include <saltus/detail/trace/lines.hpp>

/// Jumps in several directions of the state.
namespace saltus::detail {

inline bool has_row(const JumpSet& set, Index row) {
  return std::ranges::binary_search(set.jumps, row, {}, &Jump::row);
}

/// How many jumps of a set come with one of the `leading` set.
inline double coinciding(const JumpSet& set, const JumpSet& leading) {
  return double(std::ranges::count_if(
      set.jumps, [&](const Jump& jump) { return has_row(leading, jump.row); }));
}

/// Of the steps, that bring a kink or a new coefficient. It is a choice, worth one step: the share
/// in a trace is Beta(¼, ¾).
inline constexpr double coinciding_share = 0.25;

/// The odds of a jump into each sample. Beside those that come at their own `rate`, one may come
/// with any of the `leading` set.
inline std::vector<double> odds_beside(std::span<const double> waits, double rate,
                                       const JumpSet& set, const JumpSet& leading) {
  std::vector<double> odds(waits.begin(), waits.end());
  for (double& one : odds) one = std::min(rate * one, 1.0);
  const double together = coinciding(set, leading);
  for (const Jump& jump : leading.jumps) {
    const double others = together - double(has_row(set, jump.row));
    odds[jump.row] +=
        (others + coinciding_share) / (double(leading.jumps.size()) - others - coinciding_share);
  }
  return odds;
}

/// Where a placement of kinks starts. Two of them make a ramp only together, so none could be added
/// alone.
struct Breaks {
  JumpSet steps, kinks;
  double brief_share;  ///< See `share_of_brief_moves`.

  /// Between the straight pieces of `values`, which have these `weights`. A piece begins at one of
  /// so many even `places`, or at a step that is `known`. Lines that meet near their break give a
  /// kink there, and any others a step too.
  Breaks(const Samples& samples, std::span<const double> values, std::span<const double> weights,
         Index places, const JumpSet& known) {
    const Index spacing = 1 + samples.size() / places;
    std::vector<Line> blocks;
    std::vector<Index> rows;
    for (Index i = 0; i < samples.size(); ++i) {
      if (i == 0 ||
          ((i % spacing == 0 || has_row(known, i)) && samples.time(i) > samples.time(i - 1)))
        blocks.emplace_back(), rows.push_back(i);
      blocks.back().add({weights[i], samples.time(i), values[i]});
    }
    // Schwarz's, for a kink's place and its size.
    const double penalty = 2 * std::log(double(samples.size()));
    const std::vector<StraightPiece> pieces = straight_pieces(blocks, penalty);
    const Column times = samples.times();
    for (std::size_t k = 1; k < pieces.size(); ++k) {
      const Line& before = pieces[k - 1].line;
      const Line& after = pieces[k].line;
      Index row = rows[pieces[k].first_block];
      const double turn = after.slope() - before.slope();
      const double step = after.at(times[row - 1]) - before.at(times[row - 1]);
      const double meeting = times[row - 1] - step / turn;
      // Of moving the break to there, beyond the block in which it may lie.
      const double moved = std::abs(step / turn) / samples.typical_step() - double(spacing) + 1;
      const double misfit = moved > 0 ? square(turn * samples.typical_step()) * moved * moved *
                                            moved / 3 * std::min(weights[row - 1], weights[row])
                                      : 0;
      if (turn != 0 && misfit < penalty && before.time < meeting && meeting < after.time) {
        row = std::ranges::lower_bound(times, meeting + samples.typical_step() / 2) - times.begin();
      } else {
        add({row, step}, steps);
      }
      add({std::min(row, samples.size() - 1), turn}, kinks);
    }
    brief_share = share_of_brief_moves(pieces);
    const double least = 1 / median({weights.begin(), weights.end()});
    set_variance(least, steps), set_variance(least / square(samples.span()), kinks);
  }

 private:
  static void add(const Jump& jump, JumpSet& set) {
    if (set.jumps.empty() || jump.row > set.jumps.back().row) set.jumps.push_back(jump);
  }

  static void set_variance(double least, JumpSet& set) {
    set.variance = least;
    for (const Jump& jump : set.jumps) set.variance += square(jump.size) / double(set.jumps.size());
  }
};

}  // namespace saltus::detail
