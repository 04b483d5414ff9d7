#include <saltus/detail/mixture/bundle_merging.hpp>

#include "support/common.hpp"

namespace {

struct WeightedGaussian {
  double weight, mean, variance;
  int members = 1;
};

/// Merges the cheapest neighbours by the definition, weighing every pair afresh each time.
/// Returns the group of each of the first Gaussians.
std::vector<int> merge_greedily(std::vector<WeightedGaussian>& list, int count) {
  const auto cost = [](const WeightedGaussian& a, const WeightedGaussian& b) {
    const double gap = a.mean - b.mean;
    return ((a.variance + gap * gap) / b.variance + (b.variance + gap * gap) / a.variance - 2) /
           (1 / a.weight + 1 / b.weight);
  };
  while (std::ssize(list) > count) {
    std::size_t k = 0;
    for (std::size_t j = 1; j + 1 < list.size(); ++j)
      k = cost(list[j], list[j + 1]) < cost(list[k], list[k + 1]) ? j : k;
    const WeightedGaussian a = list[k];
    const WeightedGaussian b = list[k + 1];
    const double weight = a.weight + b.weight;
    const double mean = (a.weight * a.mean + b.weight * b.mean) / weight;
    const double second =
        a.weight * (a.variance + a.mean * a.mean) + b.weight * (b.variance + b.mean * b.mean);
    list[k] = {weight, mean, second / weight - mean * mean, a.members + b.members};
    list.erase(list.begin() + Index(k) + 1);
  }
  std::vector<int> groups;
  for (int k = 0; k < count; ++k) groups.insert(groups.end(), list[k].members, k);
  return groups;
}

}  // namespace

TEST_CASE("Hypotheses are grouped as by the plain greedy rule", "[sums]") {
  Random random(61);
  std::lognormal_distribution<> positive;
  detail::Grouping grouping;
  for (const int length : {700, 2, 3, 12, 65, 66, 97}) {
    std::vector<WeightedGaussian> list;
    grouping.reset(length, 1);
    for (int k = 0; k < length; ++k) {
      list.push_back({positive(random), 3 * positive(random), 0.4 * positive(random)});
      grouping.set_weight(k, list[k].weight);
      grouping.set_marginal(k, 0, list[k].mean, list[k].variance);
    }
    for (const int count : {length, length / 3 + 1, length / 20 + 1, 1}) {
      CAPTURE(length, count);
      std::vector<int> groups(length);
      CHECK(grouping.merge_down_to(count) == count);
      grouping.number_groups(0, groups.data());
      CHECK(groups == merge_greedily(list, count));
    }
  }
}

TEST_CASE("One bundle is merged as by the plain greedy rule", "[sums]") {
  Random random(62);
  std::lognormal_distribution<> positive;
  const detail::Form value = detail::form_of(0);
  const std::array forms{&value};
  std::vector<WeightedGaussian> list;
  list.reserve(8);
  std::array<detail::Lanes, 4> rows{0.0, 0.0, 0.0, 0.0};
  for (int k = 0; k < 8; ++k) {
    list.push_back({positive(random), 3 * positive(random), 0.4 * positive(random)});
    set_lane(rows[0], k, list[k].weight), set_lane(rows[1], k, list[k].mean);
    set_lane(rows[2], k, list[k].variance);
  }
  std::array<detail::Lanes, 4> shares = rows;
  std::array<detail::Lanes, 4> all = rows;
  shares[0] = rows[0] / rows[0].sum();
  detail::merge_all<1>(1, shares.data(), 7, all.data());
  for (int count = 8; count > 1; --count) {
    detail::merge_cheapest_pair<1>(1, count, forms, rows.data(), rows.data());
    merge_greedily(list, count - 1);
    for (int k = 0; k < count - 1; ++k) {
      CHECK_THAT(lane(rows[0], k), WithinRel(list[k].weight, 1e-12));
      CHECK_THAT(lane(rows[1], k), WithinRel(list[k].mean, 1e-12));
      CHECK_THAT(lane(rows[2], k), WithinRel(list[k].variance, 1e-12));
    }
  }
  CHECK_THAT(lane(all[1], 7), WithinRel(list[0].mean, 1e-12));
  CHECK_THAT(lane(all[2], 7), WithinRel(list[0].variance, 1e-12));
}
