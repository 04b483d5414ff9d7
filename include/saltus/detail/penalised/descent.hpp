#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <vector>

#include <saltus/detail/penalised/whittaker.hpp>

/// Ways down from a given point to a local minimum. Neither ever raises the objective.
namespace saltus::detail {

/// The median size of the data's nonzero first differences; 0 if the data are constant.
inline double typical_difference(const PenalisedProblem& problem) {
  problem.report();
  std::vector<double> sizes;
  for (Index i = 1; i < problem.size(); ++i) {
    if (problem.value(i) != problem.value(i - 1))
      sizes.push_back(std::abs(problem.value(i) - problem.value(i - 1)));
  }
  return sizes.empty() ? std::abs(problem.value(0)) : median(std::move(sizes));
}

/// Newton's method, for any operator. Where Ψ bends down, its curvature is replaced by a share
/// of Ψ′/u. A step that fails is retaken with more, and at last with all of it, which majorises Ψ
/// and so must descend.
class NewtonDescent {
 public:
  NewtonDescent(const PenalisedProblem& problem, const Cost& cost, double lambda)
      : problem_(problem), cost_(cost), lambda_(lambda), unit_(typical_difference(problem)) {}

  /// Returns whether it converged.
  bool descend(Eigen::VectorXd& s) {
    Eigen::VectorXd trial(s.size());
    double objective = problem_.objective(s.data(), lambda_, cost_.value);
    double majorant_share = cost_.derivatives ? first_share : 1;
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
      const double largest = step(s, majorant_share, trial);
      const double lower = problem_.objective(trial.data(), lambda_, cost_.value);
      if (lower <= objective * (1 + relative_rounding)) {
        s.swap(trial);
        if (largest <= step_tolerance * unit_ ||
            (!cost_.derivatives && objective - lower < gain_tolerance * objective))
          return true;
        objective = lower;
        if (cost_.derivatives) majorant_share = std::max(share_decay * majorant_share, least_share);
      } else if (majorant_share < 1) {
        majorant_share = std::min(1.0, share_growth * majorant_share);
      } else {
        return largest <= stalled_step_tolerance * unit_;
      }
    }
    return false;
  }

 private:
  /// The share of Ψ′/u is steered like Levenberg and Marquardt's damping. These are choices, by
  /// which four failures lead from the least share to the whole.
  static constexpr double first_share = 0.01;
  static constexpr double least_share = 1e-3;
  static constexpr double share_decay = 0.5;
  static constexpr double share_growth = 8;
  /// A cap on the work. It is high because the majorant alone converges only linearly.
  static constexpr int most_iterations = 2000;
  /// Of the objective and of a node's value: a margin of 45 ε.
  static constexpr double relative_rounding = 1e-14;
  /// Choices, in typical differences: the step that ends the descent, and the largest that counts
  /// as converged when even the majorant fails, as it does once rounding hides the gain.
  static constexpr double step_tolerance = 1e-9;
  static constexpr double stalled_step_tolerance = 1e-4;
  /// A choice: the relative gain that ends a descent without derivatives, whose steps shrink
  /// slowly.
  static constexpr double gain_tolerance = 1e-11;

  /// Ψ′ and Ψ″ at u > 0. If Ψ does not give them, Ψ″ is left to the majorant.
  [[nodiscard]] std::array<double, 2> derivatives(double u, double span) const {
    constexpr double relative_step = 1e-4;  // a central difference then errs by about 1e-8
    if (cost_.derivatives) return cost_.derivatives(u, span);
    const double change = relative_step * std::abs(u);
    return {(cost_.value(u + change, span) - cost_.value(u - change, span)) / (2 * change), 0};
  }

