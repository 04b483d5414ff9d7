// Whole library calls on one thread, unless a name says otherwise. compare.py sets them beside
// peers.
#include <benchmark/benchmark.h>

#include <cmath>
#include <functional>
#include <string>

#include <saltus/saltus.hpp>

namespace speed {

using namespace saltus;
using Eigen::Index;
using Eigen::VectorXd;

const GaussianNoise unit_noise{1};

/// Registers `call(path)` on simulated paths of the given lengths.
template <Law L, Operator O, std::invocable<const Simulation&> Call>
void add(const std::string& name, const Process<L, O>& process, const Call& call,
         const std::vector<Index>& lengths = {1'000'000}, bool uneven = false) {
  auto* entry = benchmark::RegisterBenchmark(name.c_str(), [=](benchmark::State& state) {
    VectorXd times = even_times(state.range(0));
    Random random(1);
    for (Index i = 1; uneven && i < times.size(); ++i)
      times[i] = times[i - 1] + std::exponential_distribution<>{}(random);
    const Simulation path = simulate(process, times, unit_noise, 2);
    for ([[maybe_unused]] auto run : state) benchmark::DoNotOptimize(call(path));
  });
  for (const Index length : lengths) entry->Arg(length);
  entry->UseRealTime();
}

const std::vector<Index> growing{100'000, 1'000'000, 10'000'000};

template <Law L>
void add_mmse(const std::string& name, const L& law,
              const std::vector<Index>& lengths = {1'000'000}) {
  const Process process{law};
  add(
      "mmse/" + name, process,
      [=](const Simulation& path) { return mmse(process, path.value, unit_noise); }, lengths);
  add("quantiles/" + name, process, [=](const Simulation& path) {
    return mmse(process, path.value, unit_noise, {.quantiles = {0.025, 0.975}, .jumps = true});
  });
  add(
      "uneven/" + name, process,
      [=](const Simulation& path) {
        return mmse(process, Observations{path.time, path.value}, unit_noise);
      },
      {1'000'000}, true);
  add("fit/" + name, process, [=](const Simulation& path) { return fit(process, path.value); });
}

void add_all() {
  add_mmse("cauchy", Cauchy{1}, growing);
  add_mmse("laplace", Laplace{1});
  add_mmse("poisson", CompoundPoisson{0.6});
  add_mmse("rare", CompoundPoisson{0.02, GaussianJumps{3}});
  add_mmse("stable", Stable{1.5, 1});
  add_mmse("vg", VarianceGamma{0.3, 1});

  const Process steps{CompoundPoisson{0.6}};
  add(
      "penalised/quadratic", steps,
      [](const Simulation& path) { return penalised(Quadratic{}, path.value, 2); }, growing);
  add(
      "penalised/tv", steps,
      [](const Simulation& path) { return penalised(TotalVariation{}, path.value, 2); }, growing);
  add(
      "penalised/log", steps,
      [](const Simulation& path) { return penalised(Logarithmic{}, path.value, 2); }, growing);
  const Process stable{Stable{1.5, 1}};
  add(
      "map/stable", stable,
      [=](const Simulation& path) { return map(stable, path.value, unit_noise); }, growing);
}

}  // namespace speed

int main(int argc, char** argv) {
  speed::add_all();
  benchmark::Initialize(&argc, argv);
  benchmark::RunSpecifiedBenchmarks();
  return 0;
}
