#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include <saltus/detail/lattice/smoother.hpp>
#include <saltus/detail/state/clock_engine.hpp>
#include <saltus/detail/state/kalman.hpp>

/// Which engine the policies choose.
namespace saltus::detail {

template <class L, class N>
concept UsesKalman = GaussianLaw<L> && GaussianLaw<N>;

template <class L, class O, class N>
concept UsesLattice = FirstDerivative<O> && !UsesKalman<L, N>;

/// Only the lattice and the engine for sums know jumps with a mean.
template <class L, class O>
concept UsesSums = AsymmetricLaw<L> && !FirstDerivative<O>;

template <Operator O>
std::optional<double> origin_of(const Dynamics<O>& dynamics, const Timeline& line) {
  if (dynamics.start() != Start::zero) return std::nullopt;
  line.require_nothing_before_origin();
  return dynamics.level();
}

template <Noise N>
NoiseShape shape_of(const N& noise) {
  if constexpr (GaussianLaw<N>) {
    return {};
  } else {
    return [noise](double* z, Index count) {
      if constexpr (requires { noise.log_density(Pack<double>{}); }) {
        transform_packs(z, count, [&](Pack<double> pack) { return noise.log_density(pack); });
      } else {
        std::transform(z, z + count, z, [&](double one) { return noise.log_density(one); });
      }
    };
  }
}

template <Noise N>
std::vector<NoiseNode> noise_nodes(const N& noise) {
  // A choice: each node multiplies the branches of a step, so the bins are coarse. Variances, in
  // the noise's own, are pooled outside this range.
  [[maybe_unused]] constexpr double least_variance = 1e-3;
  [[maybe_unused]] constexpr double greatest_variance = 1e12;
  [[maybe_unused]] constexpr double bin_width = 2;
  std::vector<NoiseNode> nodes;
  if constexpr (requires { noise.variances(); }) {
    for (const ClockNode& node :
         coarsened(noise.variances(), least_variance, greatest_variance, bin_width))
      nodes.push_back({node.probability, node.variance});
  } else {
    nodes.push_back({1, 1});
  }
  return nodes;
}

template <Law L, Noise N>
MixtureModel mixture_model(const L& law, const N& noise) {
  static_assert(
      GaussianLaw<N> || requires { noise.variances(); },
      "this needs the noise's variances(); see docs/extending.md");
  return {clock_of(law), tail_of(law), noise_nodes(noise)};
}

/// Calls action(engine) with the Kalman or the clock engine, which have the same members.
template <Law L, Operator O, Noise N, class Action>
auto with_state_engine(const Process<L, O>& process, const Timeline& line, const N& noise,
                       double tolerance, const Action& action) {
  const StateModel state(process, line);
  return with_size<O::order>(
      state.system.order(), [&]<int Size>(std::integral_constant<int, Size>) {
        if constexpr (UsesKalman<L, N>) {
          return action(Kalman<Size>(state, line, process.law().variance(), noise.level().sd()));
        } else {
          const MixtureModel model = mixture_model(process.law(), noise);
          return action(ClockEngine<Size>(state, model, line, noise.level().sd(), tolerance));
        }
      });
}

/// A call that saltus::compiled can take over.
template <class Engine>
  requires requires(Engine& engine, const Request& request) { engine.smooth(request); }
Marginals smooth_by(Engine& engine, const Request& request) {
  return engine.smooth(request);
}

#ifdef SALTUS_COMPILED
extern template Marginals smooth_by(Kalman<1>&, const Request&);
extern template Marginals smooth_by(Kalman<2>&, const Request&);
extern template Marginals smooth_by(Kalman<3>&, const Request&);
extern template Marginals smooth_by(Kalman<dynamic_size>&, const Request&);
extern template Marginals smooth_by(ClockEngine<1>&, const Request&);
extern template Marginals smooth_by(ClockEngine<2>&, const Request&);
extern template Marginals smooth_by(ClockEngine<3>&, const Request&);
extern template Marginals smooth_by(ClockEngine<dynamic_size>&, const Request&);
#endif

template <Law L, Operator O, Noise N>
Marginals smooth(const Process<L, O>& process, const Timeline& line, const N& noise,
                 const Request& request) {
  if constexpr (UsesLattice<L, O, N>) {
    ToolBox tools;
    const Chain chain(line, noise.level().sd(), origin_of(process, line), shape_of(noise));
    return smooth_on_lattice(chain, LevyModel(process.law()), request, tools);
  } else {
    return with_state_engine(process, line, noise, request.tolerance,
                             [&](auto&& engine) { return smooth_by(engine, request); });
  }
}

}  // namespace saltus::detail
