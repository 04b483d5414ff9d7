#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <stdexcept>

#include <saltus/detail/lattice/sweep.hpp>

namespace saltus::detail {

enum class Arithmetic : std::uint8_t { single, twofold, logarithmic };

/// Storage for the messages of the latest sweep, in whichever arithmetic it needed.
class Workspace {
 public:
  explicit Workspace(double tolerance) { twofold_.set_tolerance(tolerance); }

  template <std::invocable<LogMessages&> Action>
  auto with(Arithmetic arithmetic, const Action& action) {
    if (arithmetic == Arithmetic::single) return action(single_);
    if (arithmetic == Arithmetic::twofold) return action(twofold_);
    return action(logarithmic_);
  }

 private:
  ScaledMessages<float> single_;
  ScaledMessages<double> twofold_;
  LogMessages logarithmic_;
};

/// A lattice that suits a stretch, and how to compute on it.
struct Plan {
  Lattice lattice;
  Arithmetic arithmetic = Arithmetic::single;
  bool positive = false;
};

struct Solution {
  Plan plan;
  Sweep sweep;
  double error = infinity;  ///< In the units of the tolerance.
};

/// Finds the lattice for a stretch, from coarse to fine.
///
/// Each sweep tells the next where the posterior lies and how narrow it is. The result is
/// accepted when no window cuts it off and it agrees with the previous, coarser one; since errors
/// fall geometrically with the spacing, that difference is a generous bound on its own error.
class StretchSolver {
 public:
  StretchSolver(const Chain& chain, const LevyModel& model, double tolerance)
      : chain_(chain), kernels_(chain.kernels(model, tolerance)), workspace_(tolerance) {}

  Solution solve(Stretch stretch, const Request& request) {
    const Thresholds thresholds(request.tolerance);
    const auto [least_sd, first_level] = starting_level(stretch);
    int level = first_level;
    Regions regions = regions_about_data(stretch, spacing_of(level), request.tolerance);
    std::optional<Solution> latest;
    std::optional<Sweep> coarser;
    int levels_for_quantiles = 0;
    for (int attempt = 0; attempt < 80; ++attempt) {
      Lattice lattice(chain_, stretch, regions, spacing_of(level));
      if (!affordable(lattice, true)) break;
      latest = sweep_on(std::move(lattice), request);
      auto& [plan, sweep, error] = *latest;
      const double spacing = plan.lattice.spacing();
      regions = std::move(sweep.support);
      if (sweep.edge_mass > Thresholds::gross_edge) {
        regions.widen(4 * chain_.typical_sd());
        continue;
      }
      const bool resolved = sweep.narrowest > 0.5 * spacing || chain_.is_pinned(stretch.begin);
      const bool faithful = !plan.positive && spacing <= least_sd && resolved;
      if (!faithful) regions.widen(2 * spacing);
      if (faithful && coarser) {
        const double in_moments = moment_difference(stretch, *coarser, sweep, request.tolerance);
        error = std::max(in_moments, quantile_difference(stretch, *coarser, sweep));
        if (in_moments <= request.tolerance) ++levels_for_quantiles;
        if (error <= request.tolerance || levels_for_quantiles > 7) {
          if (sweep.edge_mass <= thresholds.edge) break;
          continue;
        }
      }
      if (faithful) coarser = sweep;
      level += levels_to_refine(sweep.narrowest / spacing, error, request);
    }
    if (!latest) too_large(stretch);
    if (latest->sweep.edge_mass > thresholds.edge) {
      latest->error = std::max(latest->error, 100 * latest->sweep.edge_mass);
    }
    return std::move(*latest);
  }

  /// The log-likelihood on a plan made for nearby parameters: a smooth function of them.
  double log_likelihood(const Plan& plan) {
    const Problem problem{chain_, plan.lattice, kernels_of(plan)};
    return workspace_.with(plan.arithmetic,
                           [&](auto& messages) { return absorb_all(problem, messages); });
  }

