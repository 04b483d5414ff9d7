#pragma once

#include <algorithm>

#include <saltus/automatic/search/proposal.hpp>

namespace saltus::detail {

/// Whether a part could stand for a few straight pieces.
inline bool is_trend(const PartModel& part, const TraceScales& scales) {
  const PartDescriptor& one = descriptor_of(part);
  return one.holds_constant ||
         (one.settles &&
          (!one.is_noise ||
           (!one.shapes_main && correlation_time(part.poles) > scales.longest_noise_memory())));
}

/// From the breaks in the trend, if it has a few. Steps stay only if its pieces do not all meet.
inline void propose_at_breaks(Guesses guesses, const FittedCandidate& base, Proposer& to) {
  // More turns than both of these are a curve with heavy tails, which gaze and other lumpy
  // backgrounds fit at one in 30 samples. They are a convention.
  constexpr double most_per_trace = 10;
  constexpr double most_per_sample = 0.02;
  // So is this: a signal that rests between more than three brief moves has gradual steps.
  constexpr double most_in_ramps = 6;
  Indicators start = base.indicators;
  const bool mostly_rests = start_at_breaks(guesses[0], to.kalman(), to.scales, start) > 0.5;
  const auto count = double(start.directions.back().jumps.size());
  if (count == 0 ||
      count > (mostly_rests ? most_in_ramps
                            : std::max(most_per_trace, most_per_sample * to.scales.count)))
    return;
  if (start.main_part().jumps.empty())
    std::ranges::transform(guesses, guesses.begin(), without_jumps);
  to.proposals.push_back({std::move(guesses), std::move(start),
                          to.wanted == Neighbourhood::backgrounds ? "first trend" : ""});
}

/// A curve may take the place of kinks that lead, beside all else that the leader has.
inline void propose_bends(Proposer& to) {
  const PartModel curve =
      part_that([](const PartDescriptor& one) { return one.most_order > one.order; });
  Model model = to.leader();
  to.remove_if(model, [](const PartDescriptor& one) { return one.holds_slope; });
  if (has_kinks(model)) return;
  for (int order = descriptor_of(curve).order; order <= descriptor_of(curve).most_order; ++order)
    to.rearrange(to.with_part(model, {.kind = curve.kind, .poles = PoleList(order)}));
}

/// Kinks take the place of the best trend. One that is rough may have stood for correlated noise
/// too. On a short trace they are also a background, and so have a say in its transform.
inline void propose(KinksPart /*entry*/, Proposer& to) {
  const bool is_early = to.wanted == Neighbourhood::backgrounds &&
                        to.samples().size() < usual_budget.longest_with_free_kinks;
  if ((to.wanted != Neighbourhood::edits && !is_early) || !to.context.main_is_open() ||
      !to.may_have_background())
    return;
  if (!is_early && has_kinks(to.leader())) propose_bends(to);
  const auto is_replaced = [&](const PartModel& part) { return is_trend(part, to.scales); };
  const auto base = std::ranges::find_if(to.fitted, [&](const FittedCandidate& one) {
    return one.failure.empty() && one.model.is_first_derivative() &&
           one.model.noise.variation != Variation::all &&
           std::ranges::any_of(std::span(one.model.parts).subspan(to.given.parts.size()),
                               is_replaced);
  });
  if (base == to.fitted.end() || has_kinks(base->model)) return;
  Model model = base->model;
  const auto first_added = model.parts.begin() + std::ssize(to.given.parts);
  const bool was_rough = std::any_of(first_added, model.parts.end(), [&](const PartModel& part) {
    return is_replaced(part) && descriptor_of(part).drive == Drive::diffusion &&
           !descriptor_of(part).holds_slope;
  });
  model.parts.erase(std::remove_if(first_added, model.parts.end(), is_replaced), model.parts.end());
  if (!has_noise_part(model)) model.noise.sd = std::max(model.noise.sd, to.own[0].noise.sd);
  PartModel& kinks = model.parts.emplace_back(part_that(
      [](const PartDescriptor& one) { return one.drive == Drive::jumps && one.holds_slope; }));
  kinks.rate = 1 / to.scales.span, kinks.sigma = to.scales.spread / to.scales.span;
  propose_at_breaks({model}, *base, to);
  if (!was_rough || has_noise_part(model)) return;
  const PartModel red =
      part_that([](const PartDescriptor& one) { return one.is_background && one.is_noise; });
  propose_at_breaks(to.with_part(model, red), *base, to);
}

}  // namespace saltus::detail
