#include "support/automatic.hpp"

TEST_CASE("A change of spread is listed when it is asked for", "[automatic][changes]") {
  const VectorXd sds = tabulated(400, [](Index i) { return i < 250 ? 0.2 : 0.8; });
  const VectorXd values = 7 + white_noise(400, 1, 6).array() * sds.array();
  CHECK(denoise(values).events.empty());
  const Denoised result = denoise(values, {.changes = {.spread = true}});
  REQUIRE(result.events.size() == 1);
  const Event& event = result.events[0];
  CHECK(name_of(event.kind) == "spread");
  CHECK((event.earliest < 250 && 250 <= event.latest + 2));
  CHECK_THAT(event.size, WithinAbs(0.6, 3 * event.size_sd));
  CHECK_THAT(event.percent, WithinAbs(300, 100));
  CHECK_THAT(result.noise[350] / result.noise[100], WithinAbs(4, 1));
}

TEST_CASE("The estimate follows a pattern that changes", "[automatic][changes][long]") {
  const std::array pattern{3.0, -1.0, 6.0, -7.0, 0.0, 4.0, -5.0};
  for (const auto& [gain, shift] : {std::pair{1.8, 0}, std::pair{1.0, 1}}) {
    CAPTURE(gain, shift);
    const auto later = [&, gain = gain, shift = shift](Index i) {
      return gain * pattern.at((i + shift) % 7);
    };
    const VectorXd truth =
        tabulated(420, [&](Index i) { return i < 245 ? pattern.at(i % 7) : later(i); });
    const Denoised result =
        denoise(Observations{even_times(420, 0.25), VectorXd(truth + white_noise(420, 0.7, 7))},
                {.changes = Changes::all()});
    REQUIRE(result.events.size() == 1);
    const Event& event = result.events[0];
    CHECK(event.kind == EventKind::season);
    CHECK_THAT(event.time, WithinAbs(245 * 0.25, 0.5));
    const double size =
        tabulated(7, [&](Index i) { return later(i) - pattern.at(i); }).norm() / std::sqrt(7);
    CHECK_THAT(event.size, WithinAbs(size, 4 * event.size_sd));
    CHECK((result.mean - truth).cwiseQuotient(result.sd).cwiseAbs().maxCoeff() < 4);
    CHECK((result.mean - truth).cwiseAbs().mean() < 0.2);
  }
}

TEST_CASE("A coefficient jumps only if the data say so, in any units", "[automatic][changes]") {
  for (const auto& [centre, unit] : {std::pair{0.0, 1e-3}, std::pair{6.0, 500.0}}) {
    CAPTURE(centre, unit);
    const VectorXd load = unit * (centre + white_noise(240, 1, 8).array());
    const DenoiseOptions options{
        .model = {.parts = {{.kind = PartKind::regressor, .values = load}}},
        .changes = Changes::all()};
    const VectorXd gains = tabulated(240, [](Index i) { return i < 150 ? 2 : 5; }) / unit;
    const VectorXd truth = 10 + gains.array() * load.array();
    const Denoised result = denoise(VectorXd(truth + white_noise(240, 0.8, 9)), options);
    REQUIRE(result.events.size() == 1);
    CHECK(result.events[0].kind == EventKind::coefficient);
    CHECK_THAT(result.events[0].time, WithinAbs(150, 3));
    CHECK_THAT(result.events[0].size, WithinAbs(3 / unit, 3 * result.events[0].size_sd));
    CHECK((result.mean - truth).cwiseQuotient(result.sd).cwiseAbs().maxCoeff() < 4);
    const Denoised steady = denoise(VectorXd(2 / unit * load + white_noise(240, 0.8, 9)), options);
    CHECK(steady.events.empty());
    CHECK(steady.model.parts.at(0).kind == PartKind::regressor);
  }
}

TEST_CASE("Steps are told in per cent while the level keeps its sign", "[automatic][changes]") {
  const VectorXd values = white_noise(150, 0.1, 10) + tabulated(150, [](Index i) {
                            return -50 - 1 * double(i >= 50) + 10.2 * double(i >= 100);
                          });
  DenoiseOptions options{
      .model = {.law = {LawKind::poisson}, .noise = {NoiseKind::gaussian}, .choose_parts = false}};
  const Denoised all = denoise(values, options);
  REQUIRE(all.events.size() == 2);
  CHECK_THAT(all.events[0].percent, WithinAbs(-2, 0.15));
  CHECK_THAT(all.events[1].percent, WithinAbs(20, 0.15));
  CHECK_THAT(find_events(all.model, values).at(1).percent, WithinAbs(20, 0.15));
  options.events->least_percent = 3;
  CHECK(times_of(denoise(values, options).events) == std::vector<double>{100});
  const VectorXd crossing = values.array() + 45;
  CHECK_THROWS_WITH(denoise(crossing, options), mentions("changes its sign"));
  CHECK(std::isnan(find_events(all.model, crossing).at(0).percent));
}

TEST_CASE("Values of 0 and 1 are told from a state that lasts", "[automatic][changes]") {
  const VectorXd chance = tabulated(300, [](Index i) { return i < 160 ? 0.15 : 0.8; });
  Random random(11);  // NOLINT(*-msc*): the test must repeat
  const VectorXd values =
      chance.unaryExpr([&](double p) { return double(std::bernoulli_distribution(p)(random)); })
          .eval();
  const Denoised result = denoise(values);
  CHECK(result.model.noise.values == ValueKind::binary);
  REQUIRE(result.events.size() == 1);
  CHECK_THAT(result.events[0].time, WithinAbs(160, 8));
  CHECK_THAT(result.events[0].size, WithinAbs(0.65, 0.15));
  CHECK(share_in_band(result, chance) > 0.9);
  CHECK((result.quantiles.minCoeff() > 0 && result.quantiles.maxCoeff() < 1));
  const Denoised switched = denoise(tabulated(90, [](Index i) { return 30 <= i && i < 55; }));
  CHECK(switched.model.noise.values != ValueKind::binary);
  CHECK(times_of(switched.events) == std::vector<double>{30, 55});
}
