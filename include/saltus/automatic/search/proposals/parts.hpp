#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <saltus/automatic/search/proposal.hpp>

/// What any part proposes, by its descriptor: to be added, removed, or given more poles.
namespace saltus::detail {

/// Whether it would add something to the model.
inline bool is_new_background(const PartModel& part, const Model& model) {
  const PartDescriptor& one = descriptor_of(part);
  const bool moves = !is_constant(model.law) && !model.has_level() &&
                     (!descriptor_of(model.law).has_jump_law || model.law.has_diffusion);
  return one.is_background && !has_part(model, part.kind) &&
         !(one.is_noise && std::ranges::any_of(model.parts, shapes_main) &&
           has_noise_part(model)) &&
         !(moves && one.order == std::ssize(model.poles)) &&
         !(is_straight(one) && has_slope(model));
}

inline Guesses with_background(Model model, const PartModel& part, const Proposer& to) {
  if (descriptor_of(part).holds_slope) to.remove_if(model, is_straight);
  return to.with_part(model, part);
}

/// Where the roughness changes, that may be the background's too.
inline void start_beside(const PartModel& part, Proposer& to) {
  if (!to.given.choose_parts || !is_new_background(part, to.own[0])) return;
  Proposal beside = to.start(with_background(to.own[0], part, to));
  if (!to.context.profile_penalty || is_noise(part)) return;
  for (Model& guess : beside.guesses) guess.noise.variation = Variation::all;
  to.proposals.push_back(std::move(beside));
}

inline void propose_more_poles(std::size_t index, Proposer& to) {
  const Model& model = to.leader();
  const PartModel& part = model.parts[index];
  const bool is_given = index < to.given.parts.size();
  const int order = int(poles_of(part).size());
  if (is_noise(part) && (!is_given || to.given.parts[index].poles.empty())) {
    if (order < Guesser::usual_filter) to.edit(to.with_poles(model, index, order + 1));
    // Small steps would make up for a filter that is steeper than the model's.
    if (order == 2 || (order == Guesser::usual_filter && shapes_main(part) && model.law.rate &&
                       model.law.jumps != JumpKind::sized))
      to.edit(to.with_poles(model, index, order + 2));
  }
}

/// White noise takes over from a part that is gone. One that bends may also leave its slope, one
/// that settles slowly a wander, and one that rings a cycle.
inline void propose_removal(std::size_t index, Proposer& to) {
  // Guesses run from just above the larger of the noise and the roughness to a sixth of that.
  constexpr double headroom = 1.2;
  constexpr double ratio = 1.3;
  Model model = to.leader();
  const PartModel part = model.parts[index];
  model.parts.erase(model.parts.begin() + Index(index));
  if (descriptor_of(part).settles && !shapes_main(part)) {
    for (const std::complex<double> pole : part.poles) {
      if (!rings(pole)) continue;
      Model cyclic = model;
      cyclic.parts.push_back(steady_cycle(2 * pi / pole.imag()));
      to.edit({cyclic});
    }
    if (correlation_time(part.poles) > to.scales.longest_noise_memory() &&
        !has_part(model, Guesser::wander().kind))
      to.edit(to.with_part(model, Guesser::wander()));
  }
  if (descriptor_of(part).order > 1 && !has_slope(model))
    to.edit(to.with_part(model, part_that(is_straight)));
  const double most =
      headroom * std::max(1.0, to.scales.roughness / to.scales.level / *model.noise.sd);
  to.edit(geometric_grid(ratio, [&](double x) {
    Model guess = model;
    to.scale_white_noise(guess, std::max(1.0, x * most));
    return guess;
  }));
}

inline void propose_part(const PartModel& part, Proposer& to) {
  if (to.wanted == Neighbourhood::backgrounds && descriptor_of(part).drive == Drive::diffusion &&
      to.may_have_background())
    start_beside(part, to);
  if (to.wanted != Neighbourhood::edits) return;
  if (to.given.choose_parts && is_new_background(part, to.leader()))
    to.edit(with_background(to.leader(), part, to));
  for (std::size_t k = 0; k < to.leader().parts.size(); ++k) {
    if (to.leader().parts[k].kind != part.kind) continue;
    propose_more_poles(k, to);
    if (to.given.choose_parts && k >= to.given.parts.size()) propose_removal(k, to);
  }
}

/// The smoother curve may overtake the leader from some way behind.
inline void propose(CurvePart /*entry*/, Proposer& to) {
  constexpr double most_behind = 8;  // nats: its better prior, and what it gains on a parabola
  for (const FittedCandidate& one : to.fitted) {
    if (to.wanted != Neighbourhood::edits || !(one.evidence > to.fitted[0].evidence - most_behind))
      return;
    for (std::size_t k = to.given.parts.size(); k < one.model.parts.size(); ++k) {
      const PartModel& part = one.model.parts[k];
      if (std::ssize(poles_of(part)) >= descriptor_of(part).most_order) continue;
      Model model = one.model;
      model.parts.erase(model.parts.begin() + Index(k));
      const PartModel smoother{.kind = part.kind,
                               .poles = PoleList(descriptor_of(part).most_order)};
      to.proposals.push_back(
          {to.with_part(model, smoother), one.indicators, {}, to.fitted[0].evidence - most_behind});
      return;
    }
  }
}

/// A warm-up passes for a curve, or for a few early jumps, which then hold it out.
inline void propose(TransientPart /*entry*/, Proposer& to) {
  const PartModel part = part_that(is_transient);
  if (!to.given.choose_parts || to.wanted == Neighbourhood::starts || !to.may_have_background() ||
      has_part(to.leader(), part.kind))
    return;
  if (to.wanted == Neighbourhood::backgrounds) to.start(to.with_part(to.own[0], part));
  if (to.wanted == Neighbourhood::edits) to.edit(to.with_part(to.leader(), part));
}

/// A wander tells whether there is any background. Many jumps that follow one hold each other in
/// place, and leave it nothing to explain.
inline void propose(WanderPart /*entry*/, Proposer& to) {
  constexpr std::size_t fewest = 5;  // jumps; a placement can drop fewer one by one
  if (to.wanted == Neighbourhood::starts) start_beside(Guesser::wander(), to);
  if (to.wanted == Neighbourhood::rearrangements && to.context.main_is_open() &&
      to.leader().is_first_derivative() && !wanders(to.leader()) &&
      to.leaders_jumps().jumps.size() >= fewest && to.may_have_background())
    to.rearrange(to.with_part(to.leader(), Guesser::wander()), "no jumps")
        .indicators.main_part()
        .jumps.clear();
}

}  // namespace saltus::detail