  [[nodiscard]] const Chain& chain() const { return chain_; }
  [[nodiscard]] const LevyModel& model() const { return kernels_.model(); }
  KernelSet& kernels_of(const Plan& plan) { return kernels_.at(plan.lattice.spacing(), plan.positive); }

  /// The messages of the latest solution.
  LogVector filtered(const Plan& plan, Index i) {
    return workspace_.with(plan.arithmetic,
                           [&](auto& all) -> LogVector { return all.filtered(plan.lattice, i); });
  }
  LogVector evidence(const Plan& plan, Index i) {
    return workspace_.with(plan.arithmetic,
                           [&](auto& all) -> LogVector { return all.evidence(plan.lattice, i); });
  }

 private:
  static constexpr int levels_per_octave = 4;

  /// Spacings come from one ladder, so that stretches share their kernels.
  [[nodiscard]] double spacing_of(int level) const {
    return 0.5 * chain_.typical_sd() * std::exp2(-double(level) / levels_per_octave);
  }

  [[nodiscard]] std::pair<double, int> starting_level(Stretch stretch) const {
    double least = infinity;
    double greatest = 0;
    for (Index i = stretch.begin; i < stretch.end; ++i) {
      if (chain_.is_pinned(i) && stretch.size() > 1) continue;
      least = std::min(least, chain_.sd(i));
      greatest = std::max(greatest, chain_.sd(i));
    }
    const double ratio = chain_.typical_sd() / std::max(least, greatest / 8);
    return {least, int(std::ceil(levels_per_octave * std::log2(ratio) - 1e-9))};
  }

  /// A window about each value, which also takes in a neighbour's value if the law is so sticky
  /// that calling this sample noise could be cheaper than jumping there and back.
  Regions regions_about_data(Stretch stretch, double spacing, double tolerance) {
    const double log_odds = -std::log(Thresholds(tolerance).edge);
    const double radius = std::sqrt(2 * log_odds);
    const double reach = reach_of_neighbours(stretch, spacing, log_odds);
    Regions regions;
    for (Index i = stretch.begin; i < stretch.end; ++i) {
      const double sd = std::max(chain_.sd(i), spacing);
      Interval region{-radius * sd, radius * sd};
      for (const Index j : {i - 1, i + 1}) {
        if (j < stretch.begin || j >= stretch.end) continue;
        const double distance = chain_.value(j) - chain_.value(i);
        const double margin = 0.7 * radius * std::min(sd, std::max(chain_.sd(j), spacing));
        if (std::abs(distance) - margin > reach * sd) continue;
        region = {std::min(region.lower, std::max(distance - margin, -reach * sd)),
                  std::max(region.upper, std::min(distance + margin, reach * sd))};
      }
      regions.add(chain_.is_pinned(i) ? Interval{0, 0} : region);
      regions.finish_sample();
    }
    return regions;
  }

  /// The largest residual, in noise sds, that costs less than two jumps of that size.
  double reach_of_neighbours(Stretch stretch, double spacing, double log_odds) {
    constexpr double furthest = 16;
    if (stretch.size() < 2) return 0;
    double step = infinity;
    for (Index i = stretch.begin + 1; i < stretch.end; ++i) step = std::min(step, chain_.step(i));
    const double sd = std::max(chain_.typical_sd(), spacing);
    const auto count = Index(std::min(furthest * sd / spacing, 4096.0)) + 1;
    const Eigen::ArrayXd weights = kernels_.at(spacing, true)(step).logs(0, count).log;
    for (Index k = count - 1; k > 0; --k) {
      const double z = double(k) * spacing / sd;
      if (z * z / 2 - 2 * (weights[0] - weights[k]) < log_odds) return z + spacing / sd;
    }
    return furthest;
  }

  /// Whether a sweep takes seconds rather than hours.
  static bool affordable(const Lattice& lattice, bool with_fft) {
    const auto [begin, end] = lattice.stretch();
    double work = 0;
    for (Index i = begin + 1; i < end; ++i) {
      const Index n = lattice.window(i - 1).size();
      const Index m = lattice.window(i).size();
      work += with_fft && worth_an_fft(n, m) ? 500.0 * double(n + m) : double(n) * double(m);
    }
    const auto samples = double(end - begin);
    return work < 4e10 + 1e5 * samples && double(lattice.points()) < 6e7 + 200 * samples;
  }

