#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <cstring>

#include <saltus/detail/numerics/check.hpp>

// This file alone uses Eigen::internal, which promises nothing from one major version to the next.
// docs/performance.md sets it beside the public alternatives.
static_assert(EIGEN_VERSION_AT_LEAST(3, 4, 0) && EIGEN_MAJOR_VERSION <= 5,
              "Saltus needs a version of Eigen from 3.4 to 5");

namespace saltus::detail {

template <std::floating_point Scalar>
void prefetch(const Scalar* place) {
  Eigen::internal::prefetch(place);
}

/// One SIMD register of the target, on Eigen's packet functions; one number where there is none.
/// Kernels use it in place of array expressions, which compile slowly and inline unreliably.
template <std::floating_point Scalar>
struct Pack {
  using Traits = Eigen::internal::packet_traits<Scalar>;
  using Packet = typename Traits::type;
  static constexpr Index size = Traits::size;

  Packet packet;

  Pack() = default;
  Pack(Scalar value)  // NOLINT(*-explicit-*): numbers mix with packs in formulas
      : packet(Eigen::internal::pset1<Packet>(value)) {}

  static Pack of(const Packet& packet) {
    Pack pack;
    pack.packet = packet;
    return pack;
  }
  static Pack load(const Scalar* values) { return of(Eigen::internal::ploadu<Packet>(values)); }
  /// first, first + 1, first + 2, …
  static Pack ramp(Scalar first) { return of(Eigen::internal::plset<Packet>(first)); }
  void store(Scalar* values) const { Eigen::internal::pstoreu(values, packet); }

  friend Pack operator+(Pack a, Pack b) { return of(Eigen::internal::padd(a.packet, b.packet)); }
  friend Pack operator-(Pack a, Pack b) { return of(Eigen::internal::psub(a.packet, b.packet)); }
  friend Pack operator*(Pack a, Pack b) { return of(Eigen::internal::pmul(a.packet, b.packet)); }
  friend Pack operator/(Pack a, Pack b) { return of(Eigen::internal::pdiv(a.packet, b.packet)); }
  Pack& operator+=(Pack other) { return *this = *this + other; }
  Pack& operator-=(Pack other) { return *this = *this - other; }

  friend Pack multiply_add(Pack a, Pack b, Pack c) {
    return of(Eigen::internal::pmadd(a.packet, b.packet, c.packet));
  }
  friend Pack max(Pack a, Pack b) { return of(Eigen::internal::pmax(a.packet, b.packet)); }
  friend Pack min(Pack a, Pack b) { return of(Eigen::internal::pmin(a.packet, b.packet)); }
  friend Pack sqrt(Pack a) { return of(Eigen::internal::psqrt(a.packet)); }
  friend Pack inverse_sqrt(Pack a) { return of(Eigen::internal::prsqrt(a.packet)); }
  /// a < b ? yes : no, lane by lane.
  friend Pack if_less(Pack a, Pack b, Pack yes, Pack no) {
    return of(Eigen::internal::pselect(Eigen::internal::pcmp_lt(a.packet, b.packet), yes.packet,
                                       no.packet));
  }
  friend Pack abs(Pack a) { return of(Eigen::internal::pabs(a.packet)); }
  friend Pack exp(Pack a) {
    if constexpr (Traits::HasExp) {
      return of(Eigen::internal::pexp(a.packet));
    } else {
      return a.by_lane([](Scalar x) { return std::exp(x); });
    }
  }
  [[nodiscard]] Pack log() const {
    if constexpr (Traits::HasLog) {
      return of(Eigen::internal::plog(packet));
    } else {
      return by_lane([](Scalar x) { return std::log(x); });
    }
  }

  /// Each number's bits, as those of an integer.
  template <int Bits>
    requires(sizeof(Scalar) == sizeof(std::uint64_t))
  [[nodiscard]] Pack shifted_left() const {
    using Integers [[gnu::vector_size(sizeof(Packet))]] = std::uint64_t;
    return of(std::bit_cast<Packet>(std::bit_cast<Integers>(packet) << Bits));
  }

  [[nodiscard]] Scalar sum() const { return Eigen::internal::predux(packet); }
  [[nodiscard]] Scalar least() const { return Eigen::internal::predux_min(packet); }
  [[nodiscard]] Scalar largest() const { return Eigen::internal::predux_max(packet); }

  [[nodiscard]] Scalar lane(Index k) const {
    Scalar value;
    std::memcpy(&value, reinterpret_cast<const char*>(&packet) + k * sizeof value, sizeof value);
    return value;
  }
  void set_lane(Index k, Scalar value) {
    std::memcpy(reinterpret_cast<char*>(&packet) + k * sizeof value, &value, sizeof value);
  }

  [[nodiscard]] std::array<Scalar, size> lanes() const {
    std::array<Scalar, size> values;
    store(values.data());
    return values;
  }

 private:
  template <std::invocable<Scalar> F>
  [[nodiscard]] Pack by_lane(const F& function) const {
    std::array<Scalar, size> values = lanes();
    for (Scalar& value : values) value = function(value);
    return load(values.data());
  }
};

/// Picks a pack's lanes from those of two others, where one instruction does that for eight
/// numbers.
class Shuffle {
 public:
#ifdef EIGEN_VECTORIZE_AVX512
  static constexpr bool is_native = true;

  explicit Shuffle(const int* lanes)
      : lanes_(_mm512_cvtepi32_epi64(_mm256_loadu_si256(reinterpret_cast<const __m256i*>(lanes)))) {
  }
  Pack<double> operator()(Pack<double> first, Pack<double> second) const {
    return Pack<double>::of(_mm512_permutex2var_pd(first.packet, lanes_, second.packet));
  }

 private:
  __m512i lanes_;
#else
  static constexpr bool is_native = false;

  explicit Shuffle(const int* lanes);
  Pack<double> operator()(Pack<double> first, Pack<double> second) const;
#endif
};

/// values[k] = function(values[k]), a pack at a time. A last, partial pack is padded, so that
/// a value's result does not depend on its place.
template <std::floating_point Scalar, std::invocable<Pack<Scalar>> F>
void transform_packs(Scalar* values, Index count, const F& function) {
  using P = Pack<Scalar>;
  Index k = 0;
  for (; k + P::size <= count; k += P::size) function(P::load(values + k)).store(values + k);
  if (k == count) return;
  std::array<Scalar, P::size> last;
  last.fill(values[k]);
  std::copy(values + k, values + count, last.begin());
  std::copy_n(function(P::load(last.data())).lanes().begin(), count - k, values + k);
}

/// Σ a[k]·b[k].
template <std::floating_point Scalar>
Scalar dot(const Scalar* a, const Scalar* b, Index count) {
  using P = Pack<Scalar>;
  P sums = 0;
  const Index whole = count - count % P::size;
  for (Index k = 0; k < whole; k += P::size)
    sums = multiply_add(P::load(a + k), P::load(b + k), sums);
  Scalar sum = sums.sum();
  for (Index k = whole; k < count; ++k) sum += a[k] * b[k];
  return sum;
}

/// The largest of at least one value.
inline double largest(const double* values, Index count) {
  using P = Pack<double>;
  if (count < P::size) return *std::max_element(values, values + count);
  P best = P::load(values + count - P::size);
  for (Index k = 0; k + P::size <= count; k += P::size) best = max(best, P::load(values + k));
  return best.largest();
}

}  // namespace saltus::detail
