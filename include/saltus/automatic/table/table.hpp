#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include <saltus/automatic/table/laws/cauchy.hpp>
#include <saltus/automatic/table/laws/gaussian.hpp>
#include <saltus/automatic/table/laws/laplace.hpp>
#include <saltus/automatic/table/laws/poisson.hpp>
#include <saltus/automatic/table/laws/stable.hpp>
#include <saltus/automatic/table/laws/variance_gamma.hpp>
#include <saltus/automatic/table/noises/contaminated.hpp>
#include <saltus/automatic/table/noises/gaussian.hpp>
#include <saltus/automatic/table/noises/modal.hpp>
#include <saltus/automatic/table/noises/student.hpp>
#include <saltus/automatic/table/parts/coefficient.hpp>
#include <saltus/automatic/table/parts/curve.hpp>
#include <saltus/automatic/table/parts/cycle.hpp>
#include <saltus/automatic/table/parts/decay.hpp>
#include <saltus/automatic/table/parts/drift.hpp>
#include <saltus/automatic/table/parts/filter.hpp>
#include <saltus/automatic/table/parts/fluctuation.hpp>
#include <saltus/automatic/table/parts/intervention.hpp>
#include <saltus/automatic/table/parts/kinks.hpp>
#include <saltus/automatic/table/parts/red.hpp>
#include <saltus/automatic/table/parts/regressor.hpp>
#include <saltus/automatic/table/parts/response.hpp>
#include <saltus/automatic/table/parts/season.hpp>
#include <saltus/automatic/table/parts/steps.hpp>
#include <saltus/automatic/table/parts/transient.hpp>
#include <saltus/automatic/table/parts/wander.hpp>
#include <saltus/automatic/table/values/binary.hpp>
#include <saltus/automatic/table/values/continuous.hpp>
#include <saltus/automatic/table/values/counts.hpp>
#include <saltus/automatic/table/values/rounded.hpp>

/// The table of everything that a run-time model can hold. Fitting, summaries, model files, flags,
/// Python and the explorer read it, and know no part, law or noise of their own.
namespace saltus::detail {

template <class E>
concept Entry = requires { E::descriptor().name; };

/// The entries of a kind, in the order of its enumerators from `first` on.
template <auto first, Entry... Entries>
struct Section {
  using Kind = decltype(first);

  static std::vector<Kind> kinds() {
    std::vector<Kind> all(sizeof...(Entries));
    for (std::size_t k = 0; k < all.size(); ++k) all[k] = Kind(std::size_t(first) + k);
    return all;
  }

  static const auto& at(Kind kind) {
    static const std::array descriptors{Entries::descriptor()...};
    return descriptors[place_of(kind)];
  }

  /// Calls action(entry). An entry's typed policy is compiled only where an action asks for it.
  template <class Action>
    requires(std::invocable<Action, Entries> && ...)
  static auto visit(Kind kind, const Action& action) {
    return std::array{+[](const Action& call) { return call(Entries{}); }...}[place_of(kind)](
        action);
  }

  /// Calls action(entry, kind) for each in turn.
  template <class Action>
    requires(std::invocable<Action, Entries, Kind> && ...)
  static void for_each(const Action& action) {
    auto place = std::size_t(first);
    (action(Entries{}, Kind(place++)), ...);
  }

 private:
  static std::size_t place_of(Kind kind) {
    const std::size_t place = std::size_t(kind) - std::size_t(first);
    if (place >= sizeof...(Entries)) refuse("no part, law or noise has the kind ", int(kind));
    return place;
  }
};

using PartTable =
    Section<PartKind::steps, StepsPart, KinksPart, DecayPart, DriftPart, WanderPart, CurvePart,
            CyclePart, FluctuationPart, RedPart, RegressorPart, SeasonPart, ResponsePart,
            FilterPart, TransientPart, CoefficientPart, InterventionPart>;
using LawTable = Section<LawKind::gaussian, GaussianEntry, PoissonEntry, StableEntry,
                         VarianceGammaEntry, CauchyEntry, LaplaceEntry>;
using JumpTable = Section<JumpKind::gaussian, GaussianJumpsEntry, LaplaceJumpsEntry,
                          UpwardJumpsEntry, DownwardJumpsEntry, SizedJumpsEntry>;
using NoiseTable = Section<NoiseKind::gaussian, GaussianNoiseEntry, ContaminatedNoiseEntry,
                           StudentNoiseEntry, ModalNoiseEntry>;
using ValueTable =
    Section<ValueKind::continuous, ContinuousValues, CountedValues, RoundedValues, BinaryValues>;

inline const PartDescriptor& descriptor_of(const PartModel& part) {
  return PartTable::at(part.kind);
}
inline const LawDescriptor& descriptor_of(const LawModel& law) {
  static const LawDescriptor open{.name = "auto", .title = "any law"};
  return law.kind == LawKind::automatic ? open : LawTable::at(law.kind);
}
/// A noise that is yet to be chosen is Gaussian meanwhile.
inline NoiseKind settled_kind(const NoiseModel& noise) {
  return std::max(noise.kind, NoiseKind::gaussian);
}
inline const NoiseDescriptor& descriptor_of(const NoiseModel& noise) {
  return NoiseTable::at(settled_kind(noise));
}
inline const ValueDescriptor& values_of(const NoiseModel& noise) {
  return ValueTable::at(noise.values);
}

/// Calls action(policy), for the law without its diffusion.
template <std::copy_constructible Action>
auto visit_policy(const LawModel& law, const Action& action) {
  const auto of_jumps = [&](auto entry) { return action(entry.policy(law)); };
  return LawTable::visit(law.kind, [&](auto entry) {
    if constexpr (requires { entry.policy(law); }) {
      return action(entry.policy(law));
    } else {
      return JumpTable::visit(law.jumps, of_jumps);
    }
  });
}

/// Every value that a kind can have.
template <class Kind>
  requires std::is_enum_v<Kind>
std::vector<Kind> all_of_kind() {
  std::vector<Kind> all;
  const auto count = [] {
    if constexpr (std::same_as<Kind, PartKind>) return PartTable::kinds().size();
    if constexpr (std::same_as<Kind, LawKind>) return LawTable::kinds().size() + 1;
    if constexpr (std::same_as<Kind, JumpKind>) return JumpTable::kinds().size();
    if constexpr (std::same_as<Kind, NoiseKind>) return NoiseTable::kinds().size() + 1;
    if constexpr (std::same_as<Kind, ValueKind>) return ValueTable::kinds().size();
    if constexpr (std::same_as<Kind, Variation>) return std::size_t(Variation::all) + 1;
    if constexpr (std::same_as<Kind, Start>) return std::size_t(Start::stationary) + 1;
  }();
  all.reserve(count);
  while (all.size() < count) all.push_back(Kind(all.size()));
  return all;
}

}  // namespace saltus::detail
