#pragma once

#include <optional>
#include <vector>

#include <saltus/detail/lattice/smoother.hpp>
#include <saltus/detail/state/gaussian_sum.hpp>
#include <saltus/detail/state/kalman.hpp>

/// Which engine the policies choose.
namespace saltus::detail {

template <class L, class N>
concept UsesKalman = GaussianLaw<L> && GaussianLaw<N>;

template <class L, class O, class N>
concept UsesLattice = FirstDerivative<O> && !UsesKalman<L, N>;

template <Operator O>
std::optional<double> origin_of(const Dynamics<O>& dynamics, const Timeline& line) {
  if (dynamics.start() != Start::zero) return std::nullopt;
  line.require_nothing_before_origin();
  return dynamics.level();
}

template <Law L, Noise N>
MixtureModel mixture_model(const L& law, const N& /*noise*/) {
  return {clock_of(law), tail_of(law), {{1, 1}}};
}

/// Calls action(engine) with the Kalman or the Gaussian-sum engine, which have the same members.
template <Law L, Operator O, Noise N, class Action>
auto with_state_engine(const Process<L, O>& process, const Timeline& line, const N& noise, double tolerance, const Action& action) {
  const StateModel state(process, line);
  return with_size<O::order>(state.system.order(), [&]<int Size>(std::integral_constant<int, Size>) {
    if constexpr (UsesKalman<L, N>) {
      return action(Kalman<Size>(state, line, process.law().variance(), noise.level().sd()));
    } else {
      const MixtureModel model = mixture_model(process.law(), noise);
      return action(GaussianSum<Size>(state, model, line, noise.level().sd(), tolerance));
    }
  });
}

template <Law L, Operator O, Noise N>
Marginals smooth(const Process<L, O>& process, const Timeline& line, const N& noise, const Request& request) {
  if constexpr (UsesLattice<L, O, N>) {
    return smooth_on_lattice(Chain(line, noise.level().sd(), origin_of(process, line)), LevyModel(process.law()), request);
  } else {
    return with_state_engine(process, line, noise, request.tolerance, [&](auto&& engine) { return engine.smooth(request); });
  }
}

}  // namespace saltus::detail
