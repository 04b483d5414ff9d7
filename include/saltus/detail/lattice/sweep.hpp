#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include <saltus/detail/engine/marginals.hpp>
#include <saltus/detail/lattice/lattice_marginal.hpp>
#include <saltus/detail/lattice/log_messages.hpp>

namespace saltus::detail {

template <class M>
concept Messages = requires(M messages, const Problem& problem, Index i) {
  { messages.absorb(problem, i) } -> std::same_as<bool>;
  { messages.advance(problem, i) } -> std::same_as<Belief<typename M::Real>>;
};

/// The posterior of a stretch on one lattice. Positions are relative to each sample's value.
struct Sweep {
  enum class Status : std::uint8_t {
    sound,
    out_of_range,  ///< The arithmetic is too narrow.
    oscillating,   ///< The lattice is too coarse for the corrected kernel.
  };

  Status status = Status::sound;
  Buffer<double> mean{}, sd{}, jump{};
  Buffer<double> quantiles{}, quantile_densities{};  ///< Sample by sample.
  std::vector<double> pinned{};  ///< P(still at the zero start), while that is not negligible.
  double log_likelihood = 0;
  double narrowest = infinity;  ///< The smallest sd of a free sample.
  double edge_mass = 0;         ///< The largest probability at the end of a run.
  Regions support{};            ///< Where a next lattice should put its windows.
};

/// Probabilities per lattice point below which windows are cut, and above which they are too short.
struct Thresholds {
  double cut, edge;
  static constexpr double gross_edge = 1e-3;

  explicit Thresholds(double tolerance) : cut(1e-4 * tolerance), edge(1e-2 * tolerance) {}
};

/// The backward pass alone: the log-likelihood, or NaN if the messages oscillate.
template <Messages M>
double absorb_all(const Problem& problem, M& messages) {
  const auto [begin, end] = problem.lattice.stretch();
  messages.reset(problem.lattice);
  for (Index i = end - 1; i >= begin; --i) {
    if (!messages.absorb(problem, i)) return not_a_number;
  }
  return messages.log_evidence() +
         (problem.chain.is_pinned(begin) ? 0 : std::log(problem.lattice.spacing()));
}

/// How much more than its mass a lattice point matters. Noise with outliers leaves the posterior
/// a heavy tail, whose far reaches weigh on the variance; other tails are too light to.
class Leverage {
 public:
  Leverage(const Problem& problem, Index i, double mean, bool applies)
      : mean_(mean),
        scale_(applies ? problem.lattice.spacing() / (8 * problem.chain.error_scale(i)) : 0) {}

  [[nodiscard]] double operator()(const Run& run, Index k) const {
    return scale_ == 0
               ? 1
               : std::max(
                     1.0,
                     std::min(std::pow(std::abs(run.first + double(k) - mean_) * scale_, 3), 1e8));
  }

