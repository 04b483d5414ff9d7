#pragma once

#include <algorithm>
#include <concepts>
#include <cstdint>
#include <string>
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

inline StateDynamics state_dynamics(const Model& model) {
  StateDynamics dynamics =
      state_dynamics(Dynamics(Poles<>(model.poles), model.start, model.level.value_or(0)));
  dynamics.is_derivative = model.is_first_derivative();
  return dynamics;
}

/// The main part's law. A constant is taken as the slightest of wanders.
inline LawModel symmetric_law(const Model& model) {
  if (is_asymmetric(model.law)) refuse("this estimator needs jumps that are gaussian or laplace");
  LawModel moving = model.law;
  if (is_constant(moving)) moving.sigma = 1e-9 * model.noise.sd.value_or(1);
  return moving;
}

/// Calls action(law), for a symmetric law, or an asymmetric one that the lattice can take.
template <std::same_as<Model> M, class Action>
auto with_main_law(const M& model, const Action& action) {
  if (is_asymmetric(model.law) && model.is_first_derivative() && !model.law.has_diffusion)
    return action(asymmetric_law(model.law));
  return with_law(symmetric_law(model), action);
}

/// Calls action(noise).
template <std::same_as<Model> M, class Action>
auto with_own_noise(const M& model, const Action& action) {
  return with_noise(model.noise, level_of(model.noise), action);
}

template <std::same_as<Model> M>
ProcessModel process_model(const M& model) {
  return {with_main_law(model, [](const auto& law) { return erased_law<all_engines>(law); }),
          state_dynamics(model), with_own_noise(model, [](const auto& noise) {
            return erased_noise<all_engines>(noise);
          })};
}

template <std::same_as<Model> M>
NoiseDraw noise_draw(const M& model) {
  return with_own_noise(model, [](const auto& noise) { return draw_of(noise); });
}

template <std::same_as<Model> M>
Simulation draw_main_part(const M& model, const Column& times, std::uint64_t seed,
                          const NoiseLevel& level = {}, const NoiseDraw& noise = standard_normal) {
  return with_main_law(model, [&](const auto& law) {
    return draw_process(law, state_dynamics(model), times, seed, level, noise);
  });
}

/// A policy's values are in the order of its descriptor's, and may run on past them.
template <Described Owner>
void store(const std::vector<double>& values, Owner& owner) {
  const std::vector<Quantity<Owner>> own = quantities_of(owner);
  for (std::size_t k = 0; k < own.size(); ++k) owner.*own[k].value = values.at(k);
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
  const ProcessFamily family{
      with_main_law(model, [](const auto& law) { return law_family<all_engines>(law); }),
      state_dynamics(model),
      with_own_noise(model, [](const auto& noise) { return noise_family<all_engines>(noise); })};
  std::vector<std::string> known{"level"};
  add_parameter_names(family.law.given.parameters, known);
  add_parameter_names(family.noise.given.parameters, known);
  require_known_names(options.fixed, known);
  const ProcessFit best = fit_timeline<all_engines>(
      family, Timeline(data.times(), data.values(), model.noise.errors), options);

  ModelFit fitted{best.quality, model, absent_parameters(model)};
  Model& found = fitted.model;
  std::vector<double> values = with_main_law(
      model, [&](const auto& law) { return best.free.law(law, best.point).values(); });
  // A diffusion is the first law of its Sum, and the last in the table.
  if (model.law.has_diffusion) std::ranges::rotate(values, values.begin() + 1);
  store(values, found.law);
  store(with_own_noise(
            model,
            [&](const auto& noise) { return noise.with(best.free.noise(best.point)).values(); }),
        found.noise);
  const StateDynamics dynamics = best.free.dynamics(family.dynamics, best.point);
  found.poles = dynamics.system.poles();
  found.fit_poles = false;
  found.level = dynamics.level;
  found.start = dynamics.start;
  return fitted;
}

template <std::same_as<Model> M>
Posterior<> SingleProcess<M>::mmse(const M& model, const Observations<>& data,
                                   const MmseOptions& options) {
  Posterior<> posterior = process_posterior<all_engines>(process_model(model), data, options);
  if (options.parts) posterior.parts = posterior.mean, posterior.part_sds = posterior.sd;
  return posterior;
}

template <std::same_as<Model> M>
Posterior<> SingleProcess<M>::interpolate(const M& model, const Observations<>& data,
                                          const MmseOptions& options) {
  return interpolate_process<all_engines>(
      {with_main_law(model, [](const auto& law) { return erased_law<all_engines>(law); }),
       state_dynamics(model), erased_noise<all_engines>(GaussianNoise{})},
      data, options);
}

template <std::same_as<Model> M>
PointEstimate<> SingleProcess<M>::map(const M& model, const Observations<>& data,
                                      const MapOptions& options) {
  const NoiseLevel level = level_of(model.noise);
  const LawModel symmetric = symmetric_law(model);
  const auto solve = [&](const PenalisedProblem& problem, double lambda) {
    return with_law(symmetric, [&]<Law L>(const L& law) {
      if (!model.is_first_derivative())
        return factorised_map<double>(LevyModel(law), GaussianLaw<L>, problem, lambda);
      if constexpr (std::same_as<L, AnyLaw>) {
        // The law's own type brings its exact solver.
        const VarianceGamma* gamma = law.template as<Laplace>();
        if (gamma == nullptr) gamma = law.template as<VarianceGamma>();
        if (gamma != nullptr) return first_order_map<double>(*gamma, problem, lambda);
        if (const auto* cauchy = law.template as<Cauchy>())
          return first_order_map<double>(*cauchy, problem, lambda);
      }
      return first_order_map<double>(law, problem, lambda);
    });
  };
  return map_by<double>(solve, state_dynamics(model), data, level, options);
}

template <std::same_as<Model> M>
std::vector<Event> SingleProcess<M>::find_events(const M& model, const Observations<>& data,
                                                 const EventSearch& search) {
  const ProcessModel process = process_model(model);
  const Timeline line(data.times(), data.values(), process.noise.level.per_sample());
  if (process.law.is_gaussian) return {};
  const auto estimate = [&](const MmseOptions& options) {
    return process_posterior<all_engines>(process, data, options);
  };
  return process_events(process.dynamics, process.law.jump_rate, line, estimate, search);
}

template <std::same_as<Model> M>
SamplePaths<> SingleProcess<M>::sample_paths(const M& model, const Observations<>& data,
                                             const PathOptions& options) {
  symmetric_law(model);  // refuses any other
  return process_paths<all_engines>(process_model(model), data, options);
}

template <std::same_as<Model> M>
Findings SingleProcess<M>::check_model(const M& model, const Observations<>& data) {
  const auto draw = [&](const Column& times, std::uint64_t seed) {
    return draw_main_part(model, times, seed);
  };
  return check_process(state_dynamics(model), draw, level_of(model.noise), noise_draw(model), data);
}

template <std::same_as<Model> M>
Simulation SingleProcess<M>::simulate(const M& model, const Column& times, std::uint64_t seed) {
  return draw_main_part(model, times, seed, level_of(model.noise), noise_draw(model));
}

template <std::same_as<Model> M>
Filter SingleProcess<M>::filter(const M& model, const FilterOptions& options) {
  const ProcessModel process = process_model(model);
  if (process.uses_lattice())
    return Filter(live_lattice(process, options, [model] { return sum_model(model); }));
  return Filter(
      live_sum(sum_model(model), options, std::isfinite(process.law.jump_rate), process.law.tail));
}

}  // namespace saltus::detail
