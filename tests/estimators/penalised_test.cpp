#include <Eigen/Cholesky>

#include "support/common.hpp"

namespace {

/// The largest violation of the optimality conditions of total variation.
double tv_violation(const VectorXd& y, const VectorXd& w, const VectorXd& s, double lambda,
                    bool zero_start = false) {
  long double sum = 0;  // of w (y − s) over the later samples
  double worst = 0;
  for (Index i = y.size() - 1; i > 0; --i) {
    sum += w[i] * (y[i] - s[i]);
    const double rise = s[i] - s[i - 1];
    worst = std::max(worst, std::abs(double(sum)) - lambda / 2);
    if (std::abs(rise) > 1e-12)
      worst = std::max(worst, std::abs(double(sum) - std::copysign(lambda / 2, rise)));
  }
  return std::max(worst,
                  zero_start ? std::abs(s[0]) : std::abs(double(sum + w[0] * (y[0] - s[0]))));
}

/// The least objective over a fine grid, by plain dynamic programming: every path is considered.
template <class Psi>
double least_on_grid(const VectorXd& y, double lambda, const Psi& psi, bool zero_start = false) {
  constexpr Index points = 700;
  const VectorXd known = y.array().isNaN().select(y[0], y);
  const double low = std::min(known.minCoeff(), 0.0);
  const double spacing = (std::max(known.maxCoeff(), 0.0) - low) / (points - 1);
  const VectorXd grid = VectorXd::LinSpaced(points, low, low + spacing * (points - 1));
  VectorXd edge(points);
  for (Index k = 0; k < points; ++k) edge[k] = lambda * psi(double(k) * spacing);
  VectorXd best = (grid.array() - y[0]).square();
  for (Index i = 1; i < y.size(); ++i) {
    VectorXd next = VectorXd::Constant(points, inf);
    for (Index k = 0; k < points; ++k) {
      for (Index j = 0; j < points; ++j)
        next[k] = std::min(next[k], best[j] + edge[std::abs(k - j)]);
      if (zero_start && i == 1) next[k] = y[0] * y[0] + lambda * psi(grid[k]);
      if (!std::isnan(y[i])) next[k] += std::pow(y[i] - grid[k], 2);
    }
    best = next;
  }
  return best.minCoeff();
}

template <class Psi>
double objective_of(const VectorXd& y, const VectorXd& s, double lambda, const Psi& psi) {
  double sum = (y.array().isNaN().select(s, y) - s).squaredNorm();
  for (Index i = 1; i < s.size(); ++i) sum += lambda * psi(s[i] - s[i - 1]);
  return sum;
}

}  // namespace

TEST_CASE("The quadratic penalty is the dense solution", "[penalised]") {
  const Start start = GENERATE(Start::free, Start::zero);
  const VectorXd times{{0, 0.5, 1, 1.5, 4, 4.5, 4.6}};
  const VectorXd values{{1, 3, missing, -2, 5, 4, 9}};
  const VectorXd weights{{2, 0.5, 1, 3, 0, 1, 0.1}};
  const VectorXd used{{start == Start::zero ? 1e14 : 2, 0.5, 0, 3, 0, 1, 0.1}};
  MatrixXd normal = used.asDiagonal();
  for (Index i = 1; i < 7; ++i)
    normal.block<2, 2>(i - 1, i - 1) +=
        1.7 * 0.5 / (times[i] - times[i - 1]) * MatrixXd{{1, -1}, {-1, 1}};
  const VectorXd targets{{start == Start::zero ? 0.0 : 1.0, 3, 0, -2, 5, 4, 9}};
  const auto result = penalised(Regulariser{Quadratic{}, {}, start}, Observations{times, values},
                                1.7, {.weights = weights});
  CHECK(largest_gap(result.estimate, normal.llt().solve(used.cwiseProduct(targets))) < 1e-12);
  CHECK(result.status == Optimum::global);
}

TEST_CASE("Total variation meets its optimality conditions", "[penalised]") {
  Random random(31);
  for (int trial = 0; trial < 300; ++trial) {
    const Index size = 1 + Index(random() % 60) + (trial % 10 == 0 ? 20000 : 0);
    VectorXd y = simulate(Process{Cauchy{0.1}}, even_times(size), GaussianNoise{1}, trial).value;
    if (trial % 3 == 0) y = y.array().round();
    if (trial % 20 == 0) y.head(size / 2) = VectorXd::LinSpaced(size / 2, 0, 3).array().sin();
    VectorXd w = VectorXd::Ones(size);
    for (double& weight : w)
      weight = trial % 4 == 1 || trial % 40 == 0 ? std::exp(detail::standard_normal(random)) : 1;
    const bool zero_start = trial % 7 < 3;
    const double lambda = std::pow(10, trial % 11 / 2.5 - 2);
    CAPTURE(trial);
    const auto result =
        penalised(Regulariser{TotalVariation{}, {}, zero_start ? Start::zero : Start::free}, y,
                  lambda, {.weights = w});
    REQUIRE(tv_violation(y, w, result.estimate, lambda, zero_start) < 1e-9);
  }
}

