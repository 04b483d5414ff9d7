#pragma once

#include <algorithm>
#include <cmath>

#include <saltus/detail/penalised/global_minimum.hpp>
#include <saltus/detail/penalised/taut_string.hpp>
#include <saltus/detail/penalised/trend_filter.hpp>

/// Which method solves which problem.
namespace saltus::detail {

inline NodeSolution solve_absolute(const PenalisedProblem& problem, double lambda) {
  return problem.system().is_first_derivative() ? solve_taut_string(problem, lambda)
                                                : solve_trend_filter(problem, lambda);
}

/// Any penalty. For L = D the minimum is global. Otherwise it is the lower of two local minima,
/// reached from the data and from a smooth fit.
inline NodeSolution solve_general(const PenalisedProblem& problem, const Cost& cost,
                                  double lambda) {
  if (lambda == 0) return solve_quadratic(problem, 0, false);
  if (problem.system().is_first_derivative()) return GlobalMinimum(problem, cost, lambda).solve();
  const double unit = std::max(typical_difference(problem), 1e-100);
  NodeSolution best;
  double least = infinity;
  for (const double smoothing :
       {0.0, lambda * (cost.value(unit / 4, 1) - cost.value(0, 1)) / square(unit / 4)}) {
    NodeSolution solution = solve_quadratic(problem, smoothing, false);
    solution.converged = descend_by_newton(problem, cost, lambda, solution.values);
    solution.global = false;
    const double objective = problem.objective(solution.values.data(), lambda, cost.value);
    if (best.values.size() == 0 || objective < least) least = objective, best = std::move(solution);
  }
  return best;
}

}  // namespace saltus::detail
