#pragma once

#include <Eigen/Core>
#include <cstdint>

#include <saltus/detail/sum/draw.hpp>
#include <saltus/detail/sum/paths.hpp>
#include <saltus/estimators/mmse.hpp>

namespace saltus {

namespace detail {

inline void require_path_count(Index count, Index points) {
  require_within("the number of paths", double(count), 1, std::floor(2e9 / double(points)));
}

/// A pattern's values are drawn as if their errors were independent.
inline void add_seasons(const SumModel& model, const Samples& samples, Random& random,
                        Eigen::Ref<Eigen::VectorXd> path) {
  for (const auto& [part, season, fits_period] : model.seasons) {
    std::vector<double> drawn = season.pattern;
    for (std::size_t j = 0; j < season.sds.size(); ++j)
      drawn[j] += season.sds[j] * standard_normal(random);
    for (Index i = 0; i < samples.size(); ++i) {
      if (samples.row(i) >= 0) path[samples.row(i)] += Phase(season, samples[i].time).of(drawn);
    }
  }
}

template <std::floating_point Scalar>
SamplePaths<Scalar> sum_paths(const SumModel& model, const Observations<Scalar>& data,
                              const PathOptions& options) {
  const Samples samples = samples_for(model, data.times(), data.values(), options.at);
  require_path_count(options.count, samples.size());
  Random random(options.seed);
  Eigen::MatrixXd paths = SumPaths(model, samples, random, options.progress).draw(options.count);
  SamplePaths<Scalar> result{{}, model.is_gaussian() && model.seasons.empty()};
  result.paths.resize(paths.rows(), paths.cols());
  // Many long paths take seconds even to copy.
  for (Index k = 0; k < paths.cols(); ++k) {
    add_seasons(model, samples, random, paths.col(k));
    if (model.has_response())
      paths.col(k) = paths.col(k).unaryExpr([&](double x) { return model.response(x); });
    result.paths.col(k) = paths.col(k).template cast<Scalar>();
    if (options.progress) options.progress(1);
  }
  return result;
}

/// By an engine on the state, even for L = D.
template <EngineSet E, std::floating_point Scalar>
SamplePaths<Scalar> process_paths(const ProcessModel& model, const Observations<Scalar>& data,
                                  const PathOptions& options) {
  const Timeline line(data.times(), data.values(), model.noise.level.per_sample(), options.at);
  require_path_count(options.count, line.size());
  Random random(options.seed);
  Eigen::MatrixXd paths = with_state_engine<E>(
      model, line, Request{}.tolerance,
      [&](auto&& engine) { return engine.sample_paths(options.count, random, options.progress); });
  return {by_row<Scalar>(std::move(paths), line), model.is_gaussian()};
}

#ifdef SALTUS_INSTANCE
SALTUS_INSTANCE SamplePaths<> sum_paths(const SumModel&, const Observations<>&, const PathOptions&);
SALTUS_INSTANCE SamplePaths<> process_paths<all_engines>(const ProcessModel&, const Observations<>&,
                                                         const PathOptions&);
#endif

}  // namespace detail

/// Independent draws of the whole signal from its posterior. The spread of any function of them
/// is that quantity's error bar.
template <Law L, Operator O, Data D, Noise N>
SamplePaths<detail::ScalarOf<D>> sample_paths(const Process<L, O>& process, const D& data,
                                              const N& noise, const PathOptions& options = {}) {
  const auto observations = detail::observations_of(data);
  if constexpr (detail::AsymmetricLaw<L>) {
    return detail::sum_paths(detail::sum_model(process, noise), observations, options);
  } else {
    constexpr detail::EngineSet engine = detail::state_engine_for<L, O, N>;
    return detail::process_paths<detail::serving(engine)>(
        detail::process_model<engine>(process, noise), observations, options);
  }
}

/// The same for a sum of parts, or in correlated noise.
template <class S, Data D, class N>
  requires detail::Composite<S, N>
SamplePaths<detail::ScalarOf<D>> sample_paths(const S& signal, const D& data, const N& noise,
                                              const PathOptions& options = {}) {
  return detail::sum_paths(detail::sum_model(signal, noise), detail::observations_of(data),
                           options);
}

/// Draws a sum of parts, and adds noise. Drifts, cycles and regressors take the values they hold.
template <class S, class N>
  requires detail::Composite<S, N>
Simulation simulate(const S& signal, const Column& times, const N& noise, std::uint64_t seed) {
  return detail::draw_sum(detail::sum_model(signal, noise), times, seed);
}

}  // namespace saltus
