#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include <saltus/detail/numerics/symmetric_eigen.hpp>
#include <saltus/detail/penalised/solvers.hpp>
#include <saltus/detail/prior/factorised_prior.hpp>

namespace saltus::detail {

/// A local minimum of Σ w (y − s)² + λ Σ −log p(u[k] | the n − 1 before it).
///
/// Each term is replaced by a convex quadratic with its gradient, whose curvatures are those of
/// the term, by size. That is a banded least-squares problem, and its solution a descent step.
class FactorisedDescent {
 public:
  FactorisedDescent(const PenalisedProblem& problem, const FactorisedPrior& prior, double lambda)
      : problem_(problem), prior_(prior), lambda_(lambda), width_(peak_width(prior)) {}

  /// Starts from the minimum of a heavy-tailed penalty of the same width, if that is the better.
  NodeSolution solve() {
    NodeSolution solution = solve_quadratic(problem_, 0.5 * lambda_ / square(width_), false);
    const Cost log{[this](double u, double) { return std::log1p(square(u / width_)); }};
    if (NodeSolution sparse = solve_general(problem_, log, lambda_);
        objective(sparse.values) < objective(solution.values)) {
      solution = std::move(sparse);
    }
    solution.converged = descend(solution.values);
    return solution;
  }

  /// Shifted so that a signal with no differences costs only its misfit.
  [[nodiscard]] double objective(const Eigen::VectorXd& s) const {
    double sum = 0;
    for (Index i = problem_.first_difference(); i < problem_.size(); ++i) {
      problem_.report_at(i);
      const Group group = group_at(s, i);
      sum += cost(group.u, group.count) - cost({}, group.count);
    }
    return problem_.misfit(s.data()) + lambda_ * sum;
  }

 private:
  using Triple = std::array<double, 3>;

  struct Group {
    Triple u;
    int count;
  };

  /// The slopes and curvatures of a term in its differences.
  struct Derivatives {
    Triple slopes;
    SymmetricEigen::Matrix curvature;
  };

  /// Where the cost of one difference has risen by ½, which for a Gaussian is its sd.
  static double peak_width(const FactorisedPrior& prior) {
    constexpr double shrinkage = 1.1;   // the width is only a scale, so 10 % will do
    constexpr double narrowest = 1e-6;  // of the table's radius, and so finer than its grid
    const double peak = prior.cost(std::array{0.0});
    double width = prior.radius(1);
    while (width > narrowest * prior.radius(1) && prior.cost(std::array{width}) > peak + 0.5)
      width /= shrinkage;
    return width;
  }

  [[nodiscard]] double cost(const Triple& u, int count) const {
    return prior_.cost({u.data(), std::size_t(count)});
  }

  [[nodiscard]] Group group_at(const Eigen::VectorXd& s, Index i) const {
    Group group{{}, int(std::min<Index>(prior_.order(), i - problem_.first_difference() + 1))};
    for (int k = 0; k < group.count; ++k)
      group.u[k] = problem_.difference(s.data(), i - group.count + 1 + k);
    return group;
  }

  /// By central differences of step h.
  [[nodiscard]] Derivatives derivatives(const Group& group, double h) const {
    const int count = group.count;
    const auto moved = [&](int a, double by_a, int b, double by_b) {
      Triple u = group.u;
      u[a] += by_a;
      u[b] += by_b;
      return cost(u, count);
    };
    Derivatives found{{}, SymmetricEigen::Matrix(count, std::vector<double>(count))};
    for (int a = 0; a < count; ++a) {
      found.slopes[a] = (moved(a, h, a, 0) - moved(a, -h, a, 0)) / (2 * h);
      for (int b = 0; b <= a; ++b) {
        found.curvature[a][b] = found.curvature[b][a] =
            (moved(a, h, b, h) + moved(a, -h, b, -h) - moved(a, h, b, -h) - moved(a, -h, b, h)) /
            (4 * h * h);
      }
    }
    return found;
  }

