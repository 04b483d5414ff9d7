#pragma once

#include <stdexcept>

#include <saltus/detail/clock/engine.hpp>
#include <saltus/detail/engine/process_model.hpp>
#include <saltus/detail/kalman/kalman.hpp>
#include <saltus/detail/lattice/smoother.hpp>
#include <saltus/detail/mixture/lone_process.hpp>

/// Which engine a model chooses, among those of a set.
namespace saltus::detail {

/// Calls action(engine) with `Kalman`, `LoneProcess` or `ClockEngine`, which have the same members.
template <EngineSet E, class Action>
  requires(E.kalman || E.clock)
auto with_state_engine(const ProcessModel& model, const Timeline& line, double tolerance,
                       const Action& action) {
  const StateDynamics& dynamics = model.dynamics;
  const StateModel state(dynamics.system, dynamics.start, dynamics.level, line);
  const ClockModel mixture{model.law.clock, model.law.tail, model.noise.nodes};
  const double sd = model.noise.level.sd();
  if constexpr (E.clock) {
    const double rate = model.law.jump_rate;
    if (!model.law.is_gaussian && LoneProcess<>::suits(state, mixture, rate, line, sd))
      return action(LoneProcess<>(state, mixture, rate, line, sd, tolerance));
  }
  return with_size<E.order>(state.system.order(), [&]<int Size>(std::integral_constant<int, Size>) {
    if constexpr (E.kalman && E.clock) {
      if (model.is_gaussian()) return action(Kalman<Size>(state, line, model.law.variance, sd));
    }
    if constexpr (E.clock) {
      return action(ClockEngine<Size>(state, mixture, line, sd, tolerance));
    } else {
      return action(Kalman<Size>(state, line, model.law.variance, sd));
    }
  });
}

inline Chain chain_of(const ProcessModel& model, const Timeline& line) {
  return {line, model.noise.level.sd(), origin_of(model.dynamics, line), model.noise.shape};
}

template <EngineSet E>
Marginals smooth(const ProcessModel& model, const Timeline& line, const Request& request) {
  if constexpr (E.kalman || E.clock) {
    if (!model.uses_lattice())
      return with_state_engine<E>(model, line, request.tolerance,
                                  [&](auto&& engine) { return engine.smooth(request); });
  }
  if constexpr (E.lattice) {
    ToolBox tools;
    return smooth_on_lattice(chain_of(model, line), model.levy(), request, tools);
  } else {
    throw std::logic_error("the lattice is not among these engines");
  }
}

#ifdef SALTUS_INSTANCE
SALTUS_INSTANCE Marginals smooth<all_engines>(const ProcessModel&, const Timeline&, const Request&);
#endif

}  // namespace saltus::detail
