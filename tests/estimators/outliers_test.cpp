#include "support/operators.hpp"

namespace {

/// Forward–backward on one wide, fine grid, for compound Poisson at unit steps.
template <class N>
Posterior<> on_one_grid(const CompoundPoisson<>& law,
                        const std::vector<std::vector<double>>& measurements, const N& noise) {
  constexpr Index points = 1601;
  constexpr double h = 0.1;
  const VectorXd x = VectorXd::LinSpaced(points, -80, 80);
  const Increment increment(law, 1);
  const VectorXd weights =
      (x.array() + 80).unaryExpr([&](double u) { return h * increment.density(u); });
  const MatrixXd kernel = MatrixXd::NullaryExpr(points, points, [&](Index a, Index b) {
    return weights[std::abs(a - b)] + (a == b ? increment.atom() : 0);
  });
  const Index count = std::ssize(measurements);
  MatrixXd likelihood = MatrixXd::Ones(points, count);
  MatrixXd past = likelihood;
  MatrixXd future = likelihood;
  for (Index i = 0; i < count; ++i) {
    for (const double y : measurements[i]) {
      for (Index k = 0; k < points; ++k)
        likelihood(k, i) *= std::exp(noise.log_density((y - x[k]) / noise.sd())) / noise.sd();
    }
    past.col(i) = likelihood.col(i).cwiseProduct(i > 0 ? VectorXd(kernel * past.col(i - 1))
                                                       : VectorXd::Ones(points));
  }
  for (Index i = count - 1; i > 0; --i)
    future.col(i - 1) = kernel * future.col(i).cwiseProduct(likelihood.col(i));
  const MatrixXd marginals = past.cwiseProduct(future) / past.col(count - 1).sum();
  Posterior<> posterior;
  posterior.mean = marginals.transpose() * x;
  posterior.sd = (marginals.transpose() * x.cwiseAbs2() - posterior.mean.cwiseAbs2()).cwiseSqrt();
  posterior.log_likelihood = std::log(h * past.col(count - 1).sum());
  return posterior;
}

Simulation with_spikes(Simulation path, std::vector<Index>& hit) {
  Random random(92);
  for (Index i = 0; i < path.value.size(); ++i) {
    if (random() % 100 != 0) continue;
    path.value[i] += random() % 2 == 0 ? 20 : -20;
    hit.push_back(i);
  }
  return path;
}

}  // namespace

TEST_CASE("Noise laws are densities", "[outliers]") {
  CHECK_THAT(std::exp(StudentNoise{1, 1}.log_density(2)), WithinRel(0.2 / std::numbers::pi, 1e-13));
  CHECK_THAT(std::exp(StudentNoise{1, 2}.log_density(1)), WithinRel(std::pow(3, -1.5), 1e-13));
  CHECK_THAT(std::exp(ContaminatedNoise{1, 0.1, 5}.log_density(3)),
             WithinRel(0.9 * normal_pdf(3, 1) + 0.1 * normal_pdf(3, 25), 1e-13));
  CHECK_THROWS_WITH(ContaminatedNoise(1, 0.7), mentions("outlier_rate"));
  CHECK_THROWS_WITH(StudentNoise(1, 0), mentions("dof"));
}

TEST_CASE("With outliers the posterior is that of one wide grid", "[outliers]") {
  const CompoundPoisson law{0.05, GaussianJumps{6}};
  const std::vector<std::vector<double>> measurements{{0.2}, {-0.5}, {31},  {0.4, -19, 0.1}, {0},
                                                      {14},  {14.5}, {0.3}, {-0.2},          {9},
                                                      {9.5}, {8.4},  {9.1}};
  std::vector<double> times;
  std::vector<double> values;
  for (std::size_t i = 0; i < measurements.size(); ++i) {
    for (const double y : measurements[i]) times.push_back(double(i)), values.push_back(y);
  }
  const auto check = [&](const auto& noise) {
    const Posterior<> exact = on_one_grid(law, measurements, noise);
    const MmseOptions options{.at = even_times(13)};
    const auto lattice = mmse(Process{law}, Observations{times, values}, noise, options);
    CHECK(lattice.accuracy.reached);
    CHECK(largest_gap(lattice.mean, exact.mean) < 1e-4);
    CHECK(largest_gap(lattice.sd, exact.sd) < 1e-4);
    CHECK_THAT(lattice.log_likelihood, WithinAbs(exact.log_likelihood, 1e-4));
    const auto sum = mmse(Process{law, Poles<>{0}}, Observations{times, values}, noise, options);
    CHECK((sum.mean - exact.mean).cwiseQuotient(exact.sd).cwiseAbs().maxCoeff() < 0.05);
    CHECK_THAT(sum.log_likelihood, WithinAbs(exact.log_likelihood, 0.2));
  };
  check(ContaminatedNoise{0.8, 0.03, 15});
  check(StudentNoise{0.8, 3});
}

TEST_CASE("Spikes cost under 0.5 dB, and are not jumps", "[outliers][long]") {
  const Process steps{CompoundPoisson{0.02, GaussianJumps{3}}};
  const Simulation clean = simulate(steps, even_times(20000), GaussianNoise{1}, 91);
  std::vector<Index> hit;
  const Simulation spiky = with_spikes(clean, hit);
  const auto fitted = fit(steps, spiky.value, ContaminatedNoise{});
  CHECK_THAT(fitted.noise.outlier_rate(), WithinRel(0.012, 0.4));
  const auto posterior = mmse(fitted.process, spiky.value, fitted.noise, {.jumps = true});
  CHECK(posterior.accuracy.reached);
  CHECK(gain_in_decibels(clean, mmse(steps, clean.value, GaussianNoise{1}).mean) -
            gain_in_decibels(clean, posterior.mean) <
        0.5);
  for (const Index i : hit) {
    if (i > 5 && i < 19990 && clean.truth[i - 5] == clean.truth[i + 5])
      CHECK(posterior.jump[i] < 0.2);
  }
}

TEST_CASE("A spike of a million deviations is passed over", "[outliers]") {
  VectorXd values = simulate(Process{Gaussian{0.1}}, even_times(60), GaussianNoise{1}, 93).value;
  VectorXd without = values;
  values[30] = 1e6;
  without[30] = missing;
  const ContaminatedNoise noise{1, 0.01, 1e6};
  CHECK(largest_gap(mmse(Process{Gaussian{0.1}}, values, noise).mean,
                    mmse(Process{Gaussian{0.1}}, without, GaussianNoise{1}).mean) < 1e-3);
}

TEST_CASE("Student noise is fitted", "[outliers][fit][long]") {
  const Simulation path =
      simulate(Process{Gaussian{0.2}}, even_times(3000), StudentNoise{2, 3}, 94);
  const auto fitted = fit(Process{Gaussian{}}, path.value, StudentNoise{});
  CHECK_THAT(fitted.noise.dof(), WithinRel(3.0, 0.2));
  CHECK_THAT(fitted.noise.sd(), WithinRel(2.0, 0.08));
}
