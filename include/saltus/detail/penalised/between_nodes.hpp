#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/detail/penalised/problem.hpp>

namespace saltus::detail {

/// A solution at other times, in the user's values: linear between nodes, constant beyond them.
inline Eigen::VectorXd between_nodes(const PenalisedProblem& problem, const Eigen::VectorXd& s, const Column& times,
                                     bool /*is_absolute*/) {
  Eigen::VectorXd values(times.size());
  Index left = 0;
  for (const Index row : time_order(times)) {
    while (left + 1 < problem.size() && problem.time(left + 1) <= times[row]) ++left;
    values[row] = s[left];
    if (left + 1 < problem.size() && times[row] > problem.time(left)) {
      values[row] = std::lerp(s[left], s[left + 1], (times[row] - problem.time(left)) / (problem.time(left + 1) - problem.time(left)));
    }
    values[row] += problem.reference();
  }
  return values;
}

/// A solution at every point of the problem's timeline, in the user's values.
inline Eigen::VectorXd at_every_point(const PenalisedProblem& problem, Eigen::VectorXd s, bool is_absolute) {
  const Timeline& line = problem.line();
  if (problem.size() == line.size()) {
    for (double& value : s) value += problem.reference();
    return s;
  }
  std::vector<double> times(line.size());
  for (Index i = 0; i < line.size(); ++i) times[i] = line.time(i);
  return between_nodes(problem, s, times, is_absolute);
}

}  // namespace saltus::detail
