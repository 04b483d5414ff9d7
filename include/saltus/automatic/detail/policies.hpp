#pragma once

#include <algorithm>
#include <vector>

#include <saltus/automatic/describe.hpp>
#include <saltus/automatic/detail/any_law.hpp>
#include <saltus/automatic/detail/any_noise.hpp>
#include <saltus/detail/sum/samples.hpp>
#include <saltus/detail/sum/terms.hpp>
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

/// Calls action(law).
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
  if (noise.kind <= NoiseKind::gaussian) return action(GaussianNoise{level});
  return action(noise.kind == NoiseKind::student
                    ? AnyNoise(StudentNoise{level, noise.dof.value_or(4)})
                    : AnyNoise(ContaminatedNoise{level, noise.outlier_rate.value_or(0.01),
                                                 noise.outlier_scale.value_or(10)}));
}

/// Whether the model needs the engine for sums.
inline bool is_sum(const Model& model) { return !model.parts.empty() || is_constant(model.law); }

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
    with_law(model.law, [&](const auto& law) {
      add_part(Process(law, Poles<>(model.poles), model.start, model.level.value_or(0)), sum);
    });
  }
  for (const PartModel& part : model.parts) add_part(part, sum);
  with_noise(model.noise, errors ? level_of(model.noise) : NoiseLevel(model.noise.sd.value_or(1)),
             [&](const auto& noise) { set_white_noise(noise, sum); });
  return sum;
}

inline Samples samples_for(const Model& model, const Observations<>& data) {
  std::vector<Column> regressors;
  for (const PartModel& part : model.parts) {
    if (part.kind == PartKind::regressor) regressors.push_back(part.values);
  }
  return {data.times(), data.values(), model.noise.errors, regressors};
}

}  // namespace saltus::detail
