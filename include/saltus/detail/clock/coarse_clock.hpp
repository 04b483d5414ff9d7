#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <map>
#include <type_traits>
#include <utility>
#include <vector>

#include <saltus/detail/numerics/special.hpp>
#include <saltus/laws/law.hpp>

namespace saltus::detail {

/// A law's clock over any step.
using Clock = std::function<std::vector<ClockNode>(double)>;

/// Lighter nodes are dropped. It is some fifty ulps of the total, 1; a margin.
inline constexpr double least_clock_mass = 1e-14;

/// Collects nodes, and replaces them by the one or two that keep the first three moments of the
/// clock's square root: a Gauss rule.
class ClockBin {
 public:
  void add(const ClockNode& node, double share) {
    if (moments_[0] == 0) unit_ = node.variance;
    const double x = std::sqrt(node.variance / unit_) - 1;
    double term = share * node.probability;
    concentration_[0] += term * node.concentration;
    concentration_[1] += term * node.concentration * x;
    for (double& moment : moments_) moment += std::exchange(term, term * x);
  }

  void emit(std::vector<ClockNode>& nodes) const {
    const double mass = moments_[0];
    if (!(mass > least_clock_mass)) return;
    const double mean = moments_[1] / mass;
    const double variance = std::max(0.0, moments_[2] / mass - mean * mean);
    const double concentration = concentration_[0] / mass;
    if (variance < narrow_bin * square(1 + mean)) {
      nodes.push_back({mass, unit_ * (square(1 + mean) + variance), concentration});
      return;
    }
    const double skew = (moments_[3] / mass - mean * (3 * variance + mean * mean)) / variance;
    const double half_gap = std::sqrt(0.25 * skew * skew + variance);
    const double trend = (concentration_[1] / mass - concentration * mean) / variance;
    for (const double sign : {-1, 1}) {
      const double offset = 0.5 * skew + sign * half_gap;
      nodes.push_back({mass * (0.5 - sign * 0.25 * skew / half_gap),
                       unit_ * square(1 + mean + offset),
                       std::clamp(concentration + trend * offset, 0.0, 1.0)});
    }
  }

 private:
  /// One node serves if the root's variance over its squared mean is below this: sds within about
  /// 9 %, whose mixture has an excess kurtosis under 12 × 0.008 ≈ 0.1. The level is a choice.
  static constexpr double narrow_bin = 0.008;

  double unit_ = 1;
  std::array<double, 4> moments_{};
  std::array<double, 2> concentration_{};
};

/// A few nodes for many. Variances below `least` act like steady diffusion and become one node;
/// those above `most` are clipped; the rest are binned, `width` apart in their logarithm. Rest,
/// and a single jump of fixed variance, are kept as they are. Bins overlap a little, so that the
/// result is continuous in the law's parameters.
inline std::vector<ClockNode> coarsened(const std::vector<ClockNode>& fine, double least,
                                        double most, double width) {
  // A node passes from one bin to the next over a quarter of a width; a choice.
  constexpr double crossover_slope = 4;
  std::vector<ClockNode> nodes;
  ClockNode steady{0, 0, 0};
  std::map<int, ClockBin> bins;
  for (ClockNode node : fine) {
    if (node.variance == 0 || node.concentration == 1 || fine.size() == 1) {
      if (node.probability > least_clock_mass) nodes.push_back(node);
      continue;
    }
    node.variance = std::min(node.variance, most);
    const double place = std::max(-0.5, (std::log(node.variance) - std::log(least)) / width);
    const double edge = std::round(place);
    const double above = std::clamp(0.5 + crossover_slope * (place - edge), 0.0, 1.0);
    if (above > 0) bins[int(edge)].add(node, above);
    if (above < 1 && edge > 0) {
      bins[int(edge) - 1].add(node, 1 - above);
    } else {
      steady.probability += (1 - above) * node.probability;
      steady.variance += (1 - above) * node.probability * node.variance;
    }
  }
  if (steady.probability > least_clock_mass)
    nodes.push_back({steady.probability, steady.variance / steady.probability, 0});
  for (const auto& [index, bin] : bins) bin.emit(nodes);
  double total = 0;
  for (const ClockNode& node : nodes) total += node.probability;
  for (ClockNode& node : nodes) node.probability /= total;
  return nodes;
}

/// Fewer nodes, with nothing lumped or clipped; the bins are set by the likeliest moving node.
inline std::vector<ClockNode> thinned(const std::vector<ClockNode>& fine) {
  constexpr double least_share = 1e-15;  // of that node's variance: a few ulps
  constexpr double bin_width = 1;  // under half of the width that `Fineness` bins to by default
  const auto likelihood = [](const ClockNode& node) {
    return node.variance > 0 ? node.probability : 0;
  };
  return coarsened(fine, least_share * std::ranges::max(fine, {}, likelihood).variance, infinity,
                   bin_width);
}

template <class L>
constexpr bool has_clock() {
  if constexpr (Superposition<L>) {
    return has_clock<std::remove_cvref_t<decltype(std::declval<L>().first())>>() &&
           has_clock<std::remove_cvref_t<decltype(std::declval<L>().second())>>();
  } else {
    return HasClock<L>;
  }
}

/// Independent clocks add.
template <Law L>
Clock clock_of(const L& law) {
  static_assert(has_clock<L>(),
                "operators other than D need the law's clock(step); see docs/extending.md");
  if constexpr (Superposition<L>) {
    return [first = clock_of(law.first()), second = clock_of(law.second())](double step) {
      const std::vector<ClockNode> others = thinned(second(step));
      std::vector<ClockNode> sums;
      for (const ClockNode& a : thinned(first(step))) {
        for (const ClockNode& b : others) {
          const double total = a.variance + b.variance;
          const auto part = [&](const ClockNode& node) {
            return total > 0 ? node.concentration * square(node.variance / total) : 0;
          };
          sums.push_back({a.probability * b.probability, total, part(a) + part(b)});
        }
      }
      return sums;
    };
  } else {
    return [law](double step) { return law.clock(step); };
  }
}

}  // namespace saltus::detail
