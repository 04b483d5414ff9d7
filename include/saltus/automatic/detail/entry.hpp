#pragma once

#include <Eigen/Core>
#include <concepts>
#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include <saltus/automatic/joint.hpp>
#include <saltus/automatic/results.hpp>
#include <saltus/estimators/penalties.hpp>
#include <saltus/estimators/point_estimate.hpp>
#include <saltus/model/observations.hpp>
#include <saltus/model/simulation.hpp>

namespace saltus {
class Filter;
}  // namespace saltus

/// What the public calls on a run-time model hand over to. Neither these names nor their arguments
/// depend on the instruction set, so a unit with any -march can call saltus::compiled.
namespace saltus::entry {

/// A penalty that is chosen at run time.
using AnyPenalty = std::variant<Quadratic, TotalVariation, Logarithmic>;

/// The estimators of a model, each by the engine that suits it; defined in runtime.hpp.
template <std::same_as<Model> M>
struct Runtime {
  static Posterior<> mmse(const M& model, const Observations<>& data, const MmseOptions& options);
  static std::vector<Event> find_events(const M& model, const Observations<>& data,
                                        const EventOptions& options);
  static SamplePaths<> sample_paths(const M& model, const Observations<>& data,
                                    const PathOptions& options);
  static Forecast forecast(const M& model, const Observations<>& data, Eigen::Index count,
                           const std::vector<WeightedModel>& averaged);
  /// See `Segmentation`.
  static std::vector<Segment> segments(const M& model, const Observations<>& data,
                                       const Column& estimate, std::vector<double> cuts);

  static std::vector<std::string> check_model(const M& model, const Observations<>& data);
  static Simulation simulate(const M& model, const Column& times, std::uint64_t seed);
  static Filter filter(const M& model, const FilterOptions& options);
  static Posterior<> interpolate(const M& model, const Observations<>& data,
                                 const MmseOptions& options);
  static PointEstimate<> map(const M& model, const Observations<>& data, const MapOptions& options);
  /// Of the model, it reads the operator, the start, the level and, to choose λ, the noise sd.
  static PointEstimate<> penalised(const AnyPenalty& penalty, std::optional<double> lambda,
                                   const M& model, const Observations<>& data,
                                   const PenalisedOptions& options);
};

/// The calls that complete a model; defined in fitting.hpp.
template <std::same_as<Model> M>
struct Fitting {
  static ModelFit fit(const M& model, const Observations<>& data, const ChoiceOptions& options);
  static Denoised denoise(const M& model, const Observations<>& data,
                          const DenoiseOptions& options);
  static ModelFit fit(const M& model, const std::vector<Observations<>>& traces,
                      const ChoiceOptions& options);
  static std::vector<Denoised> denoise(const std::vector<Observations<>>& traces,
                                       const DenoiseOptions& options);
};

/// The calls on channels; defined in jointly.hpp.
template <std::same_as<Model> M>
struct Jointly {
  /// The `names` are for messages. They and the `times` may be empty.
  static JointDenoised denoise(const Column& times, const std::vector<Column>& columns,
                               const std::vector<std::string>& names, const DenoiseOptions& options,
                               const JointModel& known);
  static std::vector<Simulation> simulate(const JointModel& model, const Column& times,
                                          std::uint64_t seed);
};

#ifdef SALTUS_COMPILED
extern template struct Jointly<Model>;
extern template struct Runtime<Model>;
extern template struct Fitting<Model>;
#endif

}  // namespace saltus::entry

namespace saltus::detail {
using entry::AnyPenalty;
using entry::Fitting;
using entry::Jointly;
using entry::Runtime;
}  // namespace saltus::detail
