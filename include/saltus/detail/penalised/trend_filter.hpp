#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/detail/penalised/problem.hpp>

namespace saltus::detail {

/// The ℓ1 penalty for any operator, through its dual: with r = λ/2, and D the differences,
///
///   minimise ½ ‖W^{−½} Dᵀz‖² − zᵀDy  over |z| ≤ r,  and s = y − W⁻¹Dᵀz.
///
/// Mehrotra's interior-point method finds which bounds are active; solving for exactly those
/// makes the other differences vanish. Every iterate is feasible, so its duality gap,
/// 2 Σ (r|u| − z·u), bounds the distance of the objective from its minimum.
class TrendFilter {
 public:
  TrendFilter(const PenalisedProblem& problem, double lambda)
      : problem_(problem),
        radius_(lambda / 2),
        first_(problem.first_difference()),
        size_(std::max<Index>(0, problem.size() - first_)),
        z_(size_),
        u_(size_),
        step_(size_),
        damping_(size_),
        s_(problem.size()) {
    for (Index i = 0; i < s_.size(); ++i) s_[i] = problem.value(i);
    update_differences();
  }

  NodeSolution solve() {
    if (size_ == 0 || radius_ == 0) return {s_, true, true, double(problem_.size()), 0};
    std::vector<int> signs(size_);
    if (!solve_active_set(signs, 1)) {
      follow_central_path(signs);
      solve_active_set(signs, 6);
    }
    best_.converged = best_.duality_gap <= 1e-8 * objective_;
    return std::move(best_);
  }

 private:
  using Vector = std::vector<double>;

  void update_differences() {
    for (Index k = 0; k < size_; ++k) u_[k] = problem_.difference(s_.data(), first_ + k);
  }

  /// z += scale·change. s moves with it, and so keeps its accuracy however large z is.
  void move(const Vector& change, double scale) {
    const int n = problem_.order();
    for (Index k = 0; k < size_; ++k) {
      z_[k] += scale * change[k];
      const double* taps = problem_.stencil(first_ + k);
      for (Index j = std::max<Index>(0, n - first_ - k); j <= n; ++j) {
        const Index i = first_ + k - n + j;
        s_[i] -= scale * change[k] * taps[j] / problem_.weight(i);
      }
    }
    if (problem_.is_pinned()) s_[0] = 0;
    update_differences();
  }

  /// Factors D W⁻¹ Dᵀ + diag(damping), and the least-squares problem that takes s to D s = 0.
  void factor() {
    const int n = problem_.order();
    squares_.reset(size_, n);
    for (Index i = 0; i < problem_.size(); ++i) {
      const Index begin = std::max<Index>(i - first_, 0);
      Stencil row{};
      for (Index k = begin; k < std::min(size_, i + n - first_ + 1); ++k) {
        row[k - begin] = problem_.stencil(first_ + k)[i + n - first_ - k];
      }
      squares_.add(begin, row, problem_.weight(i) * s_[i], 1 / problem_.weight(i));
      if (i >= first_) squares_.add(begin, {1}, 0, damping_[begin]);
    }
  }

  /// Records the current point if its gap is the best so far. `signs` mark the knots; a
  /// difference elsewhere that is only rounding counts as 0.
  void record(const std::vector<int>& signs) {
    double gap = 0;
    double penalty = 0;
    for (Index k = 0; k < size_; ++k) {
      double rounding = 0;
      const Index i = first_ + k;
      for (Index j = std::max<Index>(0, problem_.order() - i); j <= problem_.order(); ++j) {
        const Index node = i - problem_.order() + j;
        rounding += std::abs(problem_.stencil(i)[j]) *
                    (std::abs(s_[node]) + std::abs(problem_.value(node)));
      }
      const double u = signs[k] == 0 && std::abs(u_[k]) < 1e-14 * rounding ? 0 : u_[k];
      gap += 2 * (radius_ * std::abs(u) - z_[k] * u);
      penalty += 2 * radius_ * std::abs(u);
    }
    if (best_.values.size() > 0 && !(gap < best_.duality_gap)) return;
    const auto knots = double(size_ - std::ranges::count(signs, 0));
    best_ = {s_, true, true, knots + double(problem_.is_pinned() ? 0 : problem_.order()),
             std::max(gap, 0.0)};
    objective_ = problem_.misfit(s_.data()) + penalty;
  }

