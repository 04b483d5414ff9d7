#pragma once

#include <saltus/detail/engine/levy_bridge.hpp>
#include <saltus/estimators/mmse.hpp>

namespace saltus {
namespace detail {

template <Law L, Operator O>
Marginals interpolate_timeline(const Process<L, O>& process, const Timeline& line,
                               const Request& request) {
  if constexpr (FirstDerivative<O> && !GaussianLaw<L>) {
    return LevyBridge(line, LevyModel(process.law()), origin_of(process, line), request).run();
  } else {
    // The engines on the state see exact samples as very precise ones.
    const double size = Units(line, StateSpace(process.whitening()), process.level()).size;
    const double sd = (GaussianLaw<L> ? no_noise : 1e-6) * size;
    Marginals out = smooth(process, line, GaussianNoise{sd}, request);
    out.log_likelihood -= line.log_likelihood_of_repeats(sd);
    if (process.start() == Start::zero && line.observed(0))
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
}

}  // namespace detail

/// The posterior of the signal given exact samples, at `options.at` or at the missing values.
/// For L = D its mean is the linear interpolant under every law. For other operators it is the
/// L*L spline for Gaussian innovations only.
template <Law L, Operator O, Data D>
Posterior<detail::ScalarOf<D>> interpolate(const Process<L, O>& process, const D& data,
                                           const MmseOptions& options = {}) {
  const auto observations = detail::observations_of(data);
  const detail::Timeline line(observations.times(), observations.values(), {}, options.at);
  if (line.scatter() > 0)
    detail::refuse(
        "exact samples cannot differ at one time, but some repeated times have different values");
  const std::optional<double> origin = detail::origin_of(process, line);
  if (origin && line.observed(0) && line.value(0) != *origin) {
    detail::refuse("a zero start is at ", *origin, ", but the first exact value is ",
                   line.value(0));
  }
  if constexpr (detail::UsesSums<L, O>) {
    // Exact samples are seen as precise ones; the hypothesis smoother loses its digits below this.
    const detail::Units units(line, detail::StateSpace(process.whitening()), process.level());
    return mmse(process, data, GaussianNoise{1e-3 * units.size}, options);
  } else {
    const detail::Request request = detail::request_for(options, line, process);
    return detail::posterior_from<detail::ScalarOf<D>>(
        detail::interpolate_timeline(process, line, request), line, options);
  }
}

}  // namespace saltus
