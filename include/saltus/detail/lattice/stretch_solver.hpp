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
    const bool is_calibrated = calibration && !chain_.is_origin(stretch.begin);
    // Outliers make for large windows, which a first, coarse sweep trims.
    const bool starts_fine = is_calibrated && !chain_.has_outliers();
    Refinement search =
        first_refinement(stretch, request, starts_fine ? calibration : std::nullopt);
    Solution latest;
    for (int attempt = 0; attempt < most_sweeps; ++attempt) {
      Lattice lattice(chain_, stretch, search.regions, spacing_of(search.level));
      if (!affordable(lattice, true)) {
        if (std::isfinite(request.work_limit)) throw WorkLimitExceeded();
        if (attempt == 0) too_large(stretch);
        break;
      }
      // The usual stretch needs just this sweep, which therefore records no support for a next.
      const bool may_be_last = starts_fine && attempt == 0;
      latest = sweep_on(std::move(lattice), request, !may_be_last);
      const Quality quality = quality_of(latest, search, request);
      if (is_calibrated && is_covered_by(*calibration, latest.plan, quality, request)) {
        latest.error = calibration->error;
        break;
      }
      if (!move_windows(latest.sweep, quality, !may_be_last, search)) continue;
      if (quality.is_resolved && agrees_with_coarser(latest, request, search)) {
        if (quality.is_contained) break;
        continue;
      }
      if (quality.is_resolved) search.coarser = latest.sweep;
      refine(quality, latest.error, request, is_calibrated ? calibration : std::nullopt, search);
    }
    if (latest.sweep.edge_mass > Thresholds(request.tolerance).edge)
      latest.error = std::max(latest.error, latest.sweep.edge_mass / Thresholds::edge_share);
    return latest;
  }

  /// Solves a stretch, then coarsens its lattice for as long as the error stays far below the
  /// tolerance, which leaves room for stretches that are harder at the same resolution. Uneven
  /// steps need more: their hardest clusters are rare.
  std::optional<Calibration> calibrate(Stretch stretch, const Request& request) {
    const double room = chain_.has_one_step() ? room_on_even_steps : room_on_uneven_steps;
    Request stricter = request;
    stricter.tolerance /= 2;
    const Solution truth = solve(stretch, stricter);
    if (truth.error > stricter.tolerance) return std::nullopt;
    int level = level_of(truth.plan.lattice.spacing());
    Calibration calibration{level, truth.sweep.narrowest / spacing_of(level), truth.error};
    const Regions regions = sweep_on(truth.plan.lattice, request, true).sweep.support;
    while (--level >= coarsest_level) {
      const Solution trial =
          sweep_on({chain_, stretch, regions, spacing_of(level)}, request, false);
      const double error =
          std::max(moment_difference(chain_, stretch, trial.sweep, truth.sweep, request),
                   quantile_difference(chain_, stretch, trial.sweep, truth.sweep));
      if (trial.plan.positive || room * error > request.tolerance) break;
      calibration = {level, trial.sweep.narrowest / spacing_of(level),
                     std::max(room * error, truth.error)};
    }
    calibration.resolution *= resolution_slack;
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
  /// A level then multiplies the logarithm of the error, −2π² s²/h², by √2.
  static constexpr int levels_per_octave = 4;
  /// The spacing of level 0, in noise sds: a likelihood is summed on it to e^(−8π²), which leaves
  /// room for a posterior twice as narrow.
  static constexpr double first_spacing = 0.5;
  /// Calibration coarsens no further, to 0.6 noise sds. A bound, which spares it hopeless trials.
  static constexpr int coarsest_level = -1;
  /// The tolerance over the error that a calibrated lattice may show. Both are margins.
  static constexpr double room_on_even_steps = 15, room_on_uneven_steps = 50;
  /// Stretches resolved this much less finely still count as calibrated. At the default tolerance
  /// it raises the error about threefold, which the room covers.
  static constexpr double resolution_slack = 0.95;
  /// Only a bound: at a level a sweep, it is a millionfold refinement.
  static constexpr int most_sweeps = 80;

  /// The state of the search for one stretch's lattice.
  struct Refinement {
    double least_sd;  ///< Of the noise.
    int level;
    Regions regions;
    std::optional<Sweep> coarser{};  ///< The latest that was resolved.
    int levels_for_quantiles = 0;    ///< Those tried since the moments agreed.
  };

  struct Quality {
    double resolution;  ///< The least posterior sd, in lattice steps.
    bool is_resolved;   ///< Whether refining is already shrinking the error geometrically.
    bool is_contained;  ///< Whether no window cuts the posterior off.
  };

  Refinement first_refinement(Stretch stretch, const Request& request,
                              const std::optional<Calibration>& calibration) {
    auto [least_sd, level] = starting_level(stretch);
    if (calibration) level = std::max(level, calibration->level);
    return {least_sd, level,
            first_regions(chain_, tools_.kernels, stretch, spacing_of(level), request.tolerance)};
  }

  [[nodiscard]] Quality quality_of(const Solution& solution, const Refinement& search,
                                   const Request& request) const {
    // See `usual_resolution`: sums are then right to 1.4 %.
    constexpr double least_resolution = 0.5;
    const double spacing = spacing_of(search.level);
    const double resolution = solution.sweep.narrowest / spacing;
    const bool has_atom = chain_.is_origin(solution.plan.lattice.stretch().begin);
    return {resolution,
            !solution.plan.positive && spacing <= search.least_sd &&
                (resolution > least_resolution || has_atom),
            solution.sweep.edge_mass <= Thresholds(request.tolerance).edge};
  }

  /// A sweep that needed a wider arithmetic than was foreseen is unlike the calibrated ones.
  static bool is_covered_by(const Calibration& calibration, const Plan& plan,
                            const Quality& quality, const Request& request) {
    return quality.is_resolved && quality.is_contained &&
           quality.resolution >= calibration.resolution &&
           plan.arithmetic == first_arithmetic(plan.lattice, request);
  }

  /// Puts the next windows where this sweep found mass. False if it was cut off so badly that it
  /// says nothing of the spacing.
  bool move_windows(Sweep& sweep, const Quality& quality, bool has_support,
                    Refinement& search) const {
    constexpr double full_width = 4;  // noise sds, beyond which a Gaussian has 3e-5 of its mass
    if (has_support) search.regions = std::move(sweep.support);
    if (sweep.edge_mass > Thresholds::gross_edge || (!has_support && !quality.is_contained)) {
      search.regions.widen((has_support ? full_width : 1) * chain_.typical_sd());
      return false;
    }
    // An unresolved posterior may have its mass between the points next to those that show it.
    if (!quality.is_resolved) search.regions.widen(2 * spacing_of(search.level));
    return true;
  }

  /// Sets the solution's error, and returns whether refining is done. Quantiles at a cusp converge
  /// slowly, so they get two more octaves than the moments needed, and the error says the rest.
  bool agrees_with_coarser(Solution& solution, const Request& request, Refinement& search) const {
    if (!search.coarser) return false;
    const Stretch stretch = solution.plan.lattice.stretch();
    const double in_moments =
        moment_difference(chain_, stretch, *search.coarser, solution.sweep, request);
    solution.error =
        std::max(in_moments, quantile_difference(chain_, stretch, *search.coarser, solution.sweep));
    if (in_moments <= request.tolerance) ++search.levels_for_quantiles;
    return solution.error <= request.tolerance ||
           search.levels_for_quantiles >= 2 * levels_per_octave;
  }

  static void refine(const Quality& quality, double error, const Request& request,
                     const std::optional<Calibration>& calibration, Refinement& search) {
    // A coarse sweep misjudges the resolution a little; aiming high is cheaper than a repeat.
    constexpr double overshoot = 1.1;
    // A level multiplies the error's logarithm by √2: at the default tolerance, about this factor.
    constexpr double gain_of_level = 20;
    const double aim = calibration ? (quality.is_resolved ? 1 : overshoot) * calibration->resolution
                                   : usual_resolution(request);
    const bool is_far = std::isfinite(error) && error > gain_of_level * request.tolerance;
    search.level += levels_to_refine(quality.resolution, aim, is_far ? 2 : 1);
  }

  /// Spacings come from one geometric grid, so that stretches share their kernels.
  [[nodiscard]] double spacing_of(int level) const {
    return first_spacing * tools_.unit_sd * std::exp2(-double(level) / levels_per_octave);
  }

  [[nodiscard]] int level_of(double spacing) const {
    constexpr double rounding = 1e-9;  // keeps a level's own spacing from rounding up to the next
    return int(std::ceil(levels_per_octave * std::log2(spacing_of(0) / spacing) - rounding));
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
    // A few precise samples must not make the first sweep's widest windows more than 8 times wider.
    constexpr double widest_ratio = 8;
    return {least, level_of(first_spacing * std::max(least, greatest / widest_ratio))};
  }

  /// A Gaussian of sd s is summed with an error of exp(−2π² s²/h²), and interpolated, as
  /// quantiles need, with the fourth root of that.
  static double usual_resolution(const Request& request) {
    constexpr double log_margin = 2;  // for the factor of 2 from both signs of the alias, and more
    return std::sqrt((log_margin - std::log(request.tolerance)) / 2) / pi *
           (request.probabilities.empty() ? 1 : 2);
  }

  static int levels_to_refine(double resolution, double needed, double at_least) {
    const double levels = levels_per_octave * std::log2(needed / resolution);
    // Below this resolution sums are off by a third, so the measured sd says little: go slower.
    constexpr double measurable = 0.3;
    const double most_octaves = resolution > measurable ? 2 : 1.5;
    return int(std::ceil(std::clamp(levels, at_least, most_octaves * levels_per_octave)));
  }
};

}  // namespace saltus::detail
