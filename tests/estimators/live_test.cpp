#include "support/operators.hpp"

namespace {

/// Every few samples, the filter's result must be the batch result on the data so far.
template <class P, class N>
void check_against_batch(const P& process, const N& noise, Index lag, double tolerance) {
  const VectorXd times = uneven_times(90, 0.8);
  VectorXd values = simulate(process, times, noise, 111).value;
  values[20] = values[21] = values[60] = missing;
  values.tail(25).array() += 6;
  Filter filter(process, noise, {.lag = lag, .quantiles = {0.1}});
  const auto compare = [&](const Filtered& live, Index row, Index seen) {
    const auto batch = mmse(process, Observations{times.head(seen), values.head(seen)}, noise,
                            {.quantiles = {0.1}, .jumps = true});
    CAPTURE(lag, row);
    CHECK(live.time == times[row]);
    CHECK(live.accuracy.exact == batch.accuracy.exact);
    CHECK_THAT(live.mean, WithinAbs(batch.mean[row], tolerance));
    CHECK_THAT(live.sd, WithinAbs(batch.sd[row], tolerance));
    CHECK_THAT(live.quantiles[0], WithinAbs(batch.quantiles(row, 0), 2 * tolerance));
    if (batch.jump.size() > 0) CHECK_THAT(live.jump, WithinAbs(batch.jump[row], tolerance));
  };
  for (Index i = 0; i < 90; ++i) {
    const std::optional<Filtered> live = filter.push(times[i], values[i]);
    REQUIRE(live.has_value() == (i >= lag));
    if (live && (i - lag) % 9 == 3) compare(*live, i - lag, i + 1);
  }
  const std::vector<Filtered> rest = filter.flush();
  REQUIRE(std::ssize(rest) == lag);
  if (lag > 0) compare(rest[1], 91 - lag, 90);
}

}  // namespace

TEST_CASE("The live filter equals the batch result on the data so far", "[live][long]") {
  const GaussianNoise noise{0.7};
  for (const Index lag : {0, 4}) {
    const CompoundPoisson rare{0.03, GaussianJumps{3}};
    check_against_batch(Process{rare}, noise, lag, 1e-4);
    check_against_batch(Process{rare, {}, Start::zero, 2}, noise, lag, 1e-4);
    check_against_batch(Process{rare}, ContaminatedNoise{0.7, 0.05, 8}, lag, 1e-4);
    check_against_batch(Process{Cauchy{0.3}}, noise, lag, 1e-4);
    check_against_batch(Process{Laplace{0.3}}, noise, lag, 1e-4);
    check_against_batch(Process{Gaussian{0.5}}, noise, lag, 1e-8);
    check_against_batch(Process{Gaussian{0.5}, Poles<>{0, 0}}, noise, lag, 1e-8);
    check_against_batch(Process{Gaussian{0.5}, Poles<>{-0.2, -1}, Start::automatic, 3}, noise, lag,
                        1e-8);
    check_against_batch(Process{rare, Poles<>{-0.2}}, noise, lag, 0.02);
  }
}

TEST_CASE("A filter carries the atom of a zero start through a long rest", "[live][long]") {
  const auto [rate, drift, lag] = GENERATE(table<double, double, Index>(
      {{0.02, 0, 0}, {0.002, 0.1, 5}, {0.0002, 0, 3}, {1e-6, 0.2, 0}}));
  const Process rare{CompoundPoisson{rate, GaussianJumps{3}}, {}, Start::zero, 2};
  const GaussianNoise noise{0.7};
  constexpr Index size = 640;
  const VectorXd times = even_times(size);
  // A slight early move tells only after hundreds of samples, through the saved density.
  VectorXd values = simulate(Process{Gaussian{1e-12}}, times, noise, 112).value.array() + 2;
  values.tail(size - 3).array() += drift;
  values.tail(40).array() += 4;
  for (Index i = 50; i < size; i += 53) values[i] = missing;
  // With so short a backlog, a density that could not be saved accurately would be reported.
  constexpr Index backlog = 30;
  detail::LiveLattice live(detail::LevyModel(rare.law()), 0.7, {}, 2,
                           {.probabilities = {0.025, 0.975}, .jumps = true}, backlog);
  for (Index i = 0; i < size; ++i) {
    live.push({times[i], values[i], 1});
    if (i < lag) continue;
    const Index row = i - lag;
    const detail::LiveMarginal seen = live.marginals(lag, 1)[0];
    CAPTURE(rate, row);
    REQUIRE(seen.error <= 1e-4);
    if (row % 106 != 50 && row % 106 != 99) continue;
    const auto batch = mmse(rare, Observations{times.head(i + 1), values.head(i + 1)}, noise,
                            {.tolerance = 1e-5, .quantiles = {0.025, 0.975}, .jumps = true});
    CHECK_THAT(seen.mean, WithinAbs(batch.mean[row], 0.7e-4));
    CHECK_THAT(seen.sd, WithinAbs(batch.sd[row], 0.7e-4));
    CHECK_THAT(seen.jump, WithinAbs(batch.jump[row], 1e-4));
    CHECK_THAT(seen.quantiles[0], WithinAbs(batch.quantiles(row, 0), 1e-4));
    CHECK_THAT(seen.quantiles[1], WithinAbs(batch.quantiles(row, 1), 1e-4));
  }
}

