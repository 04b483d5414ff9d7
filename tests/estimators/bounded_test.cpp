#include <atomic>
#include <cstdlib>
#include <new>

#include "support/operators.hpp"

// The allocator of all the tests, which counts its calls.
namespace {

std::atomic<long> allocations = 0;

void* counted(std::size_t size, std::size_t alignment) noexcept {
  ++allocations;
  return std::aligned_alloc(alignment, (size / alignment + 1) * alignment);
}

void* or_throw(void* memory) { return memory != nullptr ? memory : throw std::bad_alloc(); }

constexpr std::size_t usual_alignment = __STDCPP_DEFAULT_NEW_ALIGNMENT__;

}  // namespace

void* operator new(std::size_t size) { return or_throw(counted(size, usual_alignment)); }
void* operator new(std::size_t size, const std::nothrow_t& /*tag*/) noexcept {
  return counted(size, usual_alignment);
}
void* operator new(std::size_t size, std::align_val_t alignment) {
  return or_throw(counted(size, std::size_t(alignment)));
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t /*size*/) noexcept { operator delete(memory); }
void operator delete(void* memory, std::align_val_t /*alignment*/) noexcept {
  operator delete(memory);
}
void operator delete(void* memory, std::size_t /*size*/, std::align_val_t /*alignment*/) noexcept {
  operator delete(memory);
}

namespace {

/// The squared errors of the bounded filter over those of `Filter`, and the share of the truth in
/// two of its sds.
template <class S, class N>
std::pair<double, double> against_filter(const S& signal, const N& noise, const VectorXd& times) {
  const Simulation path = simulate(signal, times, noise, 31);
  BoundedFilter bounded(signal, noise, 0.8);
  Filter full(signal, noise);
  double own = 0;
  double best = 0;
  double covered = 0;
  for (Index i = 0; i < times.size(); ++i) {
    const Filtered seen = bounded.push(times[i], path.value[i]);
    const double reference = full.push(times[i], path.value[i])->mean;
    own += detail::square(seen.mean - path.truth[i]),
        best += detail::square(reference - path.truth[i]);
    covered += double(std::abs(seen.mean - path.truth[i]) < 2 * seen.sd);
  }
  return {own / best, covered / double(times.size())};
}

}  // namespace

TEST_CASE("A bounded filter of a Gaussian model is Kalman's", "[live]") {
  const VectorXd times = uneven_times(60, 0.8).array() + 1e3;
  const auto signal = Process{Gaussian{0.3}} + drift(0.2) + cycle(7.5);
  const CorrelatedNoise noise{Poles<>{-0.4}, 0.5, GaussianNoise{0.7}};
  VectorXd values = simulate(signal, times, noise, 5).value.array() + 1e4;
  values[30] = missing;
  BoundedFilter filter(signal, noise, 0.8);
  for (Index i = 0; i < 60; ++i) {
    const Filtered seen = filter.push(times[i], values[i]);
    if (i % 10 != 0 || i == 0) continue;
    const auto batch = mmse(signal, Observations{times.head(i + 1), values.head(i + 1)}, noise);
    CHECK(seen.accuracy.exact);
    CHECK_THAT(seen.mean, WithinAbs(batch.mean[i], 1e-4));
    CHECK_THAT(seen.sd, WithinAbs(batch.sd[i], 1e-4));
  }
}

TEST_CASE("A bounded filter is nearly as good as the full one", "[live][long]") {
  const VectorXd times = uneven_times(1500, 0.8);
  const CompoundPoisson rare{0.02, GaussianJumps{3}};
  const GaussianNoise noise{0.7};
  for (const auto& [ratio, covered] :
       {against_filter(Process{rare}, noise, times),
        against_filter(Process{rare}, ContaminatedNoise{0.7, 0.03, 8}, times),
        against_filter(Process{CompoundPoisson{0.02, GaussianJumps{0.5}}, Poles<>{0, 0}}, noise,
                       times),
        against_filter(Process{CompoundPoisson{0.03, ExponentialJumps{4}}, Poles<>{-0.1}}, noise,
                       times),
        against_filter(Process{Cauchy{0.05}}, noise, times),
        against_filter(Process{CompoundPoisson{0.005, GaussianJumps{0.7}}} + drift(), Counts{},
                       times)}) {
    CAPTURE(ratio, covered);
    CHECK(ratio < 1.1);
    CHECK(covered > 0.92);
  }
}

