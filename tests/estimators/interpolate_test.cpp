#include "support/common.hpp"

TEST_CASE("Simulated midpoints follow the interpolant and its uncertainty", "[interpolate][long]") {
  for_every_law(1.3, [](const auto& law) {
    constexpr Index gaps = 4000;
    VectorXd times(2 * gaps + 1);
    for (Index i = 0; i < times.size(); ++i)
      times[i] = 2.0 * std::floor(double(i) / 2) + 0.6 * double(i % 2);
    const VectorXd truth = simulate(Process{law}, times, GaussianNoise{}, 41).truth;
    VectorXd values = truth;
    values(Eigen::seq(1, Eigen::last, 2)).setConstant(missing);
    const auto posterior =
        interpolate(Process{law}, Observations{times, values}, {.quantiles = {0.2}, .jumps = true});
    double lean =
        0;  // towards the later sample: 0 on average if, and only if, the line is the mean
    double squares = 0;
    double below = 0;
    double at_most = 0;
    double moving = 0;
    double unexpected_jumps = 0;
    for (Index i = 1; i < times.size(); i += 2) {
      const double rise = truth[i + 1] - truth[i - 1];
      REQUIRE_THAT(posterior.mean[i], WithinAbs(truth[i - 1] + 0.3 * rise, 1e-9));
      if (posterior.jump.size() > 0)
        unexpected_jumps += double(truth[i] != truth[i - 1]) - posterior.jump[i];
      if (posterior.sd[i] == 0) continue;
      const double z = (truth[i] - posterior.mean[i]) / posterior.sd[i];
      lean += rise > 0 ? z : -z;
      squares += std::min(z * z, 400.0);
      below += double(truth[i] < posterior.quantiles(i, 0) - 1e-9);
      at_most += double(truth[i] <= posterior.quantiles(i, 0) + 1e-9);
      moving += 1;
    }
    CHECK(std::abs(lean) < 4 * std::sqrt(moving));
    CHECK_THAT(squares / moving, WithinAbs(1, 0.2));
    CHECK(below / moving < 0.23);
    CHECK(at_most / moving > 0.17);
    CHECK(std::abs(unexpected_jumps) < 2 * std::sqrt(gaps));
  });
}

TEST_CASE("Bridges have their closed-form variances", "[interpolate]") {
  const Observations data{VectorXd{{1, 5}}, VectorXd{{2, -4}}};
  const MmseOptions options{.tolerance = 1e-8, .at = {2, 5, 7}, .quantiles = {0.75}};
  const auto brownian = interpolate(Process{Gaussian{3}}, data, options);
  CHECK(largest_gap(brownian.mean, VectorXd{{0.5, -4, -4}}) < 1e-14);
  CHECK(largest_gap(brownian.sd, VectorXd{{3 * std::sqrt(0.75), 0, 3 * std::numbers::sqrt2}}) <
        1e-8);
  CHECK_THAT(brownian.log_likelihood, WithinAbs(std::log(normal_pdf(6, 36)), 1e-12));
  const auto cauchy = interpolate(Process{Cauchy{0.5}}, data, options);
  CHECK_THAT(cauchy.sd[0], WithinAbs(std::sqrt(3.0 / 16 * (4 + 36)), 1e-8));
  CHECK_THAT(cauchy.quantiles(2, 0), WithinAbs(-3, 1e-8));
  CHECK(cauchy.sd[2] == inf);
  CHECK_THROWS_WITH(
      interpolate(Process{Cauchy{}}, Observations{VectorXd{{1, 1}}, VectorXd{{2, 3}}}),
      mentions("different values"));
}
