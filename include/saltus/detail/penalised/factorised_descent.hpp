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
      : problem_(problem), prior_(prior), lambda_(lambda) {
    const double peak = prior.cost(std::array{0.0});
    for (width_ = prior.radius(1);
         width_ > 1e-6 * prior.radius(1) && prior.cost(std::array{width_}) > peak + 0.5;)
      width_ /= 1.1;
  }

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

  [[nodiscard]] double cost(const Triple& u, int count) const {
    return prior_.cost({u.data(), std::size_t(count)});
  }

  [[nodiscard]] Group group_at(const Eigen::VectorXd& s, Index i) const {
    Group group{{}, int(std::min<Index>(prior_.order(), i - problem_.first_difference() + 1))};
    for (int k = 0; k < group.count; ++k)
      group.u[k] = problem_.difference(s.data(), i - group.count + 1 + k);
    return group;
  }

  /// Adds term i's curvature to `squares`, and its gradient to `gradient`.
  void add_term(const Eigen::VectorXd& s, Index i, BandedLeastSquares& squares,
                Eigen::VectorXd& gradient) const {
    const Group group = group_at(s, i);
    const int count = group.count;
    const double size = width_ + FactorisedPrior::norm(group.u);
    const double h = 1e-3 * size;
    const auto moved = [&](int a, double by_a, int b, double by_b) {
      Triple u = group.u;
      u[a] += by_a;
      u[b] += by_b;
      return cost(u, count);
    };
    SymmetricEigen::Matrix curvature(count, std::vector<double>(count));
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
    Triple slopes{};
    for (int a = 0; a < count; ++a) {
      slopes[a] = (moved(a, h, a, 0) - moved(a, -h, a, 0)) / (2 * h);
      for (int b = 0; b <= a; ++b) {
        curvature[a][b] = curvature[b][a] =
            (moved(a, h, b, h) + moved(a, -h, b, -h) - moved(a, h, b, -h) - moved(a, -h, b, h)) /
            (4 * h * h);
      }
    }
    const Stencil row = on_nodes(slopes);
    for (Index node = first; node <= i; ++node) gradient[node] += 0.5 * lambda_ * row[node - first];
    const SymmetricEigen axes(std::move(curvature));
    for (int k = 0; k < count; ++k) {
      Triple direction{};
      for (int a = 0; a < count; ++a) direction[a] = axes.vectors[a][k];
      squares.add(first, on_nodes(direction), 0,
                  0.5 * lambda_ * (std::abs(axes.value(k)) + 1e-6 / square(size)));
    }
  }

  bool descend(Eigen::VectorXd& s) const {
    const Index size = problem_.size();
    const int band = 2 * problem_.order() - 1;
    BandedLeastSquares squares;
    Eigen::VectorXd step(size);
    Eigen::VectorXd trial(size);
    double lowest = objective(s);
    for (int iteration = 0; iteration < 500; ++iteration) {
      squares.reset(size, band);
      step.setZero();
      for (Index i = 0, next = problem_.first_difference(); i < size; ++i) {
        squares.add(i, {1}, 0, problem_.weight(i));
        step[i] += problem_.weight(i) * (s[i] - problem_.value(i));
        for (; next < size && next <= i + band; ++next) add_term(s, next, squares, step);
      }
      squares.solve_normal(step.data());
      if (problem_.is_pinned()) step[0] = 0;
      double value = infinity;
      for (int halving = 0; halving < 20 && !(value < lowest); ++halving) {
        for (Index i = 0; i < size; ++i) trial[i] = s[i] - std::ldexp(step[i], -halving);
        value = objective(trial);
      }
      if (!(value < lowest)) return true;
      s.swap(trial);
      if (std::exchange(lowest, value) - value < 1e-8 * lambda_ * double(size)) return true;
    }
    return false;
  }

  const PenalisedProblem& problem_;
  const FactorisedPrior& prior_;
  double lambda_, width_ = 1;
};

}  // namespace saltus::detail
