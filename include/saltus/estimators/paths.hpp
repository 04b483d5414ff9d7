#pragma once

#include <Eigen/Core>
#include <cstdint>

#include <saltus/detail/engines.hpp>
#include <saltus/detail/rows.hpp>
#include <saltus/model/observations.hpp>

namespace saltus {

struct PathOptions {
  Eigen::Index count = 100;
  std::uint64_t seed = 1;
  Column at{};  ///< Times to draw at, instead of the observations' own.
};

template <std::floating_point Scalar = double>
struct SamplePaths {
  /// One row for each observation or time asked for, and one column for each path.
  Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic> paths;
  /// True if everything is Gaussian. Other paths come from the Gaussian-sum approximation.
  bool exact = true;
};

/// Independent draws of the whole signal from its posterior. The spread of any function of them
/// is that quantity's error bar.
template <Law L, Operator O, Data D, Noise N>
SamplePaths<detail::ScalarOf<D>> sample_paths(const Process<L, O>& process, const D& data,
                                              const N& noise, const PathOptions& options = {}) {
  const auto observations = detail::observations_of(data);
  const detail::Timeline line(observations.times(), observations.values(),
                              noise.level().per_sample(), options.at);
  detail::require_within("the number of paths", double(options.count), 1,
                         std::floor(2e9 / double(line.size())));
  Random random(options.seed);
  Eigen::MatrixXd paths = detail::with_state_engine(
      process, line, noise, detail::Request{}.tolerance,
      [&](auto&& engine) { return engine.sample_paths(options.count, random); });
  return {detail::by_row<detail::ScalarOf<D>>(std::move(paths), line), detail::UsesKalman<L, N>};
}

}  // namespace saltus
