// Penalised estimators under any operator.
#include <Eigen/Cholesky>

#include "support/operators.hpp"

namespace {

MatrixXd difference_matrix(const Poles<>& whitening, double step, Index size) {
  const VectorXd d = taps(whitening, step).reverse();
  MatrixXd matrix = MatrixXd::Zero(size - d.size() + 1, size);
  for (Index k = 0; k < matrix.rows(); ++k) matrix.row(k).segment(k, d.size()) = d;
  return matrix;
}

/// The ℓ1 solution by coordinate descent on the dual.
VectorXd slow_trend_filter(const MatrixXd& differences, const VectorXd& values, double lambda) {
  VectorXd dual = VectorXd::Zero(differences.rows());
  VectorXd s = values;
  for (int sweep = 0; sweep < 30000; ++sweep) {
    for (Index k = 0; k < dual.size(); ++k) {
      const double moved =
          std::clamp(dual[k] + differences.row(k).dot(s) / differences.row(k).squaredNorm(),
                     -lambda / 2, lambda / 2);
      s -= (moved - dual[k]) * differences.row(k).transpose();
      dual[k] = moved;
    }
  }
  return s;
}

}  // namespace

TEST_CASE("Penalties on generalised differences, against dense methods", "[trend]") {
  for (const Poles<>& whitening : sample_operators()) {
    CAPTURE(whitening.poles());
    const Simulation path =
        simulate(Process{Cauchy{0.5}, whitening}, even_times(25, 0.7), GaussianNoise{1}, 81);
    const Observations data{path.time, path.value};
    const MatrixXd d = difference_matrix(whitening, 0.7, 25);
    const VectorXd smooth =
        (MatrixXd::Identity(25, 25) + 3 * d.transpose() * d).llt().solve(path.value);
    CHECK(largest_gap(penalised(Regulariser{Quadratic{}, whitening}, data, 3).estimate, smooth) <
          1e-10);

    const auto sparse = penalised(Regulariser{TotalVariation{}, whitening}, data, 1.5);
    CHECK(largest_gap(sparse.estimate, slow_trend_filter(d, path.value, 1.5)) < 1e-8);
    CHECK(sparse.status == Optimum::global);
    CHECK(sparse.duality_gap < 1e-10 * sparse.objective);

    const auto log = penalised(Regulariser{Logarithmic{0.5}, whitening}, data, 2);
    const Eigen::ArrayXd u = d * log.estimate;
    CHECK(log.status == Optimum::local);
    CHECK((log.estimate - path.value + 2 * d.transpose() * (u / (0.25 + u.square())).matrix())
              .norm() < 1e-6);
  }
}

TEST_CASE("On uneven times the trend filter penalises changes of slope", "[trend]") {
  const VectorXd times = uneven_times(16, 2);
  const VectorXd values =
      simulate(Process{Cauchy{0.3}, Derivative<2>{}}, times, GaussianNoise{1}, 82).value;
  VectorXd steps = times.tail(15) - times.head(15);
  MatrixXd d = MatrixXd::Zero(14, 16);
  for (Index k = 0; k < 14; ++k)
    d.block<1, 3>(k, k) << 1 / steps[k], -1 / steps[k] - 1 / steps[k + 1], 1 / steps[k + 1];
  std::ranges::sort(steps);
  const auto result =
      penalised(Regulariser{TotalVariation{}, Derivative<2>{}}, Observations{times, values}, 2);
  CHECK(largest_gap(result.estimate, slow_trend_filter(steps[7] * d, values, 2)) < 1e-7);
}

TEST_CASE("Free motion costs nothing, on any times, with gaps, at any lambda", "[trend]") {
  for (const Poles<>& whitening : sample_operators()) {
    CAPTURE(whitening.poles());
    const VectorXd times = uneven_times(30, 0.2);
    const auto motion = [&](double t) { return 7 + 3 * green_function(whitening, t - 2); };
    const VectorXd truth = times.unaryExpr(motion);
    VectorXd values = truth;
    values[0] = values[11] = values[29] = missing;
    const auto check = [&](const auto& penalty) {
      const Regulariser regulariser{penalty, whitening, Start::free, 7};
      CHECK(largest_gap(penalised(regulariser, Observations{times, values}, 1e17).estimate, truth) <
            1e-7);
      CHECK_THAT(
          penalised(regulariser, Observations{times, values}, 5, {.at = {4.321}}).estimate[0],
          WithinAbs(motion(4.321), 1e-7));
    };
    check(Quadratic{});
    check(TotalVariation{});
    check(Logarithmic{});
  }
}

TEST_CASE("The certificate holds on long traces, for either start", "[trend][long]") {
  for (const Poles<>& whitening : {Poles<>{0, 0}, Poles<>{0, 0, 0}, Poles<>{0, -0.5}}) {
    const Simulation path =
        simulate(Process{CompoundPoisson{0.005, GaussianJumps{0.01}}, whitening}, even_times(5000),
                 GaussianNoise{1}, 83);
    for (const double lambda : {0.1, 100.0, 1e5}) {
      for (const Start start : {Start::free, Start::zero}) {
        CAPTURE(whitening.poles(), lambda, start);
        const auto result =
            penalised(Regulariser{TotalVariation{}, whitening, start}, path.value, lambda);
        CHECK(result.status == Optimum::global);
        CHECK(result.duality_gap < 1e-8 * result.objective);
      }
    }
  }
}

TEST_CASE("A trend found in blocks meets the optimality conditions", "[trend]") {
  const VectorXd values =
      simulate(Process{CompoundPoisson{0.02, GaussianJumps{0.05}}, Derivative<2>{}},
               even_times(9000), GaussianNoise{0.7}, 85)
          .value;
  const double lambda = GENERATE(3.0, 400.0);
  const VectorXd s =
      penalised(Regulariser{TotalVariation{}, Derivative<2>{}}, values, lambda).estimate;
  // The residuals, summed twice, stay within λ/2, and reach it at each kink.
  double once = 0;
  double twice = 0;
  double worst = 0;
  for (Index i = 0; i + 2 < s.size(); ++i) {
    twice += once += values[i] - s[i];
    const double kink = s[i] - 2 * s[i + 1] + s[i + 2];
    worst =
        std::max(worst, std::abs(kink) > 1e-9 ? std::abs(twice - std::copysign(lambda / 2, kink))
                                              : std::abs(twice) - lambda / 2);
  }
  CHECK(worst < 1e-6 * lambda);
}

TEST_CASE("Lambda is chosen well for a trend too", "[trend][long]") {
  const Simulation path =
      simulate(Process{CompoundPoisson{0.02, GaussianJumps{0.5}}, Derivative<2>{}},
               even_times(3000), GaussianNoise{1}, 84);
  const auto loss = [&](const auto& penalty, const auto& tuning) {
    const Regulariser regulariser{penalty, Poles<>{0, 0}};
    return gain_in_decibels(path, penalised(regulariser, path.value, Oracle{path.truth}).estimate) -
           gain_in_decibels(path, penalised(regulariser, path.value, tuning).estimate);
  };
  CHECK(loss(Quadratic{}, GaussianNoise{1}) < 0.2);
  CHECK(loss(TotalVariation{}, Automatic{}) < 0.2);
}
