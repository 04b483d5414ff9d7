#pragma once

#include <concepts>
#include <string>
#include <variant>
#include <vector>

#include <saltus/automatic/detail/interface.hpp>
#include <saltus/automatic/detail/policies.hpp>
#include <saltus/estimators/check.hpp>
#include <saltus/estimators/events.hpp>
#include <saltus/estimators/filter.hpp>
#include <saltus/estimators/fit.hpp>
#include <saltus/estimators/interpolate.hpp>
#include <saltus/estimators/map.hpp>
#include <saltus/estimators/paths.hpp>

namespace saltus::detail {

/// Calls action(process), for a symmetric law. A constant is taken as the slightest of wanders.
template <std::same_as<Model> M, class Action>
auto with_symmetric_process(const M& model, const Action& action) {
  if (is_asymmetric(model.law)) refuse("this estimator needs jumps that are gaussian or laplace");
  LawModel moving = model.law;
  if (is_constant(moving)) moving.sigma = 1e-9 * model.noise.sd.value_or(1);
  return with_law(moving, [&](const auto& law) {
    const auto with = [&](const auto& whitening) {
      return action(Process(law, whitening, model.start, model.level.value_or(0)));
    };
    return model.is_first_derivative() ? with(Derivative<1>{}) : with(Poles<>(model.poles));
  });
}

/// The same, or for an asymmetric law that the lattice can take.
template <std::same_as<Model> M, class Action>
auto with_process(const M& model, const Action& action) {
  if (!is_asymmetric(model.law) || !model.is_first_derivative() || model.law.has_diffusion)
    return with_symmetric_process(model, action);
  return action(Process(asymmetric_law(model.law), {}, model.start, model.level.value_or(0)));
}

/// Calls action(process, noise).
template <std::same_as<Model> M, class Action>
auto with_policies(const M& model, const Action& action) {
  return with_process(model, [&](const auto& process) {
    return with_noise(model.noise, level_of(model.noise),
                      [&](const auto& noise) { return action(process, noise); });
  });
}

template <Parametric P, class Owner>
void store(const P& policy, Owner& owner) {
  const std::vector<double> values = policy.values();
  for (std::size_t k = 0; const Parameter& parameter : policy.parameters()) {
    for (const Field<Owner>& field : fields_of(owner)) {
      if (field.name == parameter.name) owner.*field.value = values[k];
    }
    ++k;
  }
}

template <std::same_as<Model> M>
ModelFit SingleProcess<M>::fit(const M& model, const Observations<>& data, FitOptions options) {
  const auto fix = [&](const auto& owner) {
    for (const auto& field : fields_of(owner)) {
      if (owner.*field.value) options.fixed.emplace_back(field.name);
    }
  };
  fix(model.law), fix(model.noise);
  if (model.level) options.fixed.emplace_back("level");
  if (model.law.jumps == JumpKind::sized) options.fixed.emplace_back("upward");
  options.poles = model.fit_poles;
  return with_policies(model, [&](const auto& process, const auto& noise) {
    const auto result = saltus::fit(process, data, noise, options);
    ModelFit fitted{result, model, absent_parameters(model)};
    Model& found = fitted.model;
    store(result.process.law(), found.law);
    store(result.noise, found.noise);
    const auto poles = result.process.whitening().poles();
    found.poles.assign(poles.begin(), poles.end());
    found.fit_poles = false;
    found.level = result.process.level();
    found.start = result.process.start();
    return fitted;
  });
}

template <std::same_as<Model> M>
Posterior<> SingleProcess<M>::mmse(const M& model, const Observations<>& data,
                                   const MmseOptions& options) {
  Posterior<> posterior = with_policies(model, [&](const auto& process, const auto& noise) {
    return saltus::mmse(process, data, noise, options);
  });
  if (options.parts) posterior.parts = posterior.mean, posterior.part_sds = posterior.sd;
  return posterior;
}

template <std::same_as<Model> M>
Posterior<> SingleProcess<M>::interpolate(const M& model, const Observations<>& data,
                                          const MmseOptions& options) {
  return with_process(
      model, [&](const auto& process) { return saltus::interpolate(process, data, options); });
}

template <std::same_as<Model> M>
PointEstimate<> SingleProcess<M>::map(const M& model, const Observations<>& data,
                                      const MapOptions& options) {
  const GaussianNoise noise{level_of(model.noise)};
  const auto solve = [&](const auto& process) {
    return saltus::map(process, data, noise, options);
  };
  if (!model.is_first_derivative() || model.law.kind == LawKind::gaussian ||
      model.law.has_diffusion || is_asymmetric(model.law))
    return with_symmetric_process(model, solve);
  // The law's own type brings its exact solver.
  return std::visit(
      [&](const auto& law) {
        return solve(Process(law, {}, model.start, model.level.value_or(0)));
      },
      jumping_law(model.law).choice());
}

template <std::same_as<Model> M>
std::vector<Event> SingleProcess<M>::find_events(const M& model, const Observations<>& data,
                                                 const EventSearch& search) {
  return with_policies(model, [&](const auto& process, const auto& noise) {
    return process_events(process, data, noise, search);
  });
}

template <std::same_as<Model> M>
SamplePaths<> SingleProcess<M>::sample_paths(const M& model, const Observations<>& data,
                                             const PathOptions& options) {
  return with_symmetric_process(model, [&](const auto& process) {
    return with_noise(model.noise, level_of(model.noise), [&](const auto& noise) {
      return saltus::sample_paths(process, data, noise, options);
    });
  });
}

template <std::same_as<Model> M>
std::vector<std::string> SingleProcess<M>::check_model(const M& model, const Observations<>& data) {
  return with_policies(model, [&](const auto& process, const auto& noise) {
    return saltus::check_model(process, data, noise);
  });
}

template <std::same_as<Model> M>
Simulation SingleProcess<M>::simulate(const M& model, const Column& times, std::uint64_t seed) {
  return with_policies(model, [&](const auto& process, const auto& noise) {
    return saltus::simulate(process, times, noise, seed);
  });
}

template <std::same_as<Model> M>
Filter SingleProcess<M>::filter(const M& model, const FilterOptions& options) {
  return with_policies(model, [&](const auto& process, const auto& noise) {
    return Filter(process, noise, options);
  });
}

}  // namespace saltus::detail
