#pragma once

#include <concepts>
#include <string>
#include <utility>
#include <vector>

#include <saltus/automatic/estimate/outage_estimates.hpp>
#include <saltus/automatic/estimate/remarks.hpp>
#include <saltus/automatic/events/listing.hpp>
#include <saltus/estimators/check.hpp>

namespace saltus::detail {

/// What other channels say of a trace's jumps.
struct SharedJumps {
  std::vector<JumpChance> chances{};
  std::vector<Event> events{};  ///< Each becomes the trace's own move at it.
};

/// The stages of `denoise` after the choice: the posterior, the events and the check.
template <std::same_as<Model> M>
Denoised pipeline(const Trace& trace, const Chosen& chosen, SharedJumps& shared,
                  const DenoiseOptions& options) {
  Denoised result;
  const M& model = result.model = chosen.fit.model;
  result.fit = chosen.fit, result.warnings = chosen.fit.warnings;
  require_complete(model);

  Estimation<M> estimation(trace, chosen, options, shared.chances, result);
  note_rival(estimation.close, result.notes);
  if (chosen.is_noiseless) note_no_noise(result);
  estimation.estimate();
  note_values(trace, result);
  if (varies(model.noise)) report_profile(estimation.samples(), result);

  if (options.events)
    Listing<M>(estimation, trace.model, *options.events, shared.events, result).run();
  if (chosen.added_parts > 0 && options.posterior.at.empty() && model.noise.exposure.empty())
    require_result_with_data(result, trace.data.values());

  estimation.report("checking", 0);
  if (options.check && !chosen.is_noiseless) {
    const M whole = estimation.with_all_jumps(model);
    for (const std::string& finding : varies(model.noise)
                                          ? check_sum(sum_model(whole), estimation.observed())
                                          : Runtime<M>::check_model(whole, trace.data))
      result.warnings.push_back("model check: " + finding);
  }

  fill_outages(trace, model, options.posterior, result);
  note_outages(trace, result.notes);
  note_medians(result, result.notes);
  return result;
}

}  // namespace saltus::detail
