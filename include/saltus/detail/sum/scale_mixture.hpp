#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>
#include <vector>

#include <saltus/detail/numerics/lanes.hpp>
#include <saltus/detail/numerics/special.hpp>
#include <saltus/laws/law.hpp>

namespace saltus::detail {

/// One Gaussian of a scale mixture.
template <Lanewise T>
struct Scale {
  T probability = 0.0, variance = 0.0;
  bool is_jump = false;
  T mean = 0.0;
  double concentration = 0;  ///< See `ClockNode`; of the first lane.
};

/// The Gaussian with a mixture's mean and variance.
template <Lanewise T>
Scale<T> pooled(const std::vector<Scale<T>>& scales) {
  Scale<T> all{1.0};
  for (const Scale<T>& scale : scales) all.mean += scale.probability * scale.mean;
  for (const Scale<T>& scale : scales) {
    const T gap = scale.mean - all.mean;
    all.variance += scale.probability * (scale.variance + gap * gap);
  }
  return all;
}

/// 1 or −1 if every move has that sign, by at least five sds; otherwise 0.
inline int direction_of(const std::vector<MixtureNode>& nodes) {
  constexpr double least_sds = 5;  // a Gaussian then has 3e-7 of its mass on the other side
  for (const int sign : {1, -1}) {
    const auto agrees = [sign](const MixtureNode& node) {
      return sign * node.mean >= least_sds * std::sqrt(node.variance);
    };
    if (std::ranges::all_of(nodes, agrees)) return sign;
  }
  return 0;
}

struct Coarseness {
  int most_scales;    ///< Beside the atom at 0.
  double tolerance;   ///< Scales merge while that loses fewer nats than this for each move.
  double resolution;  ///< Variances well below it look alike.
  double largest;     ///< Variances are clipped to it.
  /// Merging goes by what the law expects, and so cuts a heavy tail short. Up to this much of it
  /// stays a further scale, for the value that is far out all the same.
  double far_tail = 0;
};

/// A few Gaussians that stand for a law's clock or its asymmetric mixture, given for each lane.
///
/// Nodes are spread over a grid in the logarithm of the variance or of the mean, and neighbouring
/// cells are merged, cheapest first. The first lane decides for all, so the result is smooth across
/// the lanes.
template <Lanewise T>
class ScaleMixture {
 public:
  template <std::copyable Node>
  ScaleMixture(const std::vector<std::vector<Node>>& lanes, const Coarseness& coarseness)
      : coarseness_(coarseness), has_means_(std::same_as<Node, MixtureNode>) {
    std::map<int, Cell> grid;
    for (int k = 0; k < lane_count<T>; ++k) {
      for (const Node& node : lanes[k]) spread(node, k, grid);
    }
    for (const auto& [place, cell] : grid) {
      if (cells_.empty() || (cell.mass[0] > negligible && cells_.back().mass[0] > negligible))
        cells_.emplace_back();
      cells_.back().absorb(cell);
    }
    Cell tail;
    for (; cells_.size() > 1 && tail.mass[0] + cells_.back().mass[0] < coarseness.far_tail;
         cells_.pop_back())
      tail.absorb(cells_.back());
    while (merge_cheapest()) {
    }
    if (tail.mass[0] == 0) return;
    constexpr double apart = 16;  // times the variance; a choice
    if (tail.variance() > apart * cells_.back().variance()) cells_.emplace_back();
    cells_.back().absorb(tail);
  }

  /// In order of variance or of mean; the first is the atom, if there is one.
  [[nodiscard]] std::vector<Scale<T>> scales() const {
    Cell all = atom_;
    for (const Cell& cell : cells_) all.absorb(cell);
    std::vector<Scale<T>> result;
    const auto add = [&](const Cell& cell) {
      result.push_back({by_lane<T>([&](int k) { return cell.mass[k] / all.mass[k]; }),
                        by_lane<T>([&](int k) { return cell.variance(k); }), cell.moment[0] > 0,
                        by_lane<T>([&](int k) { return cell.mean(k); }),
                        cell.concentration / cell.mass[0]});
    };
    if (atom_.mass[0] > 0) add(atom_);
    std::ranges::for_each(cells_, add);
    return result;
  }

