#pragma once

#include <concepts>
#include <cstdint>
#include <functional>
#include <limits>
#include <string>
#include <vector>

#include <saltus/automatic/detail/entry.hpp>
#include <saltus/automatic/parameters.hpp>
#include <saltus/automatic/results.hpp>
#include <saltus/automatic/search/budget.hpp>
#include <saltus/detail/sum/samples.hpp>
#include <saltus/estimators/detail/event_search.hpp>
#include <saltus/estimators/detail/findings.hpp>
#include <saltus/estimators/point_estimate.hpp>
#include <saltus/model/observations.hpp>
#include <saltus/model/simulation.hpp>

/// The engines of a run-time model, declared without them. Each group is a template so that only a
/// program that calls it compiles it, and so that saltus::compiled can compile it once for all.
namespace saltus::detail {

/// The model with the most evidence, and those that come close. With it, their weights add up to 1.
struct Chosen {
  ModelFit fit;
  std::vector<WeightedModel> rivals{};
  bool is_noiseless = false;  ///< Whether the noise is held at its floor, and nothing hides any.
  Index added_parts = 0;      ///< By the search.
};

inline constexpr Index any_parts = std::numeric_limits<Index>::max();

/// Does to the observations, as a model reads them, what the caller knows and the model does not
/// say: that they are several traces, or what to take out of them.
using Preparation = std::function<void(Samples&)>;

/// The choice of a model; defined in search/choice.hpp.
template <std::same_as<Model> M>
struct Choice {
  /// The search adds `most_parts` at most.
  static Chosen choose(const M& model, const Observations<>& data, const ChoiceOptions& options,
                       Index most_parts, const WorkBudget& budget, const Preparation& prepare = {});
  /// Draws from the posterior of what was fitted.
  static std::vector<WeightedModel> plausible(const M& given, const M& fitted,
                                              const Observations<>& data, Index count);
};

/// The estimators of a model's main part in its independent noise; defined in single_process.hpp.
template <std::same_as<Model> M>
struct SingleProcess {
  static ModelFit fit(const M& model, const Observations<>& data, FitOptions options);
  static Posterior<> mmse(const M& model, const Observations<>& data, const MmseOptions& options);
  static Posterior<> interpolate(const M& model, const Observations<>& data,
                                 const MmseOptions& options);
  static PointEstimate<> map(const M& model, const Observations<>& data, const MapOptions& options);
  static std::vector<Event> find_events(const M& model, const Observations<>& data,
                                        const EventSearch& search);
  static SamplePaths<> sample_paths(const M& model, const Observations<>& data,
                                    const PathOptions& options);
  static Findings check_model(const M& model, const Observations<>& data);
  static Simulation simulate(const M& model, const Column& times, std::uint64_t seed);
  static Filter filter(const M& model, const FilterOptions& options);
};

#if defined(SALTUS_COMPILED) && defined(SALTUS_INSTANCE)
extern template struct Choice<Model>;
extern template struct SingleProcess<Model>;
#endif

/// The law, or those among `preferred` that have all the parameters given; failing that, among all.
inline std::vector<LawKind> laws_for(LawModel law, const std::vector<LawKind>& preferred) {
  if (law.kind != LawKind::automatic) {
    if (const auto foreign = foreign_parameters(law); !foreign.empty())
      refuse("the ", name_of(law.kind), " law has no ", joined(foreign));
    return {law.kind};
  }
  for (std::vector<LawKind> kinds : {preferred, ChoiceOptions{}.laws}) {
    std::erase_if(kinds,
                  [&](LawKind kind) { return law.kind = kind, !foreign_parameters(law).empty(); });
    if (!kinds.empty()) return kinds;
  }
  refuse("no one law has all the parameters given; name the law");
}

inline void require_complete(const Model& model) {
  std::vector<std::string> absent = absent_parameters(model);
  std::erase(absent, "parts");
  if (!absent.empty()) refuse("the model lacks ", joined(absent), "; fit it first");
  laws_for(model.law, {});
}

}  // namespace saltus::detail
