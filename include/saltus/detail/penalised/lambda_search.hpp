#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include <saltus/detail/penalised/problem.hpp>

namespace saltus::detail {

using Solver = std::function<NodeSolution(const PenalisedProblem&, double lambda)>;

/// The λ of least risk: steps of a factor 3 from `guess` until the risk has stopped falling on
/// both sides, then halved steps about the best.
inline double minimise_over_lambda(const std::function<double(double)>& risk, double guess) {
  // Choices, which trade solves against the precision of λ. Four halvings find it to 3^(1/16), or 7
  // %.
  constexpr double stride = 3;
  constexpr int halvings = 4;
  constexpr int most_failures = 2;   // in a row, so that one ripple in the risk does not end a side
  constexpr int most_strides = 100;  // a cap: a factor of 5e47
  constexpr double plateau = 1e-9;   // a smaller relative fall is taken for none
  double best = guess;
  double least = risk(guess);
  const auto improves = [&](double lambda) {
    const double value = risk(lambda);
    if (!(value < least)) return false;
    const bool clearly = least - value > plateau * std::abs(least);
    least = value;
    best = lambda;
    return clearly;
  };
  for (const double factor : {stride, 1 / stride}) {
    double lambda = guess;
    for (int k = 0, failures = best > guess ? most_failures : 0;
         k < most_strides && failures < most_failures; ++k) {
      failures = improves(lambda *= factor) ? 0 : failures + 1;
    }
  }
  for (int halving = 1; halving <= halvings; ++halving) {
    const double factor = std::pow(stride, std::ldexp(1.0, -halving));
    const double centre = best;
    improves(centre * factor);
    improves(centre / factor);
  }
  return best;
}

/// Stein's unbiased estimate of Σ w (ŝ − s)², but for a constant.
inline double lambda_by_sure(const PenalisedProblem& problem, const Solver& solve, double noise_sd,
                             double guess) {
  return minimise_over_lambda(
      [&](double lambda) {
        const NodeSolution solution = solve(problem, lambda);
        return problem.misfit(solution.values.data()) +
               2 * square(noise_sd) * solution.degrees_of_freedom;
      },
      guess);
}

/// Cross-validation for estimators that jump as the data move, where Stein's formula fails.
///
/// With z drawn like the noise, y + αz and y − z/α have independent errors: the first is fitted,
/// the second scores the fit. Unlike leaving samples out, this measures denoising, not prediction.
/// The draws are seeded, and each is used with both signs.
inline double lambda_by_cross_validation(const PenalisedProblem& problem, const Solver& solve,
                                         double noise_sd, double guess) {
  // A choice between bias and variance: the fitted copy has 1 + α² = 1.09 times the noise's
  // variance, and the scoring copy 1 + 1/α² = 12 times.
  constexpr double alpha = 0.3;
  // A short trace gets several draws, to score about this many samples. Both are caps on the work.
  constexpr Index scored_samples = 4000;
  constexpr Index most_draws = 16;
  Random random(1);  // NOLINT(*-msc*): the choice must be repeatable
  std::vector<std::vector<double>> changes;
  std::vector<PenalisedProblem> trainings;
  for (Index draw = 0; draw < std::clamp<Index>(scored_samples / problem.size(), 1, most_draws);
       ++draw) {
    std::vector<double> change(problem.size());
    for (Index i = 0; i < problem.size(); ++i) {
      problem.report_at(i);
      if (problem.is_measured(i))
        change[i] = alpha * noise_sd * standard_normal(random) / std::sqrt(problem.weight(i));
    }
    for (int sign = 0; sign < 2; ++sign) {
      problem.report();
      trainings.push_back(problem.moved(changes.emplace_back(change)));
      for (double& value : change) value = -value;
    }
  }
  return minimise_over_lambda(
      [&](double lambda) {
        double error = 0;
        for (std::size_t k = 0; k < trainings.size(); ++k) {
          const NodeSolution solution =
              solve(trainings[k], lambda * (1 + alpha * alpha));  // its noise is larger
          for (Index i = 0; i < problem.size(); ++i) {
            error += problem.weight(i) * square(problem.value(i) - changes[k][i] / (alpha * alpha) -
                                                solution.values[i]);
          }
        }
        return error;
      },
      guess);
}

}  // namespace saltus::detail
