#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <saltus/detail/numerics/special.hpp>
#include <saltus/detail/sum/moments.hpp>

namespace saltus::detail {

/// A fixed number of Gaussians, told apart by their latest jump, one in each lane. The last state
/// is the size of that jump. Nothing but the constructor allocates.
class Hypotheses {
 public:
  static constexpr int bundles = 2, count = bundles * Lanes::size;
  /// Samples after which a jump is settled: its size is forgotten, and it merges with any other
  /// that is. A step of half a noise sd shows by then.
  static constexpr Index window = 128;
  static constexpr int settled = -1;

  /// The entries of a bundle. The `scale` is that of the noise's variance, and the `memory` the
  /// samples that it rests on. The mean and the covariance are followed by room for a gain.
  enum Entry : std::uint8_t { weight, scale, memory, seen_mean, seen_variance, moments };

  /// A hypothesis's latest move: one jump, or several in quick succession.
  struct Latest {
    int family = settled;  ///< Only moves of one family merge.
    Index row = 0;         ///< Where it likeliest began,
    double share = 1;      ///< and that row's share of the weight.
    double news = 0;       ///< The share that has not been reported.
    Index last = row;      ///< Of its latest jump.
    bool is_return = false;
  };

  /// All the weight is on one Gaussian of `states` states.
  Hypotheses(int states, std::span<const double> start, double first_memory)
      : n_(states),
        length_(moments + 2 * n_ + triangle(n_)),
        lanes_(std::size_t(bundles) * length_, 0.0) {
    for (int b = 0; b < bundles; ++b) {
      std::ranges::copy(start, bundle(b) + moments);
      bundle(b)[scale] = bundle(b)[seen_variance] = 1.0, bundle(b)[memory] = first_memory;
    }
    set(0, weight, 1);
    std::iota(by_age_.begin(), by_age_.end(), 0);
  }

  std::array<Latest, count> latest{};

  [[nodiscard]] Lanes* bundle(int b) { return &lanes_[std::size_t(b) * length_]; }
  [[nodiscard]] const Lanes* bundle(int b) const { return &lanes_[std::size_t(b) * length_]; }
  [[nodiscard]] double get(int k, int entry) const {
    return lane(bundle(k / Lanes::size)[entry], k % Lanes::size);
  }
  void set(int k, int entry, double value) {
    set_lane(bundle(k / Lanes::size)[entry], k % Lanes::size, value);
  }
  void add(int k, int entry, double value) { set(k, entry, get(k, entry) + value); }

  [[nodiscard]] int covariance(int i, int j) const { return moments + n_ + triangle(i) + j; }
  [[nodiscard]] double size(int k) const { return get(k, moments + n_ - 1); }
  [[nodiscard]] double size_variance(int k) const { return get(k, covariance(n_ - 1, n_ - 1)); }

  /// The weighted mean of value(bundle).
  template <std::invocable<const Lanes*> Value>
  [[nodiscard]] double mean_of(const Value& value) const {
    constexpr double least_weight = 1e-30;  // a lost hypothesis may be any distance away
    Lanes sum = 0.0;
    for (int b = 0; b < bundles; ++b)
      sum += if_less(bundle(b)[weight], least_weight, 0.0, bundle(b)[weight] * value(bundle(b)));
    return sum.sum();
  }

  [[nodiscard]] int heaviest() const {
    return std::ranges::max(by_age_, {}, [this](int k) { return get(k, weight); });
  }

  void normalise() {
    const double inverse = 1 / (bundle(0)[weight] + bundle(1)[weight]).sum();
    for (int b = 0; b < bundles; ++b) bundle(b)[weight] = bundle(b)[weight] * inverse;
  }

  /// Frees so many hypotheses by merging others, and makes each a copy of the heaviest, with no
  /// weight. The Gaussian of the whole mixture would hand on the doubts that it is about to lose.
  std::span<const int> renew(int wanted, Index row) {
    for (int k = 0; k < count; ++k) {
      if (latest[k].family != settled && latest[k].row < row - window) settle(k);
    }
    reduce_by(wanted);
    const int parent = heaviest();
    const std::span<const int> fresh = std::span(by_age_).last(wanted);
    for (const int k : fresh) copy(parent, k), latest[k] = latest[parent], latest[k].share = 1;
    return fresh;
  }