TEST_CASE("A filter that had to blur its zero start says so until the signal jumps",
          "[live][long]") {
  // One-way jumps leave an edge beside the atom, which no table interpolates.
  const Process rare{CompoundPoisson{0.01, ExponentialJumps{3}}, {}, Start::zero, 2};
  const GaussianNoise noise{0.7};
  const VectorXd times = even_times(100, 0.5);
  VectorXd values = VectorXd::LinSpaced(100, 0, 400).array().sin() + 2;
  values.tail(35).array() += 9;
  constexpr Index backlog = 20;
  detail::LiveLattice live(detail::LevyModel(rare.law()), 0.7, {}, 2, {}, backlog);
  std::vector<detail::LiveMarginal> seen;
  for (Index i = 0; i < 100; ++i) {
    live.push({times[i], values[i], 1});
    seen.push_back(live.marginals(0, 1)[0]);
  }
  const auto fault = [&](Index i) {
    const auto batch = mmse(rare, Observations{times.head(i + 1), values.head(i + 1)}, noise);
    return std::max(std::abs(seen[i].mean - batch.mean[i]), std::abs(seen[i].sd - batch.sd[i]));
  };
  CHECK(seen[60].error > 1e-4);
  for (const Index i : {15, 30, 45, 60, 99}) CHECK(fault(i) < 0.7 * std::max(seen[i].error, 1e-4));
  CHECK(seen[99].error < 1e-4);
}

TEST_CASE("A filter waits for a first value, and survives a refused sample", "[live]") {
  const auto check = [](const auto& law) {
    Filter filter(Process{law}, GaussianNoise{0.5});
    CHECK(std::isnan(filter.push(missing).value().mean));
    CHECK_THAT(filter.push(4).value().mean, WithinAbs(4, 1e-5));
    CHECK_THROWS_WITH(filter.push(0.5, 1), mentions("before the previous"));
    CHECK_THROWS_WITH(filter.push(2, inf), mentions("value"));
    CHECK_THAT(filter.push(1, 5).value().mean, WithinAbs(4.5, 1e-5));
  };
  check(Gaussian{});
  check(Laplace{});
}

TEST_CASE("A filter needs no value if the start is known", "[live]") {
  const GaussianNoise noise{0.5};
  const VectorXd values{{missing, missing, missing, 1.5, 0.5}};
  for (const Start start : {Start::stationary, Start::zero}) {
    const Process process{Gaussian{0.7}, Poles{-0.3, -0.6}, start, 2};
    Filter filter(process, noise);
    for (Index i = 0; i < values.size(); ++i) {
      const Filtered live = filter.push(values[i]).value();
      // A value that says nothing stands in for none.
      VectorXd seen = values.head(i + 1);
      VectorXd errors = VectorXd::Constant(i + 1, 0.5);
      if (i < 3) seen[i] = 2, errors[i] = 1e6;
      const auto batch = mmse(process, seen, GaussianNoise{errors});
      CAPTURE(start, i);
      CHECK_THAT(live.mean, WithinAbs(batch.mean[i], 1e-8));
      CHECK_THAT(live.sd, WithinAbs(batch.sd[i], 1e-8));
    }
  }
}

TEST_CASE("Under a stable law, a filter's sd is infinite until a value follows", "[live]") {
  const Process process{Cauchy{0.3}, Poles{-0.2}};
  Filter filter(process, GaussianNoise{0.5}, {.lag = 1});
  filter.push(1), filter.push(1.4), filter.push(missing);
  CHECK(std::isfinite(filter.push(1.2).value().sd));
  filter.push(missing);
  const Filtered open = filter.push(missing).value();
  const auto batch = mmse(process, VectorXd{{1, 1.4, missing, 1.2, missing}}, GaussianNoise{0.5});
  CHECK(std::isinf(open.sd));
  CHECK_THAT(open.mean, WithinAbs(batch.mean[4], 0.02));
}
