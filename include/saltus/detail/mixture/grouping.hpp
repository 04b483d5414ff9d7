#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <vector>

#include <saltus/detail/numerics/buffer.hpp>
#include <saltus/detail/numerics/lanes.hpp>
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

  /// Twice the symmetrised divergence of two Gaussians, whose variances are `floored`.
  template <Lanewise V>
  static V divergence(const V& gap, const V& a, const V& b) {
    return (gap * gap * (a + b) + (a - b) * (a - b)) / (a * b);
  }
  template <Lanewise V>
  static V floored(const V& variance) {
    constexpr double least_variance = 1e-12;  // of the noise's: rounding is no difference
    return larger(variance, 0.0) + least_variance;
  }
  /// An infinite or undefined cost becomes finite, so that infinity is left to places with no pair.
  template <Lanewise V>
  static V bounded(const V& cost) {
    const V largest = std::numeric_limits<double>::max();
    return if_less(cost, largest, cost, largest);
  }

  /// Starts a list of Gaussians, each of which will be described by so many marginals.
  void reset(int count, int marginals) {
    if (stride_ < count + 2 * Lanes::size) grow(count);
    listed_ = count_ = count, marginals_ = marginals, pending_ = -1, has_costs_ = false;
    for (int k = 0; k < count; ++k) sizes_[k] = 1, previous_[k] = k - 1;
  }

  /// Of Gaussian k, or of eight from there on.
  template <Lanewise V>
  void set_weight(int k, const V& weight) {
    store(weight, &numbers_[k]);
  }
  template <Lanewise V>
  void set_marginal(int k, int which, const V& mean, const V& variance) {
    store(mean, means(which) + k);
    store(floored(variance), variances(which) + k);
  }

  /// Merges until `count` are left and no pair costs less than `negligible`. Returns how many are.
  [[gnu::flatten]] int merge_down_to(int count, double negligible = 0) {
    if (count_ <= count && negligible == 0) return count_;
    if (!std::exchange(has_costs_, true)) {
      double* costs = costs_.room_for(listed_ - 1);
      for (int k = 0; k + 1 < listed_; k += Lanes::size) store(cost<Lanes>(k, k + 1), costs + k);
      costs_.start();
    }
    while (count_ > count || (count_ > 1 && negligible > 0)) {
      if (pending_ >= 0) take_in_merger();
      const auto [least, k] = costs_.least();
      if (count_ <= count && !(least < negligible)) break;
      // A group stays at its first member's place k, so the next one is at k + sizes_[k].
      pending_ = k, absorbed_ = k + sizes_[k];
      sizes_[k] += std::exchange(sizes_[absorbed_], 0);
      --count_;
    }
    return count_;
  }

  /// Gives each Gaussian the number of its group, from `first` on.
  void number_groups(int first, int* groups) const {
    for (int k = 0, group = first - 1; k < listed_; ++k) groups[k] = group += int(sizes_[k] > 0);
  }

 private:
  [[gnu::noinline]] void grow(int count) {
    stride_ = (count / Lanes::size + 3) * Lanes::size;
    numbers_.assign((1 + 2 * most_marginals) * stride_, 1.0);
    sizes_.resize(stride_), previous_.resize(stride_);
  }

  double* means(int which) { return &numbers_[(1 + 2 * which) * stride_]; }
  double* variances(int which) { return means(which) + stride_; }

  template <Lanewise V>
  V cost(int first, int second) {
    V divergence = 0.0;
    for (int which = 0; which < marginals_; ++which) {
      const V gap = load<V>(means(which) + first) - load<V>(means(which) + second);
      const V a = load<V>(variances(which) + first);
      const V b = load<V>(variances(which) + second);
      divergence += Grouping::divergence(gap, a, b);
    }
    const V a = load<V>(&numbers_[first]);
    const V b = load<V>(&numbers_[second]);
    return bounded(divergence * (a * b / (a + b)));
  }

  /// Finds the latest merger's marginals and costs, which only a further merger needs.
  void take_in_merger() {
    const int k = std::exchange(pending_, -1);
    const double share = numbers_[absorbed_] / (numbers_[k] += numbers_[absorbed_]);
    for (int which = 0; which < marginals_; ++which) {
      double* mean = means(which);
      double* variance = variances(which);
      const double gap = mean[absorbed_] - mean[k];
      mean[k] += share * gap;
      variance[k] += share * (variance[absorbed_] - variance[k] + (1 - share) * gap * gap);
    }
    const int next = k + sizes_[k];
    previous_[next] = k;
    if (absorbed_ + 1 < listed_) costs_.set(absorbed_, infinity);
    costs_.set(k, next < listed_ ? cost<double>(k, next) : infinity);
    if (k > 0) costs_.set(previous_[k], cost<double>(previous_[k], k));
  }

  Buffer<double> numbers_;             // the weights, then each marginal's means and variances
  std::vector<int> sizes_, previous_;  // the latter is the place of the group before
  Tournament costs_;                   // of merging each group with the next
  int stride_ = 0, listed_ = 0, count_ = 0, marginals_ = 0, pending_ = -1, absorbed_ = 0;
  bool has_costs_ = false;
};

}  // namespace saltus::detail
