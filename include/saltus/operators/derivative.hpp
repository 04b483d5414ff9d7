#pragma once

#include <array>
#include <complex>

#include <saltus/operators/operator.hpp>

namespace saltus {

/// L = Dⁿ. Sparse innovations give steps for n = 1, and straight lines with kinks for n = 2.
template <int Order = 1>
  requires(Order >= 1 && Order <= 8)
struct Derivative {
  static constexpr int order = Order;
  static constexpr bool is_derivative = true;

  [[nodiscard]] static std::array<std::complex<double>, Order> poles() { return {}; }
};

}  // namespace saltus
