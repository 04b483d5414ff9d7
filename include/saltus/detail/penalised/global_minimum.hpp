#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <vector>

#include <saltus/detail/penalised/descent.hpp>
#include <saltus/detail/penalised/min_sum.hpp>

namespace saltus::detail {

/// The global minimum for L = D and any penalty: min-sum on ever finer lattices, then a polish.
class GlobalMinimum {
 public:
  GlobalMinimum(const PenalisedProblem& problem, const Cost& cost, double lambda)
      : problem_(problem), cost_(cost), lambda_(lambda) {
    std::vector<double> weights;
    for (Index i = 0; i < problem.size(); ++i) {
      if (problem.is_measured(i)) weights.push_back(problem.weight(i));
      if (problem.weight(i) > 0) {
        lowest_ = std::min(lowest_, problem.value(i));
        highest_ = std::max(highest_, problem.value(i));
      }
      if (i == 0) continue;
      spans_ = {std::min(spans_[0], problem.span(i)), std::max(spans_[1], problem.span(i))};
    }
    if (!weights.empty()) typical_weight_ = median(std::move(weights));
  }

  NodeSolution solve() {
    NodeSolution solution{Eigen::VectorXd::Constant(problem_.size(), lowest_)};
    if (lowest_ == highest_) return solution;
    const double radius = radius_for(typical_weight_);
    // Spacings are powers of two, so lattice points and their differences are exact.
    const double finest_exact = least_relative_spacing * std::max(-lowest_, highest_);
    double spacing = std::ldexp(1.0, std::ilogb(std::max(radius / first_points, finest_exact)));
    const double finest =
        std::max(std::min(radius, typical_difference(problem_)) / last_points, finest_exact);
    Candidates candidates = first_candidates(spacing);
    while (true) {
      candidates = MinSum(problem_, cost_, lambda_, candidates, spacing).run(solution.values);
      if (spacing <= finest) break;
      spacing /= MinSum::refinement;
    }
    solution.converged = cost_.derivatives
                             ? descend_by_newton(problem_, cost_, lambda_, solution.values)
                             : descend_by_moves(problem_, cost_, lambda_, spacing, solution.values);
    solution.global = !clipped_;
    return solution;
  }

 private:
  /// Over the largest value. It leaves 5 of a double's 53 bits for one more refinement and for
  /// differences.
  static constexpr double least_relative_spacing = 0x1p-48;
  /// Lattice points to a typical radius: at least so many on the first lattice, and on the last,
  /// where a typical difference stands in if it is smaller. They are choices. A pass costs the
  /// square of the first, and minima closer than the last spacing are not told apart.
  static constexpr double first_points = 16;
  static constexpr double last_points = 400;
  /// Caps on that cost, in points: to either side of a datum, and between the neighbours of a node
  /// without one. A result that the first has clipped is not called global.
  static constexpr double most_points = 1000;
  static constexpr double widest_filled_gap = 256;

  /// The largest rise of Ψ over a distance, sampled at 0 and on a geometric grid.
  [[nodiscard]] double largest_rise(double distance) const {
    // Choices. Starts nearer to 0 than this share of the distance are left to the sample at 0.
    constexpr double grid_ratio = 1.5;
    constexpr double least_share = 1.0 / 256;
    double largest = 0;
    for (const double span : spans_) {
      for (double u = highest_ - lowest_; u > 0;
           u = u > least_share * distance ? u / grid_ratio : -1) {
        largest = std::max(largest, cost_.value(u + distance, span) - cost_.value(u, span));
      }
      largest = std::max(largest, cost_.value(distance, span) - cost_.value(0, span));
    }
    return largest;
  }

  /// No residual of the optimum exceeds this. Moving one node back to its datum saves w r², and
  /// costs at most twice the largest rise of λΨ over a distance r.
  double radius_for(double weight) {
    constexpr double rises = 2.1;      // two, and a margin of 5 % since the largest is only sampled
    constexpr double shrinkage = 1.2;  // the radius is then at most a fifth too wide
    constexpr int most_shrinkages = 200;  // 1.2²⁰⁰ is about 1/ε
    const auto [entry, is_new] = radii_.try_emplace(std::ilogb(weight), highest_ - lowest_);
    double& radius = entry->second;
    for (int k = 0; is_new && k < most_shrinkages; ++k) {
      const double smaller = radius / shrinkage;
      if (std::ldexp(square(smaller), entry->first) < rises * lambda_ * largest_rise(smaller))
        break;
      radius = smaller;
    }
    return radius;
  }

  /// A node without a datum may stay with either neighbour, or lie between them.
  Candidates first_candidates(double spacing) {
    Candidates candidates;
    candidates.reserve(problem_.size());
    const auto about = [&](Index i, double centre) {
      const double wanted = problem_.is_measured(i) ? radius_for(problem_.weight(i)) : 0;
      const double radius = std::min(wanted, most_points * spacing);
      clipped_ = clipped_ || radius < wanted;
      return std::array{std::floor(std::max(centre - radius, lowest_) / spacing),
                        std::ceil(std::min(centre + radius, highest_) / spacing)};
    };
    Index before = -1;
    Index after = -1;
    for (Index i = 0; i < problem_.size(); ++i) {
      problem_.report_at(i);
      if (problem_.weight(i) > 0) {
        const auto [first, last] = about(i, problem_.value(before = i));
        candidates.add(first, last);
      } else {
        for (after = std::max(after, i); after < problem_.size() && problem_.weight(after) == 0;)
          ++after;
        const Index a = before >= 0 ? before : after;
        const Index b = after < problem_.size() ? after : before;
        auto low = about(a, problem_.value(a));
        auto high = about(b, problem_.value(b));
        const double share =
            a == b ? 0
                   : (problem_.time(i) - problem_.time(a)) / (problem_.time(b) - problem_.time(a));
        const std::array between{std::floor(std::lerp(low[0], high[0], share)),
                                 std::ceil(std::lerp(low[1], high[1], share))};
        if (low[0] > high[0]) std::swap(low, high);
        if (high[0] - low[1] < widest_filled_gap) low[1] = std::max(low[1], high[0]);
        for (const auto& [first, last] : {low, between, high}) candidates.add(first, last);
      }
      candidates.finish_node();
    }
    return candidates;
  }

  const PenalisedProblem& problem_;
  const Cost& cost_;
  double lambda_;
  double lowest_ = infinity, highest_ = -infinity, typical_weight_ = 1;
  std::array<double, 2> spans_{1, 1};
  std::map<int, double> radii_;
  bool clipped_ = false;
};

}  // namespace saltus::detail
