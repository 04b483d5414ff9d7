#include "support/common.hpp"

TEST_CASE("95 % intervals cover 94 to 96 %", "[mmse][long]") {
  for_every_law(0.9, [](const auto& law) {
    const Simulation path = simulate(Process{law}, even_times(60000, 0.7), GaussianNoise{1.3}, 11);
    const auto posterior = mmse(Process{law}, Observations{path.time, path.value},
                                GaussianNoise{1.3}, {.quantiles = {0.025, 0.975}});
    CHECK(posterior.accuracy.reached);
    CHECK_THAT(coverage(path, posterior.quantiles), WithinAbs(0.95, 0.01));
  });
}

TEST_CASE("Innovations from 1e-3 to 1e3 of the noise meet the tolerance", "[mmse][long]") {
  for (const double size : {1e-3, 0.03, 30.0, 1e3}) {
    for_every_law(2 * size, [](const auto& law) {
      const Simulation path = simulate(Process{law}, even_times(400), GaussianNoise{2}, 12);
      const auto posterior = mmse(Process{law}, path.value, GaussianNoise{2});
      const auto finer = mmse(Process{law}, path.value, GaussianNoise{2}, {.tolerance = 1e-7});
      CHECK(posterior.accuracy.reached);
      CHECK(finer.accuracy.reached);
      CHECK(largest_gap(posterior.mean, finer.mean) < 2e-4);
      CHECK(largest_gap(posterior.sd, finer.sd) < 2e-4);
      CHECK((posterior.mean - path.truth).cwiseQuotient(posterior.sd).squaredNorm() / 400 < 6);
    });
  }
}

TEST_CASE("One jump in 10,000 samples", "[mmse][long]") {
  VectorXd values =
      simulate(Process{Gaussian{1e-12}}, even_times(10000), GaussianNoise{1}, 13).value;
  values.tail(4000).array() += 12;
  const auto posterior = mmse(Process{CompoundPoisson{1e-9, GaussianJumps{10}}}, values,
                              GaussianNoise{1}, {.jumps = true});
  CHECK(posterior.accuracy.reached);
  CHECK_THAT(posterior.mean[3000], WithinAbs(values.head(6000).mean(), 1e-4));
  CHECK_THAT(posterior.mean[8000], WithinAbs(values.tail(4000).mean(), 1e-4));
  CHECK_THAT(posterior.sd[3000], WithinAbs(1 / std::sqrt(6000), 1e-4));
  CHECK_THAT(posterior.jump.sum(), WithinAbs(1, 1e-2));
  CHECK(posterior.jump[6000] > 0.9999);

  const auto likelier =
      mmse(Process{CompoundPoisson{1e-4, GaussianJumps{10}}}, values, GaussianNoise{1});
  CHECK(likelier.accuracy.reached);
  CHECK_THAT(likelier.mean[3000], WithinAbs(posterior.mean[3000], 2e-3));
}

TEST_CASE("A step of 1,000 deviations under every law", "[mmse]") {
  // Two samples: the posterior of their difference u is p(u)·N(u; 1000, 2), summed directly.
  for (const double size : {0.2, 1.0, 20.0}) {
    for_every_law(size, [](const auto& law) {
      const auto pair = mmse(Process{law}, std::array{0.0, 1000.0}, GaussianNoise{1});
      const double centre = pair.mean[1] - pair.mean[0];
      const Increment increment(law, 1);
      const auto log_weight = [&](double u) {
        return increment.log_density(u) - std::pow(u - 1000, 2) / 4;
      };
      double mass = 0;
      double moment = 0;
      for (int k = -200; k <= 200; ++k) {
        const double weight = std::exp(log_weight(centre + 0.05 * k) - log_weight(centre));
        mass += weight;
        moment += weight * 0.05 * k;
      }
      CHECK(std::abs(moment / mass) < 2e-4);
      CHECK_THAT(
          pair.log_likelihood,
          WithinAbs(log_weight(centre) + std::log(0.05 * mass / std::sqrt(4 * std::numbers::pi)),
                    1e-3));

      VectorXd step = VectorXd::Zero(100);
      step.tail(50).setConstant(1000);
      const auto posterior =
          mmse(Process{law}, step, GaussianNoise{1}, {.quantiles = {0.025, 0.975}});
      CHECK(posterior.accuracy.reached);
      CHECK(largest_gap(posterior.mean + posterior.mean.reverse(), VectorXd::Constant(100, 1000)) <
            2e-4);
      CHECK(posterior.mean[0] < 1);
    });
  }
}

