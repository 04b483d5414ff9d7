#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <memory>
#include <optional>
#include <unordered_map>
#include <vector>

#include <saltus/detail/lattice/quick_products.hpp>

namespace saltus::detail {

/// The transitions of one lattice spacing, built as they are needed.
///
/// A trace with few distinct steps gets a kernel for each. Any other step is interpolated between
/// kernels on a grid in log(step), which is halved where its high differences are not small.
class KernelSet {
 public:
  struct Source {
    const LevyModel& model;
    std::vector<double> exact_steps;  ///< Ascending.
    double unit_step, unit_sd;
    double tolerance;
    std::map<double, LogDensityTable> densities;
  };

  KernelSet(Source& source, double spacing, bool positive, double direction = 1)
      : source_(source),
        spacing_(spacing),
        direction_(direction),
        positive_(positive),
        exact_(source.exact_steps.size()),
        quick_([this](double step) -> Transition& { return (*this)(step); }, source.unit_step,
               source.unit_sd / spacing, source.tolerance) {}
  KernelSet(const KernelSet&) = delete;
  KernelSet& operator=(const KernelSet&) = delete;
  ~KernelSet() = default;

  /// Valid until the next call.
  Transition& operator()(double step) {
    if (step != last_step_) last_ = &find(step);
    last_step_ = step;
    return *last_;
  }

  /// The transitions that carry a message back in time.
  KernelSet& backwards() {
    if (!source_.model.is_asymmetric()) return *this;
    if (!mirror_) mirror_ = std::make_unique<KernelSet>(source_, spacing_, positive_, -direction_);
    return *mirror_;
  }

  /// Tries the shortcuts of QuickProducts, whose checks assume a symmetric law.
  bool quick_product(double step, const float* in, Index n, double first, float* out, Index m) {
    if (source_.model.is_asymmetric()) return false;
    if (source_.exact_steps.empty()) return quick_.between_steps(step, in, n, first, out, m);
    if (!quick_.may_be_low_rank(n, m)) return false;
    const auto match = exact_match(step);
    return match != source_.exact_steps.end() && quick_.at_step(*match, in, n, first, out, m);
  }

 private:
  static constexpr int nodes = Transition::nodes;
  /// The node at which a cell's own interval begins, so that it is the middle one.
  static constexpr int lower_node = nodes / 2 - 1;
  /// Of the grid in log(step). A log weight in a Gaussian tail goes as 1/step, and its seventh
  /// difference is then 0.125⁷ = 5e-7 of itself.
  static constexpr double coarsest_interval = 0.125;
  /// Each halving divides that difference by 128. A cell still rough after these is used as it is.
  static constexpr int most_halvings = 4;
  /// The offsets at which a cell is checked, on either side. A choice: four times the core's reach.
  static constexpr int checked = 64;

  struct Cell {
    std::array<Kernel*, nodes> kernels{};
    bool smooth = true;
  };

  [[nodiscard]] std::vector<double>::const_iterator exact_match(double step) const {
    const std::vector<double>& steps = source_.exact_steps;
    const auto match = std::ranges::lower_bound(steps, step * (1 - same_step));
    return match != steps.end() && *match <= step * (1 + same_step) ? match : steps.end();
  }

  Transition& find(double step) {
    if (step == 0) return identity_;
    const std::vector<double>& steps = source_.exact_steps;
    const auto match = exact_match(step);
    if (match == steps.end()) return interpolate(step);
    std::optional<Transition>& transition = exact_[std::size_t(match - steps.begin())];
    if (!transition) transition.emplace(kernel(*match));
    return *transition;
  }

  Kernel& kernel(double step) {
    if (const auto known = kernels_.find(step); known != kernels_.end()) return known->second;
    auto density = source_.densities.find(step);
    if (density == source_.densities.end()) {
      density =
          source_.densities.emplace(step, source_.model.increment(step).tabulated().log_density)
              .first;
    }
    // A margin: aliasing errs the same way at every step, and a posterior spans many steps.
    constexpr double aliasing_share = 1e-3;
    return kernels_
        .try_emplace(step, source_.model, density->second, step, spacing_,
                     aliasing_share * source_.tolerance, positive_, direction_)
        .first->second;
  }