  /// Forgets a hypothesis's latest move, which stays in its state.
  void settle(int k) {
    latest[k] = {};
    set(k, moments + n_ - 1, 0);
    for (int j = 0; j < n_; ++j) set(k, covariance(n_ - 1, j), 0);
  }

  /// Makes `child` the `parent`, with its move undone by an impulse into `state`.
  void undo(int parent, int child, int state) {
    copy(parent, child);
    const int last = n_ - 1;
    add(child, moments + state, -size(parent)), set(child, moments + last, -size(parent));
    add(child, covariance(state, state),
        size_variance(parent) - get(parent, covariance(last, state)));
    for (int j = 0; j < last; ++j) {
      const double with_size = get(parent, covariance(last, j));
      add(child, covariance(std::max(state, j), std::min(state, j)), -with_size);
      set(child, covariance(last, j), (j == state ? size_variance(parent) : 0) - with_size);
    }
  }

 private:
  static constexpr int none = -1;

  void copy(int from, int to) {
    for (int entry = scale; entry < moments + n_ + triangle(n_); ++entry)
      set(to, entry, get(from, entry));
  }

  /// About twice the divergence that merging two hypotheses costs, as their latest measurement,
  /// their jump and their noise show it.
  [[nodiscard]] double merging_cost(int a, int b) const {
    constexpr double tiny = 1e-300;  // spares a division of 0 by 0
    const double own = get(a, weight);
    const double other = get(b, weight);
    const auto divergence = [&](double gap, double first, double second) {
      const double wider = std::max(first, second);
      return (square(gap) * wider + square(first - second)) /
             ((own * first + other * second) * wider + tiny);
    };
    return own * other *
           (divergence(get(a, seen_mean) - get(b, seen_mean), get(a, seen_variance),
                       get(b, seen_variance)) +
            divergence(size(a) - size(b), size_variance(a), size_variance(b)) +
            divergence(0, get(a, scale), get(b, scale)));
  }

  /// Each hypothesis may merge into the next older of its family, or be dropped. The cheapest go,
  /// and become the youngest.
  void reduce_by(int wanted) {
    constexpr double dropping_cost =
        20;  // times its weight; a choice, above that of like Gaussians
    std::array<int, count> older{};
    std::array<double, count> cost{};
    const auto price = [&](int k) {
      cost[k] = dropping_cost * get(k, weight);
      if (older[k] != none) cost[k] = std::min(cost[k], merging_cost(older[k], k));
    };
    std::array<int, most_states + 3> youngest{};
    youngest.fill(none);
    for (const int k : by_age_)
      older[k] = std::exchange(youngest[latest[k].family + 1], k), price(k);
    for (int freed = 0; freed < wanted; ++freed) {
      const auto k = int(std::ranges::min_element(cost) - cost.begin());
      const int into = older[k];
      const bool merges = cost[k] < dropping_cost * get(k, weight);
      if (merges) merge(k, into);
      set(k, weight, 0), cost[k] = infinity, older[k] = none;
      if (merges) price(into);
      if (const auto next = int(std::ranges::find(older, k) - older.begin()); next < count)
        older[next] = into, price(next);
      const auto place = std::ranges::find(by_age_, k) - by_age_.begin();
      std::rotate(by_age_.begin() + place, by_age_.begin() + place + 1, by_age_.end());
    }
    normalise();
  }

  void merge(int from, int into) {
    add(into, weight, get(from, weight));
    const double share = get(from, weight) / get(into, weight);
    const auto blend = [&](int entry, double spread = 0) {
      const double gap = get(from, entry) - get(into, entry);
      add(into, entry, share * (gap + (1 - share) * spread));
      return gap;
    };
    blend(scale), blend(memory), blend(seen_variance, square(blend(seen_mean)));
    StateVector<double> gap;
    for (int i = 0; i < n_; ++i) {
      gap[i] = blend(moments + i);
      for (int j = 0; j <= i; ++j) blend(covariance(i, j), gap[i] * gap[j]);
    }
    Latest& kept = latest[into];
    Latest gone = latest[from];
    gone.news = kept.news = std::lerp(kept.news, gone.news, share);
    gone.share *= share, kept.share *= 1 - share;
    if (gone.row == kept.row) gone.share = kept.share += gone.share;
    if (gone.share > kept.share) kept = gone;
  }

  int n_, length_;
  std::vector<Lanes> lanes_;
  std::array<int, count> by_age_{};  // the oldest first
};

}  // namespace saltus::detail
