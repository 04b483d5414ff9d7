#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <saltus/detail/clock/step.hpp>
#include <saltus/detail/densities/exponent_analysis.hpp>
#include <saltus/detail/kalman/long_steps.hpp>
#include <saltus/model/process.hpp>

namespace saltus::detail {

/// A law and a noise, each as a mixture of Gaussians.
struct ClockModel {
  Clock clock;
  Tail tail;
  std::vector<NoiseNode> noise;  ///< In units of a sample's noise level.
};

/// One step of the filter, and what is seen at its end.
struct FilterNode {
  double step;
  double value = not_a_number, noise_sd = 1;
  Index point = -1;  ///< On the timeline; −1 for a node that only subdivides a step.
};

/// Appends a node for each piece of a step.
inline void append_step(std::vector<FilterNode>& nodes, double step, const StateSpace& system) {
  for (const double cut : cuts_of(step, system)) nodes.push_back({std::exchange(step, cut) - cut});
  nodes.push_back({step});
}

/// The Gaussian-mixture filter on the state, for any law that has a clock.
template <int N>
class ClockFilter {
 public:
  ClockFilter(const StateSpace& system, const ClockModel& model, const Resolution& resolution,
              double tolerance)
      : system_(system),
        model_(model),
        resolution_(resolution),
        fineness_(tolerance, system.order(), resolution.span / resolution.step),
        brancher_(system, model.clock, resolution, fineness_) {}

  /// At rest at 0.
  [[nodiscard]] static GaussianSum<N> at_rest() { return {{1, {}, {}}}; }

  /// A Gaussian that will be as good as flat after the time `lead`, for data near `value` that
  /// vary by about `size`. Also returns the logarithm of its density there.
  [[nodiscard]] std::pair<GaussianSum<N>, double> flat(double value, double size,
                                                       double lead) const {
    // In sizes. The prior's precision is then 1e-10 of the data's, and factored covariances take
    // such a width without cancellation.
    constexpr double flat_width = 1e5;
    const int n = system_.order();
    Component<N> wide{1, {value}, {}};
    double sd = flat_width * size;
    double log_density = 0;
    for (int k = 0; k < n; ++k, sd *= 1 / resolution_.step + system_.fastest()) {
      wide.covariance.diagonal[k] = sd * sd;
      log_density += log_normal_density(0, sd * sd);
    }
    const SmallMatrix<N> back = narrowed<N>(system_.transition(-lead));
    return {{{1, times<N>(n, back, wide.mean), propagated<N>(n, back, wide.covariance, {})}},
            log_density};
  }

  /// Returns the log density of the node's observation.
  double advance(ClockStep<N>& step, const GaussianSum<N>& mixture, const FilterNode& node) {
    return step.advance(system_.order(), mixture, brancher_(node.step), node.value, model_.noise,
                        node.noise_sd, fineness_);
  }

 private:
  const StateSpace& system_;
  const ClockModel& model_;
  Resolution resolution_;
  Fineness fineness_;
  Brancher<N> brancher_;
};

}  // namespace saltus::detail
