#pragma once

#include <array>
#include <bit>
#include <concepts>
#include <utility>
#include <vector>

#include <saltus/detail/lattice/windows.hpp>
#include <saltus/detail/numerics/fft.hpp>

/// out[k] = Σ_j in[j] · weights[k − j + n − 1], for n inputs and m outputs, both whole tiles.
namespace saltus::detail {

/// `Packs` packs of output, summed in registers, `Ways` times over to hide the adder's latency.
///
/// Inputs one pack apart meet the same weights one pack of output later. So inputs are taken in
/// that order, and each loads one new pack of weights while the others slide along.
template <std::floating_point Scalar, Index Packs, Index Ways>
void toeplitz_block(const Scalar* in, Index n, const Scalar* weights, Scalar* out) {
  using P = Pack<Scalar>;
  [&]<Index... S>(std::integer_sequence<Index, S...>) {
    constexpr Index slots = Packs * Ways;  // slot S is pack S % Packs of way S / Packs
    std::array<P, slots> sums{P((void(S), 0))...};
    for (Index lane = 0; lane < P::size; lane += Ways) {
      const Scalar* column = weights + (n - 1 - lane);
      std::array<P, slots> held{P::load(column + S % Packs * P::size - S / Packs)...};
      for (Index j = lane;;) {
        ((sums[S] = multiply_add(P(in[j + S / Packs]), held[S], sums[S])), ...);
        j += P::size;
        if (j >= n) break;
        column -= P::size;
        held = {(S % Packs == 0 ? P::load(column - S / Packs) : held[(S + slots - 1) % slots])...};
      }
    }
    ((S >= Packs ? void(sums[S % Packs] += sums[S]) : void()), ...);
    ((S < Packs ? sums[S].store(out + S * P::size) : void()), ...);
  }(std::make_integer_sequence<Index, Packs * Ways>{});
}

template <std::floating_point Scalar>
void toeplitz_product(const Scalar* in, Index n, const Scalar* weights, Scalar* out, Index m) {
  constexpr Index size = Pack<Scalar>::size;
  constexpr Index ways = sizeof(Pack<Scalar>) == 64 ? 2 : 1;  // AVX-512 has twice the registers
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
        toeplitz_block<Scalar, 2, 2 * ways>(in, n, weights + k, out + k);
      k += 2 * size;
    } else {
      toeplitz_block<Scalar, 4, ways>(in, n, weights + k, out + k);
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

/// The offset of the first weight that carries run `from` to run `to`.
inline double first_offset(const Run& from, const Run& to, double shift) {
  return (to.first + shift) - (from.end() - 1);
}

/// The product in logarithms. It is tried in scaled numbers first; the outputs that come out
/// too small to trust are then summed one by one about their own largest term.
inline LogVector log_toeplitz_product(const LogVector& in, const LogVector& weights, Index m) {
  const Index n = in.size();
  const double in_scale = in.peak();
  const double weight_scale = weights.peak();
  Buffer<double> sums(m);
  toeplitz_product(in.scaled(in_scale).data(), n, weights.scaled(weight_scale).data(), sums.data(),
                   m);
  LogVector out = LogVector::of(sums.data(), m);
  out.scale(in_scale + weight_scale);

  const Buffer<double> reversed(in.log.rbegin(), in.log.rend());
  Buffer<double> terms(n);
  for (Index k = 0; k < m; ++k) {
    if (std::abs(sums[k]) > 1e-130) continue;
    for (Index j = 0; j < n; j += Pack<double>::size) {
      (Pack<double>::load(&reversed[j]) + Pack<double>::load(&weights.log[k + j])).store(&terms[j]);
    }
    const double peak = largest(terms.data(), n);
    double sum = 0;
    for (Index j = 0; j < n && peak > log_zero / 2; ++j) {
      if (terms[j] > peak - 36)
        sum += in.sign[n - 1 - j] * weights.sign[k + j] * std::exp(terms[j] - peak);
    }
    out.set(k, sum, peak);
  }
  return out;
}

/// Carries a message from one window to another, whose anchor lies `shift` points higher.
inline LogVector carry(const LogVector& message, Window from, Window to, double shift,
                       Transition& transition) {
  LogVector out = LogVector::constant(to.size(), log_zero);
  for (const Run& b : to.runs) {
    for (const Run& a : from.runs) {
      const LogVector part = log_toeplitz_product(
          message.segment(a.offset, a.count),
          transition.logs(first_offset(a, b, shift), a.count + b.count), b.count);
      if (a.offset == 0) {
        std::ranges::copy(part.log, out.log.begin() + b.offset);
        std::ranges::copy(part.sign, out.sign.begin() + b.offset);
      } else {
        for (Index k = 0; k < b.count; ++k) out.add(b.offset + k, part.sign[k], part.log[k]);
      }
    }
  }
  return out;
}

}  // namespace saltus::detail