TEST_CASE("A bounded filter allocates nothing once it is made", "[live]") {
  const auto signal = Process{CompoundPoisson{0.02, GaussianJumps{3}}} + drift(0.1) + cycle(9.5, 2);
  const CorrelatedNoise noise{Poles<>{-0.4}, 0.5, StudentNoise{0.7, 3}};
  const VectorXd times = uneven_times(400, 0.8);
  VectorXd values = simulate(signal, times, noise, 6).value;
  values[50] = missing, values[90] = 1e9;
  const long at_first = allocations;
  BoundedFilter filter(signal, noise, 0.8);
  BoundedFilter counter(Process{CompoundPoisson{0.01}}, Counts{});
  const long before = allocations;
  std::array<double, 2> sums{};
  for (double& sum : sums) {
    for (Index i = 0; i < times.size(); ++i)
      sum += filter.push(times[i], values[i]).mean + counter.push(double(i % 7)).mean;
    filter.reset(), counter.reset();
  }
  const long after = allocations;
  CHECK(before > at_first);
  CHECK(after == before);
  CHECK(sums[0] == sums[1]);
}

TEST_CASE("Filters go on through any values, and find the level again", "[live][long]") {
  const Process steps{CompoundPoisson{0.055, GaussianJumps{2.07}}};
  const StudentNoise noise{0.676, 3.33};
  for (const double wild : {45.0, 1e5, 1e12, -1e150}) {
    CAPTURE(wild);
    Filter full(steps, noise);
    Filter sum(steps + drift(), GaussianNoise{0.7});
    BoundedFilter bounded(steps, noise);
    std::array<double, 3> means{};
    for (int i = 0; i < 150; ++i) {
      const double value = (i == 20 ? wild : 45.0 * double(i > 8)) + 0.5 * std::sin(2.0 * i);
      means = {full.push(value)->mean, sum.push(value)->mean, bounded.push(value).mean};
      for (const double mean : means) REQUIRE(std::isfinite(mean));
    }
    CHECK_THAT(means[0], WithinAbs(45, 0.5));
    CHECK_THAT(means[2], WithinAbs(45, 0.5));
  }
}

TEST_CASE("A filter's copy goes on as it does, and a reset one as a new one", "[live]") {
  const CompoundPoisson rare{0.03, GaussianJumps{3}};
  const GaussianNoise noise{0.7};
  const VectorXd values = simulate(Process{rare}, even_times(80), noise, 7).value;
  for (Filter filter : {Filter(Process{rare}, noise, {.lag = 2}),
                        Filter(Process{rare} + drift(), noise, {.lag = 2}),
                        Filter(Process{Gaussian{0.4}} + drift(), noise, {.lag = 2})}) {
    std::vector<double> means;
    std::optional<Filter> copy;
    for (Index i = 0; i < 80; ++i) {
      if (i == 50) copy = filter;
      means.push_back(filter.push(values[i]).value_or(Filtered{}).mean);
    }
    filter.reset();
    for (Index i = 50; i < 80; ++i)
      CHECK_THAT(copy->push(values[i])->mean, WithinAbs(means[i], 1e-4));
    for (Index i = 0; i < 20; ++i)
      CHECK(filter.push(values[i]).value_or(Filtered{}).mean == means[i]);
  }
}

TEST_CASE("A filter says when the data have left its model", "[live]") {
  const GaussianNoise noise{1.8};
  const VectorXd values = simulate(drift(), even_times(1020), noise, 8).value.array() + 100;
  Filter filter(Process{Gaussian{1e-6}}, noise, {.lag = 3});
  BoundedFilter bounded(Process{Gaussian{1e-6}}, noise);
  for (Index i = 0; i < values.size(); ++i) {
    if (i <= 1000) REQUIRE_FALSE((filter.has_left_model() || bounded.has_left_model()));
    const double value = values[i] + (i < 1000 ? 0 : 6);
    filter.push(value), bounded.push(value);
  }
  CHECK(filter.has_left_model());
  CHECK(bounded.has_left_model());
}