  /// Adds term i's curvature to `squares`, and its gradient to `gradient`.
  void add_term(const Eigen::VectorXd& s, Index i, BandedLeastSquares& squares,
                Eigen::VectorXd& gradient) const {
    // Both are on the scale of the differences. The step leaves errors of about 1e-6 from
    // truncation and 1e-10 from rounding. The ridge is a margin, which keeps a flat direction
    // solvable.
    constexpr double relative_step = 1e-3;
    constexpr double ridge = 1e-6;
    const Group group = group_at(s, i);
    const int count = group.count;
    const double size = width_ + FactorisedPrior::norm(group.u);
    const int n = problem_.order();
    const Index first = std::max<Index>(i - count + 1 - n, 0);
    const auto on_nodes = [&](const Triple& weights) {
      Stencil row{};
      for (int k = 0; k < count; ++k) {
        for (int j = 0; j <= n; ++j) {
          if (const Index node = i - count + 1 + k - n + j; node >= 0)
            row[node - first] += weights[k] * problem_.stencil(i)[j];
        }
      }
      return row;
    };
    Derivatives term = derivatives(group, relative_step * size);
    const Stencil row = on_nodes(term.slopes);
    for (Index node = first; node <= i; ++node) gradient[node] += 0.5 * lambda_ * row[node - first];
    const SymmetricEigen axes(std::move(term.curvature));
    for (int k = 0; k < count; ++k) {
      Triple direction{};
      for (int a = 0; a < count; ++a) direction[a] = axes.vectors[a][k];
      squares.add(first, on_nodes(direction), 0,
                  0.5 * lambda_ * (std::abs(axes.value(k)) + ridge / square(size)));
    }
  }

  /// Sets `step` to the gradient over the convex curvature; the way down is against it.
  void find_newton_step(const Eigen::VectorXd& s, BandedLeastSquares& squares,
                        Eigen::VectorXd& step) const {
    const Index size = problem_.size();
    const int band = 2 * problem_.order() - 1;
    squares.reset(size, band);
    step.setZero();
    for (Index i = 0, next = problem_.first_difference(); i < size; ++i) {
      problem_.report_at(i);
      squares.add(i, {1}, 0, problem_.weight(i));
      step[i] += problem_.weight(i) * (s[i] - problem_.value(i));
      for (; next < size && next <= i + band; ++next) add_term(s, next, squares, step);
    }
    squares.solve_normal(step.data());
    if (problem_.is_pinned()) step[0] = 0;
  }

  /// Halves the step until the objective at `trial` is below `lowest`, and returns that objective.
  double backtrack(const Eigen::VectorXd& s, const Eigen::VectorXd& step, double lowest,
                   Eigen::VectorXd& trial) const {
    constexpr int most_halvings = 20;  // down to 2e-6 of the step, about the error of its slopes
    double value = infinity;
    for (int halving = 0; halving < most_halvings && !(value < lowest); ++halving) {
      for (Index i = 0; i < problem_.size(); ++i) trial[i] = s[i] - std::ldexp(step[i], -halving);
      value = objective(trial);
    }
    return value;
  }

  bool descend(Eigen::VectorXd& s) const {
    constexpr int most_iterations = 500;      // a cap on the work
    constexpr double negligible_gain = 1e-8;  // a choice, in nats for each node
    const Index size = problem_.size();
    BandedLeastSquares squares;
    Eigen::VectorXd step(size);
    Eigen::VectorXd trial(size);
    double lowest = objective(s);
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
      find_newton_step(s, squares, step);
      const double value = backtrack(s, step, lowest, trial);
      if (!(value < lowest)) return true;
      s.swap(trial);
      if (std::exchange(lowest, value) - value < negligible_gain * lambda_ * double(size))
        return true;
    }
    return false;
  }

  const PenalisedProblem& problem_;
  const FactorisedPrior& prior_;
  double lambda_, width_;
};

}  // namespace saltus::detail