TEST_CASE("Total variation on inputs that break other solvers", "[penalised][long]") {
  const VectorXd ones = VectorXd::Ones(1000000);
  const VectorXd sine = VectorXd::LinSpaced(1000000, 0, 2 * std::numbers::pi).array().sin();
  const VectorXd ramp = VectorXd::LinSpaced(1000000, -1, 1);
  for (const double lambda : {0.01, 30.0}) {
    CHECK(tv_violation(sine, ones, penalised(TotalVariation{}, sine, lambda).estimate, lambda) <
          1e-9);
    CHECK(tv_violation(ramp, ones, penalised(TotalVariation{}, ramp, lambda).estimate, lambda) <
          1e-9);
  }
  const VectorXd five{{1, 2, 3, 4, 5}};
  const VectorXd shrunk{{1.5, 2, 3, 4, 4.5}};
  CHECK(largest_gap(penalised(TotalVariation{}, five.array() + 1e12, 1).estimate.array() - 1e12,
                    shrunk) == 0);
  const auto gap = penalised(TotalVariation{}, VectorXd{{1, 2, missing, 4, 5}}, 1);
  CHECK(largest_gap(gap.estimate, shrunk) < 1e-15);
  CHECK_THAT(gap.objective, WithinAbs(3.5, 1e-14));
  CHECK(largest_gap(penalised(TotalVariation{}, five, 1e17).estimate, VectorXd::Constant(5, 3)) ==
        0);
  CHECK(largest_gap(penalised(Quadratic{}, five, 1e17).estimate, VectorXd::Constant(5, 3)) < 1e-14);
  CHECK(largest_gap(penalised(Logarithmic{}, five, 1e17).estimate, VectorXd::Constant(5, 3)) <
        1e-12);
  CHECK(largest_gap(penalised(TotalVariation{}, five, 0).estimate, five) == 0);
  CHECK(largest_gap(penalised(TotalVariation{}, five, 1, {.at = {3.5, -1}}).estimate,
                    VectorXd{{4.25, 1.5}}) == 0);
}

TEST_CASE("Non-convex penalties reach the global optimum", "[penalised][map]") {
  for (int seed = 0; seed < 24; ++seed) {
    CAPTURE(seed);
    VectorXd y = simulate(Process{Cauchy{1}}, even_times(30), GaussianNoise{3}, seed).value;
    if (seed % 3 == 0) y[7] = y[8] = y[20] = missing;
    const bool zero_start = seed % 4 == 0;
    const Start start = zero_start ? Start::zero : Start::free;
    const auto check = [&](const PointEstimate<>& result, const auto& psi) {
      CHECK(result.status == Optimum::global);
      CHECK_THAT(result.objective,
                 WithinRel(objective_of(y, result.estimate, result.lambda, psi), 1e-9));
      CHECK(result.objective <= least_on_grid(y, result.lambda, psi, zero_start) + 1e-9);
    };
    const Logarithmic log{seed % 2 == 0 ? 1 : 0.05};
    check(penalised(Regulariser{log, {}, start}, y, 12), log);
    const auto root = [](double u) { return std::sqrt(std::abs(u)); };
    check(penalised(Regulariser{root, {}, start}, y, 25), root);
    const auto check_map = [&](const auto& law) {
      const Increment increment(law, 1);
      check(map(Process{law, {}, start}, y, GaussianNoise{3}),
            [&](double u) { return increment.log_density(0) - increment.log_density(u); });
    };
    check_map(Stable{1.6, 0.7});
    check_map(VarianceGamma{0.7, 2});
  }
}

