#pragma once

#include <functional>

#include <saltus/detail/engine/process_model.hpp>
#include <saltus/detail/fit/parameter_space.hpp>

/// Laws and noises that differ in their parameters alone, without their types. Each function gives
/// the member at a point of a space.
namespace saltus::detail {

/// The free parameters of one process in its noise. The coordinates of the dynamics come last.
struct ProcessParameters {
  ProcessParameters(const ParameterList& of_law, const ParameterList& of_noise, int order,
                    const DynamicsSpace& of_dynamics, const Units& units,
                    const std::vector<std::string>& fixed)
      : law(space.add_law(of_law, fixed, 1, order, units)),
        noise(space.add(of_noise, fixed, 1, units.size / units.level)),
        dynamics(space.add_dynamics(of_dynamics)) {}

  ParameterSpace space;
  LawReader law;
  Reader<std::vector<double>> noise;
  DynamicsReader dynamics;
};

struct LawFamily {
  bool is_gaussian;
  ParameterList given;
  std::function<ErasedLaw(const ProcessParameters&, const Point&)> at;
  std::function<Exponent(const ProcessParameters&, const Point&)> exponent_at;  ///< Far cheaper.
};

template <EngineSet E, FittableLaw L>
LawFamily law_family(const L& law) {
  return {GaussianLaw<L>, parameter_list(law),
          [law](const ProcessParameters& free, const Point& z) {
            return erased_law<E>(free.law(law, z));
          },
          [law](const ProcessParameters& free, const Point& z) {
            return exponent_of(free.law(law, z));
          }};
}

struct NoiseFamily {
  bool is_gaussian;
  ParameterList given;
  /// It has its nodes for any engine, since the starting values rest on them.
  std::function<ErasedNoise(const ProcessParameters&, const Point&)> at;
};

template <EngineSet E, Noise N>
NoiseFamily noise_family(const N& noise) {
  return {GaussianLaw<N>, parameter_list(noise),
          [noise](const ProcessParameters& free, const Point& z) {
            const N moved = noise.with(free.noise(z));
            ErasedNoise erased = erased_noise<E>(moved);
            if constexpr (!E.clock) erased.nodes = noise_nodes(moved);
            return erased;
          }};
}

struct ProcessFamily {
  LawFamily law;
  StateDynamics dynamics;
  NoiseFamily noise;

  [[nodiscard]] bool is_gaussian() const { return law.is_gaussian && noise.is_gaussian; }
  [[nodiscard]] bool uses_lattice() const { return dynamics.is_derivative && !is_gaussian(); }
};

}  // namespace saltus::detail
