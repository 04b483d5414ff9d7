#include <saltus/detail/sum/grouping.hpp>

#include "support/common.hpp"

namespace {

struct WeightedGaussian {
  double weight, mean, variance;
  int members = 1;
};

/// Merges the cheapest neighbours by the definition, weighing every pair afresh each time.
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
  std::vector<int> sizes;
  sizes.reserve(list.size());
  for (WeightedGaussian& one : list) sizes.push_back(std::exchange(one.members, 1));
  return sizes;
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
      CHECK(std::ranges::equal(grouping.sizes_for(count, 0), merge_greedily(list, count)));
    }
  }
}
