#pragma once

#include <concepts>
#include <string>
#include <utility>
#include <vector>

#include <optional>
#include <saltus/automatic/answers/intervention.hpp>
#include <saltus/automatic/estimate/misfit.hpp>
#include <saltus/automatic/estimate/outage_estimates.hpp>
#include <saltus/automatic/estimate/remarks.hpp>
#include <saltus/automatic/events/listing.hpp>

namespace saltus::detail {

/// What other channels say of a trace's jumps.
struct SharedJumps {
  std::vector<JumpChance> chances{};
  std::vector<Event> events{};  ///< Each becomes the trace's own move at it.
};

/// A result whose events are still to be calibrated, once the edges of outages and any other
/// channels' events have joined them.
struct Uncalibrated : Denoised {
  std::optional<Yardstick> yardstick{};  ///< If there are events to list.
  Doubts doubts{};

  [[nodiscard]] Standing standing_of(const Event& event) const {
    return {score_of(event), yardstick->salience_of(event), doubts};
  }
};

/// The stages of `denoise` after the choice: the posterior, the events and the check.
template <std::same_as<Model> M>
Uncalibrated pipeline(const Trace& trace, const Chosen& chosen, SharedJumps& shared,
                      const DenoiseOptions& options) {
  Uncalibrated result;
  const M& model = result.model = chosen.fit.model;
  result.fit = chosen.fit, result.warnings = chosen.fit.warnings;
  require_complete(model);

  Estimation<M> estimation(trace, chosen, options, shared.chances, result);
  note_rival(estimation.close, result.notes);
  if (chosen.is_noiseless) note_no_noise(result);
  estimation.estimate();
  note_values(trace, result);
  if (varies(model.noise)) report_profile(estimation.samples(), result);
  if (trace.model.choose_parts && is_mostly_correlated_noise(trace, result))
    report_correlated_noise(estimation.samples(), result);

  if (std::ranges::any_of(model.parts, intervenes))
    report_interventions(trace, estimation.samples(), options.posterior, result);
  if (result.derivatives.size() > 0 && (multiplies(model) || are_counts(model.noise)))
    result.notes.push_back(
        concatenate("the derivatives are not in the estimate's units, but those of ",
                    multiplies(model) ? "its logarithm" : values_of(model.noise).link));
  if (options.events) {
    Yardstick& yardstick = result.yardstick.emplace(yardstick_for(model, estimation.observed()));
    result.doubts =
        Listing<M>(estimation, trace.model, options, yardstick, shared.events, result).run();
    yardstick.set_turns(result.events);
  }
  if (chosen.added_parts > 0 && options.posterior.at.empty() && model.noise.exposure.empty())
    require_result_with_data(result, trace.data.values());

  estimation.report("checking", 0);
  if (options.check && !chosen.is_noiseless) {
    const M whole = estimation.with_all_jumps(model);
    const Findings findings = varies(model.noise)
                                  ? check_sum(sum_model(whole), estimation.observed())
                                  : findings_for<M>(whole, trace.data);
    result.doubts.misfit = std::max(result.doubts.misfit, misfit_of(findings));
    tell_findings(findings, trace.model.choose_parts || options.one_model, result);
  }

  fill_outages(trace, model, options.posterior, result);
  note_outages(trace, result.notes);
  note_medians(result, result.notes);
  return result;
}

}  // namespace saltus::detail
