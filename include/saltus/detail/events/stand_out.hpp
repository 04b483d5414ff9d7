#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/detail/events/transitions.hpp>

/// The events of a law that never rests are its moves that stand out.
namespace saltus::detail {

/// Four robust sds of the estimated moves, or the size that one in fifty exceeds if that is larger.
/// `background` is the variance that other parts add to each.
inline double stand_out_size(const Eigen::VectorXd& moves, double background) {
  constexpr double least_z_score = 4;    // a Gaussian move exceeds it once in 16,000
  constexpr Index moves_per_event = 50;  // a choice, which keeps a heavy tail's events few
  std::vector<double> sizes;
  for (Index i = 1; i < moves.size(); ++i) sizes.push_back(std::abs(moves[i]));
  if (sizes.empty()) return infinity;
  const auto rare = sizes.end() - 1 - std::ssize(sizes) / moves_per_event;
  std::ranges::nth_element(sizes, rare);
  return std::max(
      least_z_score * std::sqrt(square(robust_sd({moves.data() + 1, moves.data() + moves.size()})) +
                                background),
      *rare);
}

/// Runs of moves of one sign whose total is above the `least` of their row. Each move is above half
/// of that, or above `least_move`. Unless they `merge`, a run is one move.
inline std::vector<JumpRun> runs_above(const Eigen::VectorXd& moves, double least_move,
                                       const Eigen::VectorXd& least, bool merge) {
  std::vector<JumpRun> runs;
  for (Index i = 1; i < moves.size(); ++i) {
    if (!(std::abs(moves[i]) > std::min(least_move, least[i] / 2))) continue;
    if (merge && !runs.empty() && runs.back().window.last == i - 1 &&
        runs.back().size * moves[i] > 0) {
      runs.back() = {
          {runs.back().window.first, i}, runs.back().size + moves[i], runs.back().jumps + 1};
    } else {
      runs.push_back({{i, i}, moves[i]});
    }
  }
  std::erase_if(runs,
                [&](const JumpRun& run) { return std::abs(run.size) < least[run.window.first]; });
  return runs;
}

}  // namespace saltus::detail
