#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <numbers>

#include <saltus/detail/numerics/pack.hpp>

namespace saltus::detail {

/// Eight numbers that go through the same arithmetic, whatever the width of the registers.
struct Lanes {
  using Register = Pack<double>;
  static constexpr int size = 8, registers = size / int(Register::size);

  std::array<Register, registers> packs;

  Lanes() = default;
  [[gnu::always_inline]] Lanes(double value) {  // NOLINT(*-explicit-*): numbers mix with lanes
#pragma GCC unroll 8
    for (int k = 0; k < registers; ++k) packs[k] = value;
  }

  template <std::invocable<int> F>
  [[gnu::always_inline]] static Lanes from(const F& pack_at) {
    Lanes result;
#pragma GCC unroll 8
    for (int k = 0; k < registers; ++k) result.packs[k] = pack_at(k);
    return result;
  }

  [[gnu::always_inline]] friend Lanes operator+(const Lanes& a, const Lanes& b) {
    return from([&](int k) { return a.packs[k] + b.packs[k]; });
  }
  [[gnu::always_inline]] friend Lanes operator-(const Lanes& a, const Lanes& b) {
    return from([&](int k) { return a.packs[k] - b.packs[k]; });
  }
  [[gnu::always_inline]] friend Lanes operator*(const Lanes& a, const Lanes& b) {
    return from([&](int k) { return a.packs[k] * b.packs[k]; });
  }
  [[gnu::always_inline]] friend Lanes operator/(const Lanes& a, const Lanes& b) {
    return from([&](int k) { return a.packs[k] / b.packs[k]; });
  }
  [[gnu::always_inline]] Lanes& operator+=(const Lanes& other) { return *this = *this + other; }

  [[gnu::always_inline]] static Lanes load(const double* values) {
    return from([&](int k) { return Register::load(values + k * Register::size); });
  }
  [[nodiscard, gnu::always_inline]] double sum() const {
    Register all = packs[0];
    for (int k = 1; k < registers; ++k) all += packs[k];
    return all.sum();
  }
  [[nodiscard, gnu::always_inline]] double least() const {
    Register all = packs[0];
    for (int k = 1; k < registers; ++k) all = min(all, packs[k]);
    return all.least();
  }
  [[nodiscard, gnu::always_inline]] double largest() const {
    Register all = packs[0];
    for (int k = 1; k < registers; ++k) all = max(all, packs[k]);
    return all.largest();
  }
};

/// One number, or eight.
template <class T>
concept Lanewise = std::same_as<T, double> || std::same_as<T, Lanes>;

template <Lanewise T>
inline constexpr int lane_count = std::same_as<T, Lanes> ? Lanes::size : 1;

inline double lane(double x, int /*k*/ = 0) { return x; }
inline double lane(const Lanes& x, int k = 0) {
  return x.packs[k / Lanes::Register::size].lane(k % Lanes::Register::size);
}

inline void set_lane(Lanes& x, int k, double value) {
  x.packs[k / Lanes::Register::size].set_lane(k % Lanes::Register::size, value);
}

/// The numbers value(0), value(1), ….
template <Lanewise T, std::invocable<int> F>
T by_lane(const F& value) {
  if constexpr (std::same_as<T, double>) {
    return value(0);
  } else {
    std::array<double, Lanes::size> values{};
    for (int k = 0; k < Lanes::size; ++k) values[k] = value(k);
    return Lanes::load(values.data());
  }
}

template <Lanewise T>
T load(const double* values) {
  if constexpr (std::same_as<T, double>) {
    return *values;
  } else {
    return Lanes::load(values);
  }
}
inline void store(double x, double* place) { *place = x; }
inline void store(const Lanes& x, double* places) {
  for (int k = 0; k < Lanes::registers; ++k) x.packs[k].store(places + k * Lanes::Register::size);
}

/// a < b ? yes : no, which is `no` for NaN.
inline double if_less(double a, double b, double yes, double no) { return a < b ? yes : no; }
[[gnu::always_inline]] inline Lanes if_less(const Lanes& a, const Lanes& b, const Lanes& yes,
                                            const Lanes& no) {
  return Lanes::from(
      [&](int k) { return if_less(a.packs[k], b.packs[k], yes.packs[k], no.packs[k]); });
}
inline Lanes smaller(const Lanes& a, const Lanes& b) {
  return Lanes::from([&](int k) { return min(a.packs[k], b.packs[k]); });
}
inline Lanes magnitude_of(const Lanes& x) {
  return Lanes::from([&](int k) { return abs(x.packs[k]); });
}
inline double larger(double a, double b) { return std::max(a, b); }
inline Lanes larger(const Lanes& a, const Lanes& b) {
  return Lanes::from([&](int k) { return max(a.packs[k], b.packs[k]); });
}

/// For |x| < 700, to a relative 3e-13. It is 2ᵏ·eʳ with |r| ≤ ½ log 2, and eʳ is Taylor's series by
/// Estrin's scheme, which takes a third of the time from x to the result that Eigen's exp does.
[[gnu::always_inline]] inline Lanes exp_of(const Lanes& x) {
  // Adding this rounds to a whole number, and leaves that with the exponent's bias in the last
  // bits.
  constexpr double rounder = 0x1.8p52 + 1023;
  constexpr int mantissa_bits = 52;
  const Lanes rounded = x * std::numbers::log2e + rounder;
  const Lanes r = x - (rounded - rounder) * std::numbers::ln2;
  const Lanes r2 = r * r;
  const Lanes r4 = r2 * r2;
  const Lanes low = 1.0 + r + r2 * (1.0 / 2 + r * (1.0 / 6));
  const Lanes middle = 1.0 / 24 + r * (1.0 / 120) + r2 * (1.0 / 720 + r * (1.0 / 5040));
  const Lanes high = 1.0 / 40320 + r * (1.0 / 362880) + r2 * (1.0 / 3628800);
  return (low + r4 * (middle + r4 * high)) * Lanes::from([&](int k) {
           return rounded.packs[k].template shifted_left<mantissa_bits>();
         });
}
inline double log_of(double x) { return std::log(x); }
inline Lanes log_of(const Lanes& x) {
  return Lanes::from([&](int k) { return x.packs[k].log(); });
}
inline double inverse_root_of(double x) { return 1 / std::sqrt(x); }
inline Lanes inverse_root_of(const Lanes& x) {
  return Lanes::from([&](int k) { return inverse_sqrt(x.packs[k]); });
}

}  // namespace saltus::detail
