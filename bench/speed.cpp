// Whole library calls on one thread, unless a name says otherwise. compare.py sets them beside
// peers.
#include <benchmark/benchmark.h>

#include <cmath>
#include <functional>
#include <numbers>
#include <span>
#include <string>

#include <saltus/saltus.hpp>

#include "global_grid.hpp"

namespace speed {

using namespace saltus;
using Eigen::Index;
using Eigen::VectorXd;

const GaussianNoise unit_noise{1};

/// Registers `call(path)` on simulated paths of the given lengths.
template <std::copy_constructible S, std::invocable<const Simulation&> Call>
void add(const std::string& name, const S& process, const Call& call,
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

/// The global grid, as coarse and as short as it can be for means within 1e-4 of the exact ones.
template <Law L>
void add_baseline(const std::string& name, const L& law) {
  benchmark::RegisterBenchmark(
      ("global-grid/" + name).c_str(),
      [=](benchmark::State& state) {
        const VectorXd values =
            simulate(Process{law}, even_times(state.range(0)), unit_noise, 2).value;
        const VectorXd exact = mmse(Process{law}, values, unit_noise, {.tolerance = 1e-7}).mean;
        double spacing = 0.6;
        double error = 0;
        while ((error = (mean_on_global_grid(law, values, spacing) - exact).cwiseAbs().maxCoeff()) >
                   1e-4 &&
               spacing > 0.15)
          spacing *= 0.8;
        for ([[maybe_unused]] auto run : state)
          benchmark::DoNotOptimize(mean_on_global_grid(law, values, spacing));
        state.counters["error"] = error;
      })
      ->Arg(10'000)
      ->Iterations(1)
      ->UseRealTime();
}

/// The Toeplitz product alone, and independent multiply-adds on registers, per operation.
void add_kernel_and_peak() {
  using P = detail::Pack<float>;
  benchmark::RegisterBenchmark("kernel/toeplitz",
                               [](benchmark::State& state) {
                                 const auto size = Index(std::sqrt(double(state.range(0))));
                                 detail::Buffer<float> data(4 * size, 0.5F);
                                 for ([[maybe_unused]] auto run : state) {
                                   detail::toeplitz_product(data.data(), size, &data[size],
                                                            &data[3 * size], size);
                                   benchmark::ClobberMemory();
                                 }
                               })
      ->Arg(32 * 32)
      ->Arg(128 * 128)
      ->UseRealTime();
  benchmark::RegisterBenchmark(
      "kernel/peak",
      [](benchmark::State& state) {
        const P factor = float(state.range(0)) * 1e-9F;
        for ([[maybe_unused]] auto run : state) {
          std::array<P, 12> sums{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12};
          for (Index k = 0; k < state.range(0) / 12 / P::size; ++k) {
            std::apply([&](auto&... sum) { ((sum = multiply_add(sum, factor, factor)), ...); },
                       sums);
          }
          benchmark::DoNotOptimize(std::apply([](auto... sum) { return (sum + ...).sum(); }, sums));
        }
      })
      ->Arg(192'000)
      ->UseRealTime();
}

void add_batches() {
  const Process process{Cauchy{1}};
  for (const int threads : {1, 2}) {
    const std::string suffix = "-threads" + std::to_string(threads);
    add("trace" + suffix, process,
        [=](const Simulation& path) {
          return mmse(process, path.value, unit_noise, {.threads = threads});
        },
        {2'560'000});
    add("batch" + suffix, process,
        [=](const Simulation& path) {
          std::vector<std::span<const double>> traces;
          for (Index first = 0; first < path.value.size(); first += 256)
            traces.emplace_back(&path.value[first], 256);
          return mmse_batch(process, traces, unit_noise, {.threads = threads});
        },
        {2'560'000});
  }
}

void add_total_variation() {
  const auto add_input = [](const std::string& name, double lambda,
                            const std::function<double(double, double)>& shape) {
    benchmark::RegisterBenchmark(
        ("tv/" + name).c_str(),
        [=](benchmark::State& state) {
          VectorXd values =
              simulate(Process{Gaussian{1e-9}}, even_times(state.range(0)), unit_noise, 2).value;
          for (Index i = 0; i < values.size(); ++i)
            values[i] = shape(double(i) / double(values.size()), values[i]);
          for ([[maybe_unused]] auto run : state)
            benchmark::DoNotOptimize(penalised(TotalVariation{}, values, lambda));
        })
        ->Arg(1'000'000)
        ->UseRealTime();
  };
  add_input("sine", 100, [](double x, double) { return std::sin(2 * std::numbers::pi * x); });
  add_input("ramp", 100, [](double x, double) { return x; });
  add_input("sine-then-noise", 2,
            [](double x, double noise) { return x < 0.1 ? std::sin(60 * x) : noise; });
}

void add_higher_orders() {
  const Process walk{Gaussian{1}};
  const Process smooth{Gaussian{0.1}, Derivative<2>{}};
  const Process kinks{CompoundPoisson{0.02, GaussianJumps{0.5}}, Derivative<2>{}};
  add(
      "kalman/order1", walk,
      [=](const Simulation& path) { return mmse(walk, path.value, unit_noise); }, growing);
  add("kalman/order2", smooth,
      [=](const Simulation& path) { return mmse(smooth, path.value, unit_noise); });
  add("mmse/kinks", kinks,
      [=](const Simulation& path) { return mmse(kinks, path.value, unit_noise); },
      {100'000, 1'000'000});
  add("penalised/trend", kinks, [](const Simulation& path) {
    return penalised(Regulariser{TotalVariation{}, Derivative<2>{}}, path.value, 40);
  });
}

/// Rare steps on a drift in correlated noise, which has 3 states; with a cycle it has 7.
void add_sums() {
  const auto add_sum = [](const std::string& name, const auto& signal) {
    const CorrelatedNoise noise{Poles{-0.2}, 0.7, GaussianNoise{0.7}};
    add(name, signal,
        [=](const Simulation& path) { return mmse(signal, path.value, noise, {.parts = false}); },
        {100'000, 1'000'000});
  };
  const auto line = Process{CompoundPoisson{0.004, GaussianJumps{6}}} + drift(0.01);
  add_sum("sum/3", line);
  add_sum("sum/7", line + cycle(365.25, 2));
}

void add_all() {
  add_sums();
  add_baseline("cauchy", Cauchy{1});
  add_baseline("laplace", Laplace{1});
  add_baseline("poisson", CompoundPoisson{0.6});
  add_kernel_and_peak();
  add_batches();
  add_total_variation();
  add_higher_orders();
  add_mmse("cauchy", Cauchy{1}, {10'000, 100'000, 1'000'000, 10'000'000});
  add_mmse("laplace", Laplace{1}, {10'000, 1'000'000});
  add_mmse("poisson", CompoundPoisson{0.6}, {10'000, 1'000'000});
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
