#pragma once

#include <algorithm>
#include <tuple>
#include <type_traits>
#include <utility>

#include <saltus/detail/sum/terms.hpp>
#include <saltus/model/levels.hpp>

namespace saltus::detail {

/// Levels, seen through a response, on a Gaussian background.
struct LevelModel {
  /// The first term of the `sum` is a constant, whose place the levels take.
  LevelModel(Levels chain, PoleList poles, SumModel sum)
      : levels(checked(std::move(chain))), response(std::move(poles)), background(std::move(sum)) {
    background.terms.erase(background.terms.begin());
    if (std::ranges::any_of(background.terms, &Term::jumps))
      refuse("beside levels no other part may jump; a wander or a curve can follow a background");
    if (std::ssize(response) >= most_poles)
      refuse("the levels' response has ", response.size(), " poles, but the limit is ",
             most_poles - 1);
  }

  [[nodiscard]] int count() const { return int(levels.values.size()); }
  /// Whether the background has a share in the signal, apart from any seasons.
  [[nodiscard]] bool has_baseline() const {
    return std::ranges::any_of(background.terms, [](const Term& term) { return term.part >= 0; });
  }

  Levels levels;
  PoleList response;
  SumModel background;
};

template <AnyNoisePolicy N, Part First, Part... Others>
LevelModel level_model(const Signal<First, Others...>& signal, const N& noise) {
  static_assert(std::same_as<First, Levels> && !(std::same_as<Others, Levels> || ...),
                "a sum has one Levels, which comes first");
  SumModel sum{.terms = {{.part = 0}}, .parts = 1};
  PoleList response;
  const auto add = [&]<Part P>(const P& part) {
    add_part(part, sum);
    if constexpr (std::same_as<P, Response>)
      response.insert(response.end(), part.poles.begin(), part.poles.end());
  };
  std::apply([&](const Levels&, const Others&... others) { (add(others), ...); }, signal.parts);
  add_noise(noise, sum);
  return {std::get<0>(signal.parts), std::move(response), std::move(sum)};
}

}  // namespace saltus::detail
