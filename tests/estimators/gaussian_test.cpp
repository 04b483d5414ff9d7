// Gaussian innovations under any operator: the Kalman engine, and splines.
#include <Eigen/LU>

#include "support/operators.hpp"

namespace {

/// Kriging by dense algebra in long double. A free start is an unknown mean in the null space.
struct DenseProcess {
  using Matrix = Eigen::Matrix<long double, Eigen::Dynamic, Eigen::Dynamic>;

  DenseProcess(const Process<Gaussian, Poles<>>& process, const VectorXd& times,
               const VectorXd& values, const VectorXd& noise) {
    const Index n = std::ssize(process.whitening().poles());
    const Index count = times.size();
    const bool is_free = process.start() == Start::free;
    const auto over = [&](double step) {
      return step > 0 ? state_transition(process.whitening(), step)
                      : StateTransition{MatrixXd::Identity(n, n), MatrixXd::Zero(n, n)};
    };
    Matrix prior(n * count, n * count);
    Matrix basis(n * count, is_free ? n : 0);
    std::vector<Index> seen;
    VectorXd noises = VectorXd::Zero(n * count);
    VectorXd data = noises;
    for (Index i = 0; i < count; ++i) {
      const Matrix own = process.law().variance() *
                         over(process.start() == Start::stationary ? 2000 : times[i] - times[0])
                             .covariance.cast<long double>();
      for (Index j = i; j < count; ++j) {
        prior.block(n * j, n * i, n, n) =
            over(times[j] - times[i]).matrix.cast<long double>() * own;
        if (j > i) prior.block(n * i, n * j, n, n) = prior.block(n * j, n * i, n, n).transpose();
      }
      if (is_free)
        basis.middleRows(n * i, n) = over(times[i] - times[0]).matrix.cast<long double>();
      if (!std::isnan(values[i])) seen.push_back(n * i);
      noises[n * i] = noise[i] * noise[i];
      data[n * i] = values[i] - process.level();
    }
    const auto m = Index(seen.size());
    Matrix system = Matrix::Zero(m + basis.cols(), m + basis.cols());
    Matrix cross(system.rows(), n * count);
    Matrix target = Matrix::Zero(system.rows(), 1);
    cross << prior(seen, Eigen::all), basis.transpose();
    system.leftCols(m) = cross(Eigen::all, seen);
    system.topRightCorner(m, basis.cols()) = basis(seen, Eigen::all);
    for (Index k = 0; k < m; ++k) system(k, k) += noises[seen[k]], target(k) = data[seen[k]];
    const Eigen::PartialPivLU<Matrix> solver(system);
    const Matrix weights = solver.solve(cross);
    mean = (weights.transpose() * target).cast<double>().reshaped(n, count).transpose();
    mean.col(0).array() += process.level();
    sd = (prior - cross.transpose() * weights)
             .diagonal()
             .cast<double>()
             .cwiseAbs()
             .cwiseSqrt()
             .reshaped(n, count)
             .transpose();
    log_likelihood = -0.5 * double((target.transpose() * solver.solve(target))(0) +
                                   std::log(std::abs(solver.determinant())) +
                                   double(m - basis.cols()) * std::log(2 * std::numbers::pi));
  }

  MatrixXd mean, sd;
  double log_likelihood;
};

}  // namespace

TEST_CASE("Gaussian innovations match dense algebra for every operator and start", "[gaussian]") {
  const bool even = GENERATE(false, true);
  for (const Poles<>& whitening : sample_operators()) {
    for (const Start start : {Start::automatic, Start::free, Start::zero}) {
      const Index n = std::ssize(whitening.poles());
      if (even && whitening.poles()[0] == 0.0 && n > 2)
        continue;  // too ill-conditioned for the dense side
      const Process process{Gaussian{1.3}, whitening, start, 2.5};
      const VectorXd times = even ? even_times(70, 0.9) : uneven_times(14, 0.5);
      VectorXd noise = VectorXd::Constant(times.size(), 0.4);
      if (!even) noise = VectorXd::LinSpaced(14, 0.2, 1.1);
      VectorXd values = simulate(process, times, GaussianNoise{noise}, 61).value;
      values[3] = values[4] = values[times.size() - 1] = missing;
      CAPTURE(even, whitening.poles(), start);
      const DenseProcess dense(process, times, values, noise);
      const auto posterior =
          mmse(process, Observations{times, values}, GaussianNoise{noise}, {.derivatives = true});
      CHECK(posterior.accuracy.exact);
      CHECK(largest_gap(posterior.mean, dense.mean.col(0)) < 1e-9);
      CHECK(largest_gap(posterior.sd, dense.sd.col(0)) < 1e-9);
      CHECK(largest_gap(posterior.derivatives, dense.mean.rightCols(n - 1)) < 1e-9);
      CHECK(largest_gap(posterior.derivative_sds, dense.sd.rightCols(n - 1)) < 1e-9);
      CHECK_THAT(posterior.log_likelihood, WithinAbs(dense.log_likelihood, 1e-9));
    }
  }
}