TEST_CASE("MAP reduces to the quadratic, TV and Log solvers", "[map]") {
  const VectorXd times = even_times(80, 0.5);
  const Observations data{times, simulate(Process{Cauchy{}}, times, GaussianNoise{0.8}, 32).value};
  const GaussianNoise noise{0.8};
  const auto both_give = [&](const auto& closed_form, const auto& general,
                             const VectorXd& expected) {
    CHECK(largest_gap(map(Process{closed_form}, data, noise).estimate, expected) < 1e-9);
    CHECK(largest_gap(map(Process{general}, data, noise).estimate, expected) < 2e-5);
  };
  both_give(Gaussian{1.5}, Stable{2, 1.5 / std::numbers::sqrt2},
            penalised(Quadratic{}, data, 0.64 / (2.25 * 0.5)).estimate);
  both_give(Laplace{0.7, 0.5}, Sum{VarianceGamma{0.5, 0.7}, VarianceGamma{1.5, 0.7}},
            penalised(TotalVariation{}, data, 1.28 / 0.7).estimate);
  both_give(Cauchy{0.6}, Stable{1, 0.6}, penalised(Logarithmic{0.3}, data, 1.28).estimate);
}

TEST_CASE("MAP on a finer grid uses the finer step", "[map]") {
  const VectorXd y{{0.2, 0.1, 9, 8.5}};
  const VectorXd fine = even_times(10, 1.0 / 3);
  const Process gaussian{Gaussian{0.7}};
  CHECK(largest_gap(map(gaussian, y, GaussianNoise{}, {.at = fine}).estimate,
                    mmse(gaussian, y, GaussianNoise{}, {.at = fine}).mean) < 1e-12);
  VectorXd padded = VectorXd::Constant(10, missing);
  padded(Eigen::seq(0, 9, 3)) = y;
  const auto result = map(Process{Cauchy{0.9}}, y, GaussianNoise{}, {.at = fine});
  CHECK_THAT(result.objective,
             WithinAbs(objective_of(padded, result.estimate, 2, Logarithmic{0.3}), 1e-9));
  CHECK(result.objective <= least_on_grid(padded, 2, Logarithmic{0.3}));
}

TEST_CASE("Degenerate MAP and bad settings are refused with the reason", "[map][penalised]") {
  const VectorXd y{{1, 2, 4}};
  CHECK_THROWS_WITH(map(Process{CompoundPoisson{0.6}}, y, GaussianNoise{}),
                    mentions("exactly 0") && mentions("MMSE"));
  CHECK_THROWS_WITH(map(Process{VarianceGamma{0.5}}, y, GaussianNoise{}), mentions("unbounded"));
  CHECK_THROWS_WITH(map(Process{Laplace{}}, y, GaussianNoise{}, {.at = {0.5}}),
                    mentions("step of 0.5"));
  CHECK_NOTHROW(map(Process{VarianceGamma{0.51}}, y, GaussianNoise{}));
  CHECK_NOTHROW(map(Process{Sum{Gaussian{0.2}, CompoundPoisson{0.1}}}, y, GaussianNoise{}));
  CHECK_THROWS_WITH(penalised(TotalVariation{}, y, -1), mentions("lambda") && mentions("-1"));
  CHECK_THROWS_WITH(penalised(Quadratic{}, y, 1, {.weights = {1, -2, 1}}), mentions("weight[1]"));
  CHECK_THROWS_WITH(Logarithmic{0}, mentions("epsilon"));
}

TEST_CASE("The automatic lambda is within 0.2 dB of the best", "[penalised][long]") {
  const double noise = std::sqrt(GENERATE(0.1, 1.0, 10.0));
  const auto check = [&](const auto& law) {
    const Simulation path = simulate(Process{law}, even_times(10000), GaussianNoise{noise}, 33);
    const auto loss = [&](const auto& penalty) {
      return gain_in_decibels(path, penalised(penalty, path.value, Oracle{path.truth}).estimate) -
             gain_in_decibels(path, penalised(penalty, path.value).estimate);
    };
    CAPTURE(noise, law.exponent(1));
    CHECK(loss(Quadratic{}) < 0.2);
    CHECK(loss(TotalVariation{}) < 0.2);
    if (noise > 3) CHECK(loss(Logarithmic{}) < 0.2);  // slow; the study covers the other levels
  };
  check(Gaussian{});
  check(CompoundPoisson{0.6});
  check(Cauchy{});
  check(Laplace{});
}

TEST_CASE("The oracle's average lambda is near the theory's for Brownian motion", "[penalised]") {
  std::vector<Simulation> paths;
  paths.reserve(10);
  for (int seed = 0; seed < 10; ++seed)
    paths.push_back(simulate(Process{Gaussian{0.5}}, even_times(2000), GaussianNoise{1.5}, seed));
  CHECK_THAT(oracle_lambda(Regulariser{Quadratic{}}, paths), WithinRel(9.0, 0.1));
}
