#pragma once

#include <cmath>
#include <concepts>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include <saltus/automatic/answers/forecast.hpp>
#include <saltus/automatic/answers/segments.hpp>
#include <saltus/automatic/detail/single_process.hpp>
#include <saltus/automatic/estimate/misfit.hpp>
#include <saltus/automatic/events/outage_edges.hpp>
#include <saltus/automatic/levels/estimate.hpp>
#include <saltus/estimators/penalised.hpp>

namespace saltus::entry {

using namespace detail;  // NOLINT(*-using-namespace): it is no more public than that

/// As a complete model reads it, which leaves nothing to be chosen.
inline Trace trace_for(Model model, const Observations<>& data) {
  require_complete(model);
  model.choose_parts = false;
  return {std::move(model), data};
}

template <std::same_as<Model> M>
Posterior<> Runtime<M>::mmse(const M& model, const Observations<>& data,
                             const MmseOptions& options) {
  const Trace trace = trace_for(model, data);
  if (model.levels)
    return denoised_levels(trace, data.values(), {{}, model},
                           {.posterior = options, .events = {}, .check = false});
  Posterior<> posterior = [&] {
    try {
      if (!is_sum(model)) return SingleProcess<M>::mmse(model, trace.data, options);
    } catch (const WorkLimitExceeded&) {  // NOLINT(*-empty-catch)
      // The mixture engine takes over, and its result says that it is not exact.
    }
    return sum_posterior(sum_model(model), trace.data, options);
  }();
  fill_outages(trace, model, options, posterior);
  return posterior;
}

template <std::same_as<Model> M>
std::vector<Event> Runtime<M>::find_events(const M& model, const Observations<>& data,
                                           const EventOptions& options) {
  const Trace trace = trace_for(model, data);
  require_valid(options);
  if (model.levels)
    return denoised_levels(trace, data.values(), {{}, model}, {.events = options, .check = false})
        .events;
  const SumModel sum = sum_model(model);
  const Samples samples = samples_for(model, trace.data);
  std::vector<Event> events = is_sum(model) || model.law.has_diffusion
                                  ? sum_events(sum, samples, {options})
                                  : SingleProcess<M>::find_events(model, trace.data, {options});
  add_edges(trace, outage_edges(trace, model, options.least_probability), options, events);
  return ranked(std::move(events), yardstick_of(samples.observed_only(), sum), options);
}

template <std::same_as<Model> M>
SamplePaths<> Runtime<M>::sample_paths(const M& model, const Observations<>& data,
                                       const PathOptions& options) {
  const Trace trace = trace_for(model, data);
  SamplePaths<> drawn = is_sum(model) || is_asymmetric(model.law)
                            ? sum_paths(sum_model(model), trace.data, options)
                            : SingleProcess<M>::sample_paths(model, trace.data, options);
  for_each_outage_row(trace, options.at, [&](Index row, const Outage& outage, bool /*is_beyond*/) {
    drawn.paths.row(row).setConstant(level_in(outage));
  });
  return drawn;
}

template <std::same_as<Model> M>
Forecast Runtime<M>::forecast(const M& model, const Observations<>& data, Eigen::Index count,
                              const std::vector<WeightedModel>& averaged) {
  return forecast_of(trace_for(model, data), data, count, averaged);
}

template <std::same_as<Model> M>
std::vector<Segment> Runtime<M>::segments(const M& model, const Observations<>& data,
                                          const Column& estimate, std::vector<double> cuts) {
  return Segmentation<>(trace_for(model, data), data.values(), model, estimate)
      .between(std::move(cuts));
}

template <std::same_as<Model> M>
std::vector<std::string> Runtime<M>::check_model(const M& model, const Observations<>& data) {
  const Trace trace = trace_for(model, data);
  if (model.levels)
    return words_of(check_levels(model, samples_for(beside_levels(model), trace.data)));
  return words_of(findings_for<M>(model, trace.data));
}

template <std::same_as<Model> M>
Simulation Runtime<M>::simulate(const M& model, const Column& times, std::uint64_t seed) {
  require_complete(model);
  if (model.levels) return draw_levels(level_model(model), times, seed);
  return is_sum(model) ? draw_sum(sum_model(model), times, seed)
                       : SingleProcess<M>::simulate(model, times, seed);
}

template <std::same_as<Model> M>
Filter Runtime<M>::filter(const M& model, const FilterOptions& options) {
  require_complete(model);
  if (!is_sum(model) && model.noise.transcription().is_plain())
    return SingleProcess<M>::filter(model, options);
  LiveSetup setup = live_parts(sum_model(model), options);
  setup.transcription = model.noise.transcription();
  setup.skips_zeros = multiplies(model) && model.noise.has_outages == true;
  return Filter(std::move(setup));
}

template <std::same_as<Model> M>
Posterior<> Runtime<M>::interpolate(const M& model, const Observations<>& data,
                                    const MmseOptions& options) {
  refuse_levels(model);
  M exact = model;
  exact.noise = gaussian_noise(1);  // the samples have none, so the model need not
  require_complete(exact);
  return SingleProcess<M>::interpolate(model, data, options);
}

template <std::same_as<Model> M>
PointEstimate<> Runtime<M>::map(const M& model, const Observations<>& data,
                                const MapOptions& options) {
  require_complete(model), refuse_levels(model);
  return SingleProcess<M>::map(model, data, options);
}

template <std::same_as<Model> M>
PointEstimate<> Runtime<M>::penalised(const AnyPenalty& penalty, std::optional<double> lambda,
                                      const M& model, const Observations<>& data,
                                      const PenalisedOptions& options) {
  const auto solve = [&](const auto& psi) {
    const auto with = [&](const auto& tuning) {
      return penalise<all_engines>(psi, state_dynamics(model), data, tuning, options);
    };
    if (lambda) return with(*lambda);
    return model.noise.sd ? with(GaussianNoise{*model.noise.sd}) : with(Automatic{});
  };
  return std::visit(solve, penalty);
}

}  // namespace saltus::entry
