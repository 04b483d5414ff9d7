#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/detail/penalised/central_path.hpp>

namespace saltus::detail {

/// The ℓ1 penalty for any operator, through its dual: with r = λ/2, and D the differences,
///
///   minimise ½ ‖W^{−½} Dᵀz‖² − zᵀDy  over |z| ≤ r,  and s = y − W⁻¹Dᵀz.
///
/// An interior-point method finds which bounds are active; solving for exactly those makes the
/// other differences vanish. The duality gap of a feasible z, 2 Σ (r|u| − z·u), bounds the distance
/// of the objective from its minimum.
template <int N>
class TrendFilter {
 public:
  /// The problem has at least one difference, and λ > 0.
  TrendFilter(const PenalisedProblem& problem, double lambda)
      : problem_(problem),
        radius_(lambda / 2),
        first_(problem.first_difference()),
        size_(problem.size() - first_),
        signs_(size_) {}

  NodeSolution solve() {
    if (!solve_from_signs(guess_signs_in_blocks() ? 6 : 1)) {
      DualPoint<N> point(problem_, first_, size_);
      CentralPath<N> path(point, radius_);
      path.follow(false);
      for (Index k = 0; k < size_; ++k) signs_[k] = path.sign(k);
      record(point);
      solve_active_set(point, 6);
    }
    best_.converged = best_.duality_gap <= 1e-8 * objective_;
    return std::move(best_);
  }

 private:
  /// Knots forget one another, so a long trace shows them in overlapping blocks, which stay in
  /// cache and need fewer iterations. False, with no knots, where they are too sparse for that.
  bool guess_signs_in_blocks() {
    constexpr Index shortest = 2048;
    constexpr Index knots_in_margin = 12;
    Index margin = 256;
    for (Index begin = 0; begin < size_;) {
      const Index length = std::max(shortest, 8 * margin);
      const Index low = std::max<Index>(0, begin - margin);
      const Index end = std::min(size_, begin + length);
      const Index high = std::min(size_, end + margin);
      DualPoint<N> point(problem_, first_ + low, high - low);
      CentralPath<N> path(point, radius_);
      if (size_ < 2 * length || !path.follow(true)) {
        std::ranges::fill(signs_, 0);
        return false;
      }
      Index knots = 0;
      for (Index k = begin; k < end; ++k) knots += Index((signs_[k] = path.sign(k - low)) != 0);
      const Index needed = knots_in_margin * (end - begin) / (knots + 1);
      if (needed <= 2 * margin) begin = end;
      margin = std::max(needed, margin - margin / 8);
    }
    return true;
  }

  bool solve_from_signs(int attempts) {
    DualPoint<N> point(problem_, first_, size_);
    return solve_active_set(point, attempts);
  }

  /// Records a point if its gap is the best so far. Away from the knots, a difference that is only
  /// rounding counts as 0.
  void record(const DualPoint<N>& point) {
    double gap = 0;
    double penalty = 0;
    for (Index k = 0; k < size_; ++k) {
      double rounding = 0;
      for (Index j = std::max<Index>(0, -point.node(k)); j <= point.n(); ++j) {
        rounding += std::abs(point.taps(k)[j]) *
                    (std::abs(point.s[k + j]) + std::abs(problem_.value(point.node(k + j))));
      }
      const double u = signs_[k] == 0 && std::abs(point.u[k]) < 1e-14 * rounding ? 0 : point.u[k];
      gap += 2 * (radius_ * std::abs(u) - point.z[k] * u);
      penalty += 2 * radius_ * std::abs(u);
    }
    if (best_.values.size() > 0 && !(gap < best_.duality_gap)) return;
    const auto knots = double(size_ - std::ranges::count(signs_, 0));
    best_ = {long_array<Eigen::VectorXd>(problem_.size()), true, true,
             knots + double(problem_.is_pinned() ? 0 : problem_.order()), std::max(gap, 0.0)};
    std::copy(point.s.end() - problem_.size(), point.s.end(), best_.values.data());
    objective_ = problem_.misfit(best_.values.data()) + penalty;
  }

  /// Holds z at ±r where the signs say, and frees the rest. True once that is optimal.
  bool solve_active_set(DualPoint<N>& point, int attempts) {
    auto step = long_vector<double>(size_);
    auto damping = long_vector<double>(size_);
    BandedLeastSquares squares;
    for (int attempt = 0; attempt < attempts; ++attempt) {
      for (Index k = 0; k < size_; ++k) {
        damping[k] = signs_[k] != 0 ? 1e100 : 0;
        step[k] = signs_[k] != 0 ? signs_[k] * radius_ - point.z[k] : 0;
      }
      point.move(step, 1);
      point.factor(damping, squares);
      squares.solve(step.data());
      point.move(step, 1);
      for (int refinement = 0; refinement < 2; ++refinement) {
        for (Index k = 0; k < size_; ++k) step[k] = signs_[k] != 0 ? 0 : point.u[k];
        squares.solve_normal<N>(step.data());
        point.move(step, 1);
      }
      const auto beyond = [&](double z) { return !(std::abs(z) <= radius_ * (1 + 1e-12)); };
      if (std::ranges::none_of(point.z, beyond)) record(point);
      Index changes = 0;
      for (Index k = 0; k < size_; ++k) {
        if (!beyond(point.z[k]) && signs_[k] * point.u[k] >= 0) continue;
        ++changes;
        signs_[k] = signs_[k] != 0 ? 0 : int(std::copysign(1.0, point.z[k]));
      }
      if (changes == 0) return true;
    }
    return false;
  }

  const PenalisedProblem& problem_;
  double radius_;
  Index first_, size_;
  std::vector<int> signs_;  // of z at the knots, 0 elsewhere
  NodeSolution best_;
  double objective_ = 0;
};

inline NodeSolution solve_trend_filter(const PenalisedProblem& problem, double lambda) {
  if (problem.size() > problem.first_difference() && lambda > 0) {
    return problem.order() == 2 ? TrendFilter<2>(problem, lambda).solve()
                                : TrendFilter<dynamic_size>(problem, lambda).solve();
  }
  NodeSolution data{Eigen::VectorXd(problem.size()), true, true, double(problem.size()), 0};
  for (Index i = 0; i < problem.size(); ++i) data.values[i] = problem.value(i);
  return data;
}

}  // namespace saltus::detail
