#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/automatic/parameters.hpp>
#include <saltus/automatic/results.hpp>
#include <saltus/model/timeline.hpp>
#include <saltus/operators/state_space.hpp>

namespace saltus::detail {

/// The mean of the main part's jumps since the previous time: what free motion leaves out of its
/// highest derivative. The result must hold its parts and derivatives, and `times` are its rows'.
inline Eigen::VectorXd activity_of(const Denoised& result, const Column& times) {
  if (result.activity.size() > 0) return result.activity;
  const StateSpace system(result.model.poles);
  const int order = system.order();
  const auto state = [&](Index row, int k) {
    return k == 0 ? result.parts(row, 0) - result.model.level.value_or(0)
                  : result.derivatives(row, k - 1);
  };
  const double sign = direction_of(result.model.law);
  Eigen::VectorXd activity = Eigen::VectorXd::Zero(times.size());
  const std::vector<Index> rows = time_order(times);
  StateSpace::Matrix transition{};
  double known_step = 0;
  for (std::size_t i = 1; i < rows.size(); ++i) {
    const double step = times[rows[i]] - times[rows[i - 1]];
    if (step == 0) continue;
    if (std::abs(step - known_step) > same_step * step)
      transition = system.transition(known_step = step);
    double jump = state(rows[i], order - 1);
    for (int k = 0; k < order; ++k) jump -= transition[order - 1][k] * state(rows[i - 1], k);
    // The wrong sign is rounding, or an approximation's error.
    activity[rows[i]] = sign * jump < 0 ? 0 : jump;
  }
  return activity;
}

}  // namespace saltus::detail
