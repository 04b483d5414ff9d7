#pragma once

#include <functional>
#include <map>

#include <saltus/laws/increment.hpp>

namespace saltus::detail {

/// A law as the engines see it. They call it only to fill tables, never in an inner loop, so
/// one compiled engine serves every law.
struct LevyModel {
  template <class L>
    requires(!std::same_as<L, LevyModel> && Law<L>)
  explicit LevyModel(const L& law)
      : exponent(exponent_of(law)),
        phase(phase_of(law)),
        increment([law](double step) { return Increment(law, step); }),
        jump_rate(jump_rate_of(law)),
        tail(tail_of(law)),
        mean(mean_of(law)),
        closed_form(HasLogDensity<L>) {}

  Exponent exponent;  ///< Its real part,
  Exponent phase;     ///< and its imaginary part, if it has one.
  std::function<Increment(double)> increment;
  double jump_rate;  ///< Infinite unless increments have an atom.
  Tail tail;
  double mean;       ///< Per unit of time.
  bool closed_form;  ///< The density is the law's own, good in any tail.

  [[nodiscard]] bool is_asymmetric() const { return bool(phase); }
  [[nodiscard]] std::complex<double> operator()(double omega) const {
    return {exponent(omega), phase ? phase(omega) : 0};
  }
  [[nodiscard]] bool has_atom() const { return std::isfinite(jump_rate); }
  /// Whether E|x|^power is finite, by more than the error of an index read off an exponent.
  [[nodiscard]] bool has_moment(double power) const {
    constexpr double index_error = 1e-6;
    return tail.index > power + index_error;
  }
};

/// Increments by step, for the few steps in use at a time.
class IncrementCache {
 public:
  explicit IncrementCache(const LevyModel& model) : model_(model) {}

  /// Forgets everything if much has piled up; call it while no reference is held.
  void trim() {
    if (increments_.size() > most_kept) increments_.clear();
  }

  TabulatedIncrement& operator()(double step) {
    auto known = increments_.lower_bound(step * (1 - same_step));
    if (known == increments_.end() || known->first > step * (1 + same_step)) {
      known = increments_.emplace(step, model_.increment(step).tabulated()).first;
    }
    return known->second;
  }

 private:
  /// Only bounds the memory when every step differs; decimal times have far fewer.
  static constexpr std::size_t most_kept = 128;

  const LevyModel& model_;
  std::map<double, TabulatedIncrement> increments_;
};

}  // namespace saltus::detail
