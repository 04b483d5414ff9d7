#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <functional>

#include <saltus/detail/penalised/factorised_descent.hpp>
#include <saltus/detail/penalised/increment_cost.hpp>
#include <saltus/estimators/options.hpp>
#include <saltus/estimators/penalised.hpp>
#include <saltus/laws/cauchy.hpp>

namespace saltus {

namespace detail {

/// For L = D. Three laws have a penalty in closed form, and so a faster solver.
template <std::floating_point Scalar, Law L>
PointEstimate<Scalar> first_order_map(const L& law, const PenalisedProblem& problem,
                                      double lambda) {
  const double unit_step = problem.typical_step();
  double shortest = problem.size() > 1 ? infinity : 1;
  double longest = problem.size() > 1 ? 0 : 1;
  for (Index i = 1; i < problem.size(); ++i) {
    shortest = std::min(shortest, problem.span(i));
    longest = std::max(longest, problem.span(i));
  }
  const LevyModel model(law);
  require_bounded_density(model, shortest * unit_step);

  // Solves with Ψ = factor · penalty.
  const auto solve = [&]<Penalty P>(const P& penalty, double factor) {
    const auto psi = [&](double u, double span) { return factor * penalty_at(penalty, u, span); };
    return point_estimate<Scalar>(
        problem, solve_penalised(problem, penalty, lambda * factor, false), lambda, psi, {});
  };
  if constexpr (GaussianLaw<L>) {
    return solve(Quadratic{}, 0.5 / (law.variance() * unit_step));
  } else if constexpr (std::same_as<L, Cauchy>) {
    return solve(Logarithmic{law.scale() * unit_step}, 1);
  } else {
    if constexpr (std::derived_from<L, VarianceGamma>) {
      const auto is_laplace = [&](double span) {
        return std::abs(law.shape() * unit_step * span - 1) < 1e-9;
      };
      if (is_laplace(shortest) && is_laplace(longest) && problem.line().is_complete()) {
        return solve(TotalVariation{}, 1 / law.scale());
      }
    }
    return solve(increment_cost(model, problem).value, 1);
  }
}

template <std::floating_point Scalar>
PointEstimate<Scalar> factorised_map(const LevyModel& model, bool is_gaussian,
                                     const PenalisedProblem& problem, double lambda) {
  const double step = problem.typical_step();
  for (Index i = 1; i < problem.size(); ++i) {
    const double here = problem.time(i) - problem.time(i - 1);
    if (std::abs(here - step) > 1e-6 * step) {
      refuse("MAP for an operator other than D needs even times, but the step to ", problem.time(i),
             " is ", rounded(here, 12), ", not ", rounded(step, 12),
             "; mark gaps as missing values, or use MMSE");
    }
  }
  if (model.has_atom()) require_bounded_density(model, step);
  const FactorisedPrior prior(model.exponent, model.tail, problem.system(), step,
                              [&] { problem.report(); });
  FactorisedDescent descent(problem, prior, lambda);
  NodeSolution solution = descent.solve();
  const double objective = descent.objective(solution.values);
  solution.global = is_gaussian;
  PointEstimate<Scalar> result =
      point_estimate<Scalar>(problem, std::move(solution), lambda, Quadratic{}, {});
  result.objective = objective;
  return result;
}

/// Poses the problem, and returns solve(problem, λ).
template <std::floating_point Scalar>
PointEstimate<Scalar> map_by(
    const std::function<PointEstimate<Scalar>(const PenalisedProblem&, double)>& solve,
    const StateDynamics& dynamics, const Observations<Scalar>& data, const NoiseLevel& noise,
    const MapOptions& options) {
  const Timeline line(data.times(), data.values(), noise.per_sample(), options.at);
  Pulse pulse(options.progress, line.size(), 1);
  const PenalisedProblem problem(line, dynamics.system, dynamics.start == Start::zero,
                                 dynamics.level, false, pulse);
  return solve(problem, 2 * square(noise.sd()));
}

#ifdef SALTUS_INSTANCE
SALTUS_INSTANCE PointEstimate<> factorised_map(const LevyModel&, bool, const PenalisedProblem&,
                                               double);
#endif

}  // namespace detail

/// The most probable signal at the nodes: the minimiser of Σ w (y − s)² + 2 sd² Σ Ψ_T(u), where
/// Ψ_T = −log p_u at the actual step, shifted to Ψ_T(0) = 0. Throws if that is degenerate.
///
/// For operators other than D, of order up to 3 and on even times, it rests on the factorised
/// prior of `DifferencePrior`, which from order 2 on is an approximation.
template <Law L, Operator O, Data D>
PointEstimate<detail::ScalarOf<D>> map(const Process<L, O>& process, const D& data,
                                       const GaussianNoise& noise, const MapOptions& options = {}) {
  static_assert(!detail::AsymmetricLaw<L>, "map needs a symmetric law; use mmse");
  using Scalar = detail::ScalarOf<D>;
  const auto solve = [&](const detail::PenalisedProblem& problem, double lambda) {
    if constexpr (detail::FirstDerivative<O>) {
      return detail::first_order_map<Scalar>(process.law(), problem, lambda);
    } else {
      return detail::factorised_map<Scalar>(detail::LevyModel(process.law()),
                                            detail::GaussianLaw<L>, problem, lambda);
    }
  };
  return detail::map_by<Scalar>(solve, detail::state_dynamics(process),
                                detail::observations_of(data), noise.level(), options);
}

}  // namespace saltus
