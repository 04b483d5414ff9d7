#pragma once

#include <utility>

#include <saltus/model/correlated_noise.hpp>

namespace saltus {

/// Parts and noise that multiply: the model is that of the logarithm of the values. Estimates and
/// the sizes of events are in the values' own units, and the parts add up to the logarithm.
template <class N = GaussianNoise>
  requires(detail::AnyNoisePolicy<N> && !ObservationPolicy<N>)
struct Multiplying {
  N noise;
};

template <class N>
Multiplying(N) -> Multiplying<N>;

namespace detail {

template <class N>
inline constexpr bool is_multiplying<Multiplying<N>> = true;

}  // namespace detail
}  // namespace saltus
