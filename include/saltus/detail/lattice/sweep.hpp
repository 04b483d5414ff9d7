#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include <saltus/detail/engine/marginals.hpp>
#include <saltus/detail/lattice/log_messages.hpp>
#include <saltus/detail/lattice/quantile_finder.hpp>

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
  /// Above this, a window is taken to cut into the bulk of the posterior, not its tail. A choice:
  /// a Gaussian with two points to its sd has this much at 3.3 sds.
  static constexpr double gross_edge = 1e-3;
  /// Of the tolerance. A tail holds a few points' mass, several sds out, so it moves a moment by
  /// tens of times the mass at the edge. Cutting a hundredfold lower leaves room for the next
  /// lattice.
  static constexpr double edge_share = 1e-2, cut_share = 1e-4;

  explicit Thresholds(double tolerance)
      : cut(cut_share * tolerance), edge(edge_share * tolerance) {}
};

/// The backward pass alone: the log-likelihood, or NaN if the messages oscillate.
template <Messages M>
double absorb_all(const Problem& problem, M& messages) {
  const auto [begin, end] = problem.lattice.stretch();
  messages.reset(problem);
  for (Index i = end - 1; i >= begin; --i) {
    if (!messages.absorb(problem, i)) return not_a_number;
  }
  return messages.log_evidence() +
         (problem.chain.is_pinned(begin) ? 0 : std::log(problem.lattice.spacing()));
}

/// How much more than its mass a lattice point matters. Noise with outliers leaves the posterior
/// a heavy tail, whose far reaches weigh on the variance; other tails are too light to.
///
/// It grows as the distance cubed: twice for the variance, and once for the points of a power-law
/// tail that lie beyond.
class Leverage {
 public:
  Leverage(const Problem& problem, Index i, double mean, bool applies)
      : mean_(mean),
        scale_(applies ? problem.lattice.spacing() / (onset * problem.chain.error_scale(i)) : 0) {}

  [[nodiscard]] double operator()(const Run& run, Index k) const {
    return scale_ == 0
               ? 1
               : std::max(1.0,
                          std::min(std::pow(std::abs(run.first + double(k) - mean_) * scale_, 3),
                                   greatest));
  }

 private:
  /// In noise sds. A choice: `Thresholds::edge_share` already allows for a few sds.
  static constexpr double onset = 8;
  /// Reached at 3,700 noise sds. A choice, which keeps windows from growing without end.
  static constexpr double greatest = 1e8;

  double mean_, scale_;
};

/// How many points the next window should reach beyond the support, where a run of `count` points
/// ends with the probability `mass`. Too few cost another sweep, and too many a wider one; these
/// numbers are choices that set that balance, and the next sweep checks its own edges.
inline double window_extension(double mass, Index count, Thresholds thresholds, bool has_outliers) {
  constexpr double half_cell = 0.5;
  constexpr double heavy_tail_share = 0.1;  // of the threshold: such a tail is extended sooner
  // In lengths of the run: for a gross cut, for any other, and for each decade of excess mass.
  constexpr double gross_growth = 2;
  constexpr double least_growth = 0.25;
  constexpr double growth_per_decade = 0.15;
  if (mass < (has_outliers ? heavy_tail_share : 1) * thresholds.edge) return half_cell;
  return double(count) *
         (mass > Thresholds::gross_edge
              ? gross_growth
              : least_growth +
                    growth_per_decade * std::max(0.0, std::log10(mass / thresholds.edge)));
}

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
      return window_extension(weight(end) / belief.total, run.count, thresholds,
                              problem.chain.has_outliers());
    };
    const double start = problem.lattice.anchor(i) + spacing * run.first;
    support.add({start + spacing * (double(low) - margin(0)),
                 start + spacing * (double(high) + margin(run.count - 1))});
  }
  support.finish_sample();
}

/// The largest probability at the end of any of a window's runs, if that exceeds `so_far`.
template <std::floating_point Scalar>
double largest_edge(const Window& window, const Belief<Scalar>& belief, const Leverage& leverage,
                    double so_far) {
  for (const Run& run : window.runs) {
    const Index last = run.count - 1;
    const double edge = std::max(std::abs(belief.values[run.offset]) * leverage(run, 0),
                                 std::abs(belief.values[run.offset + last]) * leverage(run, last));
    if (edge > so_far * belief.total) so_far = edge / belief.total;
  }
  return so_far;
}

