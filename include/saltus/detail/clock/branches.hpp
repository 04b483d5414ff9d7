#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <memory>
#include <vector>

#include <saltus/detail/clock/coarse_clock.hpp>
#include <saltus/laws/clocks.hpp>
#include <saltus/operators/state_space.hpp>

namespace saltus::detail {

/// How finely the clock engine works, from the one tolerance.
struct Fineness {
  double merge_cost;  ///< Components closer than this are merged,
  int components;     ///< and so are any beyond this many.
  int cells;          ///< The parts of a step in which a jump can fall.
  double bin_width;   ///< Of the clock's logarithm.

  /// A short trace is cheap, so it gets up to two more digits than were asked for.
  Fineness(double tolerance, int order, double observations) {
    const double extra =
        std::clamp(std::log10(short_trace / observations), 0.0, most_bonus_digits) -
        std::log10(tolerance) - default_digits;
    merge_cost = default_merge_cost * std::pow(2.0, -extra);
    components = int(std::clamp(components_per_state * std::max(order, 2) * std::pow(2.0, extra),
                                fewest_components, most_components));
    cells = std::max(2, int(std::lround(default_cells + cells_per_digit * extra)));
    bin_width = default_bin_width * std::pow(narrowing_per_digit, -extra);
  }

 private:
  // These are choices that trade time for accuracy: a step costs about components² × branches, and
  // the branches grow as cells / bin_width. docs/accuracy.md says what the tests hold them to.

  /// Below this many observations, each factor of ten buys a digit.
  static constexpr double short_trace = 3000;
  static constexpr double most_bonus_digits = 2;
  /// The defaults below hold for a long trace at the default tolerance, 1e-4. Each further digit
  /// halves the merge cost and doubles the components.
  static constexpr double default_digits = 4;
  static constexpr double default_merge_cost = 0.02;
  static constexpr int components_per_state = 6;
  static constexpr double fewest_components = 6;
  static constexpr double most_components = 128;
  static constexpr double default_cells = 3;
  static constexpr double cells_per_digit = 0.6;
  /// A factor of 3 in a jump's sd, which a bin covers with up to two nodes.
  static constexpr double default_bin_width = 2.2;
  static constexpr double narrowing_per_digit = 1.15;
};

/// The scales against which a clock's values are small or large.
struct Resolution {
  double step;      ///< Typical, between observations.
  double noise_sd;  ///< Typical.
  double range;     ///< A move that the data do not come near.
  double span;      ///< The time over which the engine's own smoothing must stay invisible.
};

/// The state's move over one step, as a mixture of Gaussians about transition·x.
template <int N>
struct Branches {
  struct Branch {
    double probability;
    Factors<N> covariance;
    bool rests;
  };

  SmallMatrix<N> transition;
  std::vector<Branch> all;
};

/// Builds the branches of any step.
///
/// Given its clock the noise is Gaussian, with covariance Σ v_k g(τ_k) g(τ_k)ᵀ over the clock's
/// jumps v_k at uniform times τ_k. For a total c of concentration κ², that random matrix has the
/// mean and variance of c·[κ·g gᵀ at one time + (1 − κ)·the average], and the one time is
/// resolved to a cell of the step.
template <int N>
class Brancher {
 public:
  Brancher(const StateSpace& system, Clock clock, const Resolution& resolution,
           const Fineness& fineness)
      : system_(system),
        clock_(std::move(clock)),
        fineness_(fineness),
        unit_step_(resolution.step) {
    // The diffusion that keeps covariances invertible where nothing else would. Over the whole span
    // it adds this share of the noise's variance, or 3e-4 of its sd.
    constexpr double jitter_share = 1e-7;
    const auto unit_variance = [&](double time) { return system.covariance(time).diagonal[0]; };
    const double unit_clock =
        square(resolution.noise_sd) * resolution.step / unit_variance(resolution.step);
    most_ = unit_clock * square(resolution.range / resolution.noise_sd);
    const std::vector<ClockNode> typical = clock_(resolution.step);
    if (typical.size() > 1)
      jitter_ = jitter_share * square(resolution.noise_sd) / unit_variance(resolution.span);
    least_ = least_resolved(typical, unit_clock);
  }

  std::shared_ptr<const Branches<N>> operator()(double step) {
    auto known = kept_.lower_bound(step * (1 - same_step));
    if (known != kept_.end() && known->first <= step * (1 + same_step)) return known->second;
    auto branches = std::make_shared<const Branches<N>>(build(step));
    if (kept_.size() < most_kept_steps) kept_.emplace(step, branches);
    return branches;
  }

 private:
  /// Bounds the memory where every step differs.
  static constexpr std::size_t most_kept_steps = 64;

