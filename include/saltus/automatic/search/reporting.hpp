#pragma once

#include <algorithm>
#include <string>

#include <saltus/automatic/results.hpp>
#include <saltus/automatic/search/model_fitter.hpp>

/// A model that the search has fitted, as the user gets it.
namespace saltus::detail {

/// A rate of counts has no correlated noise, and noise that was fitted with a profile stays noise.
inline void tell_signal_from_noise(Model& model, std::size_t first_added,
                                   const TraceScales& scales) {
  for (std::size_t k = first_added;
       k < model.parts.size() && model.noise.variation != Variation::noise; ++k) {
    PartModel& part = model.parts[k];
    if (is_noise(part) && !shapes_main(part) &&
        (are_counts(model.noise) || oscillates(part, scales) ||
         correlation_time(part.poles) > scales.longest_noise_memory()))
      part.kind = kind_as_signal();
  }
}

/// If nothing jumps, a filter that the search added is only its noise, and a response is nothing.
inline void drop_idle_shaping(Model& model, std::size_t first_added) {
  for (std::size_t k = model.parts.size(); k-- > first_added && is_constant(model.law);) {
    PartModel& part = model.parts[k];
    if (!shapes_main(part)) continue;
    if (is_noise(part)) {
      part.kind = part_that([](const PartDescriptor& one) {
                    return one.is_noise && !one.shapes_main;
                  }).kind;
    } else {
      model.parts.erase(model.parts.begin() + Index(k));
    }
  }
}

/// In place of a constant, a wander, a curve or kinks that the search added become the main part.
inline void promote_process(Model& model, std::size_t first_added) {
  const auto order = [](const PartModel& part) { return descriptor_of(part).order; };
  const auto part = std::ranges::max_element(model.parts.begin() + Index(first_added),
                                             model.parts.end(), {}, order);
  if (!is_constant(model.law) || part == model.parts.end() || order(*part) == 0) return;
  if (jumps(*part)) model.law = law_of(*part);
  model.law.sigma = part->sigma;
  model.poles = poles_of(*part);
  model.parts.erase(part);
}

/// Sets the slopes, amplitudes and coefficients to their estimates.
inline void estimate_start(Model& model, const Samples& samples) {
  const auto has_start = [](const PartModel& part) {
    return descriptor_of(part).drive == Drive::none && has_column(part);
  };
  if (std::ranges::none_of(model.parts, has_start)) return;
  const SumModel started = with_estimated_start(sum_model(model), samples);
  for (int index = 1; PartModel & part : model.parts) {
    PartTable::visit(part.kind, [&](auto entry) {
      if constexpr (requires { entry.store(entry.policy(part), part); }) {
        auto policy = entry.policy(part);
        read_start(started, index, policy);
        entry.store(policy, part);
      }
    });
    index += int(has_column(part));
  }
}

inline Model as_reported(Model model, const Model& given, const TraceScales& scales) {
  model.noise.errors = given.noise.errors, model.noise.exposure = given.noise.exposure;
  if (!varies(model.noise)) model.noise.variation.reset();
  drop_idle_shaping(model, given.parts.size());
  tell_signal_from_noise(model, given.parts.size(), scales);
  promote_process(model, given.parts.size());
  model.start = Dynamics(Poles<>(model.poles), model.start, 0).start();
  return model;
}

inline std::string failure_warning(const std::string& candidate, const std::string& cause) {
  return "the candidate " + candidate + " could not be fitted: " + cause;
}

inline void add_warnings(ModelFit& fitted) {
  if (!fitted.converged)
    fitted.warnings.emplace_back("the fit did not converge; these are the best values found");
  // Filtered noise has no independent share, and that is no reason for doubt.
  if (has_noise_part(fitted.model)) std::erase(fitted.at_boundary, reported_name(&NoiseModel::sd));
  // Nor are steps of exactly one size.
  if (fitted.model.law.jumps == JumpKind::sized)
    std::erase(fitted.at_boundary, reported_name(&LawModel::sigma));
  if (!fitted.at_boundary.empty()) {
    fitted.warnings.push_back(
        "the fit ran to a boundary in " + joined(fitted.at_boundary) +
        ": the data are explained as well at a limit, such as no noise or no jumps");
  }
  for (const Candidate& candidate : fitted.candidates) {
    if (candidate.failure.empty()) continue;
    const std::string warning = failure_warning(candidate.name, candidate.failure);
    if (!contains(fitted.warnings, warning)) fitted.warnings.push_back(warning);
  }
}

}  // namespace saltus::detail
