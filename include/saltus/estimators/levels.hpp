#pragma once

#include <cstdint>
#include <utility>

#include <saltus/detail/levels/draw.hpp>
#include <saltus/detail/levels/solver.hpp>
#include <saltus/estimators/mmse.hpp>

/// The estimators of a sum whose first part is `Levels`.
namespace saltus {
namespace detail {

template <class S, class N>
concept WithLevels = holds_levels<S> && AnyNoisePolicy<N>;

template <std::floating_point Scalar>
Posterior<Scalar> level_posterior(const LevelModel& model, const Samples& samples,
                                  const MmseOptions& options) {
  if (options.derivatives || !options.densities.empty())
    refuse("levels have no derivatives or densities; see the states' probabilities");
  LevelMarginals all =
      solve_levels(model, samples, request_for(options, samples.rows(), true, 1), options.parts);
  Posterior<Scalar> posterior = posterior_from<Scalar>(std::move(all.sum), options);
  posterior.state.resize(samples.rows());
  for (Index row = 0; row < samples.rows(); ++row)
    all.probabilities.row(row).maxCoeff(&posterior.state[row]);
  posterior.state_probabilities = all.probabilities.template cast<Scalar>();
  return posterior;
}

}  // namespace detail

/// It also gives each row's `state`. The signal is that before any response. It is exact unless
/// there is a response, correlated noise, or a background other than a season.
template <class S, Data D, class N>
  requires detail::WithLevels<S, N>
Posterior<detail::ScalarOf<D>> mmse(const S& signal, const D& data, const N& noise,
                                    const MmseOptions& options = {}) {
  const detail::LevelModel model = detail::level_model(detail::as_signal(signal), noise);
  const auto given = detail::observations_of(data);
  return detail::level_posterior<detail::ScalarOf<D>>(
      model, detail::samples_for(model.background, given.times(), given.values(), options.at),
      options);
}

template <class S, class N>
  requires detail::WithLevels<S, N>
Simulation simulate(const S& signal, const Column& times, const N& noise, std::uint64_t seed) {
  return detail::draw_levels(detail::level_model(detail::as_signal(signal), noise), times, seed);
}

}  // namespace saltus
