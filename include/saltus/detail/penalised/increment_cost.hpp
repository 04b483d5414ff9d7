#pragma once

#include <cmath>
#include <map>
#include <memory>
#include <utility>

#include <saltus/detail/engine/levy_model.hpp>
#include <saltus/detail/penalised/problem.hpp>

namespace saltus::detail {

/// MAP is degenerate if the increment over some step has an atom or an unbounded density: the
/// flat signal then beats every other, whatever the data.
inline void require_bounded_density(const LevyModel& model, double step) {
  if (model.has_atom()) {
    refuse(
        "MAP is degenerate for this law: its increments can be exactly 0, so the flat signal "
        "always wins; use MMSE");
  }
  // The density is bounded if the characteristic function falls faster than 1/ω. Its fall is read
  // over ten decades, so far out that only its asymptote is left. The margin counts 1/ω itself as
  // too slow, whatever the rounding.
  constexpr double far_out = 1e40;
  constexpr double ratio = 1e10;
  constexpr double margin = 1e-8;
  const double omega = far_out / typical_move(model.exponent, step);
  if (step * (model.exponent(omega) - model.exponent(ratio * omega)) <
      std::log(ratio) * (1 + margin)) {
    refuse(
        "MAP is degenerate for this law: over a step of ", rounded(step),
        " its density is unbounded at 0 (for variance "
        "gamma, when shape times step is at most 1/2), so the flat signal always wins; use MMSE");
  }
}

/// The same table, which reports as it fills. Without a closed form that takes tens of ms, and on
/// uneven times each node has a table of its own.
inline LogDensityTable with_reports(LogDensityTable table, const PenalisedProblem& problem) {
  constexpr Index interval = 64;  // a choice: a value takes up to about a ms
  const bool is_asymmetric = table.is_asymmetric();
  return LogDensityTable(
      [&problem, table = std::move(table), values = Index(0)](double x) mutable {
        if (values++ % interval == 0) problem.report();
        return table.exact(x);
      },
      is_asymmetric);
}

/// Ψ_T(u) = log p_T(0) − log p_T(u), for steps T given as multiples of the problem's typical one.
inline Cost increment_cost(const LevyModel& model, const PenalisedProblem& problem) {
  const double unit_step = problem.typical_step();
  struct Entry {
    LogDensityTable density;
    double at_zero;
  };
  const auto entries = std::make_shared<std::map<double, Entry>>();
  return {[&model, &problem, unit_step, entries](double u, double span) {
    auto known = entries->lower_bound(span * (1 - same_step));
    if (known == entries->end() || known->first > span * (1 + same_step)) {
      LogDensityTable density = model.increment(span * unit_step).tabulated().log_density;
      if (!model.closed_form) density = with_reports(std::move(density), problem);
      const double at_zero = density.exact(0);
      known = entries->emplace(span, Entry{std::move(density), at_zero}).first;
    }
    auto& [density, at_zero] = known->second;
    // A table repays its cost only if its step recurs, or the density has no closed form.
    constexpr std::size_t most_recurring_steps = 64;  // a choice: more mean irregular times
    const bool direct = model.closed_form && entries->size() > most_recurring_steps;
    return u == 0 ? 0 : at_zero - (direct ? density.exact(u) : density(u));
  }};
}

}  // namespace saltus::detail
