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
template <Operator O>
double fitted_noise_sd(const Dynamics<O>& dynamics, const Timeline& whole,
                       const std::function<void()>& report) {
  const bool on_lattice = StateSpace(dynamics.whitening()).is_first_derivative();
  const Timeline line = whole.observed_only(on_lattice ? 20000 : 2000);
  if (line.size() <= std::ssize(dynamics.whitening().poles()))
    return 1;  // no λ then changes anything
  FitOptions options{.progress = [&](double) { report(); }};
  double sd = 0;
  const auto consider = [&]<FittableLaw L>(const L& law) {
    report();
    const auto fitted =
        fit_timeline(Process(law, dynamics.whitening(), Start::free, dynamics.level()), line,
                     GaussianNoise{}, options);
    if (fitted.bic < options.bic_to_beat) options.bic_to_beat = fitted.bic, sd = fitted.noise.sd();
  };
  consider(Gaussian{});
  consider(CompoundPoisson{});
  consider(Stable{});
  consider(VarianceGamma{});
  return sd;
}

#ifdef SALTUS_COMPILED
extern template double fitted_noise_sd(const Dynamics<Derivative<1>>&, const Timeline&,
                                       const std::function<void()>&);
extern template double fitted_noise_sd(const Dynamics<Poles<>>&, const Timeline&,
                                       const std::function<void()>&);
#endif

}  // namespace saltus::detail
