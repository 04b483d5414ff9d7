#pragma once

#include <concepts>
#include <span>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include <saltus/automatic/detail/pipeline.hpp>
#include <saltus/automatic/levels/choice.hpp>
#include <saltus/automatic/search/choice.hpp>

/// The choice of a trace's model and its posterior, for one trace or a channel.
namespace saltus::detail {

/// Completes a trace's model, and reads the trace as the winner does. `written` are its values as
/// they were given. See `Samples::set_begins` for several traces.
template <std::same_as<Model> M>
Chosen choose_for(Trace& trace, const Column& written, const ChoiceOptions& options,
                  Index most_parts = any_parts, std::span<const double> begins = {}) {
  if (trace.model.levels)
    return {LevelChoice<M>(trace.model, trace.data, begins, options).choose()};
  Preparation prepare;
  if (begins.size() > 1) prepare = [begins](Samples& samples) { samples.set_begins(begins); };
  Chosen chosen = Choice<M>::choose(trace.model, trace.data, options, most_parts,
                                    WorkBudget::of(options), prepare);
  trace.leave_out_zeros(chosen.fit.model);
  if (is_open(trace.model.noise) && !chosen.fit.model.noise.has_instrument())
    warn_of_clipping(written, chosen.fit.warnings);
  return chosen;
}

/// A complete model stands as it is.
template <std::same_as<Model> M>
Chosen chosen_for(Trace& trace, const Column& written, const ChoiceOptions& options) {
  return absent_parameters(trace.model).empty() ? Chosen{{{.converged = true}, trace.model}}
                                                : choose_for<M>(trace, written, options);
}

inline ChoiceOptions choice_options(const DenoiseOptions& options) {
  return {.threads = options.posterior.threads,
          .progress = options.progress,
          .thorough = options.thorough,
          .changes = options.changes};
}

/// A winner whose posterior runs out of digits is dropped, for the best with fewer parts.
template <std::same_as<Model> M>
Uncalibrated denoised(Trace& trace, const Chosen& chosen, SharedJumps& shared,
                      const DenoiseOptions& options) {
  try {
    return pipeline<M>(trace, chosen, shared, options);
  } catch (const std::range_error& error) {
    if (chosen.added_parts == 0) throw;
    Chosen simpler =
        choose_for<M>(trace, trace.data.values(), choice_options(options), chosen.added_parts - 1);
    simpler.fit.warnings.push_back(failure_warning(candidate_name(chosen.fit.model), error.what()));
    return denoised<M>(trace, simpler, shared = {}, options);
  }
}

}  // namespace saltus::detail
