#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/operators/stencil.hpp>

/// The functions that spline theory attaches to an operator.
namespace saltus {
namespace detail {

inline double green_function(const StateSpace& system, double t) {
  return t < 0 ? 0 : system.response(t)[0];
}

/// Σ d[k] ρ(t − kT). The whole sum, with ρ continued to negative times, is 0; so in the later
/// half of the support the terms still to come are fewer, and cancel less.
inline double l_spline(const StateSpace& system, double step, double t) {
  const int n = system.order();
  if (t < 0 || t >= n * step) return 0;
  const Stencil stencil = even_stencil(system, step);
  const bool from_the_end = 2 * t > n * step && system.fastest() * step < 2;
  double sum = 0;
  for (int k = 0; k <= n; ++k) {
    if ((t < k * step) == from_the_end) sum += stencil[n - k] * system.response(t - k * step)[0];
  }
  return from_the_end ? -sum : sum;
}

}  // namespace detail

/// d_T[0 … n], the coefficients of ∏ (1 − e^{rT} z⁻¹).
template <Operator O>
Eigen::VectorXd taps(const O& whitening, double step) {
  const detail::StateSpace system(whitening);
  const detail::Stencil stencil =
      detail::even_stencil(system, detail::require_positive("step", step));
  Eigen::VectorXd result(system.order() + 1);
  for (int k = 0; k <= system.order(); ++k) result[k] = stencil[system.order() - k];
  return result;
}

/// The generalised differences u[i] = Σ d_T[k] s[i + n − k] of evenly spaced samples.
template <Operator O>
Eigen::VectorXd differences(const O& whitening, double step, const Eigen::VectorXd& samples) {
  const Eigen::VectorXd d = taps(whitening, step);
  Eigen::VectorXd u(std::max<Eigen::Index>(0, samples.size() - d.size() + 1));
  for (Eigen::Index i = 0; i < u.size(); ++i) {
    u[i] = 0;
    for (Eigen::Index k = 0; k < d.size(); ++k) u[i] += d[k] * samples[i + d.size() - 1 - k];
  }
  return u;
}

/// ρ(t), the causal solution of L ρ = δ.
template <Operator O>
double green_function(const O& whitening, double t) {
  return detail::green_function(detail::StateSpace(whitening), detail::require_finite("t", t));
}

/// β(t) = (L_d ρ)(t), which vanishes outside [0, n·step).
template <Operator O>
double l_spline(const O& whitening, double step, double t) {
  return detail::l_spline(detail::StateSpace(whitening), detail::require_positive("step", step),
                          detail::require_finite("t", t));
}

/// h(t, τ) in s(t) = ∫ h(t, τ) w(τ) dτ. It is ρ(t − τ) if every pole is stable. With m poles on
/// the imaginary axis, s and its first m − 1 derivatives are made to vanish at t = 0.
template <Operator O>
double shaping_kernel(const O& whitening, double t, double tau) {
  const detail::StateSpace system(whitening);
  double kernel = detail::green_function(
      system, detail::require_finite("t", t) - detail::require_finite("tau", tau));
  std::vector<std::complex<double>> marginal = system.poles();
  std::erase_if(marginal, [](std::complex<double> pole) { return pole.real() < 0; });
  if (tau > 0 || marginal.empty()) return kernel;
  const auto at_zero = system.response(-tau);
  const auto carried = detail::StateSpace(marginal).transition(t)[0];
  for (std::size_t k = 0; k < marginal.size(); ++k) kernel -= carried[k] * at_zero[k];
  return kernel;
}

/// One step of the state (s, s′, …): x ← matrix·x + e.
struct StateTransition {
  Eigen::MatrixXd matrix;
  Eigen::MatrixXd covariance;  ///< Of e, for white noise of unit variance.
};

template <Operator O>
StateTransition state_transition(const O& whitening, double step) {
  const detail::StateSpace system(whitening);
  const int n = system.order();
  const auto matrix = system.transition(detail::require_positive("step", step));
  const auto factors = system.covariance(step);
  detail::StateSpace::Matrix covariance{};
  for (int j = 0; j < n; ++j) {
    detail::add_square<detail::dynamic_size>(n, covariance, factors.diagonal[j],
                                             detail::column_of(n, factors, j));
  }
  StateTransition result{Eigen::MatrixXd(n, n), Eigen::MatrixXd(n, n)};
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < n; ++j) {
      result.matrix(i, j) = matrix[i][j];
      result.covariance(i, j) = covariance[std::max(i, j)][std::min(i, j)];
    }
  }
  return result;
}

}  // namespace saltus
