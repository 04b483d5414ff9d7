#pragma once

#include <functional>

#include <saltus/laws/increment.hpp>

namespace saltus::detail {

/// A law as the engines see it. They call it only to fill tables, never in an inner loop, so
/// one compiled engine serves every law.
struct LevyModel {
  template <Law L>
  explicit LevyModel(const L& law)
      : exponent(exponent_of(law)),
        increment([law](double step) { return Increment(law, step); }),
        jump_rate(jump_rate_of(law)),
        tail(tail_of(law)),
        closed_form(HasLogDensity<L>) {}

  Exponent exponent;
  std::function<Increment(double)> increment;
  double jump_rate;  ///< Infinite unless increments have an atom.
  Tail tail;
  bool closed_form;  ///< The density is the law's own, good in any tail.

  [[nodiscard]] bool has_atom() const { return std::isfinite(jump_rate); }
};

}  // namespace saltus::detail
