#include "support/dense_sum.hpp"

TEST_CASE("Sums of Gaussian parts match dense Gaussian-process algebra", "[sums]") {
  constexpr Index size = 90;
  VectorXd times = uneven_times(size, 0.7);
  times[40] = times[39];
  std::swap(times[10], times[70]);
  const VectorXd since = times.array() - times.minCoeff();
  const VectorXd x = 20 + 3 * (0.9 * since).array().sin().cube();
  const VectorXd errors = 1 + 0.5 * (1.7 * since).array().cos();
  const double omega = 2 * std::numbers::pi / 9.3;
  const auto signal = Process{Gaussian{0.6}} + drift(1.5) + Cycle{9.3, {{1, 2, -1}}, 0.2} +
                      regressor(x, -4) + Process{Gaussian{0.03}, Derivative<2>{}} +
                      Process{Gaussian{1.1}, Poles{-0.2}};
  const CorrelatedNoise noise{Poles{-0.8, -0.8}, 1.7, GaussianNoise{{errors, 0.4}}};
  VectorXd values = simulate(signal, times, noise, 3).value.array() + 500;
  values[0] = values[20] = values[21] = values[size - 1] = missing;

  const MatrixXd none = MatrixXd::Zero(size, size);
  const DenseSum dense(
      {{kernel_matrix(times, [](double s, double t) { return 0.36 * std::min(s, t); }),
        VectorXd::Ones(size)},
       {none, since},
       {kernel_matrix(times,
                      [&](double s, double t) {
                        return 0.04 *
                               (std::min(s, t) * std::cos(omega * (s - t)) -
                                (std::sin(omega * (s + t)) - std::sin(omega * std::abs(s - t))) /
                                    (2 * omega));
                      }),
        columns_of(size, {(omega * since).array().cos(), (omega * since).array().sin() / omega})},
       {none, x},
       {kernel_matrix(times,
                      [](double s, double t) {
                        return 9e-4 * std::pow(std::min(s, t), 2) *
                               (std::max(s, t) / 2 - std::min(s, t) / 6);
                      }),
        MatrixXd(size, 0)},
       {kernel_matrix(
            times,
            [](double s, double t) { return 1.21 / 0.4 * std::exp(-0.2 * std::abs(s - t)); }),
        MatrixXd(size, 0)}},
      kernel_matrix(times,
                    [](double s, double t) {
                      return 1.7 * 1.7 * (1 + 0.8 * std::abs(s - t)) *
                             std::exp(-0.8 * std::abs(s - t));
                    }) +
          MatrixXd((0.4 * errors).cwiseAbs2().asDiagonal()),
      values);

  const auto posterior = mmse(signal, Observations{times, values}, noise, {.quantiles = {0.975}});
  CHECK(posterior.accuracy.exact);
  CHECK_THAT(posterior.log_likelihood, WithinAbs(dense.log_likelihood, 1e-9));
  CHECK(largest_gap(posterior.mean, dense.of(-1).mean) < 1e-9);
  CHECK(largest_gap(posterior.sd, dense.of(-1).variance.cwiseSqrt()) < 1e-9);
  CHECK(largest_gap(posterior.quantiles, posterior.mean + 1.959963984540054 * posterior.sd) < 1e-9);
  for (int part = 0; part < 6; ++part) {
    CAPTURE(part);
    CHECK(largest_gap(posterior.parts.col(part), dense.of(part).mean) < 1e-9);
    CHECK(largest_gap(posterior.part_sds.col(part), dense.of(part).variance.cwiseSqrt()) < 1e-9);
  }
  REQUIRE(posterior.coefficients.size() == 2);
  for (const auto& [part, mean, sd] : posterior.coefficients) {
    const Index column = part == 1 ? 1 : 4;
    CHECK_THAT(mean, WithinAbs(dense.coefficients[column], 1e-9));
    CHECK_THAT(sd, WithinAbs(std::sqrt(dense.coefficient_covariance(column, column)), 1e-9));
  }
}

TEST_CASE("A drift alone is least squares, between and beyond the data too", "[sums]") {
  const std::vector<float> values{3, 5, 10};
  const Posterior<float> line = mmse(drift(), Observations{std::vector{1.0, 3.0, 5.0}, values},
                                     GaussianNoise{2}, {.at = {9, -1}});
  CHECK_THAT(line.mean[0], WithinAbs(6 + 6 * 1.75, 1e-5));
  CHECK_THAT(line.sd[1], WithinAbs(2 * std::sqrt(1.0 / 3 + 16.0 / 8), 1e-5));
  CHECK_THAT(line.coefficients.at(0).sd, WithinAbs(2 / std::sqrt(8), 1e-12));
}

