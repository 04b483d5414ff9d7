#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/automatic/detail/edits.hpp>

/// The edits that give jumps a direction, a rise time or a typical size, and the noise a profile.
namespace saltus::detail {

/// Shocks that go the way of the data's skew and decay, on a baseline that wanders.
inline Edit one_way_decay(Model model, const Editor& editor, const TraceScales& scales) {
  constexpr double first_chance = 0.02;  // of a jump in a step
  // Starts for the mean jump: a share of the two-way jumps' sd, or else a few roughnesses.
  constexpr double mean_per_sd = 0.7;  // an exponential's mean is 1/√2 of its root mean square
  constexpr double usual_sd = 4;
  constexpr double usual_mean = 3;
  const double size = model.law.kind == LawKind::poisson && !is_kinks(model)
                          ? mean_per_sd * model.law.sigma.value_or(usual_sd * scales.roughness)
                          : usual_mean * scales.roughness;
  model.law = {.kind = LawKind::poisson,
               .jumps = scales.skew > 0 ? JumpKind::up : JumpKind::down,
               .rate = first_chance / scales.step,
               .scale = size};
  model.level = 0;
  for (PartModel& part : model.parts) {
    if (part.kind == PartKind::wander) *part.sigma /= Guesser::wander_reduction;
  }
  model.poles = {-1.0};
  if (!has_free_constant(model)) model = editor.with_trend(model, PartKind::wander)[0];
  return {EditKind::jump_shape, "one way", ladder(Guesser::decay_ratio, [&](double x) {
            return model.poles = {-Guesser::fastest_decay * x / scales.step}, model;
          })};
}

/// A second, faster pole. The likelihood can peak both at a rise within a step and at a slow one,
/// in which one jump does the work of several, so each is an edit.
inline Edit with_rise_time(const Model& model, const TraceScales& scales, bool is_slow) {
  // Guesses of the rise's rate in a step: 2.5 down to 0.24, or 0.5 down to 0.1.
  constexpr double quick_rate = 2.5;
  constexpr double quick_ratio = 1.4;
  constexpr double slow_rate = 0.5;
  constexpr double slow_ratio = 1.25;
  constexpr double least_separation = 2;  // from the decay's rate, so that the poles start apart
  constexpr double peak_loss = 1.3;  // the decay during a rise ten times as fast lowers the peak so
  // A guess of the jumps without a rise that one slow jump replaces.
  constexpr double slow_merged = 4;
  const double merged = is_slow ? slow_merged : 1;
  return {EditKind::jump_shape, is_slow ? "slow rise" : "rise",
          ladder(is_slow ? slow_ratio : quick_ratio, [&](double x) {
            Model guess = model;
            const double rate = std::max((is_slow ? slow_rate : quick_rate) * x / scales.step,
                                         least_separation * std::abs(model.poles[0]));
            guess.poles.emplace_back(-rate);
            *guess.law.scale *= peak_loss * rate * merged;
            *guess.law.rate /= merged;
            return guess;
          })};
}

inline void add_jump_edits(const Model& model, const Model& given, const Editor& editor,
                           const TraceScales& scales, std::vector<Edit>& edits) {
  constexpr double clear_skew = 3;     // sds, which symmetric data exceed once in 370
  constexpr double enough_jumps = 30;  // to tell their sizes from a Gaussian's
  // In roughnesses; a choice, as noise blurs the sizes of smaller jumps.
  constexpr double least_size = 2;
  const bool is_one_way = direction_of(model.law) != 0;
  if (editor.main_is_open() && !is_one_way && std::abs(scales.skew) > clear_skew)
    edits.push_back(one_way_decay(model, editor, scales));
  if (is_one_way && model.has_level() && model.poles.size() == 1 && given.choose_parts &&
      !given.law.scale && (editor.main_is_open() || !given.has_pole_guess)) {
    edits.push_back(with_rise_time(model, scales, false));
    if (!given.law.rate) edits.push_back(with_rise_time(model, scales, true));
  }
  if (!editor.main_is_open() || model.law.kind != LawKind::poisson || is_asymmetric(model.law) ||
      is_kinks(model) || *model.law.rate * scales.step * scales.count < enough_jumps ||
      scales.is_smooth() || model.law.sigma < least_size * scales.roughness ||
      model.law.rate > scales.most_rate())
    return;
  // Steps of one size have that size as their sd, so guesses run from 1.4 sds down to 0.72.
  constexpr double largest_size = 1.4;
  constexpr double ratio = 1.1;
  constexpr double relative_spread = 0.15;  // wider than the gaps between the guesses
  Model sized = model;
  sized.poles = {0.0}, sized.level = 0, sized.law.jumps = JumpKind::sized;
  edits.push_back({EditKind::jump_shape, "sized", ladder(ratio, [&](double x) {
                     sized.law.scale = largest_size * x * *model.law.sigma;
                     sized.law.sigma = relative_spread * *sized.law.scale;
                     return sized;
                   })});
}

/// Beside steps of one size, outliers no larger than that are the same steps undone at once: a
/// channel's flickers, which come too close together for a steady rate to explain. They are signal.
inline bool outliers_are_flickers(const Model& model, const TraceScales& scales) {
  if (model.law.jumps != JumpKind::sized || model.noise.kind == NoiseKind::gaussian) return false;
  constexpr double noise_reach = 7;  // sds, within which the noise of 1e9 values stays
  return scales.spike < *model.law.scale + noise_reach * scales.roughness;
}

inline void add_variation_edits(const Model& model, std::vector<Edit>& edits) {
  for (const Variation variation : {Variation::none, Variation::noise, Variation::all}) {
    if (variation == model.noise.variation.value_or(Variation::none)) continue;
    Model changed = model;
    changed.noise.variation = variation;
    edits.push_back({EditKind::noise_variation,
                     concatenate("varying ", name_of(variation), " noise"),
                     {changed}});
  }
}

}  // namespace saltus::detail