  Transition& interpolate(double step) {
    double position = std::log(step / source_.unit_step) / coarsest_interval;
    for (int depth = 0;; ++depth, position *= 2) {
      const double index = std::floor(position);
      const Cell& cell = cell_at(depth, int(index));
      if (cell.smooth || depth == most_halvings) {
        blended_.blend(cell.kernels, lagrange_shares(position - index + lower_node));
        return blended_;
      }
    }
  }

  static constexpr std::array<double, nodes> seventh_difference{-1, 7, -21, 35, -35, 21, -7, 1};

  /// The weights of the nodes 0 … 7 for the value at x.
  static std::array<double, nodes> lagrange_shares(double x) {
    std::array<double, nodes> shares = seventh_difference;
    double before = 1.0 / 5040;  // 1/7!
    double after = 1;
    for (std::size_t j = 0; j < nodes; ++j) {
      shares[j] *= before;
      before *= x - double(j);
      shares[nodes - 1 - j] *= after;
      after *= x - double(nodes - 1 - j);
    }
    return shares;
  }

  const Cell& cell_at(int depth, int index) {
    const auto [entry, is_new] = cells_.try_emplace(index * (most_halvings + 1) + depth);
    Cell& cell = entry->second;
    if (!is_new) return cell;
    for (std::size_t j = 0; j < nodes; ++j) {
      const double log_step = std::ldexp(coarsest_interval * (index - lower_node + int(j)), -depth);
      cell.kernels[j] = &kernel(source_.unit_step * std::exp(log_step));
    }
    cell.smooth =
        is_smooth(cell, 1) && (!source_.model.is_asymmetric() || is_smooth(cell, -checked));
    return cell;
  }

  /// Whether interpolation holds the log weights at the offsets from `first` on.
  [[nodiscard]] bool is_smooth(const Cell& cell, double first) const {
    // The error is taken as the last term of Newton's series: mid-cell, 5/2048 of the difference.
    constexpr double error_per_difference = 2e-3;
    // Two choices: the share of the tolerance that interpolation gets, and the depth of log weight
    // beyond which that grows in proportion, since so small a weight seldom matters.
    constexpr double tolerance_share = 0.1;
    constexpr double tail_depth = 10;
    std::array<double, checked> difference{};
    for (std::size_t j = 0; j < nodes; ++j) {
      const double* logs = cell.kernels[j]->log_samples(first, checked);
      for (Index k = 0; k < checked; ++k) difference[k] += seventh_difference[j] * logs[k];
    }
    const double* logs = cell.kernels[lower_node]->log_samples(first, checked);
    for (Index k = 0; k < checked; ++k) {
      const double error = error_per_difference * std::abs(difference[k]);
      if (error > tolerance_share * source_.tolerance * std::max(1.0, -logs[k] / tail_depth))
        return false;
    }
    return true;
  }

  Source& source_;
  double spacing_, direction_;
  bool positive_;
  std::map<double, Kernel> kernels_;
  std::vector<std::optional<Transition>> exact_;
  std::unordered_map<int, Cell> cells_;
  Kernel no_step_;
  Transition identity_{no_step_}, blended_;
  double last_step_ = -1;
  Transition* last_ = nullptr;
  QuickProducts quick_;
  std::unique_ptr<KernelSet> mirror_;
};

/// The kernel sets of one law, by spacing. Not for use from several threads.
class KernelBank {
 public:
  KernelBank(const LevyModel& model, std::vector<double> exact_steps, double unit_step,
             double unit_sd, double tolerance)
      : source_{model, std::move(exact_steps), unit_step, unit_sd, tolerance, {}} {}
  KernelBank(const KernelBank&) = delete;
  KernelBank& operator=(const KernelBank&) = delete;
  ~KernelBank() = default;

  [[nodiscard]] const LevyModel& model() const { return source_.model; }

  KernelSet& at(double spacing, bool positive = false) {
    return sets_.try_emplace({spacing, positive}, source_, spacing, positive).first->second;
  }

 private:
  KernelSet::Source source_;
  std::map<std::pair<double, bool>, KernelSet> sets_;
};

}  // namespace saltus::detail
