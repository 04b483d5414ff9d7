#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/automatic/events/shocks.hpp>
#include <saltus/automatic/read/regressors.hpp>
#include <saltus/automatic/search/proposals/shaping.hpp>

/// What the laws of noise propose, and what a noise's changing level does.
namespace saltus::detail {

/// Each law without modes may take the leader's place. Steps of one size come in pulses, which a
/// placement cannot make of outliers.
inline void propose_noise(NoiseKind kind, Proposer& to) {
  if (to.wanted != Neighbourhood::edits) return;
  const Model& model = to.leader();
  if (kind == model.noise.kind || NoiseTable::at(kind).has_modes ||
      !(to.has_spikes() || (has_modes(model.noise) && is_open(to.given.noise))))
    return;
  to.edit({to.with_noise_law(model, kind)}).starts_from_posterior =
      model.law.jumps == JumpKind::sized && kind == NoiseKind::gaussian;
}

/// A short pulse passes for outliers.
inline void propose(GaussianNoiseEntry /*entry*/, Proposer& to) {
  if (to.wanted == Neighbourhood::starts && to.has_spikes())
    to.start({to.with_noise_law(to.own[0], NoiseKind::gaussian)});
}

/// The two jumps of a pulse hold each other in place, so that no placement makes outliers of it.
/// Modes were told with the jumps summed out, and so were no pulses.
inline void propose(ContaminatedNoiseEntry /*entry*/, Proposer& to) {
  if (to.wanted != Neighbourhood::rearrangements || has_modes(to.leader().noise)) return;
  if (Indicators given = to.fitted[0].indicators;
      !given.inflations.empty() && given.take_pulses_for_outliers(longest_shock))
    to.rearrange({to.leader()}, "no pulses").indicators = std::move(given);
}

inline ModeGuess guess_modes(const Proposer& to) {
  constexpr double least_share = 0.01;  // of the roughness; a margin above ties
  return {less_regressors(to.samples()),
          std::max(to.scales.rounding, least_share * to.scales.roughness)};
}

inline Model with_modes(const Model& model, const ModeGuess& guess, const Proposer& to) {
  Model modal = to.with_noise_law(model, NoiseKind::modes);
  modal.noise.modes = guess.modes, modal.noise.variation = to.given.noise.variation;
  if (!to.given.noise.sd) modal.noise.sd = guess.sd / to.scales.level;
  for (Mode& mode : modal.noise.modes) mode.shift *= guess.sd / to.scales.level / *modal.noise.sd;
  return modal;
}

/// A rare, wide mode for the far values that the others leave, as in a long tail.
inline void propose_tail(Proposer& to) {
  constexpr double expected = 3;  // values in the trace
  Model model = to.leader();
  std::vector<Mode>& modes = model.noise.modes;
  if (modes.size() >= usual_budget.modes || !to.given.noise.modes.empty()) return;
  const Mode farthest =
      std::ranges::max(modes, {}, [](const Mode& mode) { return std::abs(mode.shift); });
  const double spike = to.scales.spike / to.scales.level / *model.noise.sd;
  // The largest of so many Gaussian values, in their sds.
  if (spike < std::abs(farthest.shift) + farthest.scale * std::sqrt(2 * std::log(to.scales.count)))
    return;
  modes.push_back({std::min(expected / to.scales.count, farthest.share / 10), farthest.shift,
                   std::min(spike / 2, 1e6)});
  to.rearrange({model}).indicators.take_pulses_for_outliers(1);
}

/// A leader would take changes of mode for steps or for its noise, so modes are a start. That start
/// follows any background by slight jumps.
inline void propose(ModalNoiseEntry /*entry*/, Proposer& to) {
  const NoiseModel& noise = to.given.noise;
  if (to.wanted == Neighbourhood::starts) {
    if (!to.given.choose_parts || !is_open(noise) || noise.sd || noise.has_instrument() ||
        to.samples().size() < usual_budget.least_for_modes ||
        !(to.has_spikes() || ModeGuess::may_be_needed(less_regressors(to.samples()))))
      return;
    if (const ModeGuess guess = guess_modes(to); guess.is_plain)
      to.start({with_modes(to.own[0], guess, to)});
  } else if (has_modes(to.leader().noise)) {
    if (to.wanted == Neighbourhood::edits) propose_tail(to);
    if (to.wanted == Neighbourhood::rearrangements && !to.leader().parts.empty())
      propose_fewer_jumps(1, to);
  }
}

/// The noise may follow the trace's roughness, or cease to. A burst of pulses passes for a rough
/// stretch, so steady noise is a start too.
inline void propose(ContinuousValues /*entry*/, Proposer& to) {
  if (!to.context.profile_penalty) return;
  if (to.wanted == Neighbourhood::starts) {
    Model steady =
        to.with_noise_law(to.own[0], to.has_spikes() ? NoiseKind::gaussian : to.own[0].noise.kind);
    steady.noise.variation = Variation::none;
    to.start({steady});
  }
  for (const Variation variation : all_of_kind<Variation>()) {
    if (to.wanted != Neighbourhood::edits ||
        variation == to.leader().noise.variation.value_or(Variation::none))
      continue;
    Model model = to.leader();
    model.noise.variation = variation;
    to.edit({model});
  }
}

}  // namespace saltus::detail
