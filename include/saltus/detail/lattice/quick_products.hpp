#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <vector>

#include <saltus/detail/lattice/low_rank.hpp>
#include <saltus/detail/lattice/transition.hpp>

namespace saltus::detail {

/// Shortcuts for the single-precision products of one lattice spacing: low rank where the kernel
/// is smooth, and for uneven steps a cubic between tables of weights, which saves their
/// exponentials. Each is checked against the true weights, and declines where it is not accurate.
///
/// A product is out[k] = Σ in[j]·w(first + k − j + n − 1), with weights scaled by the gain alone.
class QuickProducts {
 public:
  using Transitions = std::function<Transition&(double step)>;

  /// `points_per_sd` is the lattice's density, in noise sds.
  QuickProducts(Transitions transitions, double unit_step, double points_per_sd, double tolerance)
      : transitions_(std::move(transitions)),
        unit_step_(unit_step),
        extent_(tile *
                Index(std::clamp(extent_in_sds * points_per_sd / tile, fewest_tiles, most_tiles))),
        tolerance_(tolerance) {}

  bool may_be_low_rank(Index n, Index m) {
    if (n * m < least_low_rank_size * least_low_rank_size) return false;
    if (!std::exchange(has_chosen_, true)) choose_segments();
    return low_rank_.has_value();
  }

  /// For one of a trace's few distinct steps. False if declined.
  bool at_step(double step, const float* in, Index n, double first, float* out, Index m) {
    if (!may_be_low_rank(n, m) || !within(extent_, first, n + m)) return false;
    std::unique_ptr<Table>& table = by_step_[step];
    if (!table) table = tabulate(step);
    const LowRank::Layout layout = low_rank_->layout(n, m, Index(first) + n - 1);
    if (!suits_low_rank(*table, layout)) return false;
    low_rank_->product(layout, table->blocks.data(), table->spike, in, out);
    return true;
  }

  /// For any positive step. False if declined.
  bool between_steps(double step, const float* in, Index n, double first, float* out, Index m) {
    const double log_step = std::log(step / unit_step_);
    if (!(std::abs(log_step) < largest_log_step)) return false;
    // A coarse grid's few tables stay in the cache, so it is tried first.
    for (StepGrid& grid : grids_) {
      const double position = grid.nodes_per_e_fold * log_step;
      const double below = std::floor(position);
      const Cell& cell = cell_at(grid, Index(below));
      if (!within(cell.extent, first, n + m)) continue;
      blended_product(cell, float(position - below), in, n, first, out, m);
      return true;
    }
    return false;
  }

 private:
  using P = Pack<float>;
  using Shares = std::array<float, 4>;

  /// The tables' extent on either side, and its bounds. Choices: a product that reaches further is
  /// declined, and a larger table costs more to make and to keep. The largest is 32 KiB.
  static constexpr double extent_in_sds = 32, fewest_tiles = 6, most_tiles = 256;
  /// Smaller windows skip the search for segments, since low rank could save little on them.
  static constexpr Index least_low_rank_size = 6 * tile;
  /// Only a bound on the number of cells, which are stored by their index.
  static constexpr double largest_log_step = 150;
  /// Nodes for each e-fold of the step. A cubic's error goes as the interval⁴, so the fine grid is
  /// 256 times as accurate, and holds further into a light tail.
  static constexpr double coarse_density = 16, fine_density = 64;
  /// Shares of the tolerance for the relative error of a weight; all are margins. Segments are
  /// chosen more strictly than they are used, so that they also serve steps near the typical one.
  static constexpr double blend_share = 0.1, low_rank_share = 0.2, segment_choice_share = 0.1;

  struct Table {
    Buffer<float> weights, blocks{};
    float spike = 0;
    std::optional<Index> reach{};  // of the blocks, once they are made
  };

  /// The tables about one interval of log(step), and the offsets at which their cubic holds.
  struct Cell {
    std::array<Table*, 4> tables{};
    Index extent = 0;
  };

  /// An even grid in log(step).
  struct StepGrid {
    double nodes_per_e_fold;
    std::vector<Cell> cells{};
  };

  static bool within(Index extent, double first, Index count) {
    return first >= -double(extent) && first + double(count) <= double(extent);
  }

  std::unique_ptr<Table> tabulate(double step) {
    const auto [values, log_scale] =
        transitions_(step).slice<double>(-double(extent_), 2 * extent_);
    auto table = std::make_unique<Table>(Table{Buffer<float>(2 * extent_)});
    const double scale = std::exp(log_scale);
    for (Index k = 0; k < 2 * extent_; ++k) {
      const double weight = scale * values[k];
      table->weights[k] =
          Range<float>::gain *
          (std::abs(weight) > Range<float>::floor ? float(weight) : Range<float>::floor);
    }
    return table;
  }

  const Cell& cell_at(StepGrid& grid, Index node) {
    const auto slot = std::size_t(node < 0 ? -2 * node - 1 : 2 * node);
    if (slot >= grid.cells.size()) grid.cells.resize(slot + 1);
    Cell& cell = grid.cells[slot];
    if (cell.tables[0] == nullptr) cell = new_cell(node, grid.nodes_per_e_fold);
    return cell;
  }

