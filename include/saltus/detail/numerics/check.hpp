#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <limits>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include <saltus/detail/numerics/instances.hpp>

// NaN marks a missing value and infinity an absent bound, so neither may be assumed away.
#if defined(__FAST_MATH__) || defined(_M_FP_FAST) || \
    (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error \
    "Saltus needs NaN and infinity: compile this unit without -ffast-math, -Ofast, -ffinite-math-only or /fp:fast"
#endif

namespace saltus::detail {

using Index = std::ptrdiff_t;

inline constexpr double infinity = std::numeric_limits<double>::infinity();
inline constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

/// Steps this close, relatively, are taken as equal: decimal times leave such differences.
inline constexpr double same_step = 1e-10;

template <class T>
concept Number = std::is_arithmetic_v<T>;

template <class T>
concept Printable = Number<T> || std::convertible_to<T, std::string_view>;

/// In the shortest form that reads back exactly. Messages are many and rare, so it stays a call.
template <Number T>
[[gnu::noinline]] void append_text(std::string& text, T number) {
  std::array<char, 32> digits{};
  text.append(digits.data(),
              std::to_chars(digits.data(), digits.data() + digits.size(), number).ptr);
}
[[gnu::noinline]] inline void append_text(std::string& text, std::string_view words) {
  text.append(words);
}

/// Joins words and numbers. They come by value, so that literals of every length share an instance.
template <Printable... Parts>
std::string concatenate(Parts... parts) {
  std::string text;
  (append_text(text, parts), ...);
  return text;
}

/// A number for people: to `digits` figures, but with every digit of a whole part below 1e7.
inline std::string rounded(double value, int digits = 4) {
  std::array<char, 40> text{};
  if (std::abs(value) >= 1 && std::abs(value) < 1e7) {
    digits = std::max(digits, int(std::log10(std::abs(value) + 0.5)) + 1);
  }
  return {text.data(), std::to_chars(text.data(), text.data() + text.size(), value,
                                     std::chars_format::general, digits)
                           .ptr};
}

inline std::string joined(const std::vector<std::string>& words) {
  std::string text;
  for (const std::string& word : words) text += (text.empty() ? "" : ", ") + word;
  return text;
}

template <Printable... Parts>
[[noreturn, gnu::cold]] void refuse(Parts... parts) {
  throw std::invalid_argument(concatenate(std::move(parts)...));
}

inline double require_positive(std::string_view name, double value) {
  if (!std::isfinite(value) || value <= 0) {
    refuse(name, " must be positive and finite, but is ", value);
  }
  return value;
}

inline double require_finite(std::string_view name, double value) {
  if (!std::isfinite(value)) refuse(name, " must be finite, but is ", value);
  return value;
}

inline double require_within(std::string_view name, double value, double lower, double upper) {
  if (std::isnan(value) || value < lower || value > upper) {
    refuse(name, " must lie in [", lower, ", ", upper, "], but is ", value);
  }
  return value;
}

}  // namespace saltus::detail