/// What a sweep is to find.
struct SweepTask {
  const Request& request;
  double jump_rate;
  bool with_support;
  /// A zero start's atom is scaled by this before a marginal is summed up. A small weight makes the
  /// summaries, and so their errors, those of the paths that have left the start.
  double atom_weight;
};

/// The forward pass over a stretch, which sums up each marginal as it comes.
template <Messages M>
class ForwardPass {
 public:
  ForwardPass(const Problem& problem, M& messages, const SweepTask& task)
      : problem_(problem), messages_(messages), task_(task) {
    const Index size = lattice_.stretch().size();
    sweep_.mean.resize(size);
    sweep_.sd.resize(size);
    sweep_.jump.assign(request_.jumps ? size : 0, 1);
    sweep_.quantiles.resize(std::ssize(request_.probabilities) * size);
    sweep_.quantile_densities.resize(sweep_.quantiles.size());
    if (task.with_support) sweep_.support.reserve(size);
  }

  Sweep run() && {
    const Thresholds thresholds(request_.tolerance);
    for (Index i = begin_; i < lattice_.stretch().end; ++i) {
      Belief<Real> belief = messages_.advance(problem_, i);
      if (!belief.in_range) return {.status = Sweep::Status::out_of_range};
      if (!(belief.total > 0)) return {.status = Sweep::Status::oscillating};
      if (chain_.is_pinned(i)) {
        record_zero_start(i);
        continue;
      }
      const Window window = lattice_.window(i);
      if (i > begin_ && request_.jumps && std::isfinite(task_.jump_rate)) record_jump(i, belief);
      const double atom = atom_share_ > 0 ? follow_atom(i, belief, thresholds) : 0;
      LatticeMarginal<Real> marginal(belief.values, window, belief.total);
      if (atom > 0) marginal.set_atom(origin_, atom);
      if (!record_moments(i, marginal, window)) return {.status = Sweep::Status::oscillating};
      sweep_.narrowest = std::min(sweep_.narrowest, sweep_.sd[i - begin_]);
      const Leverage leverage(problem_, i, mean_,
                              chain_.has_outliers() && !request_.likelihood_only);
      sweep_.edge_mass = largest_edge(window, belief, leverage, sweep_.edge_mass);
      if (task_.with_support)
        record_support(problem_, i, belief, leverage, thresholds, sweep_.support);
      quantiles_.add(marginal);
      if (quantiles_.is_full()) record_quantiles();
    }
    record_quantiles();
    return std::move(sweep_);
  }

 private:
  using Real = typename M::Real;

  /// False if the marginal has too much negative mass, which shows that the kernel oscillates.
  bool record_moments(Index i, LatticeMarginal<Real>& marginal, const Window& window) {
    // A posterior much narrower than its window comes of a signal that hardly moves, so the last
    // mean is the better guess at this one. Either guess affects only rounding and speed.
    constexpr Index wide_window = 3 * tile;
    const auto [mean, variance, negative_mass] =
        marginal.moments(window.size() > wide_window ? mean_ - lattice_.shift(i) : 0);
    mean_ = mean;
    sweep_.mean[i - begin_] = lattice_.anchor(i) + lattice_.spacing() * mean;
    sweep_.sd[i - begin_] = lattice_.spacing() * std::sqrt(variance);
    // Both limits are choices. Below them, the comparison of two lattices judges the error.
    constexpr double most_negative = 1e-3;
    // A zero start is a spike, which the cardinal function rightly spreads with negative lobes.
    constexpr double most_negative_if_pinned = 0.25;
    return negative_mass < (chain_.is_origin(begin_) ? most_negative_if_pinned : most_negative);
  }

