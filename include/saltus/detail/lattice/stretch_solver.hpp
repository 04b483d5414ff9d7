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

/// What a verified stretch has shown about lattices for the rest of its chain.
struct Calibration {
  int level = 0;            ///< The coarsest that was accurate with room to spare,
  double resolution = 0;    ///< its narrowest posterior sd, in lattice steps,
  double error = infinity;  ///< and a bound on the error at that resolution.
};

/// Finds the lattice for a stretch, from coarse to fine.
///
/// Each sweep tells the next where the posterior lies and how narrow it is. The result is
/// accepted when no window cuts it off and it agrees with the previous, coarser one; since errors
/// fall geometrically with the spacing, that difference is a generous bound on its own error.
/// Given a calibration, an unremarkable sweep that is resolved as finely needs no second opinion.
class StretchSolver {
 public:
  StretchSolver(const Chain& chain, const LevyModel& model, double tolerance)
      : chain_(chain), kernels_(chain.kernels(model, tolerance)), workspace_(tolerance) {}

  Solution solve(Stretch stretch, const Request& request,
                 const std::optional<Calibration>& calibration = std::nullopt) {
    const Thresholds thresholds(request.tolerance);
    const auto [least_sd, first_level] = starting_level(stretch);
    const bool calibrated = calibration && !chain_.is_pinned(stretch.begin);
    // A first, coarse sweep pays only if it can trim large windows.
    const bool direct = calibrated && calibration->level <= first_level + 5;
    int level = direct ? std::max(first_level, calibration->level) : first_level;
    Regions regions = regions_about_data(stretch, spacing_of(level), request.tolerance);
    Solution latest;
    std::optional<Sweep> coarser;
    int levels_for_quantiles = 0;
    for (int attempt = 0; attempt < 80; ++attempt) {
      const double spacing = spacing_of(level);
      Lattice lattice(chain_, stretch, regions, spacing);
      if (!affordable(lattice, true)) {
        if (attempt == 0) too_large(stretch);
        break;
      }
      const bool hopeful = direct && attempt == 0;
      latest = sweep_on(std::move(lattice), request, !hopeful);
      auto& [plan, sweep, error] = latest;
      const double resolution = sweep.narrowest / spacing;
      const bool faithful = !plan.positive && spacing <= least_sd &&
                            (resolution > 0.5 || chain_.is_pinned(stretch.begin));
      const bool contained = sweep.edge_mass <= thresholds.edge;
      if (calibrated && faithful && contained && resolution >= calibration->resolution &&
          plan.arithmetic == first_arithmetic(plan.lattice, request)) {
        error = calibration->error;
        break;
      }
      if (!hopeful) regions = std::move(sweep.support);
      if (sweep.edge_mass > Thresholds::gross_edge || (hopeful && !contained)) {
        regions.widen((hopeful ? 1 : 4) * chain_.typical_sd());
        continue;
      }
      if (!faithful) regions.widen(2 * spacing);
      if (faithful && coarser) {
        const double in_moments = moment_difference(stretch, *coarser, sweep, request.tolerance);
        error = std::max(in_moments, quantile_difference(stretch, *coarser, sweep));
        if (in_moments <= request.tolerance) ++levels_for_quantiles;
        if (error <= request.tolerance || levels_for_quantiles > 7) {
          if (contained) break;
          continue;
        }
      }
      if (faithful) coarser = sweep;
      level += levels_to_refine(resolution,
                                calibrated ? calibration->resolution : usual_resolution(request),
                                std::isfinite(error) && error > 20 * request.tolerance ? 2 : 1);
    }
    if (latest.sweep.edge_mass > thresholds.edge) {
      latest.error = std::max(latest.error, 100 * latest.sweep.edge_mass);
    }
    return latest;
  }

  /// Solves a stretch, then coarsens its lattice for as long as the error stays far below the
  /// tolerance, which leaves room for stretches that are harder at the same resolution.
  std::optional<Calibration> calibrate(Stretch stretch, const Request& request) {
    constexpr double room = 10;
    Request stricter = request;
    stricter.tolerance /= 2;
    const Solution truth = solve(stretch, stricter);
    if (truth.error > stricter.tolerance) return std::nullopt;
    int level = level_of(truth.plan.lattice.spacing());
    Calibration calibration{level, truth.sweep.narrowest / spacing_of(level), truth.error};
    const Regions regions = sweep_on(truth.plan.lattice, request, true).sweep.support;
    while (--level >= -1) {
      const Solution trial =
          sweep_on({chain_, stretch, regions, spacing_of(level)}, request, false);
      const double error =
          std::max(moment_difference(stretch, trial.sweep, truth.sweep, request.tolerance),
                   quantile_difference(stretch, trial.sweep, truth.sweep));
      if (trial.plan.positive || room * error > request.tolerance) break;
      calibration = {level, trial.sweep.narrowest / spacing_of(level),
                     std::max(room * error, truth.error)};
    }
    calibration.resolution *= 0.95;
    return calibration;
  }

  /// The log-likelihood on a plan made for nearby parameters: a smooth function of them.
  double log_likelihood(const Plan& plan) {
    const Problem problem{chain_, plan.lattice, kernels_of(plan)};
    return workspace_.with(plan.arithmetic,
                           [&](auto& messages) { return absorb_all(problem, messages); });
  }

