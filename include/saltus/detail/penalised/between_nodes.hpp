#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/detail/penalised/problem.hpp>

namespace saltus::detail {

/// The solution of L s = 0 through the nodes from `first` on, at `time`.
inline double continued(const PenalisedProblem& problem, const Eigen::VectorXd& s, Index first,
                        double time) {
  Stencil times{};
  for (int k = 0; k < problem.order(); ++k) times[k] = problem.time(first + k);
  const Stencil weights = null_space_weights(problem.system(), times, time);
  double sum = 0;
  for (int k = 0; k < problem.order(); ++k) sum += first + k >= 0 ? weights[k] * s[first + k] : 0;
  return sum;
}

/// A solution at other times, in the user's values. For L = D it is joined by straight lines. For
/// other operators each step continues the n nodes about it, which adds no knot to an ℓ1 fit of
/// order 2; a first-order one blends the continuations from both ends.
inline Eigen::VectorXd between_nodes(const PenalisedProblem& problem, const Eigen::VectorXd& s,
                                     const Column& times) {
  const int n = problem.order();
  Eigen::VectorXd values(times.size());
  Index left = 0;
  for (Index done = 0; const Index row : time_order(times)) {
    problem.report_at(done++);
    const double time = times[row];
    while (left + 1 < problem.size() && problem.time(left + 1) <= time) ++left;
    const Index first =
        std::min(std::max<Index>(left + 1 - std::max(1, n / 2), 0), problem.size() - n);
    values[row] = time == problem.time(left) ? s[left] : continued(problem, s, first, time);
    if (n == 1 && left + 1 < problem.size() && time > problem.time(left)) {
      const double step = problem.time(left + 1) - problem.time(left);
      const double share = (time - problem.time(left)) / step;
      values[row] += share * (s[left + 1] - continued(problem, s, left, problem.time(left + 1)));
    }
    values[row] += problem.reference();
  }
  return values;
}

/// A solution at every point of the problem's timeline, in the user's values.
inline Eigen::VectorXd at_every_point(const PenalisedProblem& problem, Eigen::VectorXd s) {
  const Timeline& line = problem.line();
  if (problem.size() == line.size()) {
    for (double& value : s) value += problem.reference();
    return s;
  }
  std::vector<double> times(line.size());
  for (Index i = 0; i < line.size(); ++i) times[i] = line.time(i);
  return between_nodes(problem, s, times);
}

}  // namespace saltus::detail
