#pragma once

#include <saltus/model/state_dynamics.hpp>
#include <saltus/model/state_sampler.hpp>
#include <saltus/model/timeline.hpp>
#include <saltus/operators/state_space.hpp>

namespace saltus::detail {

/// A process's operator, start and level, as the engines on the state see them.
struct StateModel {
  StateSpace system;
  Start start;
  /// The state is relative to it: the level, or a datum where constants make no difference.
  double reference;
  Index first_observed = 0;

  StateModel(StateSpace dynamics, Start how, double level, const Timeline& line)
      : system(std::move(dynamics)), start(how), reference(level) {
    while (!line.observed(first_observed)) ++first_observed;
    if (start == Start::zero) line.require_nothing_before_origin();
    if (start != Start::free) return;
    if (system.annihilates_constants()) reference = line.value(first_observed);
    if (line.observed_points() < system.order()) {
      refuse("a free start of order ", system.order(),
             " needs that many distinct times with values, but there are ", line.observed_points());
    }
    // The coefficient is the sum of the decay rates. Going back over the lead multiplies variances
    // by up to e^600, short of overflow at e^709.
    constexpr double most_log_growth = 300;
    if (system.coefficients()[system.order() - 1] * lead(line) > most_log_growth) {
      refuse("the time ", line.time(0),
             " is too long before the first value for a free start with decaying poles");
    }
  }

  /// The time before the first observation, at which a free start is flat.
  [[nodiscard]] double lead(const Timeline& line) const {
    return line.time(first_observed) - line.time(0);
  }
};

}  // namespace saltus::detail
