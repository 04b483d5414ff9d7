#include <sstream>

#include "support/automatic.hpp"

namespace {

/// Steps of 5 noise sds, alternately up and down, into the given rows.
VectorXd staircase(Index size, const std::vector<Index>& rows, double sd) {
  VectorXd steps = VectorXd::Zero(size);
  for (double sign = 1; const Index row : rows)
    steps.tail(size - row).array() += 5 * sd * std::exchange(sign, -sign);
  return steps;
}

}  // namespace

TEST_CASE("With no options, steps are found amid a drift, a cycle and correlated noise",
          "[automatic][long]") {
  const VectorXd times = uneven_times(1200, 30);
  const std::vector<Index> rows{150, 420, 700, 730, 1000};
  const Simulation path = simulate(drift(2e-5) + Cycle{2100, {{1, 0.03, 0.04}}}, times,
                                   CorrelatedNoise{Poles{-0.01}, 0.008, GaussianNoise{0.006}}, 31);
  const VectorXd steps = staircase(1200, rows, 0.01);
  const Observations data{times, VectorXd(path.value + steps)};
  const Denoised result = denoise(data);

  REQUIRE(result.events.size() == rows.size());
  for (std::size_t k = 0; k < rows.size(); ++k) {
    CHECK(result.events[k].time == times[rows[k]]);
    CHECK_THAT(std::abs(result.events[k].size), WithinAbs(0.05, 3 * result.events[k].size_sd));
  }
  REQUIRE((part_of(result.model, PartKind::cycle) && part_of(result.model, PartKind::drift) &&
           part_of(result.model, PartKind::red)));
  CHECK_THAT(*part_of(result.model, PartKind::cycle)->period, WithinRel(2100, 0.003));
  CHECK_THAT(result.coefficients.at(0).mean, WithinAbs(2e-5, 3 * result.coefficients.at(0).sd));
  CHECK((result.mean - path.truth - steps).norm() < 0.35 * (path.value - path.truth).norm());
  CHECK(largest_gap(result.parts.rowwise().sum(), result.mean) < 1e-9);
  CHECK(result.warnings.empty());
  CHECK_FALSE(result.accuracy.exact);

  // The model is a value, and neither events nor threads change the answer.
  CHECK(mmse(result.model, data).mean == result.mean);
  CHECK(denoise(data, {.posterior = {.threads = 2}, .events = std::nullopt}).mean == result.mean);
  std::ostringstream text;
  text << result.model;
  CHECK_THAT(text.str(),
             mentions("steps") && mentions("a drift of ") && mentions("compound Poisson (rate "));
}

TEST_CASE("Steps and noise through one low-pass filter give one event each", "[automatic][long]") {
  const std::vector<Index> rows{300, 700};
  const VectorXd raw = 0.8 * staircase(1000, rows, 1) +
                       simulate(drift(), even_times(1000), GaussianNoise{}, 37).value;
  const VectorXd taps =
      VectorXd{{1, 8, 28, 56, 70, 56, 28, 8, 1}} / 256;  // half of a step is in by the fifth
  VectorXd values = VectorXd::Constant(1000, missing);
  for (Index i = 8; i < 1000; ++i) values[i] = taps.dot(raw.segment(i - 8, 9));
  const Denoised result = denoise(values, {.check = false});
  REQUIRE(result.events.size() == 2);
  for (std::size_t k = 0; k < 2; ++k) {
    CHECK(result.events[k].kind == EventKind::step);
    CHECK_THAT(result.events[k].time, WithinAbs(double(rows[k] + 4), 1));
  }
}

TEST_CASE("Backgrounds without jumps give no events", "[automatic][long]") {
  const VectorXd times = even_times(800, 0.1);
  const VectorXd white = simulate(drift(), times, GaussianNoise{3}, 32).value;
  CHECK(denoise(white).events.empty());
  CHECK(
      denoise(
          simulate(drift(), times, CorrelatedNoise{Poles{-1.0}, 3, GaussianNoise{0.01}}, 33).value)
          .events.empty());
  CHECK(
      denoise(VectorXd(white.array() + 400 / (1 + (5 - times.array() / 8).exp()))).events.empty());
}

