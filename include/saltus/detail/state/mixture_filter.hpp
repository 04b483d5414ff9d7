#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <saltus/detail/densities/exponent_analysis.hpp>
#include <saltus/detail/state/mixture_step.hpp>
#include <saltus/model/process.hpp>

namespace saltus::detail {

/// A law and a noise, each as a mixture of Gaussians.
struct MixtureModel {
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

/// Appends nodes for a step. One that is long beside the operator's time constants is cut into
/// pieces that shorten towards its end, where a jump's timing matters most.
inline void append_step(std::vector<FilterNode>& nodes, FilterNode last, const StateSpace& system) {
  // Choices that trade nodes for timing. The last piece, in the fastest time constants:
  constexpr double last_piece = 2;
  // Each earlier piece is this much longer, so their number is logarithmic in the step.
  constexpr double growth = 1.5;
  // Cutting stops at a piece of this many of the slowest time constants: e^−6, or 0.25 %, is left
  // of any jump before it.
  constexpr double forgetting_time = 6;
  const std::size_t first = nodes.size();
  double remaining = last.step;
  for (double piece = last_piece / system.fastest(); remaining > growth * piece; piece *= growth) {
    last.step = piece;
    nodes.push_back(std::exchange(last, FilterNode{0}));
    remaining -= piece;
    if (piece * system.slowest_decay() > forgetting_time) break;
  }
  last.step = remaining;
  nodes.push_back(last);
  std::reverse(nodes.begin() + Index(first), nodes.end());
}

/// The Gaussian-mixture filter on the state, for any law that has a clock.
template <int N>
class MixtureFilter {
 public:
  MixtureFilter(const StateSpace& system, const MixtureModel& model, const Resolution& resolution,
                double tolerance)
      : system_(system),
        model_(model),
        resolution_(resolution),
        fineness_(tolerance, system.order(), resolution.span / resolution.step),
        brancher_(system, model.clock, resolution, fineness_) {}

  /// At rest at 0.
  [[nodiscard]] static Mixture<N> at_rest() { return {{1, {}, {}}}; }

  /// A Gaussian that will be as good as flat after the time `lead`, for data near `value` that
  /// vary by about `size`. Also returns the logarithm of its density there.
  [[nodiscard]] std::pair<Mixture<N>, double> flat(double value, double size, double lead) const {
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
  double advance(MixtureStep<N>& step, const Mixture<N>& mixture, const FilterNode& node) {
    return step.advance(system_.order(), mixture, brancher_(node.step), node.value, model_.noise,
                        node.noise_sd, fineness_);
  }

 private:
  const StateSpace& system_;
  const MixtureModel& model_;
  Resolution resolution_;
  Fineness fineness_;
  Brancher<N> brancher_;
};

}  // namespace saltus::detail
