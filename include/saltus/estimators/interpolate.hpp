#pragma once

#include <saltus/detail/engine/levy_bridge.hpp>
#include <saltus/estimators/mmse.hpp>

namespace saltus {
namespace detail {

template <std::floating_point Scalar>
Timeline exact_timeline(const StateDynamics& dynamics, const Observations<Scalar>& data,
                        const Column& at) {
  Timeline line(data.times(), data.values(), {}, at);
  if (line.scatter() > 0)
    refuse(
        "exact samples cannot differ at one time, but some repeated times have different values");
  const std::optional<double> origin = origin_of(dynamics, line);
  if (origin && line.observed(0) && line.value(0) != *origin)
    refuse("a zero start is at ", *origin, ", but the first exact value is ", line.value(0));
  return line;
}

/// The engines on the state see exact samples as very precise ones.
template <EngineSet E>
Marginals interpolate_on_state(ProcessModel model, const Timeline& line, const Request& request) {
  const double size = Units(line, model.dynamics.system, model.dynamics.level).size;
  const double sd = (model.law.is_gaussian ? no_noise : 1e-6) * size;
  model.noise.level = sd;
  Marginals out = smooth<E>(model, line, request);
  out.log_likelihood -= line.log_likelihood_of_repeats(sd);
  if (model.dynamics.start == Start::zero && line.observed(0))
    out.log_likelihood -= log_normal_density(0, square(sd * line.level(0)));
  for (Index i = 0; i < line.size(); ++i) {
    if (!line.observed(i)) continue;
    out.mean[i] = line.value(i);
    out.sd[i] = 0;
    for (Index q = 0; q < out.quantiles.cols(); ++q) out.quantiles(i, q) = line.value(i);
    if (out.densities.contains(i)) out.densities[i] = {{}, 1};
  }
  return out;
}

/// The model's noise is Gaussian, of any level.
template <EngineSet E, std::floating_point Scalar>
Posterior<Scalar> interpolate_process(const ProcessModel& model, const Observations<Scalar>& data,
                                      const MmseOptions& options) {
  const Timeline line = exact_timeline(model.dynamics, data, options.at);
  const Request request = request_for(options, line, model);
  const auto bridged = [&](const auto& levy) {
    return LevyBridge(line, levy, origin_of(model.dynamics, line), request).run();
  };
  const auto marginals = [&] {
    if constexpr (E.lattice) {
      if (model.uses_lattice()) return bridged(model.levy());
    }
    if constexpr (E.kalman || E.clock) {
      return interpolate_on_state<E>(model, line, request);
    } else {
      return bridged(model.levy());
    }
  };
  return posterior_from<Scalar>(marginals(), line, options);
}

#ifdef SALTUS_INSTANCE
SALTUS_INSTANCE Posterior<> interpolate_process<all_engines>(const ProcessModel&,
                                                             const Observations<>&,
                                                             const MmseOptions&);
#endif

}  // namespace detail

/// The posterior of the signal given exact samples, at `options.at` or at the missing values.
/// For L = D its mean is the linear interpolant under every law. For other operators it is the
/// L*L spline for Gaussian innovations only.
template <Law L, Operator O, Data D>
Posterior<detail::ScalarOf<D>> interpolate(const Process<L, O>& process, const D& data,
                                           const MmseOptions& options = {}) {
  const auto observations = detail::observations_of(data);
  if constexpr (detail::UsesSums<L, O>) {
    const detail::StateDynamics dynamics = detail::state_dynamics(process);
    // Exact samples are seen as precise ones; the hypothesis smoother loses its digits below this.
    const detail::Units units(detail::exact_timeline(dynamics, observations, options.at),
                              dynamics.system, dynamics.level);
    return mmse(process, data, GaussianNoise{1e-3 * units.size}, options);
  } else {
    constexpr detail::EngineSet engine = detail::engine_for<L, O, GaussianNoise>;
    return detail::interpolate_process<detail::serving(engine)>(
        detail::process_model<engine>(process, GaussianNoise{}), observations, options);
  }
}

}  // namespace saltus