 private:
  double mean_, scale_;
};

/// Records where sample i has mass, and reaches further where a run cuts it off.
template <std::floating_point Scalar>
void record_support(const Problem& problem, Index i, const Belief<Scalar>& belief,
                    const Leverage& leverage, Thresholds thresholds, Regions& support) {
  const double spacing = problem.lattice.spacing();
  const double cut =
      belief.total * thresholds.cut * std::min(1.0, spacing / problem.chain.error_scale(i));
  for (const Run& run : problem.lattice.window(i).runs) {
    const auto weight = [&](Index k) {
      return std::abs(belief.values[run.offset + k]) * leverage(run, k);
    };
    Index low = 0;
    Index high = run.count - 1;
    while (low <= high && weight(low) < cut) ++low;
    if (low > high) continue;
    while (weight(high) < cut) --high;
    const auto margin = [&](Index end) {
      const double mass = weight(end) / belief.total;
      if (mass < (problem.chain.has_outliers() ? 0.1 : 1) * thresholds.edge) return 0.5;
      return double(run.count) *
             (mass > Thresholds::gross_edge
                  ? 2
                  : 0.25 + 0.15 * std::max(0.0, std::log10(mass / thresholds.edge)));
    };
    const double start = problem.lattice.anchor(i) + spacing * run.first;
    support.add({start + spacing * (double(low) - margin(0)),
                 start + spacing * (double(high) + margin(run.count - 1))});
  }
  support.finish_sample();
}

/// Both passes over a stretch, and the summaries of every marginal.
template <Messages M>
Sweep sweep_stretch(const Problem& problem, M& messages, const Request& request, double jump_rate,
                    bool with_support) {
  const auto& [chain, lattice, kernels] = problem;
  const auto [begin, end] = lattice.stretch();
  const double spacing = lattice.spacing();
  Sweep sweep;
  sweep.log_likelihood = absorb_all(problem, messages);
  if (std::isnan(sweep.log_likelihood)) return {.status = Sweep::Status::oscillating};

  sweep.mean.resize(end - begin);
  sweep.sd.resize(end - begin);
  sweep.jump.assign(request.jumps ? end - begin : 0, 1);
  const Index levels = std::ssize(request.probabilities);
  sweep.quantiles.assign(levels * (end - begin), 0);
  sweep.quantile_densities = sweep.quantiles;
  if (with_support) sweep.support.reserve(end - begin);
  // A zero start is a spike, which the cardinal function rightly spreads with negative lobes.
  const double negative_limit = chain.is_pinned(begin) ? 0.25 : 1e-3;
  const Thresholds thresholds(request.tolerance);
  double pinned_share = chain.is_pinned(begin) ? 1 : 0;  // of the lattice value at the origin
  double origin = 0;
  double last_mean = 0;

  for (Index i = begin; i < end; ++i) {
    const auto belief = messages.advance(problem, i);
    if (!belief.in_range) return {.status = Sweep::Status::out_of_range};
    const Window window = lattice.window(i);
    LatticeMarginal marginal(belief.values, window, belief.total);
    // A posterior much narrower than its window comes of a signal that hardly moves.
    const auto [mean, variance, negative_mass] =
        marginal.moments(window.size() > 3 * tile ? last_mean - lattice.shift(i) : 0);
    last_mean = mean;
    if (!(belief.total > 0 && negative_mass < negative_limit)) {
      return {.status = Sweep::Status::oscillating};
    }
    const Index row = i - begin;
    sweep.mean[row] = lattice.anchor(i) + spacing * mean;
    sweep.sd[row] = spacing * std::sqrt(variance);
    if (chain.is_pinned(i)) {
      sweep.mean[row] = sweep.sd[row] = 0;
      sweep.pinned.push_back(1);
      sweep.support.add({0, 0});
      sweep.support.finish_sample();
      continue;
    }
    sweep.narrowest = std::min(sweep.narrowest, sweep.sd[row]);
    const Leverage leverage(problem, i, mean, chain.has_outliers() && !request.likelihood_only);
    for (const Run& run : window.runs) {
      const Index last = run.count - 1;
      const double edge =
          std::max(std::abs(belief.values[run.offset]) * leverage(run, 0),
                   std::abs(belief.values[run.offset + last]) * leverage(run, last));
      if (edge > sweep.edge_mass * belief.total) sweep.edge_mass = edge / belief.total;
    }
    if (with_support) record_support(problem, i, belief, leverage, thresholds, sweep.support);

    if (row > 0 && std::isfinite(jump_rate)) {
      const auto rested = [&, log_atom = -jump_rate * chain.step(i)](Index from, Index to,
                                                                     Index count) {
        return messages.rested(problem.lattice, i, log_atom, from, to, count) / belief.total;
      };
      if (request.jumps) {
        for_each_overlap(
            lattice.window(i - 1), window, lattice.shift(i),
            [&](Index from, Index to, Index count) { sweep.jump[row] -= rested(from, to, count); });
      }
      if (pinned_share > 0) {
        const Index from = lattice.window(i - 1).find(origin);
        origin -= lattice.shift(i);
        const Index to = window.find(origin);
        const double atom = to < 0 ? 0 : pinned_share * rested(from, to, 1);
        pinned_share = atom > 1e-14 ? atom * belief.total / belief.values[to] : 0;
        if (pinned_share > 0) marginal.set_atom(origin, sweep.pinned.emplace_back(atom));
      }
    }
    for (Index q = row * levels; const double probability : request.probabilities) {
      const auto [position, density] = marginal.quantile(probability);
      sweep.quantiles[q] = std::isinf(density) ? chain.value(begin) - chain.value(i)
                                               : lattice.anchor(i) + spacing * position;
      sweep.quantile_densities[q++] = std::min(density / spacing, 1e300);
    }
  }
  return sweep;
}

}  // namespace saltus::detail