  void record_zero_start(Index i) {
    sweep_.mean[i - begin_] = sweep_.sd[i - begin_] = 0;
    std::fill_n(sweep_.quantiles.begin(), request_.probabilities.size(), 0);
    std::fill_n(sweep_.quantile_densities.begin(), request_.probabilities.size(), 0);
    ++waiting_;
    sweep_.pinned.push_back(1);
    sweep_.support.add({0, 0});
    sweep_.support.finish_sample();
  }

  [[nodiscard]] double mass_without_jump(Index i, Index from, Index to, Index count) {
    return messages_.mass_without_jump(lattice_, i, -task_.jump_rate * chain_.step(i), from, to,
                                       count);
  }

  void record_jump(Index i, const Belief<Real>& belief) {
    double resting = 0;
    for_each_overlap(lattice_.window(i - 1), lattice_.window(i), lattice_.shift(i),
                     [&](Index from, Index to, Index count) {
                       resting += mass_without_jump(i, from, to, count);
                     });
    sweep_.jump[i - begin_] = 1 - resting / belief.total;
  }

  /// Records what is left of a zero start's atom, and gives it its weight in the belief. Returns
  /// its probability there.
  double follow_atom(Index i, Belief<Real>& belief, Thresholds thresholds) {
    constexpr double negligible_atom = 1e-14;  // the rounding of a sum of probabilities
    const Index from = i > begin_ ? lattice_.window(i - 1).find(origin_) : 0;
    origin_ -= lattice_.shift(i);
    const Index to = lattice_.window(i).find(origin_);
    const double share = std::exchange(atom_share_, 0);
    if (to < 0 || (i > begin_ && std::isinf(task_.jump_rate))) return 0;
    const double atom =
        share * (i > begin_ ? mass_without_jump(i, from, to, 1) : belief.values[to]);
    if (!(atom > negligible_atom * belief.total)) return 0;
    atom_share_ = atom / belief.values[to];
    sweep_.pinned.push_back(atom / belief.total);
    if (task_.with_support && sweep_.pinned.back() > thresholds.cut) {
      const double start = chain_.value(begin_) - chain_.value(i);
      sweep_.support.add({start, start});
    }
    belief.values[to] -= Real((1 - task_.atom_weight) * atom);
    belief.total -= (1 - task_.atom_weight) * atom;
    return task_.atom_weight * atom / belief.total;
  }

  void record_quantiles() {
    constexpr double atom_density = 1e300;  // stands for infinity, and stays finite when scaled
    const Index levels = std::ssize(request_.probabilities);
    const double per_step = 1 / lattice_.spacing();
    Index level = 0;
    quantiles_.finish([&](Quantile found) {
      const Index q = (waiting_ - begin_) * levels + level;
      sweep_.quantiles[q] = std::isinf(found.density)
                                ? chain_.value(begin_) - chain_.value(waiting_)
                                : lattice_.anchor(waiting_) + lattice_.spacing() * found.position;
      sweep_.quantile_densities[q] = std::min(found.density * per_step, atom_density);
      if (++level == levels) level = 0, ++waiting_;
    });
  }

  const Problem& problem_;
  const Chain& chain_ = problem_.chain;
  const Lattice& lattice_ = problem_.lattice;
  M& messages_;
  SweepTask task_;
  const Request& request_ = task_.request;
  Index begin_ = lattice_.stretch().begin;
  // Of the lattice's value at the origin.
  double atom_share_ = chain_.is_origin(begin_) ? first_atom_share(chain_, lattice_) : 0;
  double origin_ = 0, mean_ = 0;  // in lattice steps, at the latest sample
  QuantileFinder<Real> quantiles_{request_.probabilities};
  Index waiting_ = begin_;  // the first sample whose quantiles are not recorded
  Sweep sweep_;
};

/// Both passes over a stretch, and the summaries of every marginal.
template <Messages M>
Sweep sweep_stretch(const Problem& problem, M& messages, const SweepTask& task) {
  const double log_likelihood = absorb_all(problem, messages);
  if (std::isnan(log_likelihood)) return {.status = Sweep::Status::oscillating};
  Sweep sweep = ForwardPass<M>(problem, messages, task).run();
  sweep.log_likelihood = log_likelihood;
  return sweep;
}

}  // namespace saltus::detail