TEST_CASE("The paper's laws keep the exact engine, and lose under 0.1 dB", "[automatic][long]") {
  const auto check = [](const auto& law) {
    const Process process{law};
    const Simulation path = simulate(process, even_times(1500, 2), GaussianNoise{0.5}, 34);
    const Observations data{path.time, path.value};
    const Denoised result = denoise(data, {.events = std::nullopt, .check = false});
    CHECK(result.model.parts.empty());
    CHECK(result.accuracy.exact);
    CHECK(gain_in_decibels(path, result.mean) >
          gain_in_decibels(path, mmse(process, data, GaussianNoise{0.5}).mean) - 0.1);
  };
  check(Gaussian{0.3});
  check(CompoundPoisson{0.3, GaussianJumps{0.5}});
  check(CompoundPoisson{0.01, GaussianJumps{1.5}});
  check(Cauchy{0.25});
  check(Laplace{0.5, 2});
}

TEST_CASE("A lone process that follows a background says so, and lists little", "[automatic]") {
  const VectorXd values =
      simulate(drift(), even_times(300), CorrelatedNoise{Poles{-0.1}, 1, GaussianNoise{0.2}}, 35)
          .value;
  const Denoised result = denoise(values, {.model = {.law = {LawKind::poisson},
                                                     .noise = {NoiseKind::gaussian},
                                                     .choose_parts = false}});
  CHECK(result.events.size() <= 3);
  CHECK(std::ranges::any_of(result.warnings, [](const std::string& text) {
    return text.find("cannot tell jumps") != std::string::npos;
  }));
}

TEST_CASE("Extreme ranges and ties end in a bounded number of passes", "[automatic]") {
  const VectorXd noise = simulate(drift(), even_times(300), GaussianNoise{}, 36).value;
  const VectorXd steps = staircase(300, {100, 220}, 1);
  VectorXd coded = steps + 0.3 * noise;
  coded[50] = -999;
  for (const VectorXd& values :
       {VectorXd(steps + 1e-5 * noise), VectorXd((steps + 0.4 * noise).array().round()), coded}) {
    int passes = 0;
    const Denoised result =
        denoise(values, {.progress = [&](const std::string&, double) { ++passes; }});
    CHECK(passes < 1000);
    REQUIRE(result.events.size() == 2);
    CHECK((result.events[0].time == 100 && result.events[1].time == 220));
  }
  coded[50] = 9.9e37;
  CHECK_THROWS_WITH(denoise(coded), mentions("code for a missing value"));
  const Progress cancel = [](const std::string&, double) { throw std::logic_error("enough"); };
  CHECK_THROWS_WITH(denoise(noise, {.posterior = {.threads = 2}, .progress = cancel}),
                    mentions("enough"));
}

TEST_CASE("A trace that never changes is its own estimate", "[automatic]") {
  for (const Index count : {30, 120, 700}) {
    const Denoised result = denoise(VectorXd::Constant(count, -2.5e6).eval());
    CHECK(largest_gap(result.mean, VectorXd::Constant(count, -2.5e6)) < 1e-6);
    CHECK(result.events.empty());
  }
}

TEST_CASE("Parts are named on the calendar", "[automatic]") {
  Model model{.law = {LawKind::poisson},
              .parts = {{.kind = PartKind::drift, .coefficient = 31 / 365.25},
                        {.kind = PartKind::cycle, .period = 364},
                        {.kind = PartKind::red, .poles = {-0.25}}},
              .time_unit = "days"};
  CHECK(describe_parts(model) ==
        "steps, a drift of 31 a year, a yearly cycle, noise correlated over 4 days");
  CHECK_THROWS_WITH(mmse(model, std::vector{1.0, 2.0}), mentions("lacks rate, sigma, noise law"));
}

TEST_CASE("Interpolation needs the whole law, but no noise", "[automatic]") {
  const std::vector values{1.0, 5.0};
  Model model{.law = {LawKind::gaussian}};
  CHECK_THROWS_WITH(interpolate(model, values), mentions("lacks sigma"));
  model.law.sigma = 3;
  CHECK_THAT(interpolate(model, values, {.at = {0.5}}).sd[0], WithinRel(1.5, 1e-9));
}
