#pragma once

#include <algorithm>
#include <functional>
#include <vector>

#include <saltus/estimators/fit.hpp>
#include <saltus/laws/compound_poisson.hpp>
#include <saltus/laws/gaussian.hpp>
#include <saltus/laws/stable.hpp>
#include <saltus/laws/variance_gamma.hpp>
#include <saltus/operators/poles.hpp>
#include <saltus/operators/state_space.hpp>

namespace saltus::detail {

/// The noise sd under whichever family of laws fits best. Rules of thumb on the differences
/// mistake the signal's own motion for noise. The middle of a long trace is enough.
/// `report` is called before each fit, and at each of its iterations.
template <EngineSet E>
  requires(E.kalman)
double fitted_noise_sd(StateDynamics dynamics, const Timeline& whole,
                       const std::function<void()>& report) {
  const Timeline line = whole.observed_only(dynamics.system.is_first_derivative() ? 20000 : 2000);
  if (line.size() <= dynamics.system.order()) return 1;  // no λ then changes anything
  dynamics.start = Start::free;
  FitOptions options{.progress = [&](double) { report(); }};
  double sd = 0;
  const auto consider = [&]<FittableLaw L>(const L& law) {
    report();
    const GaussianNoise noise;
    const auto [quality, free, point] =
        fit_timeline<E>({law_family<E>(law), dynamics, noise_family<E>(noise)}, line, options);
    if (quality.bic < options.bic_to_beat)
      options.bic_to_beat = quality.bic, sd = noise.with(free.noise(point)).sd();
  };
  consider(Gaussian{});
  consider(CompoundPoisson{});
  consider(Stable{});
  consider(VarianceGamma{});
  return sd;
}

#ifdef SALTUS_INSTANCE
SALTUS_INSTANCE double fitted_noise_sd<all_engines>(StateDynamics, const Timeline&,
                                                    const std::function<void()>&);
#endif

}  // namespace saltus::detail
