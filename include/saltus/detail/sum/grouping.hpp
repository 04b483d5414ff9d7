#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <vector>

#include <saltus/detail/numerics/special.hpp>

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
    if (std::ssize(items_) < count) items_.resize(count), sizes_.resize(count);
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
    std::fill_n(sizes_.begin(), count_, 1);
    if (count_ <= count && negligible == 0) return std::span(sizes_).first(count_);
    for (int k = 0; k + 1 < count_; ++k) items_[k].cost = cost(items_[k], items_[k + 1]);
    while (count_ > 1) {
      int k = 0;
      for (int j = 1; j + 1 < count_; ++j) k = items_[j].cost < items_[k].cost ? j : k;
      if (count_ <= count && !(items_[k].cost < negligible)) break;
      merge(items_[k], items_[k + 1]);
      sizes_[k] += sizes_[k + 1];
      --count_;
      for (int j = k + 1; j < count_; ++j) items_[j] = items_[j + 1], sizes_[j] = sizes_[j + 1];
      if (count_ <= count && negligible == 0) break;
      if (k > 0) items_[k - 1].cost = cost(items_[k - 1], items_[k]);
      if (k + 1 < count_) items_[k].cost = cost(items_[k], items_[k + 1]);
    }
    return std::span(sizes_).first(count_);
  }

 private:
  static constexpr double least_variance = 1e-12;  // of the noise's: rounding is no difference

  struct Marginal {
    double mean, variance, precision;
  };
  struct Item {
    double weight;
    double cost;  // of merging it with the next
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
  std::vector<int> sizes_;
  int count_ = 0, marginals_ = 0;
};

}  // namespace saltus::detail
