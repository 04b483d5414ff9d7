#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <optional>
#include <vector>

#include <saltus/detail/lattice/stretch_solver.hpp>

/// A long chain is solved in overlapping stretches, each on its own lattice. That bounds the
/// memory, keeps the messages in cache, and confines the cost of a hard place to its stretch.
///
/// The chain forgets, so beyond some margin the data no longer matter to a sample. That margin is
/// measured at every cut. The log-likelihood is that of the stretches less that of the overlaps.
namespace saltus::detail {

struct Cut {
  Index at = 0, margin = 0;
  Solution overlap;

  [[nodiscard]] Stretch stretch() const { return {at - margin, at + margin}; }
};

/// How far two solutions differ about the samples on either side of a cut.
inline double disagreement(const Chain& chain, const Solution& a, const Solution& b, Index at) {
  double largest = 0;
  for (const Index i : {at - 1, at}) {
    const Index row_a = i - a.plan.lattice.stretch().begin;
    const Index row_b = i - b.plan.lattice.stretch().begin;
    largest = std::max({largest, std::abs(a.sweep.mean[row_a] - b.sweep.mean[row_b]) / chain.yardstick(i),
                        std::abs(a.sweep.sd[row_a] - b.sweep.sd[row_b]) / chain.yardstick(i)});
  }
  return largest;
}

/// Doubles the margin about `at` until that changes nothing, if it does so by `widest`.
inline std::optional<Cut> try_cut(StretchSolver& solver, Index at, Index widest, double tolerance) {
  const Request request{.tolerance = tolerance};
  Cut cut{at, 12, {}};
  cut.overlap = solver.solve(cut.stretch(), request);
  while (2 * cut.margin <= widest) {
    cut.margin *= 2;
    const Solution narrower = std::exchange(cut.overlap, solver.solve(cut.stretch(), request));
    if (disagreement(solver.chain(), narrower, cut.overlap, at) < 0.3 * tolerance) return cut;
  }
  return std::nullopt;
}

/// Cuts at even intervals, some thirty margins apart, with the chain's two ends.
inline std::vector<Cut> find_cuts(StretchSolver& solver, double tolerance) {
  const Index size = solver.chain().size();
  Index stride = 2048;
  if (size >= 3 * stride) {
    const std::optional<Cut> trial = try_cut(solver, size / 2, size / 16, tolerance);
    stride = trial ? std::max(stride, 32 * trial->margin) : size;
  }
  const Index count = size < 3 * 2048 ? 1 : std::max<Index>(1, size / stride);
  std::vector<Cut> cuts(1);
  for (Index k = 1; k < count; ++k) {
    std::optional<Cut> cut = try_cut(solver, k * size / count, stride / 2 - 1, tolerance);
    if (cut) cuts.push_back(std::move(*cut));
  }
  cuts.push_back({size, 0, {}});
  return cuts;
}

struct SignedPlan {
  double sign;
  Plan plan;
};

struct ChainSolution {
  double log_likelihood = 0, error = 0;
  std::vector<SignedPlan> plans;  ///< Their signed log-likelihoods add up to the chain's.
};

/// Solves the whole chain. `use(core, solution)` gets each stretch while its messages are still
/// in the solver, and may get a sample again, in a longer stretch, if a cut proves unsound.
template <std::invocable<Stretch, Solution&> Use>
ChainSolution solve_chain(StretchSolver& solver, const Request& request, bool keep_plans,
                          const Use& use) {
  struct Part {
    double log_likelihood, error;
    Plan plan;
  };
  std::vector<Cut> cuts = find_cuts(solver, request.tolerance);
  std::vector<Part> parts;
  while (parts.size() + 1 < cuts.size()) {
    const std::size_t k = parts.size();
    const Cut& left = cuts[k];
    const Cut& right = cuts[k + 1];
    Solution solution = solver.solve({left.stretch().begin, right.stretch().end}, request);
    const auto unsound = [&](const Cut& cut) {
      return cut.margin > 0 && disagreement(solver.chain(), solution, cut.overlap, cut.at) >
                                   std::max(0.7 * request.tolerance, solution.error);
    };
    if (unsound(right)) {
      cuts.erase(cuts.begin() + Index(k) + 1);
    } else if (unsound(left)) {
      cuts.erase(cuts.begin() + Index(k));
      parts.pop_back();
    } else {
      use({left.at, right.at}, solution);
      parts.push_back({solution.sweep.log_likelihood, solution.error,
                       keep_plans ? std::move(solution.plan) : Plan{}});
      if (request.progress) request.progress(double(right.at) / double(solver.chain().size()));
    }
  }
  ChainSolution whole{solver.chain().log_likelihood_offset(), 0, {}};
  for (std::size_t k = 0; k < parts.size(); ++k) {
    whole.log_likelihood += parts[k].log_likelihood - cuts[k].overlap.sweep.log_likelihood;
    whole.error = std::max(whole.error, parts[k].error);
    if (!keep_plans) continue;
    whole.plans.push_back({1, std::move(parts[k].plan)});
    if (k > 0) whole.plans.push_back({-1, std::move(cuts[k].overlap.plan)});
  }
  return whole;
}

}  // namespace saltus::detail
