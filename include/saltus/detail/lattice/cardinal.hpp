#pragma once

#include <Eigen/Core>
#include <cmath>
#include <numbers>

#include <saltus/detail/numerics/chebyshev.hpp>

namespace saltus::detail {

/// The function that interpolates lattice values: sinc(u)·exp(−u² / 2r²). Its spectrum is flat
/// up to a smooth step at the Nyquist frequency, and it has died out 16 points away.
struct Cardinal {
  static constexpr int reach = 16;
  static constexpr double radius = 2.5;

  /// Values at the points −16 … 15 about a centre.
  using Taps = Eigen::Array<double, 2 * reach, 1>;

  static double spectrum(double theta) {
    constexpr double rate = radius / std::numbers::sqrt2;
    return 0.5 * (std::erfc((theta - pi) * rate) - std::erfc((theta + pi) * rate));
  }

  /// The weights that give the value at t, for |t| ≤ 1.
  static Taps weights(double t) {
    static const Taps signs = Taps::NullaryExpr([](Index j) { return j % 2 == 0 ? 1.0 : -1.0; });
    const Taps u = t - Taps::LinSpaced(-reach, reach - 1);
    if (t == std::round(t)) return (u == 0).cast<double>();
    const double sine = std::sin(pi * (t - std::round(t))) * (std::abs(t) < 0.5 ? 1 : -1);
    return sine / pi * signs / u * (u.square() * (-0.5 / square(radius))).exp();
  }

  /// The interpolant on [−1, 1].
  static Chebyshev interpolant(const Taps& taps) { return {series() * taps.matrix()}; }

  /// The interpolant's integral over (−∞, −1].
  static double mass_below(const Taps& taps) {
    static const Taps shares = [] {
      Taps share;
      share[reach - 1] = 0.5;
      for (int j = reach; j < 2 * reach; ++j) {
        const Chebyshev integral = Chebyshev{series().col(j)}.antiderivative();
        share[j] = share[j - 1] - integral(0.0);
      }
      for (int j = 0; j < reach - 1; ++j) share[j] = 1 - share[2 * reach - 2 - j];
      return share;
    }();
    return (shares * taps).sum();
  }

 private:
  using Series = Eigen::Matrix<double, Chebyshev::size, 2 * reach>;

  static const Series& series() {
    static const Series matrix = [] {
      Series values;
      for (int node = 0; node < Chebyshev::size; ++node) {
        values.row(node) = weights(Chebyshev::nodes()[node]).matrix().transpose();
      }
      for (auto column : values.colwise()) column = Chebyshev::through(column).coefficients;
      return values;
    }();
    return matrix;
  }
};

}  // namespace saltus::detail
