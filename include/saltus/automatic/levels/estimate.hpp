#pragma once

#include <algorithm>
#include <cmath>
#include <string>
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

/// A level whose dwells are of two kinds, as in bursts, has a mean dwell that is less sure than it
/// seems.
inline void note_dwell_law(const std::vector<Segment>& dwells, int count,
                           std::vector<std::string>& notes) {
  // An exponential's mean square is twice its squared mean, and from n dwells that ratio has the sd
  // 2/√n.
  constexpr double least_ratio = 3;
  constexpr double least_sds = 5;
  for (int state = 0; state < count; ++state) {
    double visits = 0;
    double sum = 0;
    double squares = 0;
    for (const Segment& one : dwells) {
      if (one.state == state)
        visits += 1, sum += double(one.samples), squares += square(double(one.samples));
    }
    if (visits > 0 && visits * squares / square(sum) >
                          std::max(least_ratio, 2 + least_sds * 2 / std::sqrt(visits)))
      notes.push_back(concatenate("the dwells at level ", state,
                                  " are more varied than one rate allows, as in bursts: see their "
                                  "histogram, and doubt the sd of their mean"));
  }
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
    result.segments = dwells.segments();
    note_dwell_law(result.segments, chain.count(), result.notes);
    if (!options.segments) result.segments.clear();
  }
  if (options.progress) options.progress("checking", 0);
  if (options.check)
    tell_findings(check_levels(model, samples), !fit.fitted.empty() || options.one_model, result);
  if (!result.accuracy.exact)
    result.notes.emplace_back(
        "the states' probabilities are approximate: paths that meet at a level are merged");
  note_values(trace, result), note_outages(trace, result.notes), note_medians(result, result.notes);
  return result;
}

}  // namespace saltus::detail
