#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <vector>

#include <saltus/detail/numerics/special.hpp>
#include <saltus/operators/poles.hpp>

namespace saltus {

/// A Bessel low-pass filter that passes half the power at `cutoff`, in cycles per unit of time.
///
/// Steps take one of an operator's eight poles. So an order from 8 to 10 gets the filter of order
/// 7, whose response has nearly the same shape, and comes 0.035 / cutoff sooner for each order
/// dropped.
inline Poles<> bessel(int order, double cutoff) {
  using Complex = std::complex<double>;
  constexpr int sweeps = 100;  // both iterations reach the last digit in under 60
  detail::require_within("a Bessel filter's order", order, 1, 10);
  detail::require_positive("a Bessel filter's cutoff", cutoff);
  const int n = std::min(order, detail::most_poles - 1);
  // The reverse Bessel polynomial: θₖ = (2k − 1) θₖ₋₁ + s² θₖ₋₂.
  const auto theta = [n](Complex s) {
    Complex before = 1;
    Complex now = s + 1.0;
    for (int k = 2; k <= n; ++k)
      before = std::exchange(now, double(2 * k - 1) * now + s * s * before);
    return now;
  };
  // Its roots by Weierstrass's iteration, and the half-power frequency by bisection.
  std::vector<Complex> roots(n);
  for (int k = 0; k < n; ++k) roots[k] = std::polar(double(n), 2 * detail::pi * (k + 0.3) / n);
  double low = 0;
  double high = n + 1;
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    for (int k = 0; k < n; ++k) {
      Complex others = 1;
      for (int j = 0; j < n; ++j) others *= j == k ? 1 : roots[k] - roots[j];
      roots[k] -= theta(roots[k]) / others;
    }
    const double middle = (low + high) / 2;
    (std::norm(theta({0, middle})) < 2 * std::norm(theta(0)) ? low : high) = middle;
  }
  std::ranges::sort(roots, {}, [](Complex root) { return -root.imag(); });
  const double scale = 2 * detail::pi * cutoff / low;
  std::vector<Complex> poles(n % 2, scale * roots[n / 2].real());
  for (int k = 0; k < n / 2; ++k)
    poles.insert(poles.end(), {scale * roots[k], scale * conj(roots[k])});
  return Poles<>(poles);
}

}  // namespace saltus
