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
    solve_pieces(use);
    while (revise_cuts()) solve_pieces(use);
    return combine_pieces(!use);
  }

 private:
  /// Lengths in samples. These, and the numbers that place cuts below, are choices that set the
  /// cost: `revise_cuts` checks every cut, wherever it lies.
  static constexpr Index shortest_stretch = 2048, shortest_cut_chain = 4 * shortest_stretch;
  static constexpr Index least_margin = 16;
  /// Longer stretches waste less on their margins, but threads need enough of them to share.
  static constexpr Index wanted_stretches = 64;
  /// Shares of the tolerance for the disagreement at a cut. Probes are stricter than the check, so
  /// that few cuts fail it.
  static constexpr double probe_share = 0.3, check_share = 0.5;

  /// The means and sds of the samples on either side of a cut, in units of their error scales.
  using CutMoments = std::array<double, 4>;

  struct Piece {
    double log_likelihood, error;
    CutMoments at_begin, at_end;
    Plan plan;
  };

  struct Cut {
    Index at = 0, margin = 0;
    std::optional<Piece> overlap{};
    std::optional<Piece> part{};  ///< From this cut to the next.
  };

  /// Solves the overlaps and the parts that have no solution yet.
  void solve_pieces(const Use& use) {
    const Index count = std::ssize(cuts_) - 1;
    parallel_for(count, request_.threads,
                 [&](Index k, int worker) { solve_overlap(cuts_[k], worker); });
    std::atomic<Index> done = 0;
    parallel_for(count, request_.threads, [&](Index k, int worker) {
      if (!cuts_[k].part) solve_part(cuts_[k], cuts_[k + 1], use, worker);
      const double fraction = double(++done) / double(count);
      if (worker == 0 && request_.progress) request_.progress(fraction);
    });
  }

  ChainSolution combine_pieces(bool with_plans) {
    ChainSolution whole{chain_.log_likelihood_offset(), 0, {}};
    for (Cut& cut : cuts_) {
      if (cut.part) {
        whole.log_likelihood += cut.part->log_likelihood;
        whole.error = std::max(whole.error, cut.part->error);
        if (with_plans) whole.plans.push_back({1, std::move(cut.part->plan)});
      }
      if (cut.overlap) {
        whole.log_likelihood -= cut.overlap->log_likelihood;
        if (with_plans) whole.plans.push_back({-1, std::move(cut.overlap->plan)});
      }
    }
    return whole;
  }

  StretchSolver solver(int worker) {
    if (!tools_[worker])
      tools_[worker] = std::make_unique<LatticeTools>(chain_, model_, request_.tolerance);
    return {chain_, *tools_[worker]};
  }

  [[nodiscard]] CutMoments moments_at_cut(const Solution& solution, Index at) const {
    if (at == 0 || at == chain_.size()) return {};
    const Index row = at - solution.plan.lattice.stretch().begin;
    const double before = chain_.error_scale(at - 1);
    const double after = chain_.error_scale(at);
    return {solution.sweep.mean[row - 1] / before, solution.sweep.sd[row - 1] / before,
            solution.sweep.mean[row] / after, solution.sweep.sd[row] / after};
  }

  static double distance(const CutMoments& a, const CutMoments& b) {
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
    const CutMoments moments = moments_at_cut(solution, at);
    return {solution.sweep.log_likelihood, solution.error, moments, moments,
            std::move(solution.plan)};
  }

  /// The margin at which doubling it no longer changes the posterior at `at`, or 0.
  Index margin_at(Index at, Index widest) {
    CutMoments narrower = overlap_at(at, least_margin / 2, 0).at_begin;
    for (Index margin = least_margin; margin <= widest; margin *= 2) {
      const CutMoments wider = overlap_at(at, margin, 0).at_begin;
      if (distance(narrower, wider) < probe_share * request_.tolerance) return margin;
      narrower = wider;
    }
    return 0;
  }

  /// A margin for the whole chain, from probes at its quarters; 0 if the first finds none.
  Index common_margin() {
    constexpr Index probes = 3;
    constexpr Index chain_per_margin = 16;  // so a probe solves at most an eighth of the chain
    constexpr Index most_extra = 64;
    const Index size = chain_.size();
    Index margin = 0;
    for (Index probe = 1; probe <= probes; ++probe) {
      const Index needed = margin_at(probe * size / (probes + 1), size / chain_per_margin);
      if (probe == 1 && needed == 0) break;
      margin = std::max(margin, needed);
    }
    // Half as much again, for places that forget more slowly than those probed.
    return margin + std::min(margin / 2, most_extra);
  }

  void place_cuts() {
    // A stretch's length, in margins. A cut repeats four margins of work: from 1/4 to 1/12 more.
    constexpr Index fewest_margins = 16;
    constexpr Index most_margins = 48;
    // Calibrating sweeps one stretch several times, and saves a sweep or more on each other.
    constexpr Index fewest_to_calibrate = 8;
    const Index size = chain_.size();
    const bool is_long = size >= shortest_cut_chain;
    const Index margin = is_long ? common_margin() : 0;
    const Index stride = std::max(
        shortest_stretch,
        std::clamp(size / wanted_stretches, fewest_margins * margin, most_margins * margin));
    const Index count = margin > 0 ? std::max<Index>(1, size / stride) : 1;
    cuts_.emplace_back();
    for (Index k = 1; k < count; ++k) cuts_.push_back({k * size / count, margin});
    if (margin == 0 && is_long && model_.has_atom())
      cut_amid_jumps(std::max(2 * shortest_stretch, size / wanted_stretches));
    cuts_.push_back({size, 0});
    if (count >= fewest_to_calibrate && !calibration_) calibrate(stride, count);
  }

  /// Long rests leave no margin that serves everywhere. Uncut, the whole chain would need the fine
  /// lattice of its longest rest, which may be too large to verify.
  void cut_amid_jumps(Index block) {
    for (const Index site : sites_amid_jumps(chain_, block)) {
      const Index room = std::min({block, site - cuts_.back().at, chain_.size() - site}) / 2;
      if (const Index margin = room < least_margin ? 0 : margin_at(site, room); margin > 0)
        cuts_.push_back({site, margin});
    }
  }

  void calibrate(Index stride, Index count) {
    constexpr Index probes = 4;
    constexpr Index fewest_to_probe = 64;  // stretches, of which the probes are then a sixteenth
    const auto from = [&](Index begin) { return Stretch{begin, begin + stride}; };
    calibration_ = solver(0).calibrate(from(chain_.size() / 2), request_);
    if (!calibration_ || count < fewest_to_probe || chain_.has_one_step()) return;
    // Uneven stretches differ. If many would have to be repeated, it is cheaper to start finer.
    int repeated = 0;
    for (Index probe = 1; probe <= probes; ++probe) {
      const Stretch stretch = from(probe * chain_.size() / (probes + 1));
      repeated += int(solver(0).needs_finer(stretch, request_, *calibration_));
    }
    calibration_->level += int(repeated >= probes / 2);
  }

  void solve_overlap(Cut& cut, int worker) {
    if (cut.margin > 0 && !cut.overlap) cut.overlap = overlap_at(cut.at, cut.margin, worker);
  }

  void solve_part(Cut& left, const Cut& right, const Use& use, int worker) {
    Solution solution = solver(worker).solve({left.at - left.margin, right.at + right.margin},
                                             request_, calibration_);
    const double error = use ? use(solver(worker), {left.at, right.at}, solution) : 0;
    left.part = {solution.sweep.log_likelihood, std::max(solution.error, error),
                 moments_at_cut(solution, left.at), moments_at_cut(solution, right.at),
                 use ? Plan{} : std::move(solution.plan)};
  }

  /// For each cut, whether its overlap disagrees with a stretch beside it.
  [[nodiscard]] std::vector<bool> unsound_cuts() const {
    std::vector<bool> unsound(cuts_.size());
    for (std::size_t k = 1; k + 1 < cuts_.size(); ++k) {
      const Piece& overlap = cuts_[k].overlap.value();
      unsound[k] = std::max(distance(overlap.at_begin, cuts_[k - 1].part.value().at_end),
                            distance(overlap.at_begin, cuts_[k].part.value().at_begin)) >
                   check_share * request_.tolerance;
    }
    return unsound;
  }

  /// Widens or drops the cuts that proved unsound; false if there were none.
  bool revise_cuts() {
    constexpr Index growth = 3;  // a choice: each round solves the stretches on both sides again
    const std::vector<bool> unsound = unsound_cuts();
    std::vector<Cut> kept;
    for (std::size_t k = 0; k < cuts_.size(); ++k) {
      Cut& cut = cuts_[k];
      if (unsound[k]) {
        kept.back().part.reset();
        cut = {cut.at, growth * cut.margin};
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
