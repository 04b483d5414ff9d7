// saltus-bench SAMPLES [--benchmark_filter=NAME]: whole library calls on a simulated path, on one
// thread unless a name says otherwise. given.py makes the tables of docs/performance.md from them.
#include <benchmark/benchmark.h>

#include <algorithm>
#include <chrono>
#include <iostream>
#include <span>
#include <string>
#include <utility>

#include <saltus/saltus.hpp>

namespace speed {

using namespace saltus;
using Eigen::Index;
using Eigen::VectorXd;

const GaussianNoise unit_noise{1};
const CompoundPoisson rare_steps{0.02, GaussianJumps{3}};
const Process kinks{CompoundPoisson{0.02, GaussianJumps{0.5}}, Derivative<2>{}};

class Suite {
 public:
  explicit Suite(Index samples) : samples_(samples) {}

  /// The posterior's mean and sd: alone, with the 95 % band, and at uneven times.
  template <class S, class N = GaussianNoise>
  void add_posterior(const std::string& name, const S& signal, const N& noise = unit_noise) const {
    add("moments/" + name, signal, noise,
        [=](const Simulation& path) { return mmse(signal, path.value, noise, {.parts = false}); });
    add("band/" + name, signal, noise, [=](const Simulation& path) {
      return mmse(signal, path.value, noise, {.quantiles = {0.025, 0.975}, .parts = false});
    });
    add(
        "uneven/" + name, signal, noise,
        [=](const Simulation& path) {
          return mmse(signal, Observations{path.time, path.value}, noise, {.parts = false});
        },
        true);
  }

  /// Those, and the fit, for L = D.
  template <Law L>
  void add_law(const std::string& name, const L& law) const {
    const Process process{law};
    add_posterior(name, process);
    add("fit/" + name, process, unit_noise,
        [=](const Simulation& path) { return fit(process, path.value); });
  }

  /// Steps on a drift in correlated noise, which has 3 states; with a cycle it has 7.
  void add_sums() const {
    const CorrelatedNoise red{Poles{-0.2}, 0.7, GaussianNoise{0.7}};
    const auto line = Process{CompoundPoisson{0.004, GaussianJumps{6}}} + drift(0.01);
    add_posterior("drift", line, red);
    add_posterior("cycle", line + cycle(365.25, 2), red);
  }

  void add_point_estimates() const {
    const Process steps{CompoundPoisson{0.5}};
    const auto add_penalty = [&](const std::string& name, const auto& penalty) {
      add("point/" + name, steps, unit_noise,
          [=](const Simulation& path) { return penalised(penalty, path.value, 2); });
    };
    add_penalty("quadratic", Quadratic{});
    add_penalty("tv", TotalVariation{});
    add_penalty("log", Logarithmic{});
    add("point/trend", kinks, unit_noise, [](const Simulation& path) {
      return penalised(Regulariser{TotalVariation{}, Derivative<2>{}}, path.value, 40);
    });
    const Process stable{Stable{1.5, 1}};
    add("point/map", stable, unit_noise,
        [=](const Simulation& path) { return map(stable, path.value, unit_noise); });
  }

  void add_threads_and_batches() const {
    const Process process{Cauchy{1}};
    for (const int threads : {1, 2}) {
      add("trace/" + std::to_string(threads), process, unit_noise, [=](const Simulation& path) {
        return mmse(process, path.value, unit_noise, {.threads = threads});
      });
      add("batch/" + std::to_string(threads), process, unit_noise, [=](const Simulation& path) {
        constexpr Index length = 250;
        std::vector<std::span<const double>> traces;
        for (Index first = 0; first < path.value.size(); first += length)
          traces.emplace_back(&path.value[first], std::min(length, path.value.size() - first));
        return mmse_batch(process, traces, unit_noise, {.threads = threads});
      });
    }
  }

