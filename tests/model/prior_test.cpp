#include <Eigen/Cholesky>

#include "support/operators.hpp"

namespace {

/// The covariance of consecutive differences for unit white noise: the spline's autocorrelation.
MatrixXd difference_covariance(const Poles<>& whitening, double step, Index count) {
  MatrixXd covariance(count, count);
  const double support = step * double(whitening.poles().size());
  for (Index k = 0; k < covariance.size(); ++k) {
    const double lag = step * double(std::abs(k / count - k % count));
    covariance(k) = integral(
        [&](double t) { return l_spline(whitening, step, t) * l_spline(whitening, step, t + lag); },
        0, support * (1 - 1e-14), 300);
  }
  return covariance;
}

double gaussian_log_density(const VectorXd& x, const MatrixXd& covariance) {
  const Eigen::LLT<MatrixXd> root(covariance);
  return -0.5 * (x.dot(root.solve(x)) + double(x.size()) * std::log(2 * std::numbers::pi)) -
         root.matrixLLT().diagonal().array().log().sum();
}

}  // namespace

TEST_CASE("The characteristic form of a stable law is a norm", "[prior]") {
  const double norm = 2 * std::pow(0.7, 1.5) / 2.5;  // ∫ |0.7 x|^1.5 over [−1, 1]
  CHECK_THAT(characteristic_form(
                 Stable{1.5, 0.7}, [](double x) { return x; }, -1, 1),
             WithinRel(std::exp(-norm), 1e-10));
}

TEST_CASE("Joint densities of Gaussian differences have their closed form", "[prior][fft]") {
  for (const Poles<>& whitening :
       {Poles<>{-0.4}, Poles<>{0, 0}, Poles<>{Complex(-0.1, 1.2), Complex(-0.1, -1.2)},
        Poles<>{0, 0, -0.3}}) {
    const Index n = std::ssize(whitening.poles());
    const DifferencePrior prior(Process{Gaussian{1.7}, whitening}, 0.6);
    const MatrixXd covariance = 1.7 * 1.7 * difference_covariance(whitening, 0.6, n);
    for (const double size : {0.5, 30.0}) {
      const VectorXd u = size * std::sqrt(covariance(0, 0)) * VectorXd{{1, 0.3, -0.6}}.head(n);
      CAPTURE(n, size);
      const double expected = gaussian_log_density(u, covariance);
      CHECK(prior.resolves(u) == (size < 1));
      CHECK_THAT(prior.log_joint(u), WithinAbs(expected, 1e-6 * std::max(1.0, size * size)));
      if (n == 1) continue;
      const double given =
          gaussian_log_density(u.head(n - 1), covariance.topLeftCorner(n - 1, n - 1));
      CHECK_THAT(prior.log_conditional(u),
                 WithinAbs(expected - given, 1e-6 * std::max(1.0, size * size)));
    }
  }
}

TEST_CASE("Joint densities of sparse differences match simulation", "[prior][fft][long]") {
  const auto check = [](const auto& law, const Poles<>& whitening) {
    const Process process{law, whitening};
    const Index n = std::ssize(whitening.poles());
    const DifferencePrior prior(process, 0.8);
    const VectorXd u = differences(
        whitening, 0.8, simulate(process, even_times(40000, 0.8), GaussianNoise{}, 51).truth);
    // For any density q, the mean of q/p over draws from p is 1. Here q is a narrow Gaussian.
    for (const double centre : {0.0, 0.7}) {
      double sum = 0;
      for (Index i = 0; i + n <= u.size(); ++i) {
        const double log_q = -(u.segment(i, n).array() - centre).square().sum() / 0.08 -
                             0.5 * double(n) * std::log(0.08 * std::numbers::pi);
        if (log_q > -20) sum += std::exp(log_q - prior.log_joint(u.segment(i, n)));
      }
      CAPTURE(n, centre);
      CHECK_THAT(sum / double(u.size()), WithinAbs(1, 0.06));
    }
  };
  check(Cauchy{0.8}, Poles<>{-0.5});
  check(Stable{1.4, 0.8}, Poles<>{0, -0.5});
  check(VarianceGamma{1.5, 0.8}, Poles<>{0, 0});
  check(VarianceGamma{2.5, 0.8}, Poles<>{0, 0, -0.2});
}

