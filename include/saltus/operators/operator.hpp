#pragma once

#include <complex>
#include <concepts>

#include <saltus/detail/numerics/instruction_set.hpp>

namespace saltus {

/// The order of an operator whose number of poles is known only at run time.
inline constexpr int dynamic_order = -1;

/// A whitening operator L = ∏ (D − r_k), given by its poles r_k.
template <class O>
concept Operator = requires(const O& whitening) {
  { O::order } -> std::convertible_to<int>;
  { whitening.poles()[0] } -> std::convertible_to<std::complex<double>>;
} && std::copy_constructible<O>;

namespace detail {

template <class O>
concept FirstDerivative = O::order == 1 && O::is_derivative;

}  // namespace detail
}  // namespace saltus
