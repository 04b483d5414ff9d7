#pragma once

#include <Eigen/Core>
#include <complex>
#include <concepts>

namespace saltus {

/// The order of an operator whose number of poles is known only at run time.
inline constexpr int dynamic_order = Eigen::Dynamic;

/// A whitening operator L = ∏ (D − r_k), given by its poles r_k.
template <class O>
concept Operator = std::copy_constructible<O> && requires(const O& whitening) {
  { O::order } -> std::convertible_to<int>;
  { whitening.poles()[0] } -> std::convertible_to<std::complex<double>>;
};

}  // namespace saltus
