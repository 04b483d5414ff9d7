#pragma once

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <complex>
#include <vector>

#include <saltus/operators/poles.hpp>

namespace saltus {

/// The operator Σ coefficients[k] Dᵏ, divided by its leading coefficient. That factor belongs to
/// the scale of the law: a_n Dⁿ s + … = w is this operator driven by w / a_n.
template <int Order = dynamic_order>
Poles<Order> from_coefficients(std::vector<double> coefficients) {
  for (const double coefficient : coefficients)
    detail::require_finite("a coefficient", coefficient);
  if (coefficients.size() < 2 || coefficients.size() > detail::most_poles + 1 ||
      coefficients.back() == 0) {
    detail::refuse("an operator needs 2 to ", detail::most_poles + 1,
                   " coefficients, the last of them not 0");
  }
  std::vector<std::complex<double>> poles;
  for (; coefficients.front() == 0; coefficients.erase(coefficients.begin())) poles.emplace_back(0);
  const Eigen::Index size = std::ssize(coefficients) - 1;
  if (size == 0) return Poles<Order>(std::move(poles));

  // The roots are the eigenvalues of the companion matrix, in units of their geometric mean.
  const double unit =
      std::pow(std::abs(coefficients.front() / coefficients.back()), 1 / double(size));
  // One type for every order, but dependent on it, so that only callers compile the solver.
  using Companion = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0 * Order>;
  Companion companion = Companion::Zero(size, size);
  for (Eigen::Index k = 0; k < size; ++k) {
    companion(size - 1, k) = -coefficients[k] / coefficients.back() * std::pow(unit, k - size);
    if (k > 0) companion(k - 1, k) = 1;
  }
  const Eigen::EigenSolver<Companion> solver(companion, false);
  for (const std::complex<double> root : solver.eigenvalues()) {
    const double rounding = root.real() > 0 ? 1e-7 : 1e-14;  // repeated roots split by √ε
    poles.emplace_back(std::abs(root.real()) < rounding * std::abs(root) ? 0 : unit * root.real(),
                       unit * root.imag());
  }
  return Poles<Order>(std::move(poles));
}

}  // namespace saltus
