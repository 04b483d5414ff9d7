#pragma once

#include <array>
#include <concepts>
#include <limits>
#include <random>
#include <string>
#include <vector>

namespace saltus {

/// The generator behind every seeded draw.
using Random = std::mt19937_64;

/// A symmetric Lévy white noise, fixed by its exponent: E exp(iωX_t) = exp(t·exponent(ω)).
///
/// Optional members replace numerical work by closed forms: `log_density(x, step)`,
/// `jump_rate()`, `sample(step, random)`, `levy_density(x)` and `variance()`.
template <class L>
concept Law = std::copy_constructible<L> && requires(const L& law, double omega) {
  { law.exponent(omega) } -> std::convertible_to<double>;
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
concept HasLevyDensity = requires(const L& law, double x) { law.levy_density(x); };
template <class L>
concept HasVariance = requires(const L& law) { law.variance(); };
template <class L>
concept HasTailIndex = requires(const L& law) { law.tail_index(); };
template <class L>
concept SumOfLaws = requires(const L& law) { law.first(), law.second(); };
template <class L>
concept GaussianLaw = L::is_gaussian;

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

}  // namespace detail
}  // namespace saltus
