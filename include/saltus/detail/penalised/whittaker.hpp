#pragma once

#include <vector>

#include <saltus/detail/penalised/problem.hpp>

namespace saltus::detail {

/// Factors Σ w (target − x)² + Σ stiffness·(u(x) − pull)², where the callables take a node.
template <std::invocable<Index> Target, std::invocable<Index> Spring>
void factor_least_squares(const PenalisedProblem& problem, const Target& target,
                          const Spring& spring, BandedLeastSquares& squares) {
  squares.reset(problem.size(), problem.order());
  Index next = problem.first_difference();
  for (Index i = 0; i < problem.size(); ++i) {
    squares.add(i, {1}, target(i), problem.weight(i));
    for (; next < problem.size() && next <= i + problem.order(); ++next) {
      const auto [pull, stiffness] = spring(next);
      problem.add_difference(squares, next, pull, stiffness);
    }
  }
}

/// The quadratic penalty: one banded solve.
inline NodeSolution solve_quadratic(const PenalisedProblem& problem, double lambda,
                                    bool with_freedom) {
  BandedLeastSquares squares;
  lambda = std::clamp(lambda, 1e-100, 1e100);  // the limits, which still fill the gaps
  factor_least_squares(
      problem, [&](Index i) { return problem.value(i); },
      [&](Index i) { return std::pair{0.0, lambda / problem.span(i)}; }, squares);
  NodeSolution solution{long_array<Eigen::VectorXd>(problem.size())};
  squares.solve(solution.values.data());
  if (problem.is_pinned()) solution.values[0] = 0;
  if (!with_freedom) return solution;
  solution.freedom = 0;
  for (Index i = 0; const double variance : squares.inverse_diagonal()) {
    if (problem.is_measured(i)) solution.freedom += problem.weight(i) * variance;
    ++i;
  }
  return solution;
}

}  // namespace saltus::detail
