#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include <saltus/detail/lattice/cut_sites.hpp>
#include <saltus/detail/lattice/stretch_solver.hpp>
#include <saltus/detail/numerics/parallel.hpp>

namespace saltus::detail {

struct SignedPlan {
  double sign;
  Plan plan;
};

struct ChainSolution {
  double log_likelihood = 0, error = 0;
  std::vector<SignedPlan> plans;  ///< Their signed log-likelihoods add up to the chain's.
};

/// Tools for each thread, made when first needed.
using ToolBox = std::vector<std::unique_ptr<LatticeTools>>;

/// Solves a long chain in overlapping stretches, each on its own lattice. That bounds the memory,
/// keeps the messages in cache, confines the cost of a hard place, and lets threads share the work.
///
/// The chain forgets, so beyond some margin the data no longer matter to a sample. A cut is sound
/// if its overlap, solved alone, agrees at the cut with the stretches on both sides; if not, its
/// margin grows. The log-likelihood is that of the stretches less that of the overlaps.
class ChainSolver {
 public:
  /// Gets the samples that a stretch answers for while its messages are still in the solver, and
  /// returns any further error. It gets them again if a cut proves unsound.
  using Use = std::function<double(StretchSolver, Stretch, const Solution&)>;

  /// `tools` and `calibration` may be left from chains of the same law, noise and steps.
  ChainSolver(const Chain& chain, const LevyModel& model, const Request& request, ToolBox& tools,
              std::optional<Calibration> calibration = std::nullopt)
      : chain_(chain), model_(model), request_(request), tools_(tools), calibration_(calibration) {
    if (std::ssize(tools) < request.threads) tools.resize(request.threads);
  }

  /// With no `use`, the plans are kept instead.
  ChainSolution solve(const Use& use) {
    place_cuts();
    while (true) {
      const Index count = std::ssize(cuts_) - 1;
      parallel_for(count, request_.threads,
                   [&](Index k, int worker) { solve_overlap(cuts_[k], worker); });
      std::atomic<Index> done = 0;
      parallel_for(count, request_.threads, [&](Index k, int worker) {
        if (!cuts_[k].part) solve_part(cuts_[k], cuts_[k + 1], use, worker);
        const double fraction = double(++done) / double(count);
        if (worker == 0 && request_.progress) request_.progress(fraction);
      });
      if (!revise_cuts()) break;
    }
    ChainSolution whole{chain_.log_likelihood_offset(), 0, {}};
    for (Cut& cut : cuts_) {
      if (cut.part) {
        whole.log_likelihood += cut.part->log_likelihood;
        whole.error = std::max(whole.error, cut.part->error);
        if (!use) whole.plans.push_back({1, std::move(cut.part->plan)});
      }
      if (cut.overlap) {
        whole.log_likelihood -= cut.overlap->log_likelihood;
        if (!use) whole.plans.push_back({-1, std::move(cut.overlap->plan)});
      }
    }
    return whole;
  }

 private:
  /// The means and sds of the samples on either side of a cut, in units of their error scales.
  using Fingerprint = std::array<double, 4>;

  struct Piece {
    double log_likelihood, error;
    Fingerprint at_begin, at_end;
    Plan plan;
  };

  struct Cut {
    Index at = 0, margin = 0;
    std::optional<Piece> overlap{};
    std::optional<Piece> part{};  ///< From this cut to the next.
  };

  StretchSolver solver(int worker) {
    if (!tools_[worker])
      tools_[worker] = std::make_unique<LatticeTools>(chain_, model_, request_.tolerance);
    return {chain_, *tools_[worker]};
  }

  [[nodiscard]] Fingerprint fingerprint(const Solution& solution, Index at) const {
    if (at == 0 || at == chain_.size()) return {};
    const Index row = at - solution.plan.lattice.stretch().begin;
    const double before = chain_.error_scale(at - 1);
    const double after = chain_.error_scale(at);
    return {solution.sweep.mean[row - 1] / before, solution.sweep.sd[row - 1] / before,
            solution.sweep.mean[row] / after, solution.sweep.sd[row] / after};
  }

  static double distance(const Fingerprint& a, const Fingerprint& b) {
    double largest = 0;
    for (std::size_t k = 0; k < a.size(); ++k) largest = std::max(largest, std::abs(a[k] - b[k]));
    return largest;
  }

  Piece overlap_at(Index at, Index margin, int worker) {
    Solution solution = solver(worker).solve({at - margin, at + margin},
                                             {.tolerance = request_.tolerance,
                                              .likelihood_only = request_.likelihood_only,
                                              .work_limit = request_.work_limit},
                                             calibration_);
    const Fingerprint print = fingerprint(solution, at);
    return {solution.sweep.log_likelihood, solution.error, print, print, std::move(solution.plan)};
  }

