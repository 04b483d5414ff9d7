#include <span>

#include "support/common.hpp"

TEST_CASE("Any sequence of float, double or integers is accepted", "[input]") {
  const Process process{Cauchy{0.5}};
  const std::vector<double> doubles{1, 2, 8, 9, 7};
  const VectorXd expected = mmse(process, doubles, GaussianNoise{}).mean;
  CHECK(largest_gap(mmse(process, std::span(doubles), GaussianNoise{}).mean, expected) == 0);
  CHECK(largest_gap(mmse(process, std::vector{1, 2, 8, 9, 7}, GaussianNoise{}).mean, expected) ==
        0);
  const MatrixXd matrix{{1, 2, 8, 9, 7}, {0, 0, 0, 0, 0}};
  const auto strided = matrix.row(0);
  CHECK(largest_gap(mmse(process, strided, GaussianNoise{}).mean, expected) == 0);
  const Eigen::VectorXf single =
      mmse(process, Eigen::VectorXf{{1, 2, 8, 9, 7}}, GaussianNoise{}).mean;
  CHECK(largest_gap(single.cast<double>(), expected) < 1e-6);
}

TEST_CASE("Bad input is refused with its index and value", "[input]") {
  const Process process{Laplace{}};
  const VectorXd values{{1, 2, 3}};
  const GaussianNoise noise;
  CHECK_THROWS_WITH(mmse(process, VectorXd{{1, -inf, 3}}, noise),
                    mentions("value[1]") && mentions("-inf"));
  CHECK_THROWS_WITH(mmse(process, VectorXd{}, noise), mentions("no data"));
  CHECK_THROWS_WITH(mmse(process, VectorXd{{missing, missing}}, noise), mentions("all 2 values"));
  CHECK_THROWS_WITH((Observations{VectorXd{{1, 2}}, values}), mentions("2 times but 3 values"));
  CHECK_THROWS_WITH(mmse(process, Observations{VectorXd{{0, 1, missing}}, values}, noise),
                    mentions("time[2]"));
  CHECK_THROWS_WITH(mmse(process, values, GaussianNoise{VectorXd{{1, 1}}}),
                    mentions("2 noise levels"));
  CHECK_THROWS_WITH(mmse(process, values, GaussianNoise{VectorXd{{1, 1, -4}}}),
                    mentions("[2]") && mentions("-4"));
  CHECK_THROWS_WITH(GaussianNoise{0}, mentions("noise sd"));
  CHECK_THROWS_WITH(mmse(process, values, noise, {.tolerance = 1e-12}), mentions("tolerance"));
  CHECK_THROWS_WITH(mmse(process, values, noise, {.at = {1, inf}}), mentions("at[1]"));
  CHECK_THROWS_WITH(mmse(process, values, noise, {.quantiles = {0.5, 1}}),
                    mentions("quantiles[1]"));
  CHECK_THROWS_WITH(mmse(process, values, noise, {.densities = {3}}), mentions("row 3"));
  CHECK_THROWS_WITH(mmse(Process{Laplace{}, {}, Start::zero}, values, noise, {.at = {-1}}),
                    mentions("before the zero start"));
  CHECK_THROWS_WITH((Process{Laplace{}, {}, Start::stationary}), mentions("stationary"));
}