  [[noreturn]] void too_large(Stretch stretch) const {
    throw std::runtime_error(concatenate(
        "between the times ", chain_.time(stretch.begin), " and ", chain_.time(stretch.end - 1),
        " the posterior needs too large a lattice: the data contradict the model, or the noise "
        "levels differ too widely"));
  }

  Solution sweep_on(Lattice lattice, const Request& request) {
    const auto [begin, end] = lattice.stretch();
    const bool single_suffices = request.tolerance >= 5e-5 && !worth_an_fft(lattice.points() / (end - begin), 1 << 20);
    Solution solution{{std::move(lattice), single_suffices ? Arithmetic::single : Arithmetic::twofold}, {}};
    Plan& plan = solution.plan;
    while (true) {
      const Problem problem{chain_, plan.lattice, kernels_of(plan)};
      solution.sweep = workspace_.with(plan.arithmetic, [&](auto& messages) {
        return sweep_stretch(problem, messages, request, model().jump_rate);
      });
      if (solution.sweep.status == Sweep::Status::sound) return solution;
      if (solution.sweep.status == Sweep::Status::oscillating && !plan.positive) {
        plan.positive = true;
      } else if (plan.arithmetic == Arithmetic::single) {
        plan.arithmetic = Arithmetic::twofold;
      } else if (plan.arithmetic == Arithmetic::twofold && affordable(plan.lattice, false)) {
        plan.arithmetic = Arithmetic::logarithmic;
      } else {
        too_large(plan.lattice.stretch());
      }
    }
  }

  /// A Gaussian of sd s is summed with an error of exp(−2π² s²/h²), and interpolated, as
  /// quantiles need, with the fourth root of that.
  static int levels_to_refine(double narrowest_in_steps, double error, const Request& request) {
    const double needed = std::sqrt((2 - std::log(request.tolerance)) / 2) / pi *
                          (request.probabilities.empty() ? 1 : 2);
    const double by_width = levels_per_octave * std::log2(needed / narrowest_in_steps);
    const double by_error = std::isfinite(error) && error > 20 * request.tolerance ? 2 : 1;
    return int(std::ceil(std::clamp(by_width, by_error, 1.5 * levels_per_octave)));
  }

  [[nodiscard]] double moment_difference(Stretch stretch, const Sweep& a, const Sweep& b,
                                         double tolerance) const {
    // The log-likelihood is a sum over samples, and so is its error.
    const double slack = std::max(10.0, 0.02 * double(stretch.size())) +
                         1e-13 * std::abs(a.log_likelihood) / tolerance;
    double largest = std::abs(a.log_likelihood - b.log_likelihood) / slack;
    if (a.jump.size() > 0) largest = std::max(largest, (a.jump - b.jump).abs().maxCoeff());
    for (Index row = 0; row < stretch.size(); ++row) {
      const double change =
          std::max(std::abs(a.mean[row] - b.mean[row]), std::abs(a.sd[row] - b.sd[row]));
      largest = std::max(largest, change / chain_.yardstick(stretch.begin + row));
    }
    return largest;
  }

  /// Where the density is low, as between two modes, a quantile is judged by its probability.
  [[nodiscard]] double quantile_difference(Stretch stretch, const Sweep& a, const Sweep& b) const {
    double largest = 0;
    for (Index row = 0; row < stretch.size(); ++row) {
      for (Index q = 0; q < a.quantiles.rows(); ++q) {
        const double weight = std::min(1 / chain_.yardstick(stretch.begin + row),
                                       30 * b.quantile_densities(q, row));
        largest = std::max(largest, weight * std::abs(a.quantiles(q, row) - b.quantiles(q, row)));
      }
    }
    return largest;
  }

  const Chain& chain_;
  KernelBank kernels_;
  Workspace workspace_;
};

}  // namespace saltus::detail
