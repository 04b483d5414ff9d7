#pragma once

#include <algorithm>
#include <concepts>
#include <tuple>
#include <utility>
#include <vector>

#include <saltus/model/column.hpp>
#include <saltus/model/levels.hpp>
#include <saltus/model/process.hpp>
#include <saltus/model/season.hpp>

namespace saltus {

/// A straight line of unknown slope. Estimators never read `slope`: `fit` sets it to its
/// estimate, and `simulate` draws with it.
struct Drift {
  double slope = 0;
};

/// One sinusoid of a cycle: cosine·cos θ + sine·sin θ, where θ = 2π·multiple·t / period.
struct Harmonic {
  int multiple = 1;
  double cosine = 0, sine = 0;  ///< Unknown to estimators, like `Drift::slope`.
};

/// A periodic part. If `sigma` is not 0, each amplitude wanders by that much per root of time.
struct Cycle {
  double period = 1;
  std::vector<Harmonic> harmonics{{}};
  double sigma = 0;
};

/// A known value for each sample, times an unknown coefficient. At other times, the values are
/// interpolated linearly and held beyond the ends.
struct Regressor {
  Column values;
  double coefficient = 0;  ///< Unknown to estimators, like `Drift::slope`.
  /// If the rate is not 0, the coefficient makes Gaussian jumps of the sd `sigma`. `fit` keeps
  /// both.
  double rate = 0, sigma = 0;
};

/// A step and a kink at a known `time`: step + turn·(t − time), from then on. They are two of a
/// posterior's `coefficients`.
struct Intervention {
  double time = 0;
  double step = 0, turn = 0;  ///< Unknown to estimators, like `Drift::slope`.
};

/// A low-pass filter through which the first part of a sum is seen, so that its jumps take time or
/// overshoot. It has settled at the start, and keeps the size of a step. It adds no column.
struct Response {
  std::vector<std::complex<double>> poles;
};

template <Operator O>
Response response(const O& filter) {
  const auto& poles = filter.poles();
  return {{poles.begin(), poles.end()}};
}

inline Drift drift(double slope = 0) { return {slope}; }

/// A cycle with its first `harmonics` sinusoids.
inline Cycle cycle(double period, int harmonics = 1, double sigma = 0) {
  detail::require_within("the number of harmonics", harmonics, 1, 16);
  Cycle result{detail::require_positive("period", period), {}, sigma};
  for (int multiple = 1; multiple <= harmonics; ++multiple) result.harmonics.push_back({multiple});
  return result;
}

inline Regressor regressor(const Column& values, double coefficient = 0) {
  return {values.owned(), coefficient};
}

namespace detail {

template <class P>
inline constexpr bool is_process = false;
template <Law L, Operator O>
inline constexpr bool is_process<Process<L, O>> = true;

}  // namespace detail

/// What can be added into a `Signal`.
template <class P>
concept Part = detail::is_process<P> || std::same_as<P, Drift> || std::same_as<P, Cycle> ||
               std::same_as<P, Regressor> || std::same_as<P, Season> || std::same_as<P, Response> ||
               std::same_as<P, Intervention> || std::same_as<P, Levels>;

/// A sum of independent parts, made with `+`.
template <Part... Parts>
struct Signal {
  std::tuple<Parts...> parts;
};

namespace detail {

template <class S>
inline constexpr bool is_signal = false;
template <Part... Parts>
inline constexpr bool is_signal<Signal<Parts...>> = true;

template <class S>
concept Summand = Part<S> || is_signal<S>;

template <class S>
inline constexpr bool holds_levels = std::same_as<S, Levels>;
template <Part... Parts>
inline constexpr bool holds_levels<Signal<Parts...>> = (std::same_as<Parts, Levels> || ...);

template <Summand S>
auto as_signal(const S& summand) {
  if constexpr (Part<S>) {
    return Signal<S>{{summand}};
  } else {
    return summand;
  }
}

}  // namespace detail

template <detail::Summand A, detail::Summand B>
auto operator+(const A& first, const B& second) {
  return std::apply(
      []<Part... Parts>(const Parts&... parts) { return Signal<Parts...>{{parts...}}; },
      std::tuple_cat(detail::as_signal(first).parts, detail::as_signal(second).parts));
}

}  // namespace saltus
