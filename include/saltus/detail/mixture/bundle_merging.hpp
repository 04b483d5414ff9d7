#pragma once

#include <algorithm>
#include <array>
#include <cstring>
#include <span>

#include <saltus/detail/mixture/grouping.hpp>
#include <saltus/detail/sum/moments.hpp>

/// What `Grouping` and `Pool` do, for hypotheses that fit in one bundle. A step of the filter waits
/// for its merging, which is here four times as quick: every pair is merged while their costs are
/// compared, and nothing leaves the lanes.
namespace saltus::detail {

inline Lanes lane_numbers() {
  return by_lane<Lanes>([](int k) { return double(k); });
}

/// Each lane's neighbour. The last gets the first of whatever follows `row`.
inline Lanes next_lanes(const Lanes* row) {
  Lanes shifted;
  std::memcpy(static_cast<void*>(&shifted), reinterpret_cast<const char*>(row) + sizeof(double),
              sizeof shifted);
  return shifted;
}

/// Merges the cheapest two neighbours among `count` hypotheses, which are compared on `forms`, and
/// closes the gap. One more row must follow theirs. Returns the first of the two.
template <int N>
int merge_cheapest_pair(int n, int count, std::span<const Form* const> forms, const Lanes* rows,
                        Lanes* out) {
  n = size_of<N>(n);
  std::array<Lanes, 1 + capacity<N> + triangle(capacity<N>)> next;
  for (int row = 0; row <= n + triangle(n); ++row) next[row] = next_lanes(rows + row);
  const Lanes weight = rows[0] + next[0];
  const Lanes share = next[0] / weight;
  Lanes divergence = 0.0;
  for (const Form* form : forms) {
    divergence +=
        Grouping::divergence(inner(n, rows + 1, form->data()) - inner(n, &next[1], form->data()),
                             Grouping::floored(quadratic<N>(n, rows + 1 + n, form->data())),
                             Grouping::floored(quadratic<N>(n, &next[1 + n], form->data())));
  }
  const Lanes place = lane_numbers();
  const Lanes cost =
      if_less(place, count - 1, Grouping::bounded(divergence * (rows[0] * share)), infinity);
  const double first = if_less(cost.least(), cost, count, place).least();
  const auto choose = [&](int row, const Lanes& merged) {
    out[row] = if_less(place, first, rows[row], if_less(first, place, next[row], merged));
  };
  const Lanes kept = rows[0] / weight;
  SmallVector<N, Lanes> gap;
  choose(0, weight);
  repeat<N>(0, n, [&](int i) {
    gap[i] = next[1 + i] - rows[1 + i];
    choose(1 + i, kept * rows[1 + i] + share * next[1 + i]);
    repeat<N>(0, i + 1, [&](int j) {
      const int row = 1 + n + triangle(i) + j;
      choose(row, kept * (rows[row] + share * gap[i] * gap[j]) + share * next[row]);
    });
  });
  return int(first);
}

/// Puts the merger of a whole bundle, whose weights total 1, in the lanes of `out` from `first` on.
template <int N>
void merge_all(int n, const Lanes* rows, int first, Lanes* out) {
  n = size_of<N>(n);
  const auto put = [&](int row, double value) {
    out[row] = if_less(lane_numbers(), first, out[row], value);
  };
  SmallVector<N, Lanes> gap;
  put(0, 1);
  repeat<N>(0, n, [&](int i) {
    const double mean = (rows[0] * rows[1 + i]).sum();
    put(1 + i, mean);
    gap[i] = rows[1 + i] - mean;
    repeat<N>(0, i + 1, [&](int j) {
      const int row = 1 + n + triangle(i) + j;
      put(row, (rows[0] * (rows[row] + gap[i] * gap[j])).sum());
    });
  });
}

}  // namespace saltus::detail
