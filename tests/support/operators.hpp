#pragma once

#include <complex>
#include <vector>

#include "support/common.hpp"

using Complex = std::complex<double>;

/// Real, repeated, conjugate and purely imaginary poles, of orders 1 to 4.
inline std::vector<Poles<>> sample_operators() {
  return {Poles<>{-0.4},
          Poles<>{0, 0},
          Poles<>{0, -0.5},
          Poles<>{-0.7, -0.7},
          Poles<>{Complex(-0.1, 1.2), Complex(-0.1, -1.2)},
          Poles<>{Complex(0, 0.8), Complex(0, -0.8)},
          Poles<>{0, 0, 0},
          Poles<>{-0.3, -1, Complex(-0.2, 0.9), Complex(-0.2, -0.9)}};
}

/// Simpson's rule.
template <class F>
double integral(const F& function, double from, double to, int pairs = 400) {
  const double h = (to - from) / (2 * pairs);
  double sum = function(from) + function(to);
  for (int k = 1; k < 2 * pairs; ++k) sum += (k % 2 == 0 ? 2 : 4) * function(from + k * h);
  return sum * h / 3;
}