  /// Jumps are unresolved below the posterior variance that their own diffusion q leaves. In units
  /// of the clock that moves the signal by one noise sd in a step, that goes as q^(1 − 1/2n). The
  /// threshold sets q in its turn, so this iterates to a fixed point.
  [[nodiscard]] double least_resolved(const std::vector<ClockNode>& typical,
                                      double unit_clock) const {
    // The threshold's share of that variance, for each unit of bin width: 0.11 by default. A
    // choice; less gives more branches.
    constexpr double unresolved_share = 0.05;
    // Keeps the threshold positive for a law with no small jumps.
    constexpr double least_diffusion = 1e-12;
    // Each shrinks the error in the logarithm by 1 − 1/2n or better. The count is fixed, so the
    // result is continuous in the law.
    constexpr int iterations = 12;
    double least = unit_clock;
    for (int iteration = 0; iteration < iterations; ++iteration) {
      double diffusion = 0;
      for (const ClockNode& node : typical)
        diffusion += node.probability * std::min(node.variance, least);
      least = unit_clock * unresolved_share * fineness_.bin_width *
              std::pow(std::clamp(diffusion / unit_clock, least_diffusion, 1.0),
                       1 - 0.5 / system_.order());
    }
    return least;
  }

  /// Clocks are costly, so steps within a third of a percent share one, scaled to their length.
  std::vector<ClockNode> nodes_for(double step) {
    constexpr double rungs_per_octave = 100;  // half a rung is 2^(1/200), or 0.35 %
    const double rung = std::round(rungs_per_octave * std::log2(step / unit_step_));
    const double shared = unit_step_ * std::exp2(rung / rungs_per_octave);
    std::vector<ClockNode>& nodes = clocks_[rung];
    if (nodes.empty()) nodes = coarsened(clock_(shared), least_, most_, fineness_.bin_width);
    return scaled_clock(nodes, step / shared);
  }

  /// The covariance of a unit jump in each of `count` cells.
  [[nodiscard]] std::vector<Factors<N>> cell_covariances(double step, int count) const {
    const double length = step / count;
    const SmallMatrix<N> transition = narrowed<N>(system_.transition(length));
    std::vector<Factors<N>> cells{narrowed<N>(system_.covariance(length))};
    for (double& variance : cells[0].diagonal) variance /= length;
    while (std::ssize(cells) < count)
      cells.push_back(propagated<N>(system_.order(), transition, cells.back(), {}));
    return cells;
  }

  /// More cells where a jump's effect varies more with its time in the step.
  [[nodiscard]] int finest_cell_count(double step) const {
    // In time constants. `cuts_of` leaves no longer a piece just before an observation.
    constexpr double longest_step = 3;
    const double variation =
        std::min(system_.fastest() * step, longest_step) + (system_.order() > 1 ? 1 : 0);
    return std::max(1, int(std::lround(fineness_.cells * std::sqrt(variation))));
  }

  /// Timing matters less for a node that is many jumps, or rare. The thresholds are choices that
  /// save branches.
  [[nodiscard]] int cell_count(double probability, double concentration, int finest) const {
    constexpr double several_jumps = 0.6;  // two equal jumps have ½
    constexpr double many_jumps = 0.03;    // over thirty equal ones, which act as diffusion
    constexpr double rare_share = 0.1;     // of the merge cost
    if (concentration < many_jumps ||
        (concentration < several_jumps && probability < rare_share * fineness_.merge_cost))
      return 1;
    return concentration < several_jumps ? std::min(finest, std::max(2, finest - 1)) : finest;
  }

  Branches<N> build(double step) {
    const int n = system_.order();
    Branches<N> branches{narrowed<N>(system_.transition(step)), {}};
    if (step == 0) {
      branches.all.push_back({1, {}, true});
      return branches;
    }
    const int finest = finest_cell_count(step);
    std::map<int, std::vector<Factors<N>>> cells{{1, cell_covariances(step, 1)}};
    const std::vector<ClockNode> nodes = nodes_for(step);
    for (const auto& [probability, variance, concentration] : nodes) {
      const int count = cell_count(probability, concentration, finest);
      std::vector<Factors<N>>& places = cells[count];
      if (places.empty()) places = cell_covariances(step, count);
      // Averaging over a cell loses 1/count² of the variance between times; κ makes up for it.
      const double kappa =
          count == 1 ? 0 : std::min(1.0, std::sqrt(concentration / (1 - 1.0 / (count * count))));
      for (const Factors<N>& place : places) {
        Factors<N> covariance = cells[1][0];
        for (double& entry : covariance.diagonal) entry *= (1 - kappa) * variance + jitter_ * step;
        for (int j = 0; j < n; ++j)
          add_outer_product<N>(n, covariance, kappa * variance * place.diagonal[j],
                               column_of<N>(n, place, j));
        branches.all.push_back({probability / count, covariance, variance == 0});
      }
    }
    return branches;
  }

  const StateSpace& system_;
  Clock clock_;
  Fineness fineness_;
  double unit_step_, jitter_ = 0, least_ = 0, most_ = 0;
  std::map<double, std::vector<ClockNode>> clocks_;
  std::map<double, std::shared_ptr<const Branches<N>>> kept_;
};

}  // namespace saltus::detail
