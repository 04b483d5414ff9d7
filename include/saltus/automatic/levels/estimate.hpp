#pragma once

#include <concepts>
#include <utility>
#include <vector>

#include <saltus/automatic/estimate/misfit.hpp>
#include <saltus/automatic/estimate/outage_estimates.hpp>
#include <saltus/automatic/estimate/remarks.hpp>
#include <saltus/automatic/levels/dwells.hpp>
#include <saltus/estimators/levels.hpp>

namespace saltus::detail {

/// Of the background, on what a draw of the levels' path leaves. That cannot time a move within a
/// step, so a model with a response goes unchecked.
template <Deferred = void>
Findings check_levels(const Model& model, const Samples& all) {
  const LevelModel chain = level_model(model);
  if (!chain.response.empty()) return {};
  Samples samples = all.observed_only(most_checked);
  const Waits waits(samples);
  Random random(1);  // NOLINT(*-msc*): results must repeat
  const std::vector<int> states =
      LevelSmoother<>(chain, samples, Frame(samples), waits).draw(random);
  return check_sum(sum_model(beside_levels(model)),
                   less_levels(std::move(samples), chain.levels, states));
}

/// The stages of `denoise` after the choice, for a model with levels.
template <Deferred = void>
Denoised denoised_levels(const Trace& trace, const Column& written, const ModelFit& fit,
                         const DenoiseOptions& options) {
  Denoised result;
  const Model& model = result.model = fit.model;
  result.fit = fit, result.warnings = fit.warnings;
  if (options.progress) options.progress("estimating", 0);
  const LevelModel chain = level_model(model);
  const Samples samples = samples_for(chain.background, trace.data.times(), trace.data.values());
  const Column& at = options.posterior.at;
  Posterior<>& posterior = result;
  posterior = level_posterior<double>(
      chain,
      at.empty() ? samples
                 : samples_for(chain.background, trace.data.times(), trace.data.values(), at),
      options.posterior);
  if (options.events || options.segments) {
    const Posterior<> own =
        at.empty() ? Posterior<>() : level_posterior<double>(chain, samples, {.parts = false});
    const Dwells dwells(model, samples, written, at.empty() ? posterior : own);
    if (options.events) result.events = dwells.events(*options.events);
    if (options.segments) result.segments = dwells.segments();
  }
  if (options.progress) options.progress("checking", 0);
  if (options.check) tell_findings(check_levels(model, samples), !fit.fitted.empty(), result);
  if (!result.accuracy.exact)
    result.notes.emplace_back(
        "the states' probabilities are approximate: paths that meet at a level are merged");
  note_values(trace, result), note_outages(trace, result.notes), note_medians(result, result.notes);
  return result;
}

}  // namespace saltus::detail
