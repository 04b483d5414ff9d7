#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>

#include <saltus/detail/lattice/kernel.hpp>
#include <saltus/detail/lattice/log_vector.hpp>
#include <saltus/detail/lattice/toeplitz.hpp>

namespace saltus::detail {

/// The range of scaled arithmetic. Messages and likelihoods lie in [floor, 1], weights in
/// gain·[floor, 1], so no product is subnormal. Raising small values to the floor, rather than
/// dropping them, errs on the side of paths that the sweep then notices it cannot weigh.
template <std::floating_point Scalar>
struct Range {
  static constexpr bool single = sizeof(Scalar) == sizeof(float);
  /// The least product is gain·floor²: 1e-36 in single precision and 1e-280 in double, where
  /// normal numbers end at 1e-38 and 2e-308. The gain is a power of 2, so it costs no rounding.
  static constexpr Scalar floor = Scalar(single ? 1e-24 : 1e-140);
  static constexpr Scalar log_floor = Scalar(single ? -55.26 : -322.36);  ///< log(floor).
  static constexpr Scalar gain = single ? 0x1p40F : 1;
};

/// Consecutive weights, as values · e^log_scale / gain.
template <std::floating_point Scalar>
struct Slice {
  const Scalar* values;
  double log_scale;
};

template <std::floating_point Scalar>
struct SliceStorage {
  Buffer<Scalar> table, scratch;
  double extent = 0, log_scale = 0;
};

/// The weights of one step: a single kernel, or an interpolation in log(step) between several.
class Transition {
 public:
  /// Of a blend. More would allow a coarser grid of kernels, but each costs a pass over a slice.
  static constexpr int nodes = 8;

  Transition() = default;
  explicit Transition(Kernel& kernel)
      : kernels_{&kernel}, core_(kernel.core()), odd_core_(kernel.odd_core()) {}

  void blend(const std::array<Kernel*, nodes>& kernels, const std::array<double, nodes>& shares) {
    kernels_ = kernels;
    shares_ = shares;
    std::array<const double*, nodes> cores{};
    for (int j = 0; j < nodes; ++j) cores[j] = kernels[j]->core().data();
    mix(cores, core_.data(), std::ssize(core_));
    if (!kernels[0]->is_asymmetric()) return;
    for (int j = 0; j < nodes; ++j) cores[j] = kernels[j]->odd_core().data();
    mix(cores, odd_core_.data(), std::ssize(odd_core_));
  }

  [[nodiscard]] bool is_sampled() const {
    return kernels_[0]->is_sampled() && (!is_blend() || kernels_.back()->is_sampled());
  }

  /// The weights at offsets first … first + count − 1. The view lasts until the next call.
  template <std::floating_point Scalar>
  Slice<Scalar> slice(double first, Index count) {
    const SliceStorage<Scalar>& kept = storage<Scalar>();
    if (first < -kept.extent || first + double(count) > kept.extent ||
        !Kernel::is_near(first, count)) {
      return new_slice<Scalar>(first, count);
    }
    return {kept.table.data() + Index(kept.extent + first), kept.log_scale};
  }

  LogVector logs(double first, Index count) {
    LogVector weights = LogVector::constant(count, 0);
    std::copy_n(log_samples(first, count), count, weights.log.begin());
    for_core(first, count, [&](Index k, double correction) { weights.add(k, correction); });
    return weights;
  }

 private:
  [[nodiscard]] bool is_blend() const { return kernels_[1] != nullptr; }

  template <std::floating_point Scalar>
  SliceStorage<Scalar>& storage() {
    if constexpr (Range<Scalar>::single) {
      return single_;
    } else {
      return double_;
    }
  }

  /// Calls visit(place, correction) for the part of the core that lies within a slice.
  template <std::invocable<Index, double> Visit>
  void for_core(double first, Index count, const Visit& visit) const {
    const auto begin = Index(std::clamp(1 - Cardinal::reach - first, 0.0, double(count)));
    const auto end = Index(std::clamp(Cardinal::reach - first, 0.0, double(count)));
    for (Index k = begin; k < end; ++k) {
      const Index offset = Index(first) + k;
      visit(k,
            offset < 0 ? core_[-offset] - odd_core_[-offset] : core_[offset] + odd_core_[offset]);
    }
  }

  void mix(const std::array<const double*, nodes>& parts, double* out, Index count) const {
    using P = Pack<double>;
    for (Index k = 0; k < count; k += P::size) {
      P sum = 0;
      for (int j = 0; j < nodes; ++j) sum = multiply_add(P(shares_[j]), P::load(parts[j] + k), sum);
      sum.store(out + k);
    }
  }

  const double* log_samples(double first, Index count) {
    if (!is_blend()) return kernels_[0]->log_samples(first, count);
    std::array<const double*, nodes> parts{};
    for (int j = 0; j < nodes; ++j) parts[j] = kernels_[j]->log_samples(first, count);
    mix(parts, make_room(blended_, count), count);
    return blended_.data();
  }

  template <std::floating_point Scalar>
  Slice<Scalar> new_slice(double first, Index count) {
    SliceStorage<Scalar>& kept = storage<Scalar>();
    if (is_blend() || !Kernel::is_near(first, count))
      return exponentiate(first, count, kept.scratch);
    // Only a start, since it doubles: enough for two aligned windows of four tiles.
    constexpr double first_extent = 64;
    kept.extent = first_extent;
    while (kept.extent < std::max(-first, first + double(count))) kept.extent *= 2;
    kept.log_scale = exponentiate(-kept.extent, 2 * Index(kept.extent), kept.table).log_scale;
    return {kept.table.data() + Index(kept.extent + first), kept.log_scale};
  }

  template <std::floating_point Scalar>
  Slice<Scalar> exponentiate(double first, Index count, Buffer<Scalar>& buffer) {
    using P = Pack<double>;
    const double* logs = log_samples(first, count);
    const bool has_core = first < Cardinal::reach && first + double(count) > -Cardinal::reach;
    // Keeps gain·exp(−log_scale) finite if the central weight is 0: 2^40 · 1e290 < 1e308.
    constexpr double least_scale = 1e-290;
    const double log_scale = std::max(
        largest(logs, count), has_core ? std::log(std::abs(core_[0]) + least_scale) : log_zero);
    Scalar* out = make_room(buffer, count);
    for (Index k = 0; k < count; k += tile) {
      std::array<double, tile> relative;
      for (Index j = 0; j < tile; j += P::size) {
        max(P::load(logs + k + j) - log_scale, Range<Scalar>::log_floor).store(relative.data() + j);
      }
      for (Index j = 0; j < tile; ++j) out[k + j] = Scalar(relative[j]);
    }
    transform_packs(out, count, [](Pack<Scalar> x) { return Range<Scalar>::gain * exp(x); });
    const double factor = has_core ? Range<Scalar>::gain * std::exp(-log_scale) : 0;
    for_core(first, count,
             [&](Index k, double correction) { out[k] += Scalar(factor * correction); });
    return {out, log_scale};
  }

  std::array<Kernel*, nodes> kernels_{};
  std::array<double, nodes> shares_{};
  KernelCore core_{}, odd_core_{};
  Buffer<double> blended_;
  SliceStorage<float> single_;
  SliceStorage<double> double_;
};

}  // namespace saltus::detail