 private:
  /// Two Gaussians this far apart in log variance differ from their merger by about 1e-4 nats.
  static constexpr double grid_spacing = 0.3;
  static constexpr double negligible = 1e-15;  // a few ulps of the total mass

  struct Cell {
    std::array<double, lane_count<T>> mass{}, shift{}, moment{};
    double concentration = 0;  // times the first lane's mass

    void absorb(const Cell& other) {
      for (int k = 0; k < lane_count<T>; ++k)
        mass[k] += other.mass[k], shift[k] += other.shift[k], moment[k] += other.moment[k];
      concentration += other.concentration;
    }
    [[nodiscard]] double mean(int k) const { return mass[k] > 0 ? shift[k] / mass[k] : 0; }
    [[nodiscard]] double variance(int k = 0) const {
      return mass[k] > 0 ? std::max(0.0, moment[k] / mass[k] - square(mean(k))) : 0;
    }
  };

  void spread(const ClockNode& node, int k, std::map<int, Cell>& grid) {
    const double variance = std::min(node.variance, coarseness_.largest);
    add_at(std::log1p(variance / coarseness_.resolution), {node.probability, 0, variance},
           node.concentration, k, grid);
  }

  void spread(const MixtureNode& node, int k, std::map<int, Cell>& grid) {
    const double size = std::sqrt((square(node.mean) + node.variance) / coarseness_.largest);
    const double shrink = 1 / std::max(1.0, size);
    add_at(std::asinh(shrink * node.mean / std::sqrt(coarseness_.resolution)),
           {node.probability, shrink * node.mean, square(shrink) * node.variance}, 0, k, grid);
  }

  void add_at(double position, const MixtureNode& node, double concentration, int k,
              std::map<int, Cell>& grid) {
    if (node.variance == 0 && node.mean == 0) {
      atom_.mass[k] += node.probability;
      return;
    }
    const double place = position / grid_spacing;
    for (const int index : {int(std::floor(place)), int(std::floor(place)) + 1}) {
      const double mass = node.probability * (1 - std::abs(place - index));
      Cell& cell = grid[index];
      cell.mass[k] += mass;
      cell.shift[k] += mass * node.mean;
      cell.moment[k] += mass * (node.variance + square(node.mean));
      if (k == 0) cell.concentration += mass * concentration;
    }
  }

  /// Runnalls' bound on the divergence. It is tight for distant scales, but quadratic in their
  /// distance where the divergence is quartic, which the last factor mends.
  [[nodiscard]] double cost(const Cell& a, const Cell& b) const {
    // The squared distance at which the bound is halved. The limit for two near scales of equal
    // mass would give 16/3; this is a choice of that order.
    constexpr double crossover = 8;
    Cell both = a;
    both.absorb(b);
    const auto log_width = [&](const Cell& cell) {
      return std::log(cell.variance() + coarseness_.resolution);
    };
    const double distance = square(log_width(a) - log_width(b));
    const double bound =
        both.mass[0] * log_width(both) - a.mass[0] * log_width(a) - b.mass[0] * log_width(b);
    return has_means_ ? 0.5 * bound : 0.5 * bound * distance / (distance + crossover);
  }

  bool merge_cheapest() {
    double least = infinity;
    double moving = 0;
    Index best = 0;
    for (Index k = 0; k < std::ssize(cells_); ++k) {
      moving += cells_[k].mass[0];
      if (k == 0) continue;
      if (const double loss = cost(cells_[k - 1], cells_[k]); loss < least) least = loss, best = k;
    }
    if (best == 0 ||
        (std::ssize(cells_) <= coarseness_.most_scales && least > coarseness_.tolerance * moving))
      return false;
    cells_[best - 1].absorb(cells_[best]);
    cells_.erase(cells_.begin() + best);
    return true;
  }

  Coarseness coarseness_;
  bool has_means_;
  Cell atom_;
  std::vector<Cell> cells_;
};

}  // namespace saltus::detail
