#pragma once

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include <saltus/automatic/search/guesses.hpp>
#include <saltus/detail/levels/level_model.hpp>

/// What lies beside levels: a model whose main part is a constant, and of which nothing jumps.
namespace saltus::detail {

inline Model beside_levels(Model model) {
  if ((model.law.kind != LawKind::automatic && !is_constant(model.law)) ||
      !model.is_first_derivative() || model.law.rate)
    refuse(
        "levels take the place of the main part, so give no law or poles with them; add any "
        "background as a part");
  model.levels.reset();
  return without_jumps(std::move(model));
}

inline LevelModel level_model(const Model& background, Levels levels) {
  PoleList response;
  for (const PartModel& part : background.parts) {
    if (shapes_main(part)) response.insert(response.end(), part.poles.begin(), part.poles.end());
  }
  return {std::move(levels), std::move(response), sum_model(background)};
}

inline LevelModel level_model(const Model& model) {
  return level_model(beside_levels(model), model.levels.value());
}

/// Of a model that a search has chosen. Jumps of the level go, and kinks become a curve as rough.
inline Model background_of(Model model) {
  if (!is_constant(model.law) && !model.has_level()) {
    PartModel& main = model.parts.emplace_back(main_as_part(model));
    main.rate = model.law.rate, main.sigma = model.law.sigma.value_or(0);
  }
  model.law = {.kind = LawKind::gaussian, .sigma = 0};
  model.poles = {0.0}, model.start = Start::automatic, model.level.reset();
  for (PartModel& part : model.parts) {
    if (turns(part))
      part = {.kind = part_that([](const PartDescriptor& one) {
                        return one.holds_slope && one.drive == Drive::diffusion;
                      }).kind,
              .sigma = *part.sigma * std::sqrt(*part.rate)};
    if (!has_poles(part.kind) && std::ssize(part.poles) <= descriptor_of(part).order)
      part.poles.clear();
  }
  std::erase_if(model.parts, jumps);
  return model;
}

/// Its correlated noise as an instrument's, whose filter the levels pass too; nothing if it has
/// none.
inline std::optional<Model> as_filtered(Model model) {
  const auto noise = std::ranges::find_if(model.parts, is_noise);
  if (noise == model.parts.end() || std::ranges::any_of(model.parts, shapes_main) ||
      std::ssize(noise->poles) >= most_poles)
    return {};
  noise->kind =
      part_that([](const PartDescriptor& one) { return one.is_noise && one.shapes_main; }).kind;
  return model;
}

/// The steps over which a filter may have smoothed the noise; 1 if none has.
inline Index smoothing_of(const TraceScales& scales) {
  constexpr double level_ratio = 1.3;  // of the changes over twice the lag; a random walk has 1.41
  double lag = 1;
  while (scales.may_be_filtered() && lag < TraceScales::filter_memory &&
         scales.roughness_over(2 * lag) > level_ratio * scales.roughness_over(lag))
    lag *= 2;
  return Index(lag);
}

/// The samples that no move of a path has touched, through a filter of so many steps; or all, if
/// that leaves few.
inline Samples settled_only(const Samples& samples, const std::vector<int>& states,
                            Index smoothing) {
  constexpr Index one_in = 5;
  std::vector<bool> is_touched(states.size());
  for (Index i = 1; i < samples.size(); ++i) {
    if (states[i] != states[i - 1])
      std::fill(is_touched.begin() + std::max<Index>(i - 2 * smoothing, 0),
                is_touched.begin() + std::min(i + 3 * smoothing, samples.size()), true);
  }
  std::vector<Index> kept;
  for (Index i = 0; i < samples.size(); ++i) {
    if (!is_touched[i]) kept.push_back(i);
  }
  return one_in * std::ssize(kept) < samples.size() ? samples : samples.subset(kept);
}

/// A search that knew of no levels may have taken them for correlated noise, or for a quick wander.
/// This is its background without the first, and with the second too slow to follow a dwell.
inline Model calmed(Model model, std::size_t given_parts, const TraceScales& scales) {
  constexpr double memory =
      100;  // steps, in which a calm wander goes as far as the noise; a choice
  const auto may_be_levels = [](const PartModel& part) {
    return descriptor_of(part).drive == Drive::diffusion && !shapes_main(part) && !part.period;
  };
  const auto added = model.parts.begin() + Index(given_parts);
  const bool moved = std::any_of(added, model.parts.end(), [&](const PartModel& part) {
    return may_be_levels(part) && !is_noise(part);
  });
  model.parts.erase(std::remove_if(added, model.parts.end(), may_be_levels), model.parts.end());
  if (!has_noise_part(model) && !are_counts(model.noise))
    model.noise.sd = scales.roughness / scales.level;
  if (moved && !wanders(model)) {
    model.parts.push_back(Guesser::wander());
    model.parts.back().sigma = scales.roughness / std::sqrt(memory * scales.step);
  }
  return model;
}

}  // namespace saltus::detail
