#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>

#include <saltus/detail/numerics/banded_qr.hpp>
#include <saltus/operators/state_space.hpp>

/// The weights on n + 1 samples, oldest first, that cancel every solution of L s = 0.
namespace saltus::detail {

using Stencil = BandedLeastSquares::Row;

/// At an even step T: the product of the factors 1 − e^{rT} z⁻¹.
inline Stencil even_stencil(const StateSpace& system, double step) {
  std::array<std::complex<double>, most_poles + 1> taps{1.0};
  for (int degree = 0; const std::complex<double> pole : system.poles()) {
    for (int k = ++degree; k > 0; --k) taps[k] -= std::exp(pole * step) * taps[k - 1];
  }
  Stencil stencil{};
  for (int k = 0; k <= system.order(); ++k) stencil[system.order() - k] = taps[k].real();
  return stencil;
}

/// The weights that give a solution of L s = 0 at `time` from its values at n ascending times.
inline Stencil null_space_weights(const StateSpace& system, const Stencil& times, double time) {
  const int n = system.order();
  if (n == 1) return {std::exp(system.poles()[0].real() * (time - times[0]))};
  std::array<StateSpace::Vector, most_poles + 1> values{};
  for (int j = 0; j <= n; ++j)
    values[j] = system.transition((j < n ? times[j] : time) - times[0])[0];
  BandedLeastSquares equations;
  equations.reset(n, n - 1);
  const double span = std::max(times[n - 1] - times[0], std::abs(time - times[0]));
  for (int k = 0; k < n; ++k) {
    Stencil row{};
    for (int j = 0; j < n; ++j) row[j] = values[j][k];
    equations.add(0, row, values[n][k], std::pow(span, -2 * k));
  }
  Stencil weights{};
  equations.solve(weights.data());
  return weights;
}

/// At any ascending times. For Dⁿ it is the change in the divided difference that estimates
/// s⁽ⁿ⁻¹⁾, in units of `step`; other operators are given the same weight on the newest sample.
inline Stencil uneven_stencil(const StateSpace& system, const Stencil& times, double step) {
  const int n = system.order();
  const auto polynomial_weight = [&](int j) {
    double weight = (times[n] - times[0]) / step / n;
    for (int k = 0, factor = 1; k <= n; ++k) {
      if (k != j) weight *= step * factor++ / (times[j] - times[k]);
    }
    return weight;
  };
  Stencil stencil =
      system.is_derivative() ? Stencil{} : null_space_weights(system, times, times[n]);
  stencil[n] = polynomial_weight(n);
  for (int j = 0; j < n; ++j)
    stencil[j] = system.is_derivative() ? polynomial_weight(j) : -stencil[n] * stencil[j];
  return stencil;
}

}  // namespace saltus::detail