  /// The margin at which doubling it no longer changes the posterior at `at`, or 0.
  Index margin_at(Index at, Index widest) {
    Fingerprint narrower = overlap_at(at, 8, 0).at_begin;
    for (Index margin = 16; margin <= widest; margin *= 2) {
      const Fingerprint wider = overlap_at(at, margin, 0).at_begin;
      if (distance(narrower, wider) < 0.3 * request_.tolerance) return margin;
      narrower = wider;
    }
    return 0;
  }

  void place_cuts() {
    constexpr Index shortest = 2048;
    const Index size = chain_.size();
    Index margin = 0;
    for (Index probe = 1; probe <= 3 && size >= 4 * shortest; ++probe) {
      const Index needed = margin_at(probe * size / 4, size / 16);
      if (probe == 1 && needed == 0) break;
      margin = std::max(margin, needed);
    }
    margin += std::min<Index>(margin / 2, 64);
    // Longer stretches waste less on their margins, but threads need enough of them to share.
    const Index stride = std::max(shortest, std::clamp(size / 64, 16 * margin, 48 * margin));
    const Index count = margin > 0 ? std::max<Index>(1, size / stride) : 1;
    cuts_.emplace_back();
    for (Index k = 1; k < count; ++k) cuts_.push_back({k * size / count, margin});
    if (margin == 0 && size >= 4 * shortest && model_.has_atom())
      cut_amid_jumps(std::max(2 * shortest, size / 64));
    cuts_.push_back({size, 0});
    if (count >= 8 && !calibration_) calibrate(stride, count);
  }

  /// Long rests leave no margin that serves everywhere. Uncut, the whole chain would need the fine
  /// lattice of its longest rest, which may be too large to verify.
  void cut_amid_jumps(Index block) {
    for (const Index site : sites_amid_jumps(chain_, block)) {
      const Index room = std::min({block, site - cuts_.back().at, chain_.size() - site}) / 2;
      if (const Index margin = room < 16 ? 0 : margin_at(site, room); margin > 0)
        cuts_.push_back({site, margin});
    }
  }

  void calibrate(Index stride, Index count) {
    const auto from = [&](Index begin) { return Stretch{begin, begin + stride}; };
    calibration_ = solver(0).calibrate(from(chain_.size() / 2), request_);
    if (!calibration_ || count < 64 || chain_.has_one_step()) return;
    // Uneven stretches differ. If many would have to be repeated, it is cheaper to start finer.
    int repeated = 0;
    for (Index probe = 1; probe <= 4; ++probe) {
      const Stretch stretch = from(probe * chain_.size() / 5);
      repeated += int(solver(0).needs_finer(stretch, request_, *calibration_));
    }
    calibration_->level += int(repeated >= 2);
  }

  void solve_overlap(Cut& cut, int worker) {
    if (cut.margin > 0 && !cut.overlap) cut.overlap = overlap_at(cut.at, cut.margin, worker);
  }

  void solve_part(Cut& left, const Cut& right, const Use& use, int worker) {
    Solution solution = solver(worker).solve({left.at - left.margin, right.at + right.margin},
                                             request_, calibration_);
    const double error = use ? use(solver(worker), {left.at, right.at}, solution) : 0;
    left.part = {solution.sweep.log_likelihood, std::max(solution.error, error),
                 fingerprint(solution, left.at), fingerprint(solution, right.at),
                 use ? Plan{} : std::move(solution.plan)};
  }

  /// Widens or drops the cuts that proved unsound; false if there were none.
  bool revise_cuts() {
    std::vector<bool> unsound(cuts_.size());
    for (std::size_t k = 1; k + 1 < cuts_.size(); ++k) {
      const Piece& overlap = cuts_[k].overlap.value();
      unsound[k] = std::max(distance(overlap.at_begin, cuts_[k - 1].part.value().at_end),
                            distance(overlap.at_begin, cuts_[k].part.value().at_begin)) >
                   0.5 * request_.tolerance;
    }
    std::vector<Cut> kept;
    for (std::size_t k = 0; k < cuts_.size(); ++k) {
      Cut& cut = cuts_[k];
      if (unsound[k]) {
        kept.back().part.reset();
        cut = {cut.at, 3 * cut.margin};
        if (2 * cut.margin > std::min(cut.at - kept.back().at, cuts_[k + 1].at - cut.at)) continue;
      }
      kept.push_back(std::move(cut));
    }
    cuts_ = std::move(kept);
    return std::ranges::find(unsound, true) != unsound.end();
  }

  const Chain& chain_;
  const LevyModel& model_;
  const Request& request_;
  ToolBox& tools_;
  std::optional<Calibration> calibration_;
  std::vector<Cut> cuts_;
};

}  // namespace saltus::detail