TEST_CASE("A Cauchy path of a million samples", "[mmse][long]") {
  const Process process{Cauchy{1}};
  const Simulation path = simulate(process, even_times(1000000), GaussianNoise{1}, 14);
  const auto posterior = mmse(process, path.value, GaussianNoise{1});
  CHECK(posterior.accuracy.reached);
  CHECK_THAT(gain_in_decibels(path, posterior.mean), WithinAbs(1.53, 0.05));
  const auto piece =
      mmse(process, path.value.segment(700000, 5000), GaussianNoise{1}, {.tolerance = 1e-7});
  CHECK(largest_gap(piece.mean.segment(100, 4800), posterior.mean.segment(700100, 4800)) < 1e-4);
}

TEST_CASE("The shortcuts for long traces hold the tolerance", "[mmse][long]") {
  const VectorXd times = GENERATE(VectorXd(0.7 * even_times(60000)), uneven_times(60000, 0.7));
  const auto check = [&](const auto& law) {
    const GaussianNoise noise{1.3};
    const VectorXd values = simulate(Process{law}, times, noise, 18).value;
    MmseOptions options{.quantiles = {0.025, 0.975}};
    const auto quick = mmse(Process{law}, Observations{times, values}, noise, options);
    CHECK(quick.accuracy.reached);
    options.tolerance = 1e-6;  // which takes none of them
    const auto careful =
        mmse(Process{law}, Observations{times.tail(9000), values.tail(9000)}, noise, options);
    CHECK(largest_gap(quick.mean.tail(8000), careful.mean.tail(8000)) < 1.3e-4);
    CHECK(largest_gap(quick.sd.tail(8000), careful.sd.tail(8000)) < 1.3e-4);
    CHECK(largest_gap(quick.quantiles.bottomRows(8000), careful.quantiles.bottomRows(8000)) <
          1.3e-4);
  };
  check(CompoundPoisson{0.1, GaussianJumps{5}});
  check(Stable{1.5, 1.3});
}

TEST_CASE("A stretch too large to keep its densities still bridges a gap", "[mmse][long]") {
  const Process rare{CompoundPoisson{0.02, GaussianJumps{3}}};
  VectorXd values = simulate(rare, even_times(8000), GaussianNoise{1}, 19).value;
  values[4000] = missing;
  MmseOptions options{.quantiles = {0.025, 0.5, 0.975}, .jumps = true};
  const Posterior whole = mmse(rare, values, GaussianNoise{1}, options);
  CHECK(whole.accuracy.reached);
  options.tolerance = 1e-6;
  const Posterior part =
      mmse(rare, VectorXd(values.segment(3300, 1400)), GaussianNoise{1}, options);
  CHECK(largest_gap(whole.mean.segment(3900, 200), part.mean.segment(600, 200)) < 1e-4);
  CHECK(largest_gap(whole.sd.segment(3900, 200), part.sd.segment(600, 200)) < 1e-4);
  CHECK(largest_gap(whole.jump.segment(3900, 200), part.jump.segment(600, 200)) < 1e-4);
  CHECK(largest_gap(whole.quantiles.middleRows(3900, 200), part.quantiles.middleRows(600, 200)) <
        1e-4);
}

