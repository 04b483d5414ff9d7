#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>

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
};

/// One number, or one for each of eight nearby models.
template <class T>
concept Lanewise = std::same_as<T, double> || std::same_as<T, Lanes>;

template <Lanewise T>
inline constexpr int lane_count = std::same_as<T, Lanes> ? Lanes::size : 1;

inline double lane(double x, int /*k*/ = 0) { return x; }
inline double lane(const Lanes& x, int k = 0) {
  return x.packs[k / Lanes::Register::size].lane(k % Lanes::Register::size);
}

/// The numbers value(0), value(1), ….
template <Lanewise T, std::invocable<int> F>
T by_lane(const F& value) {
  if constexpr (std::same_as<T, double>) {
    return value(0);
  } else {
    std::array<double, Lanes::size> values{};
    for (int k = 0; k < Lanes::size; ++k) values[k] = value(k);
    return Lanes::from(
        [&](int k) { return Lanes::Register::load(&values[k * Lanes::Register::size]); });
  }
}

inline double larger(double a, double b) { return std::max(a, b); }
inline Lanes larger(const Lanes& a, const Lanes& b) {
  return Lanes::from([&](int k) { return max(a.packs[k], b.packs[k]); });
}
inline double exp_of(double x) { return std::exp(x); }
inline Lanes exp_of(const Lanes& x) {
  return Lanes::from([&](int k) { return exp(x.packs[k]); });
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