TEST_CASE("Gaps of 1e-9 beside gaps of 100, and times near 2.5e10", "[gaussian]") {
  const VectorXd values{{0.3, 0.1, 5, 5.4, 4.9, -2, 1, 1.2, 3, 2}};
  const VectorXd repeated{{0, 0, 100, 100, 100, 200, 201, 201, 301, 302}};
  const VectorXd close = repeated + 1e-9 * VectorXd{{0, 1, 0, 1, 2, 0, 0, 1, 0, 0}};
  for (const Poles<>& whitening : sample_operators()) {
    CAPTURE(whitening.poles());
    const auto check = [&](const auto& law, double tolerance) {
      const Process process{law, whitening};
      const auto merged = mmse(process, Observations{repeated, values}, GaussianNoise{0.5});
      const auto apart = mmse(process, Observations{close, values}, GaussianNoise{0.5});
      CHECK(apart.sd.minCoeff() > 0);
      CHECK(largest_gap(apart.mean, merged.mean) < tolerance);
      CHECK(largest_gap(apart.sd, merged.sd) < tolerance);
      CHECK(largest_gap(
                mmse(process, Observations{repeated.array() + 2.5e10, values}, GaussianNoise{0.5})
                    .mean,
                merged.mean) < 1e-12);
    };
    check(Gaussian{0.8}, 1e-6);
    if (whitening.poles().size() < 3) check(CompoundPoisson{0.1, GaussianJumps{2}}, 0.02);
  }
}

TEST_CASE("Cubic splines match SciPy on uneven times", "[spline]") {
  const nlohmann::json reference = read_json("splines.json");
  const Observations data{vector_of(reference["time"]), vector_of(reference["value"])};
  const Spline natural = interpolating_spline(Derivative<2>{}, data);
  const Spline smoothing = smoothing_spline(Derivative<2>{}, data, reference["lambda"],
                                            {.weights = vector_of(reference["weight"])});
  for (int k = 0; k < 4; ++k) {
    CHECK(largest_gap(natural(vector_of(reference["at"]), k), vector_of(reference["natural"][k])) <
          1e-9);
    CHECK(largest_gap(smoothing(vector_of(reference["at"]), k),
                      vector_of(reference["smoothing"][k])) < 1e-9);
  }
  CHECK(natural(-5, 2) == 0);
  CHECK_THAT(natural(-5, 1), WithinAbs(natural(natural.knots()[0], 1), 1e-12));
}

TEST_CASE("Splines of any operator are the Gaussian posterior means", "[spline][interpolate]") {
  for (const Poles<>& whitening : sample_operators()) {
    CAPTURE(whitening.poles());
    const Process process{Gaussian{2}, whitening, Start::free};
    const VectorXd times = uneven_times(12, 0.8);
    const Observations data{times, simulate(process, times, GaussianNoise{0.5}, 62).value};
    const VectorXd at = VectorXd::LinSpaced(9, times[0] - 0.5, times[11] + 0.5);
    const Spline smoothing = smoothing_spline(whitening, data, 0.0625);
    CHECK(largest_gap(smoothing(at), mmse(process, data, GaussianNoise{0.5}, {.at = at}).mean) <
          1e-9);
    const Spline through = interpolating_spline(whitening, data);
    CHECK(largest_gap(through(times), Eigen::Map<const VectorXd>(data.values().begin(), 12)) <
          1e-9);
    CHECK(largest_gap(through(at), interpolate(process, data, {.at = at}).mean) < 1e-7);
    for (int k = 0; k < 4; ++k) {
      CHECK_THAT(smoothing(at[4], k + 1),
                 WithinAbs((smoothing(at[4] + 1e-5, k) - smoothing(at[4] - 1e-5, k)) / 2e-5, 1e-6));
    }
  }
  CHECK_THROWS_WITH(interpolating_spline(Derivative<2>{}, std::array{1.0}), mentions("order 2"));
}
