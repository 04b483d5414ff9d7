#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <functional>
#include <span>
#include <vector>

#include <saltus/detail/events/windows.hpp>

namespace saltus::detail {

/// The steps of one event.
struct JumpRun {
  EventWindow window;
  double size;    ///< The posterior mean of its jumps' total.
  int jumps = 1;  ///< How many windows it was joined from.
};

/// Whether the level plainly rests between two jumps that are so many steps apart, of which the
/// fainter is `score` of its sds from 0. A ramp through both would miss that rest by a χ² of about
/// score² (1 − 1/steps²) / 9.
inline bool rests_between(double score, double steps) {
  constexpr double least_misfit = 6;  // a Bayes factor of 20, where strong evidence begins
  return steps > 1 && square(score) * (1 - 1 / square(steps)) / 9 > least_misfit;
}

/// Whether the level rests for long between the likeliest steps of two jumps, however faint. Jumps
/// that stand for a ramp could lie anywhere along it.
inline bool is_idle_between(const Eigen::VectorXd& jump, Index before, Index after) {
  // Set on simulated ramps and stairs. The steps next to each jump are its own.
  constexpr Index fewest_steps = 3;
  constexpr double most_chance = 0.1;
  const Index steps = after - before - 3;
  return steps >= fewest_steps && jump.segment(before + 2, steps).sum() < most_chance;
}

/// Of a move, to the one beside it: below this it is only an overshoot or a tail.
inline constexpr double slight_share = 0.5;

/// Joins a chain of touching jumps into runs of one sign, and passes over their ringing.
inline void join_chain(std::span<const JumpRun> chain, std::vector<JumpRun>& transitions) {
  constexpr double ringing = 0.2;  // of the largest jump: above a fourth-order filter's overshoot
  double largest = 0;
  for (const JumpRun& jump : chain) largest = std::max(largest, std::abs(jump.size));
  std::vector<JumpRun> runs;
  for (const JumpRun& jump : chain) {
    const bool turns =
        !runs.empty() && jump.size * runs.back().size < 0 &&
        std::min(std::abs(jump.size), std::abs(runs.back().size)) > ringing * largest;
    if (runs.empty() || turns) {
      runs.push_back(jump);
    } else {
      runs.back() = {{runs.back().window.first, jump.window.last},
                     runs.back().size + jump.size,
                     runs.back().jumps + 1};
    }
  }
  transitions.insert(transitions.end(), runs.begin(), runs.end());
}

/// The sd of each run's size.
using SizeSds = std::function<Eigen::VectorXd(const std::vector<JumpRun>&)>;

/// The candidates for events, from each step's probability of a jump, before and after the data,
/// and its mean jump. Likely jumps touch if at most `gap` steps lie between them, and none does if
/// that is negative. They are then one move, unless they are alike and the level rests between.
inline std::vector<JumpRun> transitions_of(const Eigen::VectorXd& jump,
                                           const Eigen::VectorXd& prior,
                                           const Eigen::VectorXd& mean_jump, Index gap,
                                           const std::vector<bool>& expected,
                                           const SizeSds& sds_of) {
  constexpr double likely = 0.5;  // more likely than not
  constexpr double rare = 0.1;    // at a higher chance in each step, jumps touch by coincidence
  // Unless most follow one of their sign, which is far more than coincidence would have.
  double runs = 0;
  for (Index i = 1; i < jump.size(); ++i)
    runs += mean_jump[i] * mean_jump[i - 1] > 0 ? jump[i] * jump[i - 1] : 0;
  const double most_prior =
      runs > likely * jump.sum() ? std::max(rare, runs / jump.sum() / 2) : rare;
  std::vector<JumpRun> transitions;
  std::vector<JumpRun> links;
  for (const EventWindow window : JumpPools(jump, prior, mean_jump, expected).windows()) {
    const bool can_join = window.of(jump).sum() > likely && prior[window.first] < most_prior;
    (can_join ? links : transitions).push_back({window, window.of(mean_jump).sum()});
  }
  const auto peak = [&](const JumpRun& run) {
    Index place = 0;
    run.window.of(jump).maxCoeff(&place);
    return run.window.first + place;
  };
  Eigen::VectorXd sds;  // they may cost a pass, and are seldom needed
  const auto continues = [&](Index k) {
    const JumpRun& before = links[k - 1];
    if (links[k].window.first - before.window.last > gap + 1) return false;
    const Index steps = peak(links[k]) - peak(before);
    const double ratio = links[k].size / before.size;
    if (steps == 1 || std::min(ratio, 1 / ratio) < slight_share) return true;
    if (is_idle_between(jump, peak(before), peak(links[k]))) return false;
    if (sds.size() == 0) sds = sds_of(links);
    return !rests_between(
        std::min(std::abs(before.size) / sds[k - 1], std::abs(links[k].size) / sds[k]),
        double(steps));
  };
  std::vector<JumpRun> joined;
  for (Index first = 0, k = 1; k <= std::ssize(links); ++k) {
    if (k < std::ssize(links) && continues(k)) continue;
    join_chain(std::span(links).subspan(first, k - first), joined);
    first = k;
  }
  // A doubtful jump within a move is a part of it.
  std::erase_if(transitions, [&](const JumpRun& doubtful) {
    const auto next = std::ranges::lower_bound(joined, doubtful.window.first, {},
                                               [](const JumpRun& run) { return run.window.last; });
    return next != joined.end() && next->window.first < doubtful.window.first;
  });
  transitions.insert(transitions.end(), joined.begin(), joined.end());
  std::ranges::sort(transitions, {}, [](const JumpRun& run) { return run.window.first; });
  return transitions;
}

}  // namespace saltus::detail
