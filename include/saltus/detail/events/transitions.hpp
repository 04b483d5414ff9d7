#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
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

/// The candidates for events, from each step's probability of a jump, before and after the data,
/// and its mean jump. Likely jumps touch if at most `gap` steps lie between them.
inline std::vector<JumpRun> transitions_of(const Eigen::VectorXd& jump,
                                           const Eigen::VectorXd& prior,
                                           const Eigen::VectorXd& mean_jump, Index gap,
                                           const std::vector<bool>& expected = {}) {
  constexpr double likely = 0.5;  // more likely than not
  constexpr double rare = 0.1;    // at a higher chance in each step, jumps touch by coincidence
  std::vector<JumpRun> transitions;
  // Unless most follow one of their sign, which is far more than coincidence would have.
  double runs = 0;
  for (Index i = 1; i < jump.size(); ++i)
    runs += mean_jump[i] * mean_jump[i - 1] > 0 ? jump[i] * jump[i - 1] : 0;
  const double most_prior =
      runs > likely * jump.sum() ? std::max(rare, runs / jump.sum() / 2) : rare;
  std::vector<JumpRun> chain;
  for (const EventWindow window : JumpPools(jump, prior, mean_jump, expected).windows()) {
    const Index length = window.last - window.first + 1;
    const JumpRun one{window, mean_jump.segment(window.first, length).sum()};
    const bool can_join =
        jump.segment(window.first, length).sum() > likely && prior[window.first] < most_prior;
    if (!chain.empty() && window.first - chain.back().window.last > gap + 1) {
      join_chain(chain, transitions);
      chain.clear();
    }
    if (can_join) {
      chain.push_back(one);
    } else if (chain.empty()) {
      transitions.push_back(one);
    }
  }
  join_chain(chain, transitions);
  return transitions;
}

}  // namespace saltus::detail