  Cell new_cell(Index node, double nodes_per_e_fold) {
    Cell cell;
    std::array<const float*, 5> centres{};
    for (Index j = 0; j < 5; ++j) {
      const double step = unit_step_ * std::exp(double(node - 1 + j) / nodes_per_e_fold);
      std::unique_ptr<Table>& table = by_step_[step];
      if (!table) table = tabulate(step);
      if (j < 4) cell.tables[j] = table.get();
      centres[j] = &table->weights[extent_];
    }
    // A kernel so wide that the floor is near its peak is left to products with their own scale.
    constexpr float least_peak = 1e-6F;  // leaves 18 of the 24 decades above the floor
    // Mid-cell, a cubic errs by (3/2 · 1/2)² / 4! of the fourth difference.
    constexpr double error_per_difference = 3.0 / 128;
    if (centres[1][0] < least_peak * Range<float>::gain) return cell;
    for (Index& k = cell.extent; k < extent_; ++k) {
      const float fourth_difference =
          centres[0][k] + centres[4][k] + 6 * centres[2][k] - 4 * (centres[1][k] + centres[3][k]);
      // The core's weights change sign, so there a neighbour may set the scale.
      const float size =
          std::abs(centres[1][k]) + (k < Cardinal::reach ? std::abs(centres[1][k + 1]) : 0);
      if (!(error_per_difference * std::abs(fourth_difference) <= blend_share * tolerance_ * size))
        break;
    }
    return cell;
  }

  static void mix(const Cell& cell, const Shares& shares, Buffer<float> Table::* part, Index first,
                  Index count, float* out) {
    const auto from = [&](int j) { return (cell.tables[j]->*part).data() + first; };
    const std::array parts{from(0), from(1), from(2), from(3)};
    const std::array<P, 4> packs{shares[0], shares[1], shares[2], shares[3]};
    for (Index k = 0; k < count; k += P::size) {
      (multiply_add(packs[0], P::load(parts[0] + k), packs[1] * P::load(parts[1] + k)) +
       multiply_add(packs[2], P::load(parts[2] + k), packs[3] * P::load(parts[3] + k)))
          .store(out + k);
    }
  }

  void blended_product(const Cell& cell, float t, const float* in, Index n, double first,
                       float* out, Index m) {
    const Shares shares{t * (t - 1) * (t - 2) * (-1.F / 6), (t + 1) * (t - 1) * (t - 2) * 0.5F,
                        (t + 1) * t * (t - 2) * -0.5F, (t + 1) * t * (t - 1) * (1.F / 6)};
    if (may_be_low_rank(n, m) &&
        blend_in_low_rank(cell, shares, low_rank_->layout(n, m, Index(first) + n - 1), in, out)) {
      return;
    }
    float* weights = make_room(blend_, n + m);
    mix(cell, shares, &Table::weights, extent_ + Index(first), n + m, weights);
    toeplitz_product(in, n, weights, out, m);
  }

  bool blend_in_low_rank(const Cell& cell, const Shares& shares, const LowRank::Layout& layout,
                         const float* in, float* out) {
    float spike = 0;
    for (int j = 0; j < 4; ++j) {
      if (!suits_low_rank(*cell.tables[j], layout)) return false;
      spike += shares[j] * cell.tables[j]->spike;
    }
    blended_blocks_.resize(cell.tables[0]->blocks.size(), 0);
    const Index count = (layout.inputs + layout.outputs) * LowRank::rank;
    for (Index b = 0; b < LowRank::rank; ++b) {
      const Index first = b * low_rank_->row_size() + low_rank_->place_of(layout.least_apart());
      mix(cell, shares, &Table::blocks, first, count, &blended_blocks_[first]);
    }
    low_rank_->product(layout, blended_blocks_.data(), spike, in, out);
    return true;
  }

  /// The weights with the spike taken out of the central one.
  [[nodiscard]] Buffer<float> smooth_part(const Table& table) const {
    Buffer<float> smooth = table.weights;
    float* s = &smooth[extent_];
    // The even polynomial of degree 6 through s(1) … s(4), at 0.
    s[0] = 1.6F * s[1] - 0.8F * s[2] + (8 * s[3] - s[4]) / 35;
    return smooth;
  }

  bool suits_low_rank(Table& table, const LowRank::Layout& layout) {
    if (!table.reach) {
      const Buffer<float> smooth = smooth_part(table);
      table.reach = low_rank_->reach(&smooth[extent_], low_rank_share * tolerance_);
      table.blocks = low_rank_->blocks_of(&smooth[extent_]);
      table.spike = table.weights[extent_] - smooth[extent_];
    }
    return std::max(-layout.least_apart(), layout.most_apart()) <= *table.reach &&
           LowRank::pays(layout);
  }

  /// The longest segments that serve the typical step over half the extent.
  void choose_segments() {
    const Buffer<float> smooth = smooth_part(*tabulate(unit_step_));
    constexpr Index fewest_segments = 4;  // in the extent, so that half of it holds two
    for (Index length = tile; fewest_segments * length <= extent_; length += tile) {
      LowRank candidate(length, extent_);
      if (2 * (candidate.reach(&smooth[extent_], segment_choice_share * tolerance_) + 1) * length <
          extent_)
        break;
      low_rank_ = std::move(candidate);
    }
  }

  Transitions transitions_;
  double unit_step_;
  Index extent_;  // tables hold the offsets −extent … extent − 1
  double tolerance_;
  std::map<double, std::unique_ptr<Table>> by_step_;
  std::array<StepGrid, 2> grids_{{{coarse_density}, {fine_density}}};
  bool has_chosen_ = false;
  std::optional<LowRank> low_rank_;
  Buffer<float> blend_, blended_blocks_;
};

}  // namespace saltus::detail