TEST_CASE("Steps on a background match enumeration", "[sums]") {
  constexpr Index size = 6;
  constexpr int most_jumps = 3;
  const VectorXd times = uneven_times(size, 1.3);
  const VectorXd since = times.array() - times[0];
  const VectorXd values{{10.3, 11.9, 17.5, 17.1, 19.6, 16.9}};
  const double rate = 0.12;
  const double sigma = 4;
  const MatrixXd red = kernel_matrix(
      times, [](double s, double t) { return 0.49 * std::exp(-0.6 * std::abs(s - t)); });

  for (const double outlier_rate : {0.0, 0.05}) {
    CAPTURE(outlier_rate);
    double total = 0;
    VectorXd mean = VectorXd::Zero(size);
    VectorXd square = mean;
    VectorXd jump = mean;
    VectorXd steps = mean;
    const int patterns = 1 << (2 * (size - 1));
    for (int code = 0; code < patterns * (outlier_rate > 0 ? 1 << size : 1); ++code) {
      double weight = 1;
      VectorXd clock = VectorXd::Zero(size);
      MatrixXd noise = red;
      for (Index i = 0; i < size; ++i) {
        const bool is_outlier = (code / patterns >> i & 1) == 1;
        noise(i, i) += 0.25 * (is_outlier ? 36 : 1);
        weight *= is_outlier ? outlier_rate : 1 - outlier_rate;
        if (i == 0) continue;
        const int count = code >> (2 * i - 2) & most_jumps;
        const double expected = rate * (times[i] - times[i - 1]);
        weight *= std::exp(-expected) * std::pow(expected, count) / std::tgamma(count + 1);
        clock[i] = clock[i - 1] + count * sigma * sigma;
      }
      if (weight < 1e-9) continue;
      const DenseSum dense(
          {{kernel_matrix(clock, [](double s, double t) { return std::min(s, t); }),
            VectorXd::Ones(size)},
           {MatrixXd::Zero(size, size), since}},
          noise, values);
      const DenseSum::Moments signal = dense.of(-1);
      total += weight *= std::exp(dense.log_likelihood);
      mean += weight * signal.mean;
      square += weight * (signal.variance + signal.mean.cwiseAbs2());
      steps += weight * dense.of(0).mean;
      for (Index i = 1; i < size; ++i) jump[i] += clock[i] > clock[i - 1] ? weight : 0;
    }
    const auto signal = Process{CompoundPoisson{rate, GaussianJumps{sigma}}} + drift();
    const auto solve = [&](const auto& white) {
      return mmse(signal, Observations{times, values}, CorrelatedNoise{Poles{-0.6}, 0.7, white},
                  {.jumps = true});
    };
    const Posterior<> posterior = outlier_rate > 0 ? solve(ContaminatedNoise{0.5, outlier_rate, 6})
                                                   : solve(GaussianNoise{0.5});
    CHECK_FALSE(posterior.accuracy.exact);
    CHECK_THAT(posterior.log_likelihood, WithinAbs(std::log(total), 2e-3));
    CHECK(largest_gap(posterior.mean, mean / total) < 2e-3);
    CHECK(largest_gap(posterior.sd, (square / total - (mean / total).cwiseAbs2()).cwiseSqrt()) <
          2e-3);
    CHECK(largest_gap(posterior.jump, jump / total) < 2e-3);
    CHECK(largest_gap(posterior.parts.col(0), steps / total) < 2e-3);
  }
}

TEST_CASE("A sum of one part stays near the exact engine on a long trace", "[sums]") {
  const auto compare = [](const auto& law, const auto& noise) {
    const Process process{law};
    const Simulation path = simulate(process, even_times(3000, 0.5), noise, 11);
    const Observations data{path.time, path.value};
    const auto exact = mmse(process, data, noise);
    const auto near = mmse(Signal<std::decay_t<decltype(process)>>{process}, data, noise);
    // The excess of the mean squared error over the least possible, 1 % of which is 0.04 dB.
    CHECK((near.mean - exact.mean).squaredNorm() < 0.01 * exact.sd.squaredNorm());
    CHECK_THAT(near.sd.mean(), WithinRel(exact.sd.mean(), 0.02));
    CHECK_THAT(near.log_likelihood, WithinAbs(exact.log_likelihood, 6));
  };
  for_every_law(0.7, [&](const auto& law) { compare(law, GaussianNoise{0.6}); });
  compare(CompoundPoisson{0.02, GaussianJumps{1.5}}, GaussianNoise{0.6});
  compare(CompoundPoisson{0.02, GaussianJumps{3}}, ContaminatedNoise{0.6, 0.03, 20});
  compare(CompoundPoisson{0.02, GaussianJumps{3}}, StudentNoise{0.6, 3});
}

TEST_CASE("A sum's bad input is refused by name", "[sums]") {
  const VectorXd values = simulate(Process{Gaussian{}}, even_times(80), GaussianNoise{}, 1).value;
  const Process steps{CompoundPoisson{0.01}};
  CHECK_THROWS_WITH(mmse(steps + regressor(VectorXd::Ones(80)), values, GaussianNoise{}),
                    mentions("regressor is constant"));
  CHECK_THROWS_WITH(mmse(steps + regressor(VectorXd::Ones(3)), values, GaussianNoise{}),
                    mentions("has 3 values"));
  CHECK_THROWS_WITH(mmse(steps + drift(), std::vector{1.0}, GaussianNoise{}), mentions("too few"));
  CHECK_THROWS_WITH(mmse(steps + cycle(37, 16), values, GaussianNoise{}),
                    mentions("33 states, but the limit is 32"));
  CHECK(mmse(steps + drift() + cycle(37, 15), values, GaussianNoise{}, {.tolerance = 0.1})
            .sd.allFinite());
  // The samples never see the sine at the Nyquist frequency. Twelve phases leave twelve means.
  CHECK_THAT(mmse(drift() + cycle(12, 6), values, GaussianNoise{}).sd[40],
             WithinRel(1 / std::sqrt(7), 0.01));
  CHECK_THROWS_WITH(CorrelatedNoise{Poles{0.0}}, mentions("negative real part"));
  CHECK_THROWS_WITH(fit(steps + drift(), values, GaussianNoise{}, {.fixed = {"1.rate"}}),
                    mentions("0.rate"));
}
