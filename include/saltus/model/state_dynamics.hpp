#pragma once

#include <saltus/model/process.hpp>
#include <saltus/operators/state_space.hpp>

namespace saltus::detail {

/// An operator, a start and a level, without the operator's type.
struct StateDynamics {
  StateSpace system;
  Start start;
  double level;
  bool is_derivative;  ///< L = D by its type, which chooses the lattice.
};

template <Operator O>
StateDynamics state_dynamics(const Dynamics<O>& dynamics) {
  return {StateSpace(dynamics.whitening()), dynamics.start(), dynamics.level(), FirstDerivative<O>};
}

}  // namespace saltus::detail
