#include "support/automatic.hpp"

namespace {

VectorXd two_levels(Index size, double before, double after) {
  return VectorXd::NullaryExpr(size, [=](Index i) { return i < size / 2 ? before : after; });
}

VectorXd in_noise(const VectorXd& truth, const VectorXd& sds, std::uint64_t seed) {
  Random random(seed);
  return truth.binaryExpr(
      sds, [&](double mean, double sd) { return std::normal_distribution(mean, sd)(random); });
}

}  // namespace

TEST_CASE("Counts are noticed, and their rate's band stays above 0", "[automatic]") {
  const VectorXd rates = two_levels(600, 0.15, 2.5);
  Random random(71);
  const Denoised result = denoise(VectorXd(rates.unaryExpr(
      [&](double rate) { return double(std::poisson_distribution<>{rate}(random)); })));
  CHECK(result.model.noise.values == ValueKind::counts);
  CHECK(result.quantiles.minCoeff() > 0);
  CHECK(share_in_band(result, rates) > 0.9);
  REQUIRE(result.events.size() == 1);
  CHECK_THAT(result.events[0].size, WithinAbs(2.35, 3 * result.events[0].size_sd));
}

TEST_CASE("Rounding is noticed, and a level is found between two codes", "[automatic]") {
  const VectorXd truth = two_levels(800, 20.02, 20.21);
  const VectorXd input = in_noise(truth, VectorXd::Constant(800, 0.02), 72);
  const Denoised result = denoise(VectorXd((input * 16).array().round() / 16));
  CHECK(result.model.noise.converter.grid == 0.0625);
  CHECK_THAT(result.model.noise.sd.value(), WithinRel(0.02, 0.15));
  CHECK_THAT(result.mean[100], WithinAbs(20.02, 0.004));
  CHECK(result.events.size() == 1);
}

TEST_CASE("A change of noise is no step of the signal", "[automatic]") {
  const VectorXd sds = two_levels(700, 3, 24);
  const Denoised result = denoise(in_noise(VectorXd::Constant(700, 500), sds, 73));
  CHECK(result.events.empty());
  CHECK(result.warnings.empty());
  CHECK_THAT(result.noise[100], WithinRel(3, 0.15));
  CHECK_THAT(result.noise[600], WithinRel(24, 0.15));
}

TEST_CASE("Decays that go one way are chosen, and their activity has one sign", "[automatic]") {
  const Process bursts{Mirrored{CompoundPoisson{0.2, ExponentialJumps{3}}}, Poles{-1.0}};
  const Simulation path =
      simulate(bursts + Process{Gaussian{0.05}}, even_times(2000, 0.1), GaussianNoise{0.3}, 74);
  const Denoised result = denoise(Observations{path.time, path.value});
  CHECK(result.model.law.jumps == JumpKind::down);
  CHECK_THAT(result.model.poles.at(0).real(), WithinRel(-1, 0.15));
  CHECK(result.activity.maxCoeff() <= 0);
  CHECK(share_in_band(result, path.truth) > 0.9);
}

TEST_CASE("A fit that runs to no noise still gives a band", "[automatic]") {
  const VectorXd truth = two_levels(60, 0, 300);
  const Denoised result = denoise(
      in_noise(truth, VectorXd::Constant(60, 20), 75),
      {.model = {
           .law = {LawKind::gaussian}, .noise = {NoiseKind::gaussian}, .choose_parts = false}});
  CHECK(result.sd.minCoeff() > 8);
  CHECK(share_in_band(result, truth) > 0.8);
}

TEST_CASE("Bands on 40 samples allow for the fitting", "[automatic][long]") {
  constexpr int runs = 60;
  double held = 0;
  for (int seed = 0; seed < runs; ++seed) {
    const Simulation path = simulate(Process{CompoundPoisson{0.2, GaussianJumps{30}}},
                                     even_times(40, 0.5), GaussianNoise{11}, 7600 + seed);
    const DenoiseOptions options{.events = std::nullopt, .check = false};
    held += share_in_band(denoise(Observations{path.time, path.value}, options), path.truth) / runs;
  }
  CHECK_THAT(held, WithinAbs(0.945, 0.025));
}
