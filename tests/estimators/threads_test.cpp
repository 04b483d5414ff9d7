#include <thread>

#include "support/common.hpp"

TEST_CASE("Threads may plan FFTs and share an increment", "[fft][threads]") {
  const Increment shared(Stable{0.8, 1}, 1);
  std::array<double, 4> ratios{};
  {
    std::vector<std::jthread> threads;
    threads.reserve(ratios.size());
    for (double& ratio : ratios) {
      threads.emplace_back([&] {
        ratio = Increment(ExponentOnly<Stable>{Stable{0.8, 1}}, 1).density(2) / shared.density(2);
      });
    }
  }
  for (const double ratio : ratios) CHECK_THAT(ratio, WithinRel(1.0, 1e-9));
}

TEST_CASE("Results do not depend on the number of threads", "[threads]") {
  const Process process{CompoundPoisson{0.3, GaussianJumps{2}}};
  VectorXd values = simulate(process, even_times(30000), GaussianNoise{1}, 112).value;
  values[15000] = missing;
  const auto one = mmse(process, values, GaussianNoise{1}, {.quantiles = {0.9}, .jumps = true});
  const auto three =
      mmse(process, values, GaussianNoise{1}, {.quantiles = {0.9}, .jumps = true, .threads = 3});
  CHECK(largest_gap(one.mean, three.mean) + largest_gap(one.quantiles, three.quantiles) +
            largest_gap(one.jump, three.jump) ==
        0);
  CHECK(one.log_likelihood == three.log_likelihood);

  std::vector<VectorXd> traces(60);
  for (Index k = 0; k < 60; ++k) traces[std::size_t(k)] = values.segment(256 * k, 200 + k);
  const auto alone = mmse_batch(process, traces, GaussianNoise{1});
  const auto shared = mmse_batch(process, traces, GaussianNoise{1}, {.threads = 4});
  for (std::size_t k = 0; k < traces.size(); ++k) {
    CHECK(largest_gap(alone[k].mean, shared[k].mean) == 0);
    CHECK(largest_gap(alone[k].mean,
                      mmse(process, traces[k], GaussianNoise{1}, {.tolerance = 1e-7}).mean) < 1e-4);
  }
  traces[41][3] = inf;
  CHECK_THROWS_WITH(mmse_batch(process, traces, GaussianNoise{1}, {.threads = 4}),
                    mentions("trace[41]: value[3]"));
}