TEST_CASE("Second differences are 1-dependent but not Markov", "[prior]") {
  const VectorXd u = differences(
      Derivative<2>{}, 1,
      simulate(Process{Gaussian{}, Derivative<2>{}}, even_times(400000), GaussianNoise{}, 52)
          .truth);
  const Index count = u.size() - 2;
  MatrixXd past(count, 2);
  past << u.segment(1, count), u.head(count);
  const VectorXd weights = (past.transpose() * past).llt().solve(past.transpose() * u.tail(count));
  CHECK_THAT(u.tail(count).dot(u.head(count)) / u.squaredNorm(), WithinAbs(0, 0.006));
  CHECK_THAT(weights[0], WithinAbs(4.0 / 15, 0.006));
  CHECK_THAT(weights[1], WithinAbs(-1.0 / 15, 0.006));  // a Markov chain would give 0
}

TEST_CASE("The factorised prior and its MAP, for Gaussian innovations", "[prior][map][fft]") {
  // For D², u has variance 2σ²T³/3, and regresses on its predecessor with the weight 1/4.
  const Process process{Gaussian{0.9}, Poles<>{0, 0}};
  const double variance = 2 * 0.81 * 0.125 / 3;
  const Simulation path = simulate(process, even_times(30, 0.5), GaussianNoise{0.4}, 53);
  MatrixXd whitener = MatrixXd::Zero(28, 30);
  for (Index k = 0; k < 28; ++k) whitener.block<1, 3>(k, k) << 1, -2, 1;
  whitener.bottomRows(27) =
      ((whitener.bottomRows(27) - 0.25 * whitener.topRows(27)) / std::sqrt(15.0 / 16)).eval();
  whitener /= std::sqrt(variance);
  const double constant =
      -14 * std::log(2 * std::numbers::pi * variance) - 13.5 * std::log(15.0 / 16);
  CHECK_THAT(DifferencePrior(process, 0.5).log_prior(path.truth),
             WithinAbs(constant - 0.5 * (whitener * path.truth).squaredNorm(), 1e-5));
  const VectorXd expected =
      (MatrixXd::Identity(30, 30) + 0.16 * whitener.transpose() * whitener).llt().solve(path.value);
  CHECK(largest_gap(map(process, Observations{path.time, path.value}, GaussianNoise{0.4}).estimate,
                    expected) < 1e-6);
}

TEST_CASE("MAP at higher orders comes close to MMSE, or is refused with the reason",
          "[map][fft][long]") {
  for (const Poles<>& whitening : {Poles<>{-0.3}, Poles<>{0, 0}, Poles<>{0, 0, 0}}) {
    const Process process{Stable{1.3, 0.2}, whitening};
    const Simulation path = simulate(process, even_times(400), GaussianNoise{1}, 54);
    const auto result = map(process, path.value, GaussianNoise{1});
    CHECK(result.status == Optimum::local);
    CHECK(gain_in_decibels(path, result.estimate) >
          gain_in_decibels(path, mmse(process, path.value, GaussianNoise{1}).mean) - 1.5);
  }
  const VectorXd y{{1, 2, 4, 3, 7}};
  const Poles<> trend{0, 0};
  CHECK_THROWS_WITH(map(Process{CompoundPoisson{}, trend}, y, GaussianNoise{}),
                    mentions("degenerate"));
  CHECK_THROWS_WITH(map(Process{VarianceGamma{0.2}, trend}, y, GaussianNoise{}),
                    mentions("unbounded"));
  CHECK_THROWS_WITH(
      map(Process{Cauchy{}, trend}, Observations{uneven_times(5, 1), y}, GaussianNoise{}),
      mentions("even times"));
  CHECK_THROWS_WITH(map(Process{Cauchy{}, Poles<>{0, 0, 0, 0}}, y, GaussianNoise{}),
                    mentions("orders 1 to 3"));
}
