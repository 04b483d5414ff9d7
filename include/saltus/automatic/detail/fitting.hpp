#pragma once

#include <concepts>
#include <optional>
#include <vector>

#include <saltus/automatic/answers/segments.hpp>
#include <saltus/automatic/detail/completion.hpp>
#include <saltus/automatic/events/outage_edges.hpp>
#include <saltus/automatic/levels/estimate.hpp>
#include <saltus/automatic/levels/recurrence.hpp>
#include <saltus/automatic/read/end_to_end.hpp>
#include <saltus/automatic/read/regressors.hpp>
#include <saltus/automatic/search/choice.hpp>

namespace saltus::entry {

template <std::same_as<Model> M>
ModelFit Fitting<M>::fit(const M& model, const Observations<>& data, const ChoiceOptions& options) {
  detail::Trace trace(model, data);
  return detail::choose_for<M>(trace, data.values(), options).fit;
}

template <std::same_as<Model> M>
ModelFit Fitting<M>::fit(const M& model, const std::vector<Observations<>>& traces,
                         const ChoiceOptions& options) {
  if (traces.size() == 1) return fit(model, traces[0], options);
  const detail::EndToEnd all(model, traces);
  detail::Trace trace(model, {all.times, all.values});
  return detail::choose_for<M>(trace, all.values, options, detail::any_parts, all.begins).fit;
}

template <std::same_as<Model> M>
std::vector<Denoised> Fitting<M>::denoise(const std::vector<Observations<>>& traces,
                                          const DenoiseOptions& options) {
  if (options.events) detail::require_valid(*options.events);
  detail::require_all_rows(options.model, traces);
  std::optional<ModelFit> shared;
  if (options.one_model && !absent_parameters(options.model).empty())
    shared = fit(options.model, traces, detail::choice_options(options));
  std::vector<Eigen::Index> firsts{0};
  for (const Observations<>& trace : traces)
    firsts.push_back(firsts.back() + trace.values().size());
  DenoiseOptions each = options;
  each.posterior.threads = 1, each.progress = nullptr;
  std::vector<Denoised> results(traces.size());
  detail::parallel_for(std::ssize(traces), detail::thread_count(options.posterior.threads),
                       [&](Eigen::Index k, int worker) {
                         if (worker == 0 && options.progress)
                           options.progress("traces", double(k) / double(traces.size()));
                         try {
                           results[k] =
                               denoise(detail::for_rows(shared ? shared->model : options.model,
                                                        firsts[k], traces[k].values().size()),
                                       traces[k], each);
                           if (shared) results[k].fit = *shared;
                         } catch (const std::exception& error) {
                           results[k].failure = error.what();
                         }
                       });
  return results;
}

template <std::same_as<Model> M>
Denoised Fitting<M>::denoise(const M& model, const Observations<>& data,
                             const DenoiseOptions& options) {
  if (options.events) detail::require_valid(*options.events);
  detail::Trace trace(model, data);
  detail::require_regressors_at(trace, options.posterior.at);
  const detail::Chosen chosen =
      detail::chosen_for<M>(trace, data.values(), detail::choice_options(options));
  if (model.levels) return detail::denoised_levels(trace, data.values(), chosen.fit, options);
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
    if (model.choose_parts && options.posterior.at.empty())
      detail::note_recurrence(data.times(), result);
  }
  if (options.segments) detail::add_segments(trace, data.values(), options, result.events, result);
  return std::move(static_cast<Denoised&>(result));
}

}  // namespace saltus::entry