  /// Sets `trial` to the minimum of the quadratic model at s. Returns the largest move of a node,
  /// less its rounding.
  double step(const Eigen::VectorXd& s, double majorant_share, Eigen::VectorXd& trial) {
    // Margins. Ψ′/u is unbounded at a cusp, so |u| has a floor: in typical differences, and for
    // data that have none. The least curvature keeps a flat Ψ from dividing by 0.
    constexpr double least_relative_size = 1e-7;
    constexpr double least_size = 1e-150;
    constexpr double least_curvature = 1e-200;
    const auto penalty = [&](Index i) {
      const double u = problem_.difference(s.data(), i);
      const double size = std::max(std::abs(u), least_relative_size * unit_ + least_size);
      const auto [slope, curvature] = derivatives(size, problem_.span(i));
      const double modified = std::max({curvature, majorant_share * slope / size, least_curvature});
      return std::pair{-u * slope / size / modified, 0.5 * lambda_ * modified};
    };
    factor_least_squares(
        problem_, [&](Index i) { return problem_.value(i) - s[i]; }, penalty, squares_);
    squares_.solve(trial.data());
    if (problem_.is_pinned()) trial[0] = 0;
    double largest = 0;
    for (Index i = 0; i < s.size(); ++i) {
      largest = std::max(largest, std::abs(trial[i]) - relative_rounding * std::abs(s[i]));
      trial[i] += s[i];
    }
    return largest;
  }

  const PenalisedProblem& problem_;
  const Cost& cost_;
  double lambda_, unit_;
  BandedLeastSquares squares_;
};

inline bool descend_by_newton(const PenalisedProblem& problem, const Cost& cost, double lambda,
                              Eigen::VectorXd& s) {
  return NewtonDescent(problem, cost, lambda).descend(s);
}

/// For each node and each of its three moves, the best move of the node before.
using MoveChoices = std::vector<std::array<std::uint8_t, 3>>;

/// The forward pass of dynamic programming over the moves −reach, 0 and reach, numbered from 0.
/// Returns the best move of the last node.
inline int choose_moves(const PenalisedProblem& problem, const Cost& cost, double lambda,
                        double reach, const Eigen::VectorXd& s, MoveChoices& choices) {
  // A move must gain more than rounding could: about 4 ε of the penalty, and what 2 ε of the node's
  // value does to it along its slope.
  constexpr double value_rounding = 1e-15;
  constexpr double place_rounding = 4e-16;
  std::array<double, 3> best{};
  for (Index i = 0; i < problem.size(); ++i) {
    problem.report_at(i);
    std::array<double, 5> edge{};
    double rounding = 0;
    if (i > 0) {
      for (int k = 0; k < 5; ++k)
        edge[k] = lambda * cost.value(s[i] - s[i - 1] + (k - 2) * reach, problem.span(i));
      rounding = value_rounding * (edge[2] + lambda) +
                 place_rounding * std::abs(s[i] * (edge[3] - edge[1])) / reach;
    }
    const std::array<double, 3> before = best;
    for (int to = 0; to < 3; ++to) {
      int from = 1;
      const auto via = [&](int k) { return before[k] + (edge[2 + to - k] - edge[2]); };
      for (const int other : {0, 2}) from = via(other) < via(from) ? other : from;
      const double move = (to - 1) * reach;
      choices[i][to] = std::uint8_t(from);
      best[to] = via(from) - before[1] + (to != 1 ? rounding : 0) +
                 problem.weight(i) * move * (move + 2 * (s[i] - problem.value(i)));
    }
  }
  int at = 1;
  for (const int other : {0, 2}) at = best[other] < best[at] ? other : at;
  return at;
}

/// Traces the choices back from the last node's move `at`. Returns whether any value changed.
inline bool apply_moves(const MoveChoices& choices, int at, double reach, Eigen::VectorXd& s) {
  bool moved = false;
  for (Index i = s.size() - 1; i >= 0; at = choices[i--][at]) {
    const double before = std::exchange(s[i], s[i] + (at - 1) * reach);
    moved = moved || s[i] != before;
  }
  return moved;
}

/// For L = D and a Ψ that may have a cusp: every node moves by −h, 0 or h, the best of the 3^N
/// joint moves being found by dynamic programming, and h is halved when none helps. Nodes that
/// move together stay exactly equal.
inline bool descend_by_moves(const PenalisedProblem& problem, const Cost& cost, double lambda,
                             double reach, Eigen::VectorXd& s) {
  // In typical differences. It is about √ε, below which a minimum is flat to rounding.
  constexpr double relative_resolution = 2e-8;
  constexpr int most_rounds = 3000;  // a cap on the work
  const double smallest = relative_resolution * typical_difference(problem);
  MoveChoices choices(problem.size());
  for (int round = 0; round < most_rounds && reach > smallest; ++round) {
    const int last = choose_moves(problem, cost, lambda, reach, s, choices);
    if (!apply_moves(choices, last, reach, s)) reach /= 2;
  }
  return reach <= smallest;
}

}  // namespace saltus::detail
