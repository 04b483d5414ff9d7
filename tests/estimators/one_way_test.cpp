#include "support/common.hpp"

namespace {

/// The posterior of a few samples under jumps N(mean, sigma²), L = D and a flat start, summed over
/// the number of jumps in each interval. Given those it is Gaussian, by dense algebra.
struct SizedEnumeration {
  VectorXd mean, sd, jump;
  double log_likelihood;

  SizedEnumeration(const VectorXd& times, const VectorXd& values, double rate, double size,
                   double sigma, double noise) {
    constexpr int most = 6;
    const Index n = times.size();
    mean = sd = jump = VectorXd::Zero(n);
    double total = 0;
    for (int code = 0; code < int(std::pow(most, n - 1)); ++code) {
      VectorXd count = VectorXd::Zero(n);  // since the start
      VectorXd jumped = count;
      double weight = 1;
      for (int i = 1, rest = code; i < n; ++i, rest /= most) {
        const double expected = rate * (times[i] - times[i - 1]);
        const int own = rest % most;
        weight *= std::exp(-expected) * std::pow(expected, own) / std::tgamma(own + 1);
        count[i] = count[i - 1] + own, jumped[i] = double(own > 0);
      }
      // The start is flat, and the first sample is missing: condition on the second.
      VectorXd m = values[1] + size * (count.array() - count[1]);
      MatrixXd c(n, n);
      for (Index k = 0; k < n * n; ++k) {
        const double a = count[k / n] - count[1];
        const double b = count[k % n] - count[1];
        c(k) = noise * noise + (a * b > 0 ? sigma * sigma * std::min(std::abs(a), std::abs(b)) : 0);
      }
      for (Index i = 2; i < n; ++i) {
        if (std::isnan(values[i])) continue;
        const VectorXd column = c.col(i);
        const double variance = c(i, i) + noise * noise;
        weight *= normal_pdf(values[i] - m[i], variance);
        m += column * ((values[i] - m[i]) / variance);
        c -= column * column.transpose() / variance;
      }
      total += weight, mean += weight * m, jump += weight * jumped;
      sd += weight * (c.diagonal() + m.cwiseAbs2());
    }
    mean /= total, jump /= total;
    sd = (sd / total - mean.cwiseAbs2()).cwiseSqrt();
    log_likelihood = std::log(total);
  }
};

}  // namespace

TEST_CASE("Jumps with a mean match enumeration, in gaps and beyond the ends") {
  const VectorXd times{{0, 0.5, 1.25, 1.5, 2.5, 3}};
  const VectorXd values{{missing, 10.2, 11.4, missing, 12.9, missing}};
  const SizedEnumeration exact(times, values, 0.1, 2, 0.6, 0.7);
  const CompoundPoisson law{0.1, SizedJumps{2, 0.6, 1}};
  const Observations data{times, values};
  const Posterior lattice =
      mmse(Process{law}, data, GaussianNoise{0.7}, {.tolerance = 1e-6, .jumps = true});
  CHECK((lattice.accuracy.exact && lattice.accuracy.reached));
  CHECK(largest_gap(lattice.mean, exact.mean) < 1e-6);
  CHECK(largest_gap(lattice.sd, exact.sd) < 1e-5);
  CHECK(largest_gap(lattice.jump, exact.jump) < 1e-6);
  CHECK_THAT(lattice.log_likelihood, WithinAbs(exact.log_likelihood, 1e-6));

  const Posterior mirrored =
      mmse(Process{Mirrored{law}}, Observations{times, VectorXd(-values)}, GaussianNoise{0.7});
  CHECK(largest_gap(-mirrored.mean, exact.mean) < 1e-4);

  const Posterior sum = mmse(Process{law, Poles{0.0}}, data, GaussianNoise{0.7}, {.jumps = true});
  CHECK_FALSE(sum.accuracy.exact);
  CHECK(largest_gap(sum.mean, exact.mean) < 2e-3);
  CHECK(largest_gap(sum.sd, exact.sd) < 2e-3);
  CHECK(largest_gap(sum.jump, exact.jump) < 2e-3);
}

