#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <optional>

#include <saltus/detail/lattice/bridge.hpp>
#include <saltus/detail/lattice/partition.hpp>

namespace saltus::detail {

/// The posterior probability of no jump between two times, the later of them in `solution`:
/// the likelihood of the chain with that time taken out, times the prior odds of resting.
inline double probability_of_rest(StretchSolver& solver, const Solution& solution, double from,
                                  double to) {
  const Chain& chain = solver.chain();
  const Lattice& lattice = solution.plan.lattice;
  const auto [begin, end] = lattice.stretch();
  // A chain forgets only by jumping, so it has jumped within a margin.
  if (begin > 0 && from < chain.time(begin)) return 0;
  const double log_prior = -solver.model().jump_rate * (to - from);
  Index i = begin;
  for (Index above = end; above - i > 1;) {
    const Index middle = (i + above) / 2;
    (chain.time(middle) <= from ? i : above) = middle;
  }
  if (i + 1 == end || to <= chain.time(i)) return std::exp(log_prior);

  KernelSet& kernels = solver.kernels_of(solution.plan);
  LogVector all = solver.filtered(solution.plan, i);
  LogVector resting = all;
  for (bool last = false; !last;) {
    ++i;
    last = i + 1 == end || chain.time(i) >= to;
    const LogVector factor =
        last ? solver.evidence(solution.plan, i) : log_likelihood_on_window(chain, lattice, i);
    const auto pass = [&](const LogVector& message, double step) {
      return factor * carry(message, lattice.window(i - 1), lattice.window(i), lattice.shift(i),
                            kernels(step));
    };
    all = pass(all, chain.step(i));
    resting =
        pass(resting, std::max(0.0, from - chain.time(i - 1)) + std::max(0.0, chain.time(i) - to));
  }
  return std::exp(log_prior + resting.log_sum() - all.log_sum());
}

/// Writes what one stretch's solution says about the points of the timeline that it covers.
class StretchRecorder {
 public:
  StretchRecorder(StretchSolver& solver, const Request& request, Marginals& out)
      : chain_(solver.chain()),
        line_(chain_.line()),
        request_(request),
        solver_(solver),
        increments_(solver.model()),
        out_(out) {}

  /// Returns the error of what it had to compute between the samples.
  double record(Stretch core, const Solution& solution) {
    for (Index i = core.begin; i < core.end; ++i) {
      if (chain_.point(i) > (i > 0 ? chain_.point(i - 1) + 1 : 0)) record_gap(i, solution);
      record_sample(i, solution);
    }
    if (core.end == chain_.size()) record_gap(core.end, solution);
    check_density_is_known(core, solution);
    return error_;
  }

 private:
  [[nodiscard]] bool wants_density(Index point) const { return out_.densities.contains(point); }

  void record_sample(Index i, const Solution& solution) {
    const Sweep& sweep = solution.sweep;
    const Index point = chain_.point(i);
    const Index row = i - solution.plan.lattice.stretch().begin;
    out_.mean[point] = chain_.value(i) + sweep.mean[row];
    out_.sd[point] = sweep.sd[row];
    for (Index q = 0; q < out_.quantiles.cols(); ++q) {
      out_.quantiles(point, q) = chain_.value(i) + sweep.quantiles[row * out_.quantiles.cols() + q];
    }
    if (request_.jumps && line_.wanted(point)) {
      if (row > 0 && chain_.point(i - 1) == point - 1 && line_.wanted(point - 1)) {
        out_.jump[point] = std::clamp(sweep.jump[row], 0.0, 1.0);
      } else {
        record_jump(point, solution);
      }
    }
    if (wants_density(point)) {
      record_density(point, i,
                     Bridge(solver_, solution, increments_, i + 1).density_at_reference());
    }
  }

