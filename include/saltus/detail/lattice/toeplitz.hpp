#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <concepts>
#include <utility>
#include <vector>

#include <saltus/detail/numerics/fft.hpp>
#include <saltus/detail/numerics/pack.hpp>

/// out[k] = Σ_j in[j] · weights[k − j + n − 1], for n inputs and m outputs, both whole tiles.
namespace saltus::detail {

/// Windows and slices of weights are whole tiles of this many points: a whole number of packs.
inline constexpr Index tile = 16;

/// `Packs` packs of output, summed in registers. To hide the adder's latency there are sums for
/// `Ways` neighbouring inputs, and `Turns` sets of those, which successive packs of input take.
///
/// Inputs one pack apart meet the same weights one pack of output later. So inputs are taken in
/// that order, and each loads one new pack of weights while the others slide along.
template <std::floating_point Scalar, Index Packs, Index Ways, Index Turns = 1>
void toeplitz_block(const Scalar* in, Index n, const Scalar* weights, Scalar* out) {
  using P = Pack<Scalar>;
  [&]<Index... S>(std::integer_sequence<Index, S...>) {
    constexpr Index slots = Packs * Ways;  // slot S is pack S % Packs of way S / Packs
    using Slots = std::array<P, slots>;
    Slots sums{P((void(S), 0))...};
    Slots others = sums;
    for (Index lane = 0; lane < P::size; lane += Ways) {
      const Scalar* column = weights + (n - 1 - lane);
      Slots held{P::load(column + S % Packs * P::size - S / Packs)...};
      const auto add = [&](Slots& to, Index j) {
        ((to[S] = multiply_add(P(in[j + S / Packs]), held[S], to[S])), ...);
      };
      const auto slide = [&] {
        column -= P::size;
        held = {(S % Packs == 0 ? P::load(column - S / Packs) : held[(S + slots - 1) % slots])...};
      };
      for (Index j = lane;; slide()) {
        add(sums, j);
        if constexpr (Turns == 2) slide(), add(others, j + P::size);
        j += Turns * P::size;
        if (j >= n) break;
      }
    }
    if constexpr (Turns == 2) ((sums[S] += others[S]), ...);
    ((S >= Packs ? void(sums[S % Packs] += sums[S]) : void()), ...);
    ((S < Packs ? sums[S].store(out + S * P::size) : void()), ...);
  }(std::make_integer_sequence<Index, Packs * Ways>{});
}

template <std::floating_point Scalar>
void toeplitz_product(const Scalar* in, Index n, const Scalar* weights, Scalar* out, Index m) {
  constexpr Index size = Pack<Scalar>::size;
  constexpr Index ways = sizeof(Pack<Scalar>) == 64 ? 2 : 1;   // AVX-512 has twice the registers
  constexpr Index turns = sizeof(Pack<Scalar>) == 32 ? 2 : 1;  // for AVX: eight sums in a block
  // Blocks of four packs. Where a tile is one pack, 5 is split as 3 + 2 and 6 as 3 + 3, since
  // narrow blocks load more for each multiplication.
  for (Index k = 0; k < m;) {
    const Index left = (m - k) / size;
    if (size == tile && left == 1) {
      if constexpr (size == tile) toeplitz_block<Scalar, 1, 4>(in, n, weights + k, out + k);
      k += size;
    } else if (size == tile && (left == 3 || left == 5 || left == 6)) {
      if constexpr (size == tile) toeplitz_block<Scalar, 3, 2>(in, n, weights + k, out + k);
      k += 3 * size;
    } else if (left == 2) {
      if constexpr (2 * size >= tile)
        toeplitz_block<Scalar, 2, 2 * ways, turns>(in, n, weights + k, out + k);
      k += 2 * size;
    } else {
      toeplitz_block<Scalar, 4, ways, turns>(in, n, weights + k, out + k);
      k += 4 * size;
    }
  }
}

/// From this size on both sides an FFT is faster. Its error is absolute, about 1e-16.
inline constexpr Index fft_threshold = 640;

inline void toeplitz_product_by_fft(const double* in, Index n, const double* weights, double* out,
                                    Index m) {
  const std::size_t length = std::bit_ceil(std::size_t(n + m));
  const auto spectrum = [length](const double* values, Index count) {
    std::vector<double> padded(length);
    std::copy_n(values, count, padded.begin());
    return real_fft(std::move(padded));
  };
  Spectrum product = spectrum(in, n);
  const Spectrum factors = spectrum(weights, n + m - 1);
  for (std::size_t k = 0; k < product.size(); ++k) product[k] *= factors[k] / double(length);
  std::copy_n(unscaled_inverse_fft(std::move(product)).begin() + (n - 1), m, out);
}

}  // namespace saltus::detail
