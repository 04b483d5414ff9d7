#pragma once

#include <Eigen/Core>
#include <algorithm>

#include <saltus/automatic/detail/policies.hpp>
#include <saltus/detail/sum/solver.hpp>

/// The parts of a signal that are no part of its trend.
namespace saltus::detail {

/// Whether its swings recur, or are known beforehand.
inline bool recurs(const PartModel& part) {
  return has_column(part) && (part.period || !part.values.empty() || resonance_of(part.poles));
}

/// The sum of those among the `parts`' columns.
inline Eigen::VectorXd recurring_parts(const Model& model, const Eigen::MatrixXd& parts) {
  Eigen::VectorXd sum = Eigen::VectorXd::Zero(parts.rows());
  for (int column = 1; const PartModel& part : model.parts) {
    if (recurs(part)) sum += parts.col(column);
    column += int(has_column(part));
  }
  return sum;
}

/// Their estimate, for a `bare` model and samples that are all observed; empty if it has none.
template <Deferred = void>
Eigen::VectorXd recurring_in(const Model& model, const Samples& samples) {
  if (std::ranges::none_of(model.parts, recurs)) return {};
  return recurring_parts(
      model,
      solve_sum(sum_model(model, false), samples, {.tolerance = coarse_tolerance}, true).parts);
}

}  // namespace saltus::detail
