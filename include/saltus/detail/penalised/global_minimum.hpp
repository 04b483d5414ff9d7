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
    const double coarsest_exact = 0x1p-48 * std::max(-lowest_, highest_);
    double spacing = std::ldexp(1.0, std::ilogb(std::max(radius / 16, coarsest_exact)));
    const double finest =
        std::max(std::min(radius, typical_difference(problem_)) / 400, coarsest_exact);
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
  /// No residual of the optimum exceeds this. Moving one node back to its datum saves w r², and
  /// costs at most twice the largest rise of λΨ over a distance r.
  double radius_for(double weight) {
    const auto [entry, is_new] = radii_.try_emplace(std::ilogb(weight), highest_ - lowest_);
    double& radius = entry->second;
    const auto rise = [&](double distance) {
      double largest = 0;
      for (const double span : spans_) {
        for (double u = highest_ - lowest_; u > 0; u = u > distance / 256 ? u / 1.5 : -1) {
          largest = std::max(largest, cost_.value(u + distance, span) - cost_.value(u, span));
        }
        largest = std::max(largest, cost_.value(distance, span) - cost_.value(0, span));
      }
      return largest;
    };
    for (int k = 0; is_new && k < 200; ++k) {
      const double smaller = radius / 1.2;
      if (std::ldexp(square(smaller), entry->first) < 2.1 * lambda_ * rise(smaller)) break;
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
      const double radius = std::min(wanted, 1000 * spacing);
      clipped_ = clipped_ || radius < wanted;
      return std::array{std::floor(std::max(centre - radius, lowest_) / spacing),
                        std::ceil(std::min(centre + radius, highest_) / spacing)};
    };
    Index before = -1;
    Index after = -1;
    for (Index i = 0; i < problem_.size(); ++i) {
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
        if (high[0] - low[1] < 256) low[1] = std::max(low[1], high[0]);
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
