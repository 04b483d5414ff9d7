#pragma once

#include <vector>

#include <saltus/detail/penalised/problem.hpp>

namespace saltus::detail {

/// Factors Σ w (target − x)² + Σ weight·(u(x) − centre)². The callables take a node, and `penalty`
/// gives the centre and the weight of the difference that ends there.
template <std::invocable<Index> Target, std::invocable<Index> QuadraticTerm>
void factor_least_squares(const PenalisedProblem& problem, const Target& target,
                          const QuadraticTerm& penalty, BandedLeastSquares& squares) {
  squares.reset(problem.size(), problem.order());
  Index next = problem.first_difference();
  for (Index i = 0; i < problem.size(); ++i) {
    problem.report_at(i);
    squares.add(i, {1}, target(i), problem.weight(i));
    for (; next < problem.size() && next <= i + problem.order(); ++next) {
      const auto [centre, weight] = penalty(next);
      problem.add_difference(squares, next, centre, weight);
    }
  }
}

/// The quadratic penalty: one banded solve.
inline NodeSolution solve_quadratic(const PenalisedProblem& problem, double lambda,
                                    bool with_freedom) {
  // As good as 0 and infinity, but the first still fills the gaps, and the second yields to a
  // pinned start.
  constexpr double least_lambda = 1e-100;
  constexpr double largest_lambda = 1e100;
  BandedLeastSquares squares;
  lambda = std::clamp(lambda, least_lambda, largest_lambda);
  factor_least_squares(
      problem, [&](Index i) { return problem.value(i); },
      [&](Index i) { return std::pair{0.0, lambda / problem.span(i)}; }, squares);
  NodeSolution solution{long_array<Eigen::VectorXd>(problem.size())};
  squares.solve(solution.values.data());
  if (problem.is_pinned()) solution.values[0] = 0;
  if (!with_freedom) return solution;
  problem.report();
  solution.degrees_of_freedom = 0;
  for (Index i = 0; const double variance : squares.inverse_diagonal()) {
    if (problem.is_measured(i)) solution.degrees_of_freedom += problem.weight(i) * variance;
    ++i;
  }
  return solution;
}

}  // namespace saltus::detail
