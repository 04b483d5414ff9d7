#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <span>

#include <saltus/detail/numerics/bundles.hpp>
#include <saltus/detail/sum/moments.hpp>

namespace saltus::detail {

/// Sums over the items that go into one bundle of results. Each item goes into one result for each
/// of so many `Roles`. Its first row is its weight, which is 0 in a spare lane.
template <Lanewise T, int Roles>
class Pool {
 public:
  /// `targets` give each item's results. `room` is overwritten.
  Pool(const Bundles<T>& items, const std::array<const int*, Roles>& targets, int bundle,
       Buffer<int>& room)
      : items_(items), targets_(targets), bundle_(bundle), chosen_(&first_bundle, 1) {
    if (items.bundles() == 1) return;
    make_room(room, items.bundles() + 1);
    int count = 0;
    for (int b = 0; b < items.bundles(); ++b) {
      int hits = 0;
      for (const int* target : targets) {
        for (int j = 0; j < width; ++j)
          hits += int(unsigned(target[b * width + j] - bundle * width) < width);
      }
      room[count] = b, count += int(hits > 0);
    }
    chosen_ = std::span(room).first(count);
  }

  [[nodiscard]] Lanes total(int row) const {
    Lanes sum = 0.0;
    for_each<1>([&](const Item& item, const Lanes& mask) { sum += mask * item[row]; });
    return sum;
  }

  /// Of items whose weight is followed by a vector and a packed matrix: the total weight; the mean
  /// of the vectors; and that of the matrices, plus `Spread` times the covariance of the vectors.
  /// With a spread of 1 these are the moments of a mixture.
  template <int N, int Spread>
  void match(int n, Lanes* __restrict out) const {
    constexpr double least_total = 1e-300;  // an empty result is 0
    n = size_of<N>(n);
    if (width == 1 ? chosen_.size() == 1 : items_.size() == 1) {
      const Item only = items_.item(chosen_[0] * width);
      out[0] = total(0);
      for (int row = 1; row <= n + triangle(n); ++row) out[row] = only[row];
      return;
    }
    Lanes weight = 0.0;
    SmallVector<N, Lanes> mean;
    repeat<N>(0, n, [&](int i) { mean[i] = 0.0; });
    for_each<N>([&](const Item& item, const Lanes& mask) {
      const Lanes own = mask * item[0];
      weight += own;
      repeat<N>(0, n, [&](int i) { mean[i] += own * item[1 + i]; });
    });
    const Lanes inverse = 1.0 / larger(weight, least_total);
    repeat<N>(0, n, [&](int i) { mean[i] = mean[i] * inverse; });

    std::array<Lanes, triangle(std::max(N, 1))> in_registers;
    Lanes* const matrix = N > 0 ? in_registers.data() : out + 1 + n;
    for_triangle<N>(n, [&](int, int, int place) { matrix[place] = 0.0; });
    for_each<N>([&](const Item& item, const Lanes& mask) {
      const Lanes own = mask * item[0] * inverse;
      SmallVector<N, Lanes> gap;
      repeat<N>(0, n, [&](int i) {
        gap[i] = item[1 + i] - mean[i];
        repeat<N>(0, i + 1, [&](int j) {
          const int place = triangle(i) + j;
          const Lanes entry = item[1 + n + place];
          matrix[place] += own * (Spread > 0 ? entry + gap[i] * gap[j] : entry - gap[i] * gap[j]);
        });
      });
    });
    out[0] = weight;
    repeat<N>(0, n, [&](int i) { out[1 + i] = mean[i]; });
    if constexpr (N > 0)
      for_triangle<N>(n, [&](int, int, int place) { out[1 + n + place] = matrix[place]; });
  }

 private:
  using Item = typename Bundles<T>::Item;
  static constexpr int width = Bundles<T>::width;
  static constexpr int first_bundle = 0;

  /// Calls visit(item, mask), where the mask is 1 in the lanes of its results. It is unrolled for a
  /// fixed size N.
  template <int N, std::invocable<const Item&, const Lanes&> Visit>
  void for_each(const Visit& visit) const {
    for (const int b : chosen_) {
      const int used = N < 0 ? std::min(width, items_.size() - b * width) : width;
      repeat<(N < 0 ? -width : width)>(0, used, [&](int j) {
        Lanes mask = 1.0;
        if constexpr (width > 1) {
          mask = Bundles<T>::lanes_of(targets_[0][b * width + j], bundle_);
          if constexpr (Roles > 1)
            mask = larger(mask, Bundles<T>::lanes_of(targets_[1][b * width + j], bundle_));
        }
        visit(items_.item(b, j), mask);
      });
    }
  }

  const Bundles<T>& items_;
  std::array<const int*, Roles> targets_;
  int bundle_;
  std::span<const int> chosen_;  // the items' bundles that have any such item
};

}  // namespace saltus::detail
