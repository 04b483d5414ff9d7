#pragma once

#include <cmath>
#include <concepts>
#include <string>
#include <utility>
#include <vector>

#include <saltus/automatic/detail/pipeline.hpp>
#include <saltus/estimators/check.hpp>
#include <saltus/estimators/filter.hpp>
#include <saltus/estimators/paths.hpp>

namespace saltus::detail {

template <std::same_as<Model> M>
Posterior<> Runtime<M>::mmse(const M& model, const Observations<>& data,
                             const MmseOptions& options) {
  require_complete(model);
  try {
    if (!is_sum(model)) return SingleProcess<M>::mmse(model, data, options);
  } catch (const WorkLimitExceeded&) {  // NOLINT(*-empty-catch)
    // The engine for sums takes over, and its result says that it is not exact.
  }
  return sum_posterior(sum_model(model), data, options);
}

template <std::same_as<Model> M>
std::vector<Event> Runtime<M>::find_events(const M& model, const Observations<>& data,
                                           const EventOptions& options) {
  require_complete(model);
  require_valid(options);
  return is_sum(model) || model.law.has_diffusion
             ? sum_events(sum_model(model), samples_for(model, data), {options})
             : SingleProcess<M>::find_events(model, data, {options});
}

template <std::same_as<Model> M>
SamplePaths<> Runtime<M>::sample_paths(const M& model, const Observations<>& data,
                                       const PathOptions& options) {
  require_complete(model);
  return is_sum(model) || is_asymmetric(model.law)
             ? sum_paths(sum_model(model), data, options)
             : SingleProcess<M>::sample_paths(model, data, options);
}

template <std::same_as<Model> M>
std::vector<std::string> Runtime<M>::check_model(const M& model, const Observations<>& data) {
  require_complete(model);
  return is_sum(model) ? check_sum(sum_model(model), samples_for(model, data))
                       : SingleProcess<M>::check_model(model, data);
}

template <std::same_as<Model> M>
Simulation Runtime<M>::simulate(const M& model, const Column& times, std::uint64_t seed) {
  require_complete(model);
  return is_sum(model) ? draw_sum(sum_model(model), times, seed)
                       : SingleProcess<M>::simulate(model, times, seed);
}

template <std::same_as<Model> M>
Filter Runtime<M>::filter(const M& model, const FilterOptions& options) {
  require_complete(model);
  return is_sum(model) ? Filter(sum_model(model), options)
                       : SingleProcess<M>::filter(model, options);
}

template <std::same_as<Model> M>
Denoised Runtime<M>::denoise(const M& model, const Observations<>& data,
                             const DenoiseOptions& options) {
  return Pipeline<M>(model, data, options).run();
}

}  // namespace saltus::detail
