#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <span>
#include <vector>

#include <saltus/detail/numerics/special.hpp>
#include <saltus/detail/numerics/tournament.hpp>

namespace saltus::detail {

/// Decides which neighbours in a list of weighted Gaussians to merge, from a few of their
/// marginals. The cost of a pair is their symmetrised divergence times their harmonic weight
/// (Kitagawa's).
class Grouping {
 public:
  /// The signal and two more. Each adds to the cost of every comparison; a choice.
  static constexpr int most_marginals = 3;

  /// Starts a list of Gaussians, each of which will be described by so many marginals.
  void reset(int count, int marginals) {
    if (std::ssize(items_) < count)
      items_.resize(count), sizes_.resize(count), previous_.resize(count);
    count_ = count, marginals_ = marginals;
  }

  void set_weight(int k, double weight) { items_[k].weight = weight; }
  void set_marginal(int k, int which, double mean, double variance) {
    variance = std::max(variance, 0.0) + least_variance;
    items_[k].marginals[which] = {mean, variance, 1 / variance};
  }

  /// Merges until `count` are left and no pair costs less than `negligible`. Returns how many of
  /// those left by the previous call are in each group.
  std::span<const int> sizes_for(int count, double negligible) {
    const int listed = count_;
    std::fill_n(sizes_.begin(), listed, 1);
    if (listed <= count && negligible == 0) return std::span(sizes_).first(listed);
    // A group stays at its first member's place k, so the next one is at k + sizes_[k].
    const auto pair_cost = [&](int k, int next) {
      return std::min(largest_cost, cost(items_[k], items_[next]));
    };
    costs_.start(listed - 1, [&](int k) { return previous_[k + 1] = k, pair_cost(k, k + 1); });
    while (count_ > 1) {
      const auto [least, k] = costs_.least();
      if (count_ <= count && !(least < negligible)) break;
      const int absorbed = k + sizes_[k];
      merge(items_[k], items_[absorbed]);
      sizes_[k] += sizes_[absorbed];
      if (--count_ <= count && negligible == 0) break;
      const int next = k + sizes_[k];
      if (next < listed) previous_[next] = k;
      if (absorbed + 1 < listed) costs_.set(absorbed, infinity);
      costs_.set(k, next < listed ? pair_cost(k, next) : infinity);
      if (k > 0) costs_.set(previous_[k], pair_cost(previous_[k], k));
    }
    for (int group = 1, k = sizes_[0]; k < listed; k += sizes_[group++])
      items_[group] = items_[k], sizes_[group] = sizes_[k];
    return std::span(sizes_).first(count_);
  }

 private:
  static constexpr double least_variance = 1e-12;  // of the noise's: rounding is no difference
  /// Stands for an infinite or undefined cost, so that infinity is left to places with no pair.
  static constexpr double largest_cost = std::numeric_limits<double>::max();

  struct Marginal {
    double mean, variance, precision;
  };
  struct Item {
    double weight;
    std::array<Marginal, most_marginals> marginals;
  };

  [[nodiscard]] double cost(const Item& first, const Item& second) const {
    double divergence = 0;
    for (int k = 0; k < most_marginals && k < marginals_; ++k) {
      const Marginal& a = first.marginals[k];
      const Marginal& b = second.marginals[k];
      divergence += square(a.mean - b.mean) * (a.precision + b.precision) +
                    square(a.variance - b.variance) * a.precision * b.precision;
    }
    return divergence * first.weight * second.weight / (first.weight + second.weight);
  }

  void merge(Item& first, const Item& second) const {
    first.weight += second.weight;
    const double share = second.weight / first.weight;
    for (int k = 0; k < most_marginals && k < marginals_; ++k) {
      Marginal& a = first.marginals[k];
      const double gap = second.marginals[k].mean - a.mean;
      a.mean += share * gap;
      a.variance += share * (second.marginals[k].variance - a.variance + (1 - share) * gap * gap);
      a.precision = 1 / a.variance;
    }
  }

  std::vector<Item> items_;
  std::vector<int> sizes_, previous_;  // the latter is the place of the group before
  Tournament costs_;                   // of merging each group with the next
  int count_ = 0, marginals_ = 0;
};

}  // namespace saltus::detail
