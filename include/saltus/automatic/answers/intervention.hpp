#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/automatic/detail/policies.hpp>
#include <saltus/automatic/estimate/outage_estimates.hpp>
#include <saltus/estimators/detail/percent.hpp>
#include <saltus/estimators/mmse.hpp>

/// What interventions at known times did, and what would have been without them.
namespace saltus::detail {

/// The slope of the model's response, by a central difference.
inline double response_slope(const SumModel& model, double signal) {
  constexpr double step = 1e-5;  // it errs by the square
  return model.has_response()
             ? (model.response(signal + step) - model.response(signal - step)) / (2 * step)
             : 1;
}

/// From the coefficients on the model's own scale, and the signal there just `before`.
inline Effect effect_of(const SumModel& model, double time, const CoefficientEstimate& step,
                        const CoefficientEstimate& turn, const TrendLevel& before) {
  const double level = model.reported(before.mean[0]);
  const double gain = response_slope(model, before.mean[0] + step.mean);
  Effect effect{time,           model.reported(before.mean[0] + step.mean) - level,
                gain * step.sd, gain * turn.mean,
                gain * turn.sd, not_a_number,
                not_a_number};
  if (!model.has_response() && before.sign_at(0) == 0) return effect;
  effect.level_percent = 100 * effect.level / std::abs(level);
  effect.slope_percent =
      100 * effect.slope / std::abs(model.has_response() ? level + effect.level : level);
  return effect;
}

/// Takes their coefficients out of the result, which has its estimate.
template <Deferred = void>
void report_interventions(const Trace& trace, const Samples& samples, const MmseOptions& options,
                          Denoised& result) {
  SumModel without = sum_model(result.model);
  for (Term& term : without.terms) {
    if (term.shape == Term::Shape::step || term.shape == Term::Shape::ramp)
      term.part = Term::unreported;
  }
  const MmseOptions wanted{.tolerance = coarse_tolerance,
                           .at = options.at,
                           .quantiles = options.quantiles,
                           .parts = false};
  result.counterfactual = sum_posterior<double>(without, samples, wanted);
  fill_outages(trace, result.model, wanted, result.counterfactual);
  for (int column = 0; const PartModel& part : result.model.parts) {
    column += int(has_column(part));
    if (!intervenes(part)) continue;
    const double time = time_at(result.model.calendar(), part.since);
    const Samples then =
        samples_for(without, trace.data.times(), trace.data.values(), std::vector{time});
    const auto step = std::ranges::find(result.coefficients, column, &CoefficientEstimate::part);
    result.effects.push_back(
        effect_of(without, time, step[0], step[1], levels_of(without.on_own_scale(), then)));
    result.coefficients.erase(step, step + 2);
  }
}

}  // namespace saltus::detail
