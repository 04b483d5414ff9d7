#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <functional>
#include <vector>

#include <saltus/detail/engine/rows.hpp>
#include <saltus/detail/penalised/between_nodes.hpp>
#include <saltus/detail/penalised/lambda_search.hpp>
#include <saltus/detail/penalised/solvers.hpp>
#include <saltus/estimators/noise_level.hpp>
#include <saltus/estimators/options.hpp>
#include <saltus/estimators/penalties.hpp>
#include <saltus/estimators/point_estimate.hpp>
#include <saltus/model/simulate.hpp>

namespace saltus {

/// λ by SURE, or by cross-validation for a penalty that SURE is not valid for, with the noise
/// level estimated from the data. A `GaussianNoise` in its place does the same with a known level.
struct Automatic {};

/// The λ that comes closest to the true signal, for studies.
struct Oracle {
  Column truth;  ///< One value for each observation.
};

/// A way to set λ: a number, `Automatic`, a `GaussianNoise`, or an `Oracle`.
template <class T>
concept Tuning = detail::Number<T> || std::same_as<T, Automatic> ||
                 std::same_as<T, GaussianNoise> || std::same_as<T, Oracle>;

namespace detail {

template <Penalty P>
double penalty_at(const P& penalty, double u, double span) {
  if constexpr (std::is_invocable_v<const P&, double, double>) {
    return penalty(u, span);
  } else {
    return penalty(u);
  }
}

template <Penalty P>
NodeSolution solve_penalised(const PenalisedProblem& problem, const P& penalty, double lambda,
                             bool with_freedom) {
  if constexpr (std::same_as<P, Quadratic>) {
    return solve_quadratic(problem, lambda, with_freedom);
  } else if constexpr (std::same_as<P, TotalVariation>) {
    return solve_absolute(problem, lambda);
  } else {
    Cost cost{[&](double u, double span) {
      const double value = penalty_at(penalty, u, span);
      if (!std::isfinite(value)) refuse("a penalty must be finite, but at ", u, " it is ", value);
      return value;
    }};
    if constexpr (requires { penalty.derivatives(1.0, 1.0); }) {
      cost.derivatives = [&](double u, double span) { return penalty.derivatives(u, span); };
    }
    return solve_general(problem, cost, lambda);
  }
}

template <Penalty P, Tuning T>
double choose_lambda(const PenalisedProblem& problem, const P& penalty, const T& tuning) {
  constexpr bool stein_holds = std::same_as<P, Quadratic> || std::same_as<P, TotalVariation>;
  const Solver solve = [&](const PenalisedProblem& posed, double lambda) {
    return solve_penalised(posed, penalty, lambda, !std::same_as<T, Oracle>);
  };
  // Where the penalty of a difference of this size weighs as much as a residual of it.
  const auto guess = [&](double size) {
    const double rise = penalty_at(penalty, size, 1) - penalty_at(penalty, 0, 1);
    return rise > 0 ? size * size / rise : 1;
  };
  if constexpr (Number<T>) {
    return require_within("lambda", double(tuning), 0, 1e300);
  } else if constexpr (std::same_as<T, Oracle>) {
    const Timeline& line = problem.line();
    if (tuning.truth.size() != line.rows())
      refuse("there are ", tuning.truth.size(), " true values but ", line.rows(), " observations");
    require_all_finite("truth", tuning.truth);
    return minimise_over_lambda(
        [&](double lambda) {
          const Eigen::VectorXd estimate = at_every_point(problem, solve(problem, lambda).values);
          double error = 0;
          for (Index row = 0; row < line.rows(); ++row)
            error += square(estimate[line.point_of_row(row)] - tuning.truth[row]);
          return error;
        },
        guess(typical_difference(problem)));
  } else {
    const double size = tuning.sd() * typical_level(problem.line());
    return (stein_holds ? lambda_by_sure : lambda_by_cross_validation)(problem, solve, tuning.sd(),
                                                                       guess(size));
  }
}

template <std::floating_point Scalar, std::invocable<double, double> Psi>
PointEstimate<Scalar> point_estimate(const PenalisedProblem& problem, NodeSolution solution,
                                     double lambda, const Psi& psi, const Column& at) {
  PointEstimate<Scalar> result{{},
                               problem.objective(solution.values.data(), lambda, psi),
                               lambda,
                               solution.global ? Optimum::global : Optimum::local,
                               solution.duality_gap};
  if (!solution.converged) result.status = Optimum::not_converged;
  if (at.empty()) {
    result.estimate =
        by_row<Scalar>(at_every_point(problem, std::move(solution.values)), problem.line());
  } else {
    result.estimate = between_nodes(problem, solution.values, at).template cast<Scalar>();
  }
  return result;
}

/// The engines serve only to estimate the noise, for an `Automatic` λ.
template <EngineSet E, Penalty P, std::floating_point Scalar, Tuning T>
PointEstimate<Scalar> penalise(const P& penalty, const StateDynamics& dynamics,
                               const Observations<Scalar>& data, const T& tuning,
                               const PenalisedOptions& options) {
  Column levels;
  if constexpr (std::same_as<T, GaussianNoise>) levels = tuning.level().per_sample();
  const Timeline line = weighted_timeline(data.times(), data.values(), options.weights, levels);
  require_all_finite("at", options.at);
  constexpr int solves_in_search = 15;  // about what the search for λ takes
  Pulse pulse(options.progress, line.size(), Number<T> ? 1 : solves_in_search);
  const PenalisedProblem problem(line, dynamics.system, dynamics.start == Start::zero,
                                 dynamics.level, std::same_as<P, TotalVariation>, pulse);
  double lambda = 0;
  if constexpr (std::same_as<T, Automatic>) {
    const double sd = fitted_noise_sd<E>(dynamics, line, [&] { pulse.beat(); });
    lambda = choose_lambda(problem, penalty, GaussianNoise{sd});
  } else {
    lambda = choose_lambda(problem, penalty, tuning);
  }
  const auto psi = [&](double u, double span) { return penalty_at(penalty, u, span); };
  return point_estimate<Scalar>(problem, solve_penalised(problem, penalty, lambda, false), lambda,
                                psi, options.at);
}

}  // namespace detail

/// Minimises Σ w (y − s)² + λ Σ Ψ(u). Other libraries often halve the first sum; their weight
/// is then λ/2.
template <Penalty P, Operator O, Data D, Tuning T = Automatic>
PointEstimate<detail::ScalarOf<D>> penalised(const Regulariser<P, O>& regulariser, const D& data,
                                             const T& tuning = {},
                                             const PenalisedOptions& options = {}) {
  constexpr detail::EngineSet engines{true, detail::FirstDerivative<O>, !detail::FirstDerivative<O>,
                                      O::order};
  return detail::penalise<detail::serving(engines)>(regulariser.penalty(),
                                                    detail::state_dynamics(regulariser),
                                                    detail::observations_of(data), tuning, options);
}

/// The same, for L = D and a free start.
template <Penalty P, Data D, Tuning T = Automatic>
PointEstimate<detail::ScalarOf<D>> penalised(const P& penalty, const D& data, const T& tuning = {},
                                             const PenalisedOptions& options = {}) {
  return penalised(Regulariser<P>(penalty), data, tuning, options);
}

/// The paper's λ: the best one for each realisation, against its true signal, averaged.
template <Penalty P, Operator O>
double oracle_lambda(const Regulariser<P, O>& regulariser,
                     const std::vector<Simulation>& realisations) {
  if (realisations.empty()) detail::refuse("there are no realisations");
  double sum = 0;
  for (const Simulation& path : realisations) {
    sum += penalised(regulariser, Observations{path.time, path.value}, Oracle{path.truth}).lambda;
  }
  return sum / double(realisations.size());
}

}  // namespace saltus
