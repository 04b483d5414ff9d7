#pragma once

#include <functional>

#include <saltus/detail/engine/process_model.hpp>
#include <saltus/detail/fit/parameter_space.hpp>

/// Laws and noises that differ in their parameters alone, without their types. Each function gives
/// the member at a point of a space.
namespace saltus::detail {

struct LawFamily {
  bool is_gaussian;
  ParameterList given;
  std::function<ErasedLaw(const ParameterSpace&, const Point&)> at;
  std::function<Exponent(const ParameterSpace&, const Point&)> exponent_at;  ///< Far cheaper.
};

template <EngineSet E, FittableLaw L>
LawFamily law_family(const L& law) {
  return {GaussianLaw<L>, parameter_list(law),
          [law](const ParameterSpace& space, const Point& z) {
            return erased_law<E>(space.law_at(law, z));
          },
          [law](const ParameterSpace& space, const Point& z) {
            return exponent_of(space.law_at(law, z));
          }};
}

struct NoiseFamily {
  bool is_gaussian;
  ParameterList given;
  /// It has its nodes for any engine, since the starting values rest on them.
  std::function<ErasedNoise(const ParameterSpace&, const Point&)> at;
};

template <EngineSet E, Noise N>
NoiseFamily noise_family(const N& noise) {
  return {GaussianLaw<N>, parameter_list(noise),
          [noise](const ParameterSpace& space, const Point& z) {
            const N moved = space.noise_at(noise, z);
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
