#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include <saltus/detail/clock/coarse_clock.hpp>
#include <saltus/detail/engine/levy_model.hpp>
#include <saltus/detail/lattice/chain.hpp>
#include <saltus/model/state_dynamics.hpp>

/// One process in its noise, without the policies' types. The typed calls only build this, and hand
/// it to cores that depend on nothing but the engines they hold.
namespace saltus::detail {

template <class L, class N>
concept UsesKalman = GaussianLaw<L> && GaussianLaw<N>;

template <class L, class O, class N>
concept UsesLattice = FirstDerivative<O> && !UsesKalman<L, N>;

/// Only the lattice and the mixture engine know jumps with a mean.
template <class L, class O>
concept UsesSums = AsymmetricLaw<L> && !FirstDerivative<O>;

/// The engines that a core is compiled with, and the order of those on the state.
struct EngineSet {
  bool kalman, lattice, clock;
  int order;
};

inline constexpr EngineSet all_engines{true, true, true, dynamic_order};

template <class L, class O, class N>
inline constexpr EngineSet state_engine_for{UsesKalman<L, N>, false, !UsesKalman<L, N>, O::order};

template <class L, class O, class N>
inline constexpr EngineSet engine_for =
    UsesLattice<L, O, N> ? EngineSet{false, true, false, 1} : state_engine_for<L, O, N>;

/// The set whose cores serve this one: that of saltus::compiled, if it is at hand and as fast.
consteval EngineSet serving(EngineSet needed) {
#ifdef SALTUS_INSTANCE
  if (needed.order <= most_unrolled_order) return all_engines;
#endif
  return needed;
}

/// What the engines of a set ask of a law; the rest is empty.
struct ErasedLaw {
  bool is_gaussian;
  double jump_rate;
  double variance = 0;              ///< For the Kalman engine,
  std::optional<LevyModel> levy{};  ///< the lattice,
  Clock clock{};                    ///< and the clock engine.
  Tail tail{};
};

template <EngineSet E, Law L>
ErasedLaw erased_law(const L& law) {
  ErasedLaw erased{GaussianLaw<L>, jump_rate_of(law)};
  if constexpr (GaussianLaw<L>) erased.variance = law.variance();
  if constexpr (E.lattice) erased.levy.emplace(law);
  if constexpr (E.clock && !AsymmetricLaw<L>)
    erased.clock = clock_of(law), erased.tail = tail_of(law);
  return erased;
}

template <Noise N>
NoiseShape shape_of(const N& noise) {
  if constexpr (GaussianLaw<N>) {
    return {};
  } else {
    return [noise](double* z, Index count) {
      if constexpr (requires { noise.log_density(Pack<double>{}); }) {
        transform_packs(z, count, [&](Pack<double> pack) { return noise.log_density(pack); });
      } else {
        std::transform(z, z + count, z, [&](double one) { return noise.log_density(one); });
      }
    };
  }
}

template <Noise N>
std::vector<NoiseNode> noise_nodes(const N& noise) {
  // A choice: each node multiplies the branches of a step, so the bins are coarse. Variances, in
  // the noise's own, are pooled outside this range.
  [[maybe_unused]] constexpr double least_variance = 1e-3;
  [[maybe_unused]] constexpr double greatest_variance = 1e12;
  [[maybe_unused]] constexpr double bin_width = 2;
  std::vector<NoiseNode> nodes;
  if constexpr (requires { noise.variances(); }) {
    for (const ClockNode& node :
         coarsened(noise.variances(), least_variance, greatest_variance, bin_width))
      nodes.push_back({node.probability, node.variance});
  } else {
    nodes.push_back({1, 1});
  }
  return nodes;
}

/// The same of a noise.
struct ErasedNoise {
  bool is_gaussian;
  NoiseLevel level;
  NoiseShape shape{};              ///< For the lattice,
  std::vector<NoiseNode> nodes{};  ///< and the clock engine.
};

template <EngineSet E, Noise N>
ErasedNoise erased_noise(const N& noise) {
  static_assert(
      !E.clock || GaussianLaw<N> || requires { noise.variances(); },
      "this needs the noise's variances(); see docs/extending.md");
  ErasedNoise erased{GaussianLaw<N>, noise.level()};
  if constexpr (E.lattice) erased.shape = shape_of(noise);
  if constexpr (E.clock) erased.nodes = noise_nodes(noise);
  return erased;
}

struct ProcessModel {
  ErasedLaw law;
  StateDynamics dynamics;
  ErasedNoise noise;

  [[nodiscard]] bool is_gaussian() const { return law.is_gaussian && noise.is_gaussian; }
  [[nodiscard]] bool uses_lattice() const { return dynamics.is_derivative && !is_gaussian(); }
  [[nodiscard]] const LevyModel& levy() const { return *law.levy; }
};

template <EngineSet E, Law L, Operator O, Noise N>
ProcessModel process_model(const Process<L, O>& process, const N& noise) {
  return {erased_law<E>(process.law()), state_dynamics(process), erased_noise<E>(noise)};
}

inline std::optional<double> origin_of(const StateDynamics& dynamics, const Timeline& line) {
  if (dynamics.start != Start::zero) return std::nullopt;
  line.require_nothing_before_origin();
  return dynamics.level;
}

}  // namespace saltus::detail
