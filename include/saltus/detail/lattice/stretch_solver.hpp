#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include <saltus/detail/lattice/first_regions.hpp>
#include <saltus/detail/lattice/sweep_difference.hpp>
#include <saltus/detail/lattice/sweeper.hpp>

namespace saltus::detail {

/// What a verified stretch has shown about lattices for the rest of its chain.
struct Calibration {
  int level = 0;            ///< One that was accurate with room to spare,
  double resolution = 0;    ///< the least posterior sd that was, in lattice steps,
  double error = infinity;  ///< and a bound on the error at that resolution.
};

/// Finds the lattice for a stretch, from coarse to fine.
///
/// Each sweep tells the next where the posterior lies and how narrow it is. The result is
/// accepted when no window cuts it off and it agrees with the previous, coarser one; since errors
/// fall geometrically with the spacing, that difference is a generous bound on its own error.
/// Given a calibration, an unremarkable sweep that is resolved as finely needs no second opinion.
class StretchSolver : public Sweeper {
 public:
  using Sweeper::Sweeper;

  Solution solve(Stretch stretch, const Request& request,
                 const std::optional<Calibration>& calibration = std::nullopt) {
    const Thresholds thresholds(request.tolerance);
    const auto [least_sd, first_level] = starting_level(stretch);
    const bool calibrated = calibration && !chain_.is_pinned(stretch.begin);
    // Outliers make for large windows, which a first, coarse sweep trims.
    const bool direct = calibrated && !chain_.has_outliers();
    int level = direct ? std::max(first_level, calibration->level) : first_level;
    Regions regions =
        first_regions(chain_, tools_.kernels, stretch, spacing_of(level), request.tolerance);
    Solution latest;
    std::optional<Sweep> coarser;
    int levels_for_quantiles = 0;
    for (int attempt = 0; attempt < 80; ++attempt) {
      const double spacing = spacing_of(level);
      Lattice lattice(chain_, stretch, regions, spacing);
      if (!affordable(lattice, true)) {
        if (std::isfinite(request.work_limit)) throw WorkLimitExceeded();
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
        const double in_moments = moment_difference(chain_, stretch, *coarser, sweep, request);
        error = std::max(in_moments, quantile_difference(chain_, stretch, *coarser, sweep));
        if (in_moments <= request.tolerance) ++levels_for_quantiles;
        if (error <= request.tolerance || levels_for_quantiles > 7) {
          if (contained) break;
          continue;
        }
      }
      if (faithful) coarser = sweep;
      // A coarse sweep misjudges the resolution a little; aiming high is cheaper than a repeat.
      const double aim =
          calibrated ? (faithful ? 1 : 1.1) * calibration->resolution : usual_resolution(request);
      level += levels_to_refine(resolution, aim,
                                std::isfinite(error) && error > 20 * request.tolerance ? 2 : 1);
    }
    if (latest.sweep.edge_mass > thresholds.edge) {
      latest.error = std::max(latest.error, 100 * latest.sweep.edge_mass);
    }
    return latest;
  }

  /// Solves a stretch, then coarsens its lattice for as long as the error stays far below the
  /// tolerance, which leaves room for stretches that are harder at the same resolution. Uneven
  /// steps need more: their hardest clusters are rare.
  std::optional<Calibration> calibrate(Stretch stretch, const Request& request) {
    const double room = chain_.has_one_step() ? 15 : 50;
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
          std::max(moment_difference(chain_, stretch, trial.sweep, truth.sweep, request),
                   quantile_difference(chain_, stretch, trial.sweep, truth.sweep));
      if (trial.plan.positive || room * error > request.tolerance) break;
      calibration = {level, trial.sweep.narrowest / spacing_of(level),
                     std::max(room * error, truth.error)};
    }
    calibration.resolution *= 0.95;
    // A posterior far narrower than the noise comes of long rests, and others will be longer.
    if (calibration.level >= 2 * levels_per_octave) ++calibration.level;
    return calibration;
  }

  /// Whether a stretch needs a finer lattice than the calibrated one.
  bool needs_finer(Stretch stretch, const Request& request, const Calibration& calibration) {
    const Solution solution = solve(stretch, request, calibration);
    return level_of(solution.plan.lattice.spacing()) > calibration.level;
  }

 private:
  static constexpr int levels_per_octave = 4;

  /// Spacings come from one ladder, so that stretches share their kernels.
  [[nodiscard]] double spacing_of(int level) const {
    return 0.5 * tools_.unit_sd * std::exp2(-double(level) / levels_per_octave);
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

  /// A Gaussian of sd s is summed with an error of exp(−2π² s²/h²), and interpolated, as
  /// quantiles need, with the fourth root of that.
  static double usual_resolution(const Request& request) {
    return std::sqrt((2 - std::log(request.tolerance)) / 2) / pi *
           (request.probabilities.empty() ? 1 : 2);
  }

  static int levels_to_refine(double resolution, double needed, double at_least) {
    const double levels = levels_per_octave * std::log2(needed / resolution);
    return int(
        std::ceil(std::clamp(levels, at_least, (resolution > 0.3 ? 2 : 1.5) * levels_per_octave)));
  }
};

}  // namespace saltus::detail
