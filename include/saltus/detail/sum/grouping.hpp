#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include <saltus/detail/numerics/special.hpp>

namespace saltus::detail {

/// Decides which neighbours in a list of weighted Gaussians to merge, from a few of their
/// marginals. The cost of a pair is their symmetrised divergence times their harmonic weight
/// (Kitagawa's).
class Grouping {
 public:
  void clear() { items_.clear(); }

  void add(double weight) {
    items_.emplace_back().weight = weight;
    marginals_ = 0;
  }

  /// One more marginal of the latest Gaussian; each must get the same ones.
  void describe(double mean, double variance) {
    if (marginals_ == most_marginals) return;
    variance = std::max(variance, 0.0) + least_variance;
    items_.back().marginals[marginals_++] = {mean, variance, 1 / variance};
  }

  /// Merges until `count` are left and no pair costs less than `negligible`. Returns how many of
  /// those left by the previous call are in each group.
  const std::vector<int>& sizes_for(int count, double negligible) {
    costs_.clear();
    for (std::size_t k = 1; k < items_.size(); ++k)
      costs_.push_back(cost(items_[k - 1], items_[k]));
    sizes_.assign(items_.size(), 1);
    places_.resize(items_.size());
    for (int k = 0; int& place : places_) place = k++;
    while (!costs_.empty()) {
      const Index k = std::ranges::min_element(costs_) - costs_.begin();
      if (std::ssize(sizes_) <= count && !(costs_[k] < negligible)) break;
      merge(items_[places_[k]], items_[places_[k + 1]]);
      sizes_[k] += sizes_[k + 1];
      sizes_.erase(sizes_.begin() + k + 1);
      places_.erase(places_.begin() + k + 1);
      costs_.erase(costs_.begin() + k);
      if (k > 0) costs_[k - 1] = cost(items_[places_[k - 1]], items_[places_[k]]);
      if (k < std::ssize(costs_)) costs_[k] = cost(items_[places_[k]], items_[places_[k + 1]]);
    }
    for (int k = 0; const int place : places_) items_[k++] = items_[place];
    items_.resize(places_.size());
    return sizes_;
  }

 private:
  static constexpr int most_marginals = 3;
  static constexpr double least_variance = 1e-12;  // of the noise's: rounding is no difference

  struct Marginal {
    double mean, variance, precision;
  };
  struct Item {
    double weight;
    std::array<Marginal, most_marginals> marginals;
  };

  [[nodiscard]] double cost(const Item& first, const Item& second) const {
    double divergence = 0;
    for (int k = 0; k < marginals_; ++k) {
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
    for (int k = 0; k < marginals_; ++k) {
      Marginal& a = first.marginals[k];
      const double gap = second.marginals[k].mean - a.mean;
      a.mean += share * gap;
      a.variance += share * (second.marginals[k].variance - a.variance + (1 - share) * gap * gap);
      a.precision = 1 / a.variance;
    }
  }

  std::vector<Item> items_;
  int marginals_ = 0;
  std::vector<double> costs_;
  std::vector<int> sizes_, places_;
};

}  // namespace saltus::detail
