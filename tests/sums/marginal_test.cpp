#include <numeric>

#include "support/common.hpp"

TEST_CASE("The lanes' exponential is the library's", "[sums]") {
  for (int k = -990; k <= 990; ++k) {
    const double x = 0.707 * k;
    CHECK_THAT(lane(exp_of(detail::Lanes(x)), 5), WithinRel(std::exp(x), 1e-12));
  }
}

TEST_CASE("A mixture's quantile has its probability, from any guess", "[sums]") {
  Random random(63);
  std::normal_distribution<> normal;
  for (int trial = 0; trial < 200; ++trial) {
    std::vector<double> weights(1 + trial % 13);
    for (double& weight : weights) weight = std::exp(3 * normal(random));
    const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
    detail::MixtureMarginal marginal;
    for (const double weight : weights)
      marginal.add(weight / total, 40 + 7 * normal(random), std::exp(4 * normal(random)));
    marginal.sum_up();
    for (const double probability : {1e-5, 0.025, 0.5, 0.9}) {
      const double x = marginal.quantile(probability, 40 + 30 * normal(random));
      double below = 0;
      for (const auto& [weight, mean, variance] : marginal.parts())
        below += 0.5 * weight * std::erfc((mean - x) / std::sqrt(2 * variance));
      CHECK_THAT(below, WithinRel(probability, 1e-4));
    }
  }
}

TEST_CASE("A quantile that falls on an atom is its place", "[sums]") {
  detail::MixtureMarginal marginal;
  marginal.add(0.9, 3, 0), marginal.add(0.1, 5, 16);
  marginal.sum_up();
  CHECK_THAT(marginal.quantile(0.3), WithinAbs(3, 1e-6));
  CHECK_THAT(marginal.quantile(0.95), WithinAbs(5, 1e-4));
}
