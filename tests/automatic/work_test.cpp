#include "support/common.hpp"

namespace {

/// Steps in noise, spoilt in one of the ways that can make a lattice or a fit run away.
VectorXd awkward_trace(int kind, Random& random) {
  const auto between = [&](double low, double high) {
    return std::exp(std::uniform_real_distribution(std::log(low), std::log(high))(random));
  };
  const auto size = Index(between(100, 500));
  const Simulation path = simulate(Process{CompoundPoisson{4.0 / double(size), GaussianJumps{3}}},
                                   even_times(size), GaussianNoise{0.4}, random());
  VectorXd values = path.value;
  switch (kind) {
    case 0:  // a range of up to ten million times the noise
      return path.truth + between(1e-6, 1e-3) * (path.value - path.truth);
    case 1:  // ties
      return (values * between(0.2, 1)).array().round();
    case 2:  // no noise
      return path.truth + VectorXd::LinSpaced(size, 0, between(0.1, 10)).cwiseAbs2();
    default:  // codes for missing values, singly and in a run
      values.segment(size / 2, 9).setConstant(-between(1e2, 1e5));
      values[size / 5] = values[size / 2];
      return values;
  }
}

}  // namespace

TEST_CASE("The call with no options does bounded work, whatever the values", "[automatic][long]") {
  Random random(51);
  for (int trial = 0; trial < 12; ++trial) {
    const VectorXd values = 37 * awkward_trace(trial % 4, random);
    INFO("trial " << trial);
    // On one thread, each pass of the search over a short trace reports once.
    int reports = 0;
    const Denoised result =
        denoise(values, {.progress = [&](const std::string&, double) { ++reports; }});
    CHECK(reports < 2500);
    CHECK((result.mean.allFinite() && result.sd.allFinite()));
    CHECK(result.accuracy.reached);
  }
}

TEST_CASE("Steps on a parabola with no noise are followed", "[automatic][long]") {
  Random random(55);
  for (int trial = 0; trial < 8; ++trial) {
    const VectorXd values = 37 * awkward_trace(2, random);
    INFO("trial " << trial);
    CHECK(largest_gap(denoise(values).mean, values) < 1e-3 * values.cwiseAbs().maxCoeff());
  }
}

TEST_CASE("Haste costs under 0.05 dB", "[automatic][long]") {
  const Simulation path =
      simulate(Process{CompoundPoisson{0.002, GaussianJumps{12}}} + Process{Gaussian{0.1}},
               even_times(12000, 2), GaussianNoise{3}, 52);
  const auto gain = [&](bool thorough) {
    const DenoiseOptions options{.events = std::nullopt, .check = false, .thorough = thorough};
    return gain_in_decibels(path, denoise(Observations{path.time, path.value}, options).mean);
  };
  CHECK(gain(false) > gain(true) - 0.05);
}

TEST_CASE("The choice of a noise for one law reports fractions up to 1", "[automatic]") {
  VectorXd values = simulate(Process{Gaussian{0.3}}, even_times(120), GaussianNoise{2}, 54).value;
  for (Index i = 7; i < 120; i += 19) values[i] += 60;
  double most = 0;
  const ModelFit fitted =
      fit(Model{.law = {LawKind::gaussian}, .choose_parts = false}, values,
          {.progress = [&](const std::string&, double done) { most = std::max(most, done); }});
  REQUIRE(fitted.candidates.size() == 3);
  CHECK(most > 2.0 / 3);
  CHECK(most <= 1);
}

TEST_CASE("Every stage can be cancelled", "[automatic]") {
  const Simulation path = simulate(Process{CompoundPoisson{0.02, GaussianJumps{8}}} + drift(0.2),
                                   even_times(200), GaussianNoise{}, 53);
  for (const std::string last : {"choosing", "estimating", "listing events", "checking"}) {
    const Progress cancel = [&](const std::string& stage, double) {
      if (stage == last) throw std::logic_error("stopped at " + stage);
    };
    CHECK_THROWS_WITH(denoise(path.value, {.posterior = {.threads = 2}, .progress = cancel}),
                      mentions("stopped at " + last));
  }
}
