#pragma once

#include <algorithm>
#include <cmath>

#include <saltus/detail/penalised/global_minimum.hpp>
#include <saltus/detail/penalised/taut_string.hpp>
#include <saltus/detail/penalised/trend_filter.hpp>

/// Which method solves which problem.
namespace saltus::detail {

template <Deferred = void>
NodeSolution solve_absolute(const PenalisedProblem& problem, double lambda) {
  return problem.system().is_first_derivative() ? solve_taut_string(problem, lambda)
                                                : solve_trend_filter(problem, lambda);
}

/// Any penalty. For L = D the minimum is global. Otherwise it is the lower of two local minima,
/// reached from the data and from a smooth fit.
template <Deferred = void>
NodeSolution solve_general(const PenalisedProblem& problem, const Cost& cost, double lambda) {
  if (lambda == 0) return solve_quadratic(problem, 0, false);
  if (problem.system().is_first_derivative()) return GlobalMinimum(problem, cost, lambda).solve();
  // The smooth fit is that of the parabola which meets Ψ at this share of a typical difference. It
  // is a choice: the signal's differences are smaller than the data's.
  constexpr double matched_share = 0.25;
  constexpr double least_unit = 1e-100;  // for data that are all 0; its square is still positive
  const double matched = matched_share * std::max(typical_difference(problem), least_unit);
  NodeSolution best;
  double least = infinity;
  for (const double smoothing :
       {0.0, lambda * (cost.value(matched, 1) - cost.value(0, 1)) / square(matched)}) {
    NodeSolution solution = solve_quadratic(problem, smoothing, false);
    solution.converged = descend_by_newton(problem, cost, lambda, solution.values);
    solution.global = false;
    const double objective = problem.objective(solution.values.data(), lambda, cost.value);
    if (best.values.size() == 0 || objective < least) least = objective, best = std::move(solution);
  }
  return best;
}

#ifdef SALTUS_INSTANCE
SALTUS_INSTANCE NodeSolution solve_absolute(const PenalisedProblem&, double);
SALTUS_INSTANCE NodeSolution solve_general(const PenalisedProblem&, const Cost&, double);
#endif

}  // namespace saltus::detail
