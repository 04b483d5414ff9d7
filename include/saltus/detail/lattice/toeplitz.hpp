#pragma once

#include <Eigen/Core>
#include <array>
#include <bit>
#include <concepts>

#include <saltus/detail/lattice/windows.hpp>
#include <saltus/detail/numerics/fft.hpp>

/// out[k] = Σ_j in[j] · weights[k − j + n − 1], for n inputs and m outputs, both whole tiles.
namespace saltus::detail {

template <std::floating_point Scalar>
using Tile = Eigen::Array<Scalar, tile, 1>;

template <std::floating_point Scalar>
Eigen::Map<const Tile<Scalar>> tile_at(const Scalar* values) {
  return Eigen::Map<const Tile<Scalar>>(values);
}

template <std::floating_point Scalar>
Eigen::Map<Tile<Scalar>> tile_at(Scalar* values) {
  return Eigen::Map<Tile<Scalar>>(values);
}

/// `Tiles` tiles of output, held in registers; `Ways` partial sums hide the adder's latency.
template <std::size_t Tiles, std::size_t Ways, std::floating_point Scalar>
void toeplitz_block(const Scalar* in, Index n, const Scalar* weights, Scalar* out) {
  [&]<std::size_t... S>(std::index_sequence<S...>) {
    std::array<Tile<Scalar>, Tiles * Ways> sums;
    (sums[S].setZero(), ...);
    for (Index j = 0; j < n; j += Ways) {
      const Scalar* column = weights + (n - 1 - j);
      ((sums[S] += in[j + S / Tiles] * tile_at(column + S % Tiles * tile - S / Tiles)), ...);
    }
    ((S >= Tiles ? void(sums[S % Tiles] += sums[S]) : void()), ...);
    ((S < Tiles ? void(tile_at(out + S * tile) = sums[S]) : void()), ...);
  }(std::make_index_sequence<Tiles * Ways>{});
}

template <std::floating_point Scalar>
void toeplitz_product(const Scalar* in, Index n, const Scalar* weights, Scalar* out, Index m) {
  constexpr std::size_t vectors_per_tile = tile * sizeof(Scalar) / std::max(EIGEN_MAX_ALIGN_BYTES, 16);
  constexpr std::size_t tiles_in_flight = std::max<std::size_t>(1, 8 / vectors_per_tile);
  constexpr auto ways = [](std::size_t tiles) {
    return std::bit_floor(std::max<std::size_t>(1, tiles_in_flight / tiles));
  };
  for (Index k = 0; k < m;) {
    const Index left = (m - k) / tile;
    if (tiles_in_flight >= 4 && left == 3) {
      toeplitz_block<3, ways(3)>(in, n, weights + k, out + k);
      k += 3 * tile;
    } else if (tiles_in_flight >= 2 && left >= 2) {
      toeplitz_block<2, ways(2)>(in, n, weights + k, out + k);
      k += 2 * tile;
    } else {
      toeplitz_block<1, ways(1)>(in, n, weights + k, out + k);
      k += tile;
    }
  }
}

/// From this size on both sides an FFT is faster. Its error is absolute, about 1e-16.
inline bool worth_an_fft(Index n, Index m) { return std::min(n, m) >= 640; }

inline void toeplitz_product_by_fft(const double* in, Index n, const double* weights, double* out,
                                    Index m) {
  const auto length = Index(std::bit_ceil(std::size_t(n + m)));
  const auto spectrum = [length](const double* values, Index count) {
    Eigen::ArrayXd padded = Eigen::ArrayXd::Zero(length);
    std::copy_n(values, count, padded.data());
    return real_fft(std::move(padded));
  };
  Eigen::Map<Eigen::ArrayXd>(out, m) =
      unscaled_inverse_fft(spectrum(in, n) * spectrum(weights, n + m - 1)).segment(n - 1, m) /
      double(length);
}

/// The offset of the first weight that carries run `from` to run `to`.
inline double first_offset(const Run& from, const Run& to, double shift) {
  return (to.first + shift) - (from.end() - 1);
}

/// The product in logarithms. It is tried in scaled numbers first; the outputs that come out
/// too small to trust are then summed one by one about their own largest term.
inline LogVector log_toeplitz_product(const LogVector& in, const LogVector& weights) {
  const Index n = in.size();
  const Index m = weights.size() - n + 1;
  const double in_scale = in.log.maxCoeff();
  const double weight_scale = weights.log.maxCoeff();
  Eigen::ArrayXd sums(m);
  toeplitz_product(in.scaled(in_scale).data(), n, weights.scaled(weight_scale).data(), sums.data(), m);
  LogVector out = LogVector::of(sums);
  out.log = (out.log + in_scale + weight_scale).max(log_zero);

  const Eigen::ArrayXd reversed = in.log.reverse();
  for (Index k = 0; k < m; ++k) {
    if (std::abs(sums[k]) > 1e-130) continue;
    const auto terms = reversed + weights.log.segment(k, n);
    const double peak = terms.maxCoeff();
    double sum = 0;
    for (Index j = 0; j < n && peak > log_zero / 2; ++j) {
      const double relative = terms[j] - peak;
      if (relative > -36) sum += in.sign[n - 1 - j] * weights.sign[k + j] * std::exp(relative);
    }
    out.log[k] = sum == 0 ? log_zero : peak + std::log(std::abs(sum));
    out.sign[k] = std::copysign(1.0, sum);
  }
  return out;
}

/// Carries a message from one window to another, whose anchor lies `shift` points higher.
inline LogVector carry(const LogVector& message, Window from, Window to, double shift,
                       Transition& transition) {
  LogVector out = LogVector::zero(to.size());
  for (const Run& b : to.runs) {
    for (const Run& a : from.runs) {
      const LogVector part =
          log_toeplitz_product(message.segment(a.offset, a.count),
                               transition.logs(first_offset(a, b, shift), a.count + b.count - 1));
      if (a.offset == 0) {
        out.log.segment(b.offset, b.count) = part.log;
        out.sign.segment(b.offset, b.count) = part.sign;
      } else {
        for (Index k = 0; k < b.count; ++k) out.add(b.offset + k, part.sign[k], part.log[k]);
      }
    }
  }
  return out;
}

}  // namespace saltus::detail