  /// The filter for rare steps, on such steps and on a signal that never leaves its start.
  void add_live(const std::string& name, Start start) const {
    const auto follow = [=](const Simulation& path) {
      Filter live(Process{rare_steps, Derivative<1>{}, start}, unit_noise);
      std::optional<Filtered> latest;
      for (const double value : path.value) latest = live.push(value);
      return latest;
    };
    add("live/" + name, Process{rare_steps}, unit_noise, follow);
    add("resting/" + name, Process{CompoundPoisson{1e-12}}, unit_noise, follow);
  }

  /// A bounded filter for rare steps, and a watcher on steps that are rarer still: alone, and on a
  /// drift and a cycle in correlated noise.
  void add_pushes() const {
    add_pushes("pushes/bounded", Process{rare_steps}, unit_noise,
               [] { return BoundedFilter(Process{rare_steps}, unit_noise); });
    const Process steps{CompoundPoisson{0.002, GaussianJumps{5}}};
    add_pushes("pushes/watcher", steps, unit_noise, [] { return Watcher(); });
    add_pushes("pushes/background", steps + drift(0.01) + Cycle{50, {{1, 4, 0}}},
               CorrelatedNoise{Poles{-0.2}, 0.7, GaussianNoise{0.7}}, [] { return Watcher(); });
  }

 private:
  /// Times each push of what make() gives, and counts their mean, 99.9th percentile and longest.
  template <class S, class N, std::invocable Make>
  void add_pushes(const std::string& name, const S& signal, const N& noise,
                  const Make& make) const {
    benchmark::RegisterBenchmark(name.c_str(), [=, samples = samples_](benchmark::State& state) {
      VectorXd seconds = simulate(signal, even_times(samples), noise, 2).value;
      for ([[maybe_unused]] auto run : state) {
        auto live = make();
        auto before = std::chrono::steady_clock::now();
        for (double& value : seconds) {
          benchmark::DoNotOptimize(live.push(value));
          const auto after = std::chrono::steady_clock::now();
          value = std::chrono::duration<double>(after - std::exchange(before, after)).count();
        }
      }
      std::sort(seconds.begin(), seconds.end());
      state.counters = {{"mean", seconds.mean()},
                        {"rare", seconds[samples - 1 - samples / 1000]},
                        {"longest", seconds[samples - 1]}};
    })->Iterations(1);
  }

  /// Registers `call(path)`. Uneven times are those of a Poisson process of rate 1.
  template <class S, class N, std::invocable<const Simulation&> Call>
  void add(const std::string& name, const S& signal, const N& noise, const Call& call,
           bool uneven = false) const {
    benchmark::RegisterBenchmark(name.c_str(), [=, samples = samples_](benchmark::State& state) {
      VectorXd times = even_times(samples);
      Random random(1);
      for (Index i = 1; uneven && i < times.size(); ++i)
        times[i] = times[i - 1] + std::exponential_distribution<>{}(random);
      const Simulation path = simulate(signal, times, noise, 2);
      for ([[maybe_unused]] auto run : state) benchmark::DoNotOptimize(call(path));
    })->UseRealTime();
  }

  Index samples_;
};

}  // namespace speed

int main(int argc, char** argv) try {
  benchmark::Initialize(&argc, argv);
  const speed::Suite suite(argc > 1 ? std::stol(argv[1]) : 100'000);
  suite.add_law("gaussian", saltus::Gaussian{1});
  suite.add_law("cauchy", saltus::Cauchy{1});
  suite.add_law("stable", saltus::Stable{1.5, 1});
  suite.add_law("vg", saltus::VarianceGamma{0.3, 1});
  suite.add_law("frequent", saltus::CompoundPoisson{0.5});
  suite.add_law("rare", speed::rare_steps);
  suite.add_posterior("kinks", speed::kinks);
  suite.add_sums();
  suite.add_point_estimates();
  suite.add_threads_and_batches();
  suite.add_live("free", saltus::Start::free);
  suite.add_live("zero", saltus::Start::zero);
  suite.add_pushes();
  benchmark::RunSpecifiedBenchmarks();
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
