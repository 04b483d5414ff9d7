#pragma once

#include <Eigen/Core>

#include <saltus/detail/numerics/check.hpp>

namespace saltus {

/// A drawn signal and its noisy samples, in the order of the times given.
struct Simulation {
  Eigen::VectorXd time, value, truth;
  /// Of the true signal: s′, s″, …, up to the order less one.
  Eigen::MatrixXd derivatives{};
  /// 0 if the draw is exact. Otherwise nearby jumps were drawn as one, if they were closer than
  /// this fraction of the step, or of the operator's fastest time constant if that is shorter.
  double time_resolution = 0;
  /// For a sum: each part of `truth`, in a column of its own.
  Eigen::MatrixXd parts{};
  Eigen::VectorXi state{};  ///< With `Levels`: which of them, from 0.
};

/// The times 0, step, 2·step, ….
inline Eigen::VectorXd even_times(Eigen::Index count, double step = 1) {
  if (count < 1) detail::refuse("the number of samples must be at least 1, but is ", count);
  detail::require_positive("step", step);
  Eigen::VectorXd times(count);
  for (Eigen::Index i = 0; i < count; ++i) times[i] = double(i) * step;
  return times;
}

}  // namespace saltus