  [[nodiscard]] const Chain& chain() const { return chain_; }
  [[nodiscard]] const LevyModel& model() const { return kernels_.model(); }
  KernelSet& kernels_of(const Plan& plan) {
    return kernels_.at(plan.lattice.spacing(), plan.positive);
  }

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

  [[nodiscard]] int level_of(double spacing) const {
    return int(std::ceil(levels_per_octave * std::log2(spacing_of(0) / spacing) - 1e-9));
  }

  /// The least noise sd of the stretch, and the level of a lattice that is cheap for all of it.
  [[nodiscard]] std::pair<double, int> starting_level(Stretch stretch) const {
    double least = infinity;
    double greatest = 0;
    for (Index i = stretch.begin; i < stretch.end; ++i) {
      if (chain_.is_pinned(i) && stretch.size() > 1) continue;
      least = std::min(least, chain_.sd(i));
      greatest = std::max(greatest, chain_.sd(i));
    }
    return {least, level_of(0.5 * std::max(least, greatest / 8))};
  }

  /// A window about each value, which also takes in a neighbour's value if the law is so sticky
  /// that calling this sample noise could be cheaper than jumping there and back.
  Regions regions_about_data(Stretch stretch, double spacing, double tolerance) {
    const double log_odds = -std::log(Thresholds(tolerance).edge);
    const double radius = std::sqrt(2 * log_odds);
    const double reach = reach_of_neighbours(stretch, spacing, log_odds);
    Regions regions;
    regions.reserve(stretch.size());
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
    const Index count = tile * (Index(std::min(furthest * sd / spacing, 4096.0)) / tile + 1);
    const Buffer<double> weights = kernels_.at(spacing, true)(step).logs(0, count).log;
    for (Index k = count - 1; k > 0; --k) {
      const double z = double(k) * spacing / sd;
      if (z * z / 2 - 2 * (weights[0] - weights[k]) < log_odds)
        return std::min(z + spacing / sd, furthest);
    }
    return furthest;
  }

  /// Whether a sweep takes seconds rather than hours.
  static bool affordable(const Lattice& lattice, bool with_fft) {
    if (lattice.widest() <= 256) return true;
    const auto [begin, end] = lattice.stretch();
    double work = 0;
    for (Index i = begin + 1; i < end; ++i) {
      const Index n = lattice.window(i - 1).size();
      const Index m = lattice.window(i).size();
      work += with_fft && std::min(n, m) >= fft_threshold ? 500.0 * double(n + m)
                                                          : double(n) * double(m);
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

  static Arithmetic first_arithmetic(const Lattice& lattice, const Request& request) {
    const auto extreme = [](double probability) { return std::abs(probability - 0.5) > 0.499; };
    const bool single_suffices = request.tolerance >= 5e-5 &&
                                 std::ranges::none_of(request.probabilities, extreme) &&
                                 lattice.points() < fft_threshold * lattice.stretch().size();
    return single_suffices ? Arithmetic::single : Arithmetic::twofold;
  }

  Solution sweep_on(Lattice lattice, const Request& request, bool with_support) {
    const Arithmetic arithmetic = first_arithmetic(lattice, request);
    Solution solution{{std::move(lattice), arithmetic}, {}};
    Plan& plan = solution.plan;
    while (true) {
      const Problem problem{chain_, plan.lattice, kernels_of(plan)};
      solution.sweep = workspace_.with(plan.arithmetic, [&](auto& messages) {
        return sweep_stretch(problem, messages, request, model().jump_rate, with_support);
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
  static double usual_resolution(const Request& request) {
    return std::sqrt((2 - std::log(request.tolerance)) / 2) / pi *
           (request.probabilities.empty() ? 1 : 2);
  }

  static int levels_to_refine(double resolution, double needed, double at_least) {
    const double levels = levels_per_octave * std::log2(needed / resolution);
    return int(
        std::ceil(std::clamp(levels, at_least, (resolution > 0.4 ? 2 : 1.5) * levels_per_octave)));
  }

  [[nodiscard]] double moment_difference(Stretch stretch, const Sweep& a, const Sweep& b,
                                         double tolerance) const {
    // The log-likelihood is a sum over samples, and so is its error.
    const double slack = std::max(10.0, 0.02 * double(stretch.size())) +
                         1e-13 * std::abs(a.log_likelihood) / tolerance;
    double largest = std::abs(a.log_likelihood - b.log_likelihood) / slack;
    for (std::size_t row = 0; row < a.jump.size(); ++row) {
      largest = std::max(largest, std::abs(a.jump[row] - b.jump[row]));
    }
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
    const Index levels = std::ssize(a.quantiles) / stretch.size();
    for (Index q = 0; q < std::ssize(a.quantiles); ++q) {
      const double weight =
          std::min(1 / chain_.yardstick(stretch.begin + q / levels), 30 * b.quantile_densities[q]);
      largest = std::max(largest, weight * std::abs(a.quantiles[q] - b.quantiles[q]));
    }
    return largest;
  }

  const Chain& chain_;
  KernelBank kernels_;
  Workspace workspace_;
};

}  // namespace saltus::detail
