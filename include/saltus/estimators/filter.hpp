#pragma once

#include <cmath>
#include <functional>
#include <memory>
#include <optional>
#include <utility>

#include <saltus/detail/live/live_lattice.hpp>
#include <saltus/detail/live/live_sum.hpp>
#include <saltus/estimators/filtered.hpp>
#include <saltus/estimators/mmse.hpp>

namespace saltus {
namespace detail {

/// The options, checked.
inline LiveSetup live_setup(const FilterOptions& options, const NoiseLevel& level, bool can_rest) {
  LiveSetup setup{
      Index(require_within("lag", double(options.lag), 0, 10000)),
      request_for({.tolerance = options.tolerance, .quantiles = options.quantiles, .jumps = true},
                  0, can_rest, 1)};
  if (!level.per_sample().empty()) refuse("a filter takes each sample's noise level in push");
  return setup;
}

/// A start at 0 is long past then.
inline SumModel taken_up_midway(SumModel model) {
  for (Term& term : model.terms) term.start = term.start == Start::zero ? Start::free : term.start;
  return model;
}

/// The same process as a `sum`, if it can be one, is the reserve.
template <Deferred = void>
LiveSetup live_lattice(const ProcessModel& model, const FilterOptions& options,
                       const std::function<SumModel()>& sum) {
  LiveSetup setup = live_setup(options, model.noise.level, std::isfinite(model.law.jump_rate));
  setup.request.work_limit = 1;
  setup.reserve = setup.engine = [model, request = setup.request] {
    return std::make_unique<LiveLattice>(model.levy(), model.noise.level.sd(), model.noise.shape,
                                         origin_of(model.dynamics, Timeline({}, {0}, {})), request);
  };
  if (sum)
    setup.reserve = [sum, request = setup.request, lag = setup.lag, tail = model.law.tail] {
      return std::make_unique<LiveSum<>>(taken_up_midway(sum()), request, lag, tail);
    };
  return setup;
}

/// See LiveSum for `lone`.
template <std::same_as<double> T = double>
LiveSetup live_sum(const SumModel& model, const FilterOptions& options, bool can_rest,
                   std::optional<Tail> lone = {}) {
  LiveSetup setup = live_setup(options, model.noise_level, can_rest);
  if (model.variation != Variation::none)
    refuse("a filter cannot estimate a changing noise; give each sample's level in push");
  setup.regressors = model.regressors().size();
  const auto maker = [&](const SumModel& own) {
    return [own, request = setup.request, lag = setup.lag, lone] {
      return std::make_unique<LiveSum<T>>(own, request, lag, lone);
    };
  };
  setup.engine = maker(model), setup.reserve = maker(taken_up_midway(model));
  return setup;
}

#ifdef SALTUS_INSTANCE
SALTUS_INSTANCE LiveSetup live_lattice(const ProcessModel&, const FilterOptions&,
                                       const std::function<SumModel()>&);
SALTUS_INSTANCE LiveSetup live_sum(const SumModel&, const FilterOptions&, bool,
                                   std::optional<Tail>);
#endif

template <Law L, Operator O, Noise N>
LiveSetup live_process(const Process<L, O>& process, const N& noise, const FilterOptions& options) {
  if constexpr (UsesLattice<L, O, N>) {
    std::function<SumModel()> sum;
    if constexpr (GaussianLaw<N> || requires { noise.variances(); })
      sum = [process, noise] { return sum_model(process, noise); };
    return live_lattice(process_model<engine_for<L, O, N>>(process, noise), options, sum);
  } else {
    return live_sum(sum_model(process, noise), options, std::isfinite(jump_rate_of(process.law())),
                    AsymmetricLaw<L> ? std::nullopt : std::optional(tail_of(process.law())));
  }
}

template <Deferred = void>
LiveSetup live_parts(const SumModel& model, const FilterOptions& options) {
  return live_sum(model, options, model.can_rest());
}

}  // namespace detail

template <Law L, Operator O, Noise N>
Filter::Filter(const Process<L, O>& process, const N& noise, const FilterOptions& options)
    : Filter(detail::live_process(process, noise, options)) {}

template <class S, class N>
  requires detail::Composite<S, N>
Filter::Filter(const S& signal, const N& noise, const FilterOptions& options)
    : Filter(detail::live_parts(detail::sum_model(signal, noise), options)) {}

}  // namespace saltus