TEST_CASE("One-sided and skewed laws match quadrature on two samples") {
  // Under a flat start the rise u has the posterior p(u)·N(y₂ − y₁ − u; 2σ²).
  const auto check = [](const auto& law, double rise) {
    const Increment increment(law, 1.5);
    double mass = increment.atom() * normal_pdf(rise, 0.72);
    double moment = 0;
    for (int k = -6000; k < 400; ++k) {
      for (const double u : {-std::exp(0.01 * k), std::exp(0.01 * k)}) {
        const double weight =
            0.01 * std::abs(u) * increment.density(u) * normal_pdf(rise - u, 0.72);
        mass += weight, moment += weight * u;
      }
    }
    const Posterior posterior =
        mmse(Process{law}, Observations{{2, 3.5}, {7, 7 + rise}}, GaussianNoise{0.6});
    CHECK(posterior.accuracy.reached);
    CHECK_THAT(posterior.mean[1] - posterior.mean[0], WithinAbs(moment / mass, 1.2e-4));
    CHECK_THAT(posterior.log_likelihood, WithinAbs(std::log(mass), 1e-4));
  };
  for (const double rise : {-1.9, 2.6}) {
    check(CompoundPoisson{0.3, ExponentialJumps{1.4}}, rise);
    check(Mirrored{CompoundPoisson{0.2, GammaJumps{0.5, 3}}}, rise);
    check(SkewedVarianceGamma{0.4, 2, 0.5}, rise);
    check(SkewedStable{1.5, 0.4, 0.9}, rise);
  }
}

TEST_CASE("A signal that can only rise does not follow a fall") {
  const VectorXd values{{5, 5, 5, 5, 0, 0, 0, 0}};
  const CompoundPoisson law{0.2, ExponentialJumps{2}};
  for (const double noise : {1.0, 0.3}) {
    const Posterior posterior = mmse(Process{law}, values, GaussianNoise{noise});
    CHECK(posterior.accuracy.reached);
    for (Index i = 1; i < 8; ++i) CHECK(posterior.mean[i] > posterior.mean[i - 1] - 1e-4 * noise);
    CHECK_THAT(posterior.mean.mean(), WithinAbs(2.5, 1e-4));
    CHECK(posterior.mean[7] - posterior.mean[0] < 0.3 * noise);
  }
  CHECK_THROWS_WITH(interpolate(Process{law}, values), mentions("cannot go from 5 to 0"));
}

TEST_CASE("One-sided jumps fit, and their bands hold, with any operator", "[long]") {
  const CompoundPoisson law{0.01, ExponentialJumps{6}};
  const GaussianNoise noise{0.8};
  const MmseOptions band{.quantiles = {0.025, 0.975}};
  const VectorXd times = uneven_times(4000, 4);

  const Simulation stairs = simulate(Process{law}, times, noise, 62);
  const Observations climb{times, stairs.value};
  const Posterior exact = mmse(Process{law}, climb, noise, band);
  CHECK(exact.accuracy.reached);
  CHECK_THAT(coverage(stairs, exact.quantiles), WithinAbs(0.95, 0.025));
  CHECK(gain_in_decibels(stairs, mmse(Process{law, Poles{0.0}}, climb, noise).mean) >
        gain_in_decibels(stairs, exact.mean) - 0.1);
  const auto steps =
      fit(Process{CompoundPoisson<ExponentialJumps>{}},
          Observations{even_times(4000, 4),
                       simulate(Process{law}, even_times(4000, 4), noise, 63).value});
  CHECK_THAT(steps.process.law().rate(), WithinRel(0.01, 0.25));
  CHECK_THAT(steps.process.law().jumps().size(), WithinRel(6, 0.25));

  const Process transients{CompoundPoisson{0.01, ExponentialJumps{2}}, Poles{-0.02, -0.2},
                           Start::stationary, 30};
  const Simulation path = simulate(transients, times, noise, 64);
  const Observations data{times, path.value};
  CHECK_THAT(coverage(path, mmse(transients, data, noise, band).quantiles), WithinAbs(0.95, 0.02));
  const auto fitted = fit(transients, data);
  CHECK_THAT(fitted.process.law().jumps().size(), WithinRel(2, 0.25));
  CHECK_THAT(fitted.process.level(), WithinAbs(30, 0.15));
  const MatrixXd paths = sample_paths(transients, data, noise, {.count = 20}).paths;
  CHECK(gain_in_decibels(path, paths.rowwise().mean()) > 5);
}
