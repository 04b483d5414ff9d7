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
  std::vector<double> sizes;
  for (Index i = 1; i < problem.size(); ++i) {
    if (problem.value(i) != problem.value(i - 1))
      sizes.push_back(std::abs(problem.value(i) - problem.value(i - 1)));
  }
  return sizes.empty() ? std::abs(problem.value(0)) : median(std::move(sizes));
}

/// Newton's method, for any operator. Where Ψ bends down, its curvature is replaced by a little
/// of Ψ′/u. A step that fails is retaken with all of it, which majorises Ψ and so must descend.
inline bool descend_by_newton(const PenalisedProblem& problem, const Cost& cost, double lambda,
                              Eigen::VectorXd& s) {
  const double unit = typical_difference(problem);
  const auto derivatives = [&](double u, double span) -> std::array<double, 2> {
    if (cost.derivatives) return cost.derivatives(u, span);
    const double change = 1e-4 * std::abs(u);
    return {(cost.value(u + change, span) - cost.value(u - change, span)) / (2 * change), 0};
  };
  BandedLeastSquares squares;
  Eigen::VectorXd trial(s.size());
  double objective = problem.objective(s.data(), lambda, cost.value);
  double caution = cost.derivatives ? 0.01 : 1;
  for (int iteration = 0; iteration < 2000; ++iteration) {
    const auto spring = [&](Index i) {
      const double u = problem.difference(s.data(), i);
      const double away = std::max(std::abs(u), 1e-7 * unit + 1e-150);
      const auto [slope, curvature] = derivatives(away, problem.span(i));
      const double stiffness = std::max({curvature, caution * slope / away, 1e-200});
      return std::pair{-u * slope / away / stiffness, 0.5 * lambda * stiffness};
    };
    factor_least_squares(
        problem, [&](Index i) { return problem.value(i) - s[i]; }, spring, squares);
    squares.solve(trial.data());
    if (problem.is_pinned()) trial[0] = 0;
    double largest = 0;
    for (Index i = 0; i < s.size(); ++i) {
      largest = std::max(largest, std::abs(trial[i]) - 1e-14 * std::abs(s[i]));
      trial[i] += s[i];
    }
    const double lower = problem.objective(trial.data(), lambda, cost.value);
    if (lower <= objective * (1 + 1e-14)) {
      s.swap(trial);
      if (largest <= 1e-9 * unit || (!cost.derivatives && objective - lower < 1e-11 * objective))
        return true;
      objective = lower;
      if (cost.derivatives) caution = std::max(0.5 * caution, 1e-3);
    } else if (caution < 1) {
      caution = std::min(1.0, 8 * caution);
    } else {
      return largest <= 1e-4 * unit;
    }
  }
  return false;
}

/// For L = D and a Ψ that may have a cusp: every node moves by −h, 0 or h, the best of the 3^N
/// joint moves being found by dynamic programming, and h is halved when none helps. Nodes that
/// move together stay exactly equal.
inline bool descend_by_moves(const PenalisedProblem& problem, const Cost& cost, double lambda,
                             double reach, Eigen::VectorXd& s) {
  const Index size = problem.size();
  const double smallest = 2e-8 * typical_difference(problem);
  std::vector<std::array<std::uint8_t, 3>> choices(size);
  for (int round = 0; round < 3000 && reach > smallest; ++round) {
    std::array<double, 3> best{};
    for (Index i = 0; i < size; ++i) {
      std::array<double, 5> edge{};
      double rounding = 0;
      if (i > 0) {
        for (int k = 0; k < 5; ++k)
          edge[k] = lambda * cost.value(s[i] - s[i - 1] + (k - 2) * reach, problem.span(i));
        rounding =
            1e-15 * (edge[2] + lambda) + 4e-16 * std::abs(s[i] * (edge[3] - edge[1])) / reach;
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
    bool moved = false;
    for (Index i = size - 1; i >= 0; at = choices[i--][at]) {
      const double before = std::exchange(s[i], s[i] + (at - 1) * reach);
      moved = moved || s[i] != before;
    }
    if (!moved) reach /= 2;
  }
  return reach <= smallest;
}

}  // namespace saltus::detail