  /// Holds z at ±r where `signs` say, and frees the rest. True once that is optimal.
  bool solve_active_set(std::vector<int>& signs, int attempts) {
    for (int attempt = 0; attempt < attempts; ++attempt) {
      for (Index k = 0; k < size_; ++k) {
        damping_[k] = signs[k] != 0 ? 1e100 : 0;
        step_[k] = signs[k] != 0 ? signs[k] * radius_ - z_[k] : 0;
      }
      move(step_, 1);
      factor();
      squares_.solve(step_.data());
      move(step_, 1);
      for (int refinement = 0; refinement < 2; ++refinement) {
        for (Index k = 0; k < size_; ++k) step_[k] = signs[k] != 0 ? 0 : u_[k];
        squares_.solve_normal(step_.data());
        move(step_, 1);
      }
      const auto beyond = [&](double z) { return !(std::abs(z) <= radius_ * (1 + 1e-12)); };
      if (std::ranges::none_of(z_, beyond)) record(signs);
      bool optimal = true;
      for (Index k = 0; k < size_; ++k) {
        if (!beyond(z_[k]) && signs[k] * u_[k] >= 0) continue;
        optimal = false;
        signs[k] = signs[k] != 0 ? 0 : int(std::copysign(1.0, z_[k]));
      }
      if (optimal) return true;
    }
    return false;
  }

  /// A bound r ∓ z ≥ 0 with its multiplier, and the multiplier's step. At the optimum u is the
  /// upper multiplier less the lower.
  struct Bound {
    double slack, multiplier, change = 0;
  };

  void follow_central_path(std::vector<int>& signs) {
    std::ranges::fill(z_, 0.0);
    for (Index i = 0; i < s_.size(); ++i) s_[i] = problem_.value(i);
    update_differences();
    double size = 0;
    for (const double u : u_) size += std::abs(u) / double(size_);
    std::vector<Bound> upper(size_, {radius_, 0.1 * size});
    std::vector<Bound> lower = upper;
    for (int iteration = 0; iteration < 200; ++iteration) {
      double gap = 0;
      for (Index k = 0; k < size_; ++k) {
        damping_[k] = upper[k].multiplier / upper[k].slack + lower[k].multiplier / lower[k].slack;
        gap += upper[k].multiplier * upper[k].slack + lower[k].multiplier * lower[k].slack;
        // Near the end one of slack and multiplier vanishes, each measured on its own scale.
        const Bound& nearer = z_[k] > 0 ? upper[k] : lower[k];
        const bool active =
            nearer.multiplier > 1e-3 * size * nearer.slack / radius_ && iteration > 0;
        signs[k] = active ? int(std::copysign(1.0, z_[k])) : 0;
      }
      if (!(gap > 1e-12 * problem_.misfit(s_.data()))) break;
      factor();
      step_ = u_;
      squares_.solve_normal(step_.data());
      const double predicted = gap * square(1 - longest_step(upper, lower, 0));
      const double target = std::pow(predicted / gap, 1.5) * gap / (2 * double(size_));
      for (Index k = 0; k < size_; ++k) {
        // Each `change` becomes its bound's second-order term, over the slack.
        upper[k].change = (target + upper[k].change * step_[k]) / upper[k].slack;
        lower[k].change = (target - lower[k].change * step_[k]) / lower[k].slack;
        step_[k] = u_[k] - upper[k].change + lower[k].change;
      }
      squares_.solve_normal(step_.data());
      const double length = 0.995 * longest_step(upper, lower, 1);
      if (!(length > 1e-8)) break;
      for (Index k = 0; k < size_; ++k) {
        upper[k].multiplier += length * upper[k].change;
        lower[k].multiplier += length * lower[k].change;
        upper[k].slack -= length * step_[k];
        lower[k].slack += length * step_[k];
      }
      move(step_, length);
    }
    record(signs);
  }

  /// Completes the multipliers' steps, and returns the longest step, up to 1, that keeps all
  /// positive.
  double longest_step(std::vector<Bound>& upper, std::vector<Bound>& lower, double carried) const {
    double steepest = 1;
    const auto complete = [&](Bound& bound, double approach) {
      const double shrinkage = approach / bound.slack;
      bound.change = carried * bound.change + bound.multiplier * (shrinkage - 1);
      steepest = std::max({steepest, shrinkage, -bound.change / bound.multiplier});
    };
    for (Index k = 0; k < size_; ++k) {
      complete(upper[k], step_[k]);
      complete(lower[k], -step_[k]);
    }
    return 1 / steepest;
  }

  const PenalisedProblem& problem_;
  double radius_;
  Index first_, size_;
  Vector z_, u_, step_, damping_;
  Eigen::VectorXd s_;
  BandedLeastSquares squares_;
  NodeSolution best_;
  double objective_ = 0;
};

}  // namespace saltus::detail
