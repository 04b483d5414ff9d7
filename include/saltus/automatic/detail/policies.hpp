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

inline AnyLaw jumping_law(const LawModel& law) {
  const double scale = law.scale.value_or(1);
  if (law.kind == LawKind::stable) return AnyLaw(Stable{law.alpha.value_or(1), scale});
  if (law.kind == LawKind::cauchy) return AnyLaw(Cauchy{scale});
  if (law.kind == LawKind::laplace && !law.shape) return AnyLaw(Laplace{scale});
  if (law.kind != LawKind::poisson) return AnyLaw(VarianceGamma{law.shape.value_or(1), scale});
  if (law.jumps == JumpKind::laplace)
    return AnyLaw(CompoundPoisson{law.rate.value_or(1), LaplaceJumps{scale}});
  return AnyLaw(CompoundPoisson{law.rate.value_or(1), GaussianJumps{law.sigma.value_or(1)}});
}

inline AnyAsymmetricLaw asymmetric_law(const LawModel& law) {
  const double rate = law.rate.value_or(1);
  const double scale = law.scale.value_or(1);
  if (law.jumps == JumpKind::sized)
    return AnyAsymmetricLaw(CompoundPoisson{rate, SizedJumps{scale, law.sigma.value_or(1)}});
  const CompoundPoisson rising{rate, ExponentialJumps{scale}};
  return law.jumps == JumpKind::up ? AnyAsymmetricLaw(rising) : AnyAsymmetricLaw(Mirrored{rising});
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
  // The noises' own defaults, which stand in for values that are not yet fitted.
  constexpr double default_dof = 4;
  constexpr double default_rate = 0.01;
  constexpr double default_scale = 10;
  if (noise.kind <= NoiseKind::gaussian) return action(GaussianNoise{level});
  return action(noise.kind == NoiseKind::student
                    ? AnyNoise(StudentNoise{level, noise.dof.value_or(default_dof)})
                    : AnyNoise(ContaminatedNoise{level, noise.outlier_rate.value_or(default_rate),
                                                 noise.outlier_scale.value_or(default_scale)}));
}

/// Whether the model needs the engine for sums.
inline bool is_sum(const Model& model) {
  return !model.parts.empty() || is_constant(model.law) || model.noise.has_instrument() ||
         varies(model.noise) ||
         (is_asymmetric(model.law) && (!model.is_first_derivative() || model.law.has_diffusion));
}

inline Counts counts_of(const NoiseModel& noise, bool with_exposure) {
  if (!noise.errors.empty()) refuse("counts have an exposure for each sample, and no errors");
  return Counts(with_exposure ? noise.exposure : Column(), noise.sd.value_or(0));
}

inline std::optional<Instrument> instrument_for(const NoiseModel& noise) {
  if (noise.values == ValueKind::counts) return instrument_of(counts_of(noise, false));
  if (!noise.exposure.empty()) refuse("an exposure is for counts");
  return noise.has_instrument() ? std::optional(instrument_of(noise.converter)) : std::nullopt;
}

inline void add_part(const PartModel& part, SumModel& sum) {
  const double sigma = part.sigma.value_or(1);
  const Poles<> poles(poles_of(part));
  switch (part.kind) {
    case PartKind::drift:
      add_part(Drift{part.coefficient}, sum);
      break;
    case PartKind::regressor:
      add_part(Regressor{part.values, part.coefficient}, sum);
      break;
    case PartKind::cycle:
      add_part(Cycle{part.period.value_or(1), part.harmonics, sigma}, sum);
      break;
    case PartKind::red:
      add_correlated_noise(CorrelatedNoise(poles, sigma).poles(), sigma, sum);
      break;
    case PartKind::fluctuation:
      add_part(
          Process(Gaussian{sigma / stationary_gain(CorrelatedNoise(poles, sigma).poles())}, poles),
          sum);
      break;
    case PartKind::wander:
    case PartKind::curve:
      add_part(Process(Gaussian{sigma}, poles), sum);
      break;
    default:
      add_part(Process(AnyLaw(CompoundPoisson{part.rate.value_or(1), GaussianJumps{sigma}}), poles),
               sum);
      break;
  }
}

/// Without `errors`, the noise's level is left as one number: a search keeps the rest in its
/// samples.
inline SumModel sum_model(const Model& model, bool errors = true) {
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
  const NoiseModel& noise = model.noise;
  const auto level = [&]() -> NoiseLevel {
    if (noise.values == ValueKind::counts) return level_for(counts_of(noise, errors));
    return errors ? level_of(noise) : noise.sd.value_or(1);
  };
  with_noise(noise, level(), [&](const auto& white) { set_white_noise(white, sum); });
  sum.instrument = instrument_for(noise);
  sum.variation = noise.variation.value_or(Variation::none);
  return sum;
}

/// The model may be incomplete. The noise's profile is left out.
inline Samples steady_samples_for(const Model& model, const Observations<>& data) {
  std::vector<Column> regressors;
  for (const PartModel& part : model.parts) {
    if (part.kind == PartKind::regressor) regressors.push_back(part.values);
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

}  // namespace saltus::detail
