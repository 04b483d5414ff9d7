#pragma once

#include <algorithm>
#include <vector>

#include <saltus/automatic/describe.hpp>
#include <saltus/automatic/detail/any_law.hpp>
#include <saltus/automatic/detail/any_noise.hpp>
#include <saltus/detail/sum/samples_for.hpp>
#include <saltus/laws/sum.hpp>
#include <saltus/model/observations.hpp>

/// The one place where a run-time model becomes policies. Absent parameters get placeholders.
namespace saltus::detail {

/// A law of the table that jumps, as `Any` holds it.
template <std::movable Any>
Any held_as(const LawModel& law) {
  return visit_policy(law, [&]<Law L>(const L& policy) -> Any {
    if constexpr (!GaussianLaw<L> && AsymmetricLaw<L> == AsymmetricLaw<Any>) return Any(policy);
    refuse("this estimator cannot take the ", name_of(law.kind), " law");
  });
}
inline AnyLaw jumping_law(const LawModel& law) { return held_as<AnyLaw>(law); }
inline AnyAsymmetricLaw asymmetric_law(const LawModel& law) {
  return held_as<AnyAsymmetricLaw>(law);
}

/// Calls action(law), for a symmetric one.
template <class Action>
auto with_law(const LawModel& law, const Action& action) {
  if (law.kind == LawKind::gaussian) return action(Gaussian{law.sigma.value_or(1)});
  if (!law.has_diffusion) return action(jumping_law(law));
  return action(
      Sum{Gaussian{require_positive("diffusion", law.diffusion.value_or(1))}, jumping_law(law)});
}

inline NoiseLevel level_of(const NoiseModel& noise) {
  return noise.errors.empty() ? NoiseLevel(noise.sd.value_or(1))
                              : NoiseLevel(noise.errors, noise.sd.value_or(1));
}

/// Calls action(noise).
template <class Action>
auto with_noise(const NoiseModel& noise, const NoiseLevel& level, const Action& action) {
  return NoiseTable::visit(settled_kind(noise), [&](auto entry) {
    const auto policy = entry.policy(noise, level);
    if constexpr (GaussianLaw<decltype(policy)>) {
      return action(policy);
    } else {
      return action(AnyNoise(policy));
    }
  });
}

/// Whether the model needs the mixture engine.
inline bool is_sum(const Model& model) {
  return model.levels || !model.parts.empty() || is_constant(model.law) ||
         model.noise.has_instrument() || varies(model.noise) || has_modes(model.noise) ||
         multiplies(model) ||
         (is_asymmetric(model.law) && (!model.is_first_derivative() || model.law.has_diffusion));
}

inline std::optional<Instrument> instrument_for(const NoiseModel& noise) {
  if (are_counts(noise) && !noise.errors.empty())
    refuse(has_trials(noise) ? "binary values have trials" : "counts have an exposure",
           " for each sample, and no errors");
  if (are_counts(noise)) return values_of(noise).instrument(noise.sd.value_or(0));
  if (!noise.exposure.empty()) refuse("an exposure is for counts");
  return noise.has_instrument() ? std::optional(instrument_of(noise.converter)) : std::nullopt;
}

inline void add_part(const PartModel& part, SumModel& sum) {
  PartTable::visit(part.kind, [&](auto entry) {
    const auto policy = entry.policy(part);
    if constexpr (is_correlated<std::decay_t<decltype(policy)>>) {
      add_correlated_noise(policy.poles(), policy.sd(), sum);
      if (shapes_main(part)) add_part(Response{policy.poles()}, sum);
      if (!is_noise(part)) sum.terms.back().part = sum.parts++;
    } else {
      add_part(policy, sum);
    }
  });
}

inline void refuse_levels(const Model& model) {
  if (model.levels)
    refuse("a model with levels gives no paths, forecasts, filter, channels or other methods");
}

/// Without `errors`, the noise's level is left as one number: a search keeps the rest in its
/// samples.
inline SumModel sum_model(const Model& model, bool errors = true) {
  refuse_levels(model);
  SumModel sum;
  if (is_constant(model.law)) {
    sum.terms.push_back({.part = sum.parts++, .level = model.level.value_or(0)});
  } else {
    const auto add_main = [&](const auto& law) {
      add_part(Process(law, Poles<>(model.poles), model.start, model.level.value_or(0)), sum);
    };
    if (!is_asymmetric(model.law)) {
      with_law(model.law, add_main);
    } else if (model.law.has_diffusion) {
      add_main(Sum{Gaussian{model.law.diffusion.value_or(1)}, asymmetric_law(model.law)});
    } else {
      add_main(asymmetric_law(model.law));
    }
  }
  for (const PartModel& part : model.parts) add_part(part, sum);
  for (SeasonTerm& term : sum.seasons) term.season.calendar = model.calendar();
  for (Term& term : sum.terms)
    term.since = term.is_constant() ? time_at(model.calendar(), term.since) : 0;
  const NoiseModel& noise = model.noise;
  const auto level = [&]() -> NoiseLevel {
    if (are_counts(noise))
      return counted_level(errors ? noise.exposure : Column(), noise.sd.value_or(0));
    return errors ? level_of(noise) : noise.sd.value_or(1);
  };
  with_noise(noise, level(), [&](const auto& white) { set_white_noise(white, sum); });
  if (has_modes(noise)) set_white_noise(ModalNoise(level(), noise.modes), sum);
  sum.instrument = instrument_for(noise);
  sum.multiplies = multiplies(model);
  if (sum.multiplies && (sum.instrument || !noise.errors.empty()))
    refuse("a model that multiplies takes no errors, and no counts, rounding or clipping");
  sum.variation = noise.variation.value_or(Variation::none);
  return sum;
}

/// The model may be incomplete. The noise's profile is left out.
inline Samples steady_samples_for(const Model& model, const Observations<>& data) {
  std::vector<Column> regressors;
  for (const PartModel& part : model.parts) {
    if (reads_column(part)) regressors.push_back(part.values);
  }
  const NoiseModel& noise = model.noise;
  Samples samples(data.times(), data.values(),
                  noise.exposure.empty() ? noise.errors : noise.exposure, regressors);
  if (const auto instrument = instrument_for(noise)) samples.read_through(*instrument);
  return samples;
}

inline Samples samples_for(const Model& model, const Observations<>& data) {
  return samples_for(sum_model(model), data.times(), data.values());
}

/// The model of what is left of the values once they are read: without its seasons or its scale.
inline Model bare(Model model) {
  std::erase_if(model.parts, is_season);
  model.noise.multiplies = false;
  return model;
}

/// At a sample, on the model's own scale, with the correlated noise and without outliers.
inline double noise_sd_at(const Model& model, const Sample& sample) {
  double variance = square(*model.noise.sd * sample.level);
  for (const PartModel& part : model.parts) variance += is_noise(part) ? square(*part.sigma) : 0;
  return std::sqrt(variance) * (varies(model.noise) ? sample.profile : 1);
}

inline std::vector<double> intervention_times(const Model& model) {
  std::vector<double> times;
  for (const PartModel& part : model.parts) {
    if (intervenes(part)) times.push_back(time_at(model.calendar(), part.since));
  }
  return times;
}

/// Beside the main part.
inline bool has_jumping_part(const Model& model) { return std::ranges::any_of(model.parts, jumps); }

inline bool has_main_kinks(const Model& model) { return model.law.rate && is_kinks(model); }

inline bool has_kinks(const Model& model) {
  return has_main_kinks(model) || std::ranges::any_of(model.parts, turns);
}

/// Whether some part of the signal never rests.
inline bool wanders(const Model& model) {
  return (!descriptor_of(model.law).has_jump_law && !is_constant(model.law)) ||
         std::ranges::any_of(model.parts, [](const PartModel& part) {
           return descriptor_of(part).drive == Drive::diffusion && !part.period && !is_noise(part);
         });
}

}  // namespace saltus::detail