  void record_gap(Index right, const Solution& solution) {
    const Index begin = right > 0 ? chain_.point(right - 1) + 1 : 0;
    const Index end = right < chain_.size() ? chain_.point(right) : line_.size();
    std::optional<Bridge> bridge;
    for (Index point = begin; point < end; ++point) {
      if (!line_.wanted(point)) continue;
      if (!bridge) bridge.emplace(solver_, solution, increments_, right);
      PointSummary summary = bridge->at(line_.time(point), request_, wants_density(point));
      const double reference = chain_.value(bridge->reference());
      out_.mean[point] = reference + summary.mean;
      out_.sd[point] = summary.sd;
      for (Index q = 0; const double quantile : summary.quantiles) {
        out_.quantiles(point, q++) = reference + quantile;
      }
      error_ = std::max(error_, summary.error);
      if (request_.jumps) record_jump(point, solution);
      if (wants_density(point))
        record_density(point, bridge->reference(), std::move(summary.density));
    }
  }

  void record_jump(Index point, const Solution& solution) {
    Index previous = point - 1;
    while (previous >= 0 && !line_.wanted(previous)) --previous;
    const double rest =
        previous < 0 || !solver_.model().has_atom()
            ? 0
            : probability_of_rest(solver_, solution, line_.time(previous), line_.time(point));
    out_.jump[point] = std::clamp(1 - rest, 0.0, 1.0);
  }

  void record_density(Index point, Index reference, DensityTable table) {
    for (auto& [x, density] : table.curve) x += chain_.value(reference);
    out_.densities.at(point) = std::move(table);
  }

  /// A law known only by its exponent has tails below rounding; a result that rests on them is
  /// a guess. The largest moves each way, for the lengths of their steps, are the ones to ask
  /// about.
  void check_density_is_known(Stretch core, const Solution& solution) {
    const Index begin = solution.plan.lattice.stretch().begin;
    const auto move = [&](Index i) {
      return chain_.value(i) - chain_.value(i - 1) + solution.sweep.mean[i - begin] -
             solution.sweep.mean[i - 1 - begin];
    };
    if (solver_.model().closed_form) return;
    for (const double direction : {-1, 1}) {
      const auto size = [&](Index i) { return direction * move(i) / std::sqrt(chain_.step(i)); };
      Index largest = std::max<Index>(core.begin, 1);
      if (largest >= core.end) return;
      for (Index i = largest + 1; i < core.end; ++i)
        largest = size(i) > size(largest) ? i : largest;
      // A move within the tolerance is none, on whichever side of 0 it falls.
      if (direction * move(largest) > request_.tolerance * chain_.typical_sd() &&
          !solver_.model().increment(chain_.step(largest)).resolves(move(largest)))
        error_ = infinity;
    }
  }

  const Chain& chain_;
  const Timeline& line_;
  const Request& request_;
  StretchSolver& solver_;
  IncrementCache increments_;
  Marginals& out_;
  double error_ = 0;
};

/// A request whose lattices are fine enough to be read between their points, if that is needed:
/// asking for quantiles makes them so.
inline Request resolving(Request request, bool interpolates) {
  if (interpolates && request.probabilities.empty()) request.probabilities = {0.05, 0.95};
  return request;
}

/// The first-order MMSE engine: marginals at every wanted point of a timeline.
template <std::same_as<LevyModel> M>
Marginals smooth_on_lattice(const Chain& chain, const M& model, const Request& request,
                            ToolBox& tools,
                            const std::optional<Calibration>& calibration = std::nullopt) {
  Marginals out(chain.line().size(), request);
  const bool interpolates = !request.density_points.empty() ||
                            (chain.size() < chain.line().size() && std::isinf(model.tail.variance));
  const Request fine = resolving(request, interpolates);
  const ChainSolution whole =
      ChainSolver(chain, model, fine, tools, interpolates ? std::nullopt : calibration)
          .solve([&](StretchSolver solver, Stretch core, const Solution& solution) {
            return StretchRecorder(solver, request, out).record(core, solution);
          });
  out.log_likelihood = whole.log_likelihood;
  out.error = whole.error;
  return out;
}

#ifdef SALTUS_INSTANCE
SALTUS_INSTANCE Marginals smooth_on_lattice(const Chain&, const LevyModel&, const Request&,
                                            ToolBox&, const std::optional<Calibration>&);
#endif

}  // namespace saltus::detail
