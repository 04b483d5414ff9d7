#pragma once

#include <array>
#include <concepts>
#include <utility>

#include <saltus/detail/numerics/pack.hpp>

namespace saltus::detail {

#if __has_builtin(__builtin_shufflevector)

/// Adds the lanes that lie `Width` apart in `a`, and likewise in `b`. The sums alternate in groups
/// of `Width`, so that most shuffles stay within a part of the register, where they are cheapest.
template <Index Width, std::floating_point Scalar>
[[gnu::always_inline]] inline Pack<Scalar> fold(Pack<Scalar> a, Pack<Scalar> b) {
  using P = Pack<Scalar>;
  return [&]<Index... K>(std::integer_sequence<Index, K...>) {
    return P::of(__builtin_shufflevector(a.packet, b.packet,
                                         (K & Width ? P::size + K - Width : K)...)) +
           P::of(__builtin_shufflevector(a.packet, b.packet,
                                         (K & Width ? P::size + K : K + Width)...));
  }(std::make_integer_sequence<Index, P::size>{});
}

/// out[k] = packs[k].sum(), for a power of 2 of packs; whole packs are written. Folding them in
/// pairs takes three operations a pack, where a sum of its own takes up to eight.
template <std::floating_point Scalar, std::size_t Count, Index Width = 1>
[[gnu::always_inline]] inline void store_lane_sums(const std::array<Pack<Scalar>, Count>& packs,
                                                   Scalar* out) {
  using P = Pack<Scalar>;
  if constexpr (Width == P::size) {
    for (std::size_t k = 0; k < Count; ++k) packs[k].store(out + k * P::size);
  } else {
    [&]<std::size_t... K>(std::index_sequence<K...>) {
      store_lane_sums<Scalar, sizeof...(K), 2 * Width>(
          {fold<Width>(packs[2 * K], packs[(2 * K + 1) % Count])...}, out);
    }(std::make_index_sequence<(Count + 1) / 2>{});
  }
}

#else  // GCC before 12

template <std::floating_point Scalar, std::size_t Count>
void store_lane_sums(const std::array<Pack<Scalar>, Count>& packs, Scalar* out) {
  for (const Pack<Scalar>& pack : packs) *out++ = pack.sum();
}

#endif

}  // namespace saltus::detail
