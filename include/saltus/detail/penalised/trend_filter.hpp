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
    // Without a guess, one attempt shows whether the solution has no knots at all.
    if (!solve_from_signs(guess_signs_in_blocks() ? most_attempts : 1)) solve_by_central_path();
    best_.converged = best_.duality_gap <= accepted_gap * objective_;
    return std::move(best_);
  }

 private:
  /// Of the active-set method. A choice: it may cycle, and each attempt costs a factorisation.
  static constexpr int most_attempts = 6;
  /// Over the objective. A margin of 1e4 on what the interior-point method aims at.
  static constexpr double accepted_gap = 1e-8;
  /// Over the sum of a difference's terms by size: a margin of 45 ε.
  static constexpr double relative_rounding = 1e-14;
  /// How far, relatively, rounding may take z beyond its bound: a margin of 4,500 ε.
  static constexpr double feasibility_tolerance = 1e-12;

  void solve_by_central_path() {
    DualPoint<N> point(problem_, first_, size_);
    CentralPath<N> path(point, radius_);
    path.follow(Factorisation::qr);
    for (Index k = 0; k < size_; ++k) signs_[k] = path.sign(k);
    record(point);
    solve_active_set(point, most_attempts);
  }

  /// Knots forget one another, so a long trace shows them in overlapping blocks, which stay in
  /// cache and need fewer iterations. False, with no knots, where they are too sparse for that.
  bool guess_signs_in_blocks() {
    // These are choices, which set the speed; the duality gap vouches for the result. Margins add
    // at most a quarter to a block, and shrink by at most an eighth from one block to the next.
    constexpr Index shortest = 2048;
    constexpr Index margins_per_block = 8;
    constexpr Index knots_in_margin = 12;
    constexpr Index first_margin = shortest / margins_per_block;
    constexpr Index shrink_divisor = 8;
    Index margin = first_margin;
    for (Index begin = 0; begin < size_;) {
      const Index length = std::max(shortest, margins_per_block * margin);
      const Index low = std::max<Index>(0, begin - margin);
      const Index end = std::min(size_, begin + length);
      const Index high = std::min(size_, end + margin);
      DualPoint<N> point(problem_, first_ + low, high - low);
      CentralPath<N> path(point, radius_);
      if (size_ < 2 * length || !path.follow(Factorisation::cholesky)) {
        std::ranges::fill(signs_, 0);
        return false;
      }
      Index knots = 0;
      for (Index k = begin; k < end; ++k) knots += Index((signs_[k] = path.sign(k - low)) != 0);
      const Index needed = knots_in_margin * (end - begin) / (knots + 1);
      // A block whose margins held under half the knots wanted is solved again.
      if (needed <= 2 * margin) begin = end;
      margin = std::max(needed, margin - margin / shrink_divisor);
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
    problem_.report();
    double gap = 0;
    double penalty = 0;
    for (Index k = 0; k < size_; ++k) {
      double rounding = 0;
      for (Index j = std::max<Index>(0, -point.node(k)); j <= point.n(); ++j) {
        rounding += std::abs(point.taps(k)[j]) *
                    (std::abs(point.s[k + j]) + std::abs(problem_.value(point.node(k + j))));
      }
      const double u =
          signs_[k] == 0 && std::abs(point.u[k]) < relative_rounding * rounding ? 0 : point.u[k];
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

  /// The active-set method: solves for the signs, then corrects them. True once they are optimal.
  bool solve_active_set(DualPoint<N>& point, int attempts) {
    auto step = long_vector<double>(size_);
    auto damping = long_vector<double>(size_);
    BandedLeastSquares squares;
    for (int attempt = 0; attempt < attempts; ++attempt) {
      solve_for_signs(point, step, damping, squares);
      if (std::ranges::all_of(point.z, [&](double z) { return is_feasible(z); })) record(point);
      if (correct_signs(point) == 0) return true;
    }
    return false;
  }

  /// Holds z at ±r where the signs say, and frees the rest. The last three arguments are workspace.
  void solve_for_signs(DualPoint<N>& point, std::vector<double>& step, std::vector<double>& damping,
                       BandedLeastSquares& squares) const {
    constexpr double holding = 1e100;  // as good as infinite, and its square is still finite
    constexpr int refinements = 2;     // a choice; each reuses the factorisation
    for (Index k = 0; k < size_; ++k) {
      damping[k] = signs_[k] != 0 ? holding : 0;
      step[k] = signs_[k] != 0 ? signs_[k] * radius_ - point.z[k] : 0;
    }
    point.move(step, 1);
    point.factor(damping, squares);
    squares.solve(step.data());
    point.move(step, 1);
    for (int refinement = 0; refinement < refinements; ++refinement) {
      for (Index k = 0; k < size_; ++k) step[k] = signs_[k] != 0 ? 0 : point.u[k];
      squares.solve_normal<N>(step.data());
      point.move(step, 1);
    }
  }

  [[nodiscard]] bool is_feasible(double z) const {
    return std::abs(z) <= radius_ * (1 + feasibility_tolerance);
  }

  /// Frees each knot that bends the wrong way, and holds each z that has left its bounds. Returns
  /// how many signs changed.
  Index correct_signs(const DualPoint<N>& point) {
    Index changes = 0;
    for (Index k = 0; k < size_; ++k) {
      if (is_feasible(point.z[k]) && signs_[k] * point.u[k] >= 0) continue;
      ++changes;
      signs_[k] = signs_[k] != 0 ? 0 : int(std::copysign(1.0, point.z[k]));
    }
    return changes;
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
