#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <memory>
#include <vector>

#include <saltus/detail/state/coarse_clock.hpp>
#include <saltus/laws/clocks.hpp>
#include <saltus/operators/state_space.hpp>

namespace saltus::detail {

/// How finely the Gaussian-sum engine works, from the one tolerance.
struct Fineness {
  double merge_cost;  ///< Components closer than this are merged,
  int components;     ///< and so are any beyond this many.
  int cells;          ///< The parts of a step in which a jump can fall.
  double bin_width;   ///< Of the clock's logarithm.

  /// A short trace is cheap, so it gets up to two more digits than were asked for.
  Fineness(double tolerance, int order, double observations) {
    const double extra =
        std::clamp(std::log10(3000 / observations), 0.0, 2.0) - std::log10(tolerance) - 4;
    merge_cost = 0.02 * std::pow(2.0, -extra);
    components = int(std::clamp(6 * std::max(order, 2) * std::pow(2.0, extra), 6.0, 128.0));
    cells = std::max(2, int(std::lround(3 + 0.6 * extra)));
    bin_width = 2.2 * std::pow(1.15, -extra);
  }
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
    const auto reach = [&](double time) { return system.covariance(time).diagonal[0]; };
    const double unit_clock =
        square(resolution.noise_sd) * resolution.step / reach(resolution.step);
    most_ = unit_clock * square(resolution.range / resolution.noise_sd);
    // Jumps are unresolved below the posterior variance that their own diffusion leaves.
    const std::vector<ClockNode> typical = clock_(resolution.step);
    // A trace of diffusion keeps covariances invertible where nothing else would.
    if (typical.size() > 1)
      trace_diffusion_ = 1e-7 * square(resolution.noise_sd) / reach(resolution.span);
    least_ = unit_clock;
    for (int iteration = 0; iteration < 12; ++iteration) {
      double diffusion = 0;
      for (const ClockNode& node : typical)
        diffusion += node.probability * std::min(node.variance, least_);
      least_ = unit_clock * 0.05 * fineness.bin_width *
               std::pow(std::clamp(diffusion / unit_clock, 1e-12, 1.0), 1 - 0.5 / system.order());
    }
  }

  std::shared_ptr<const Branches<N>> operator()(double step) {
    auto known = kept_.lower_bound(step * (1 - same_step));
    if (known != kept_.end() && known->first <= step * (1 + same_step)) return known->second;
    auto branches = std::make_shared<const Branches<N>>(build(step));
    if (kept_.size() < 64) kept_.emplace(step, branches);
    return branches;
  }

 private:
  /// Clocks are costly, so steps within a third of a percent share one, scaled to their length.
  std::vector<ClockNode> nodes_for(double step) {
    const double rung = std::round(100 * std::log2(step / unit_step_));
    const double shared = unit_step_ * std::exp2(rung / 100);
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

  Branches<N> build(double step) {
    const int n = system_.order();
    Branches<N> branches{narrowed<N>(system_.transition(step)), {}};
    if (step == 0) {
      branches.all.push_back({1, {}, true});
      return branches;
    }
    const double variation = std::min(system_.fastest() * step, 3.0) + (n > 1 ? 1 : 0);
    const int finest = std::max(1, int(std::lround(fineness_.cells * std::sqrt(variation))));
    std::map<int, std::vector<Factors<N>>> cells{{1, cell_covariances(step, 1)}};
    const std::vector<ClockNode> nodes = nodes_for(step);
    for (const auto& [probability, variance, concentration] : nodes) {
      int count = concentration < 0.6 ? std::min(finest, std::max(2, finest - 1)) : finest;
      if (concentration < 0.03 || (concentration < 0.6 && probability < 0.1 * fineness_.merge_cost))
        count = 1;
      std::vector<Factors<N>>& places = cells[count];
      if (places.empty()) places = cell_covariances(step, count);
      // Averaging over a cell loses 1/count² of the variance between times; κ makes up for it.
      const double focus =
          count == 1 ? 0 : std::min(1.0, std::sqrt(concentration / (1 - 1.0 / (count * count))));
      for (const Factors<N>& place : places) {
        Factors<N> covariance = cells[1][0];
        for (double& entry : covariance.diagonal)
          entry *= (1 - focus) * variance + trace_diffusion_ * step;
        for (int j = 0; j < n; ++j)
          add_outer_product<N>(n, covariance, focus * variance * place.diagonal[j],
                               column_of<N>(n, place, j));
        branches.all.push_back({probability / count, covariance, variance == 0});
      }
    }
    return branches;
  }

  const StateSpace& system_;
  Clock clock_;
  Fineness fineness_;
  double unit_step_, trace_diffusion_ = 0, least_ = 0, most_ = 0;
  std::map<double, std::vector<ClockNode>> clocks_;
  std::map<double, std::shared_ptr<const Branches<N>>> kept_;
};

}  // namespace saltus::detail