TEST_CASE("A long trace in stretches equals the Kalman smoother", "[mmse][long]") {
  const VectorXd times = uneven_times(40000, 0.6);
  const Process gaussian{Gaussian{0.3 * std::numbers::sqrt2}};
  const Observations data{times, simulate(gaussian, times, GaussianNoise{1.2}, 15).value};
  const auto exact = mmse(gaussian, data, GaussianNoise{1.2});
  const auto lattice = mmse(Process{Stable{2, 0.3}}, data, GaussianNoise{1.2});
  CHECK(largest_gap(lattice.mean, exact.mean) < 1.2e-4);
  CHECK(largest_gap(lattice.sd, exact.sd) < 1.2e-4);
  CHECK_THAT(lattice.log_likelihood, WithinRel(exact.log_likelihood, 1e-6));
}

TEST_CASE("An offset of 1e12 costs only the data's own rounding", "[mmse]") {
  for_every_law(1, [](const auto& law) {
    const VectorXd shifted =
        simulate(Process{law}, even_times(80), GaussianNoise{1}, 16).value.array() + 1e12;
    const auto far = mmse(Process{law}, shifted, GaussianNoise{1});
    const auto near = mmse(Process{law}, VectorXd(shifted.array() - 1e12), GaussianNoise{1});
    CHECK(largest_gap(far.mean.array() - 1e12, near.mean) < 1.3e-4);
    CHECK(largest_gap(far.sd, near.sd) < 1e-9);
  });
}

TEST_CASE("One sample, and a constant signal", "[mmse]") {
  for_every_law(0.4, [](const auto& law) {
    const auto one =
        mmse(Process{law}, std::array{3.5}, GaussianNoise{0.2}, {.quantiles = {0.975}});
    CHECK_THAT(one.mean[0], WithinAbs(3.5, 2e-5));
    CHECK_THAT(one.sd[0], WithinAbs(0.2, 2e-5));
    CHECK_THAT(one.quantiles(0, 0), WithinAbs(3.5 + 0.2 * 1.959964, 2e-5));
    CHECK_THAT(one.log_likelihood, WithinAbs(0, 1e-5));
    CHECK(mmse(Process{law, {}, Start::zero}, std::array{3.5}, GaussianNoise{0.2}).mean[0] == 0);

    const auto flat = mmse(Process{law}, VectorXd::Constant(300, -8), GaussianNoise{2});
    CHECK(largest_gap(flat.mean, VectorXd::Constant(300, -8)) < 2e-4);
    CHECK(flat.sd.minCoeff() > 2 / std::sqrt(300));
  });
}

TEST_CASE("A path whose range dwarfs the noise beyond double precision", "[mmse]") {
  const Process process{Stable{0.2, 1}};
  const Simulation path = simulate(process, even_times(5000), GaussianNoise{1}, 17);
  REQUIRE(path.value.cwiseAbs().maxCoeff() > 1e16);
  const auto posterior = mmse(process, path.value, GaussianNoise{1});
  CHECK(largest_gap(posterior.mean, path.value) < 8);
  CHECK(posterior.sd.maxCoeff() < 2);
}

TEST_CASE("Bursts of jumps between long rests reach the tolerance", "[long]") {
  // The rests fall on the quarters of the trace, where margins are probed.
  VectorXd values = simulate(drift(), even_times(12000), GaussianNoise{0.3}, 54).value;
  for (Index i = 0; i < values.size(); ++i) {
    if (std::abs(i % 3000 - 1500) < 200) values[i] += i % 80 < 40 ? 0 : 1.2;
  }
  const Process process{CompoundPoisson{0.004, GaussianJumps{1.2}}};
  const Posterior whole = mmse(process, values, GaussianNoise{0.3});
  CHECK(whole.accuracy.reached);
  // Between two bursts, the rest of the trace has no say.
  const Posterior part = mmse(process, VectorXd(values.segment(4200, 3600)), GaussianNoise{0.3});
  CHECK(largest_gap(whole.mean.segment(4600, 2800), part.mean.segment(400, 2800)) < 6e-5);
}
