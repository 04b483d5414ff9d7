#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <concepts>
#include <limits>
#include <random>
#include <string>
#include <type_traits>
#include <vector>

#include <saltus/detail/numerics/instruction_set.hpp>

namespace saltus {

/// The generator behind every seeded draw.
using Random = std::mt19937_64;

namespace detail {

template <class T>
concept RealOrComplex = std::convertible_to<T, double> || std::same_as<T, std::complex<double>>;

}  // namespace detail

/// A Lévy white noise, fixed by its exponent: E exp(iωX_t) = exp(t·exponent(ω)). That is a double
/// if the law is symmetric, and otherwise a `std::complex<double>`.
///
/// Optional members replace numerical work by closed forms: `log_density(x, step)`,
/// `jump_rate()`, `sample(step, random)`, `sample_jump(random)`, `levy_density(x)` and
/// `variance()`. Operators other than D need `clock(step)`, the law as a mixture of Gaussians.
/// An asymmetric law may have `mean()` and `mixture(step)` instead.
template <class L>
concept Law = std::copy_constructible<L> && requires(const L& law, double omega) {
  { law.exponent(omega) } -> detail::RealOrComplex;
};

/// One value of the random clock on which the law is Brownian motion: with this probability,
/// the increment over a step is Gaussian with this variance.
struct ClockNode {
  double probability, variance;
  /// The expected sum of the squared shares that the clock's jumps have in that variance:
  /// 1 for a single jump, 1/k for k equal ones, 0 for a steady clock.
  double concentration;
};

/// One Gaussian of an asymmetric increment. Rest has a mean and a variance of 0.
struct MixtureNode {
  double probability, mean, variance;
};

/// A positive parameter as `fit` sees it, in units of a typical step and a typical difference.
struct Parameter {
  std::string name;
  double lower = 1e-8;  ///< The range that is searched.
  double upper = 1e12;
  std::array<double, 2> trials{};  ///< Starting values worth a separate try; 0 for none.
  double limit = std::numeric_limits<double>::infinity();  ///< Where the model ends, if it does.
};

/// A policy whose parameters can be listed, read and replaced.
template <class P>
concept Parametric = requires(const P& policy) {
  { policy.parameters() } -> std::same_as<std::vector<Parameter>>;
  { policy.values() } -> std::same_as<std::vector<double>>;
  { policy.with(policy.values()) } -> std::same_as<P>;
};

/// A law that `fit` can estimate. `rescaled(a, b)` is the law of b·X(t/a). An optional
/// `from_search(values)` stands in for `with` when the search is better run on other values.
template <class L>
concept FittableLaw = Law<L> && Parametric<L> && requires(const L& law, double unit) {
  { law.rescaled(unit, unit) } -> std::same_as<L>;
};

namespace detail {

template <class L>
concept HasLogDensity = requires(const L& law, double x) { law.log_density(x, x); };
template <class L>
concept HasJumpRate = requires(const L& law) { law.jump_rate(); };
template <class L>
concept HasSampler = requires(const L& law, Random& random) { law.sample(1.0, random); };
template <class L>
concept HasJumpSampler = requires(const L& law, Random& random) { law.sample_jump(random); };
template <class L>
concept HasClock = requires(const L& law) { law.clock(1.0); };
template <class L>
concept HasLevyDensity = requires(const L& law, double x) { law.levy_density(x); };
template <class L>
concept HasVariance = requires(const L& law) { law.variance(); };
template <class L>
concept HasTailIndex = requires(const L& law) { law.tail_index(); };
template <class L>
concept Superposition = requires(const L& law) { law.first(), law.second(); };
template <class L>
concept AsymmetricLaw = requires(const L& law) {
  { law.exponent(1.0) } -> std::same_as<std::complex<double>>;
};
template <class L>
concept GaussianLaw = L::is_gaussian;

/// As a double or a complex number, whatever type the law returns.
template <Law L>
auto exponent_at(const L& law, double omega) {
  return std::conditional_t<AsymmetricLaw<L>, std::complex<double>, double>(law.exponent(omega));
}

template <FittableLaw L>
L from_search(const L& law, const std::vector<double>& values) {
  if constexpr (requires { law.from_search(values); }) {
    return law.from_search(values);
  } else {
    return law.with(values);
  }
}

inline double standard_normal(Random& random) { return std::normal_distribution<>{}(random); }

/// Uniform on the open interval (0, 1).
inline double open_uniform(Random& random) { return (double(random() >> 12U) + 0.5) * 0x1p-52; }

/// An index with probability proportional to exp(logs[index]).
inline std::ptrdiff_t draw_index(const std::vector<double>& logs, Random& random) {
  const double peak = *std::max_element(logs.begin(), logs.end());
  const auto weight = [peak](double log_weight) {
    return log_weight > peak - 40 ? std::exp(log_weight - peak) : 0;
  };
  double remaining = 0;
  for (const double log_weight : logs) remaining += weight(log_weight);
  remaining *= open_uniform(random);
  std::size_t index = 0;
  while (index + 1 < logs.size() && (remaining -= weight(logs[index])) > 0) ++index;
  return std::ptrdiff_t(index);
}

}  // namespace detail
}  // namespace saltus
