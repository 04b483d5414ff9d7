#pragma once

#include <concepts>

#include <saltus/automatic/answers/segments.hpp>
#include <saltus/automatic/detail/completion.hpp>
#include <saltus/automatic/events/outage_edges.hpp>
#include <saltus/automatic/read/regressors.hpp>
#include <saltus/automatic/search/choice.hpp>

namespace saltus::entry {

template <std::same_as<Model> M>
ModelFit Fitting<M>::fit(const M& model, const Observations<>& data, const ChoiceOptions& options) {
  detail::Trace trace(model, data);
  return detail::choose_for<M>(trace, data.values(), options).fit;
}

template <std::same_as<Model> M>
Denoised Fitting<M>::denoise(const M& model, const Observations<>& data,
                             const DenoiseOptions& options) {
  if (options.events) detail::require_valid(*options.events);
  detail::Trace trace(model, data);
  detail::require_regressors_at(trace, options.posterior.at);
  const detail::Chosen chosen =
      detail::chosen_for<M>(trace, data.values(), detail::choice_options(options));
  detail::SharedJumps none;
  detail::Uncalibrated result = detail::denoised<M>(trace, chosen, none, options);
  if (const auto& wanted = options.events) {
    const auto edges = detail::outage_edges(trace, result.model,
                                            detail::before_calibration(*wanted).least_probability);
    detail::add_edges(trace, edges, *wanted, result.events);
    std::vector<detail::Standing> standings;
    standings.reserve(result.events.size());
    for (const Event& event : result.events) standings.push_back(result.standing_of(event));
    detail::calibrate(result.events, standings, result.yardstick->times, *wanted, result.notes);
    detail::keep_wanted(result.events, *wanted, options.changes);
  }
  if (options.segments) detail::add_segments(trace, data.values(), options, result.events, result);
  return std::move(static_cast<Denoised&>(result));
}

}  // namespace saltus::entry
