#include "support/automatic.hpp"

namespace {

using Times = std::vector<double>;

VectorXd weeks(const std::array<double, 7>& pattern, Index count) {
  return tabulated(count, [&](Index day) { return pattern[day % 7]; });
}

}  // namespace

TEST_CASE("A week that repeats exactly is a season", "[automatic][exact]") {
  const VectorXd values = weeks({3.5, 4.25, 4, 6.5, 5.75, 11, 9.5}, 126);
  const Denoised result = denoise(Observations{even_times(126, 0.5), values});
  CHECK_THAT(period_of(result.model), WithinRel(3.5, 1e-9));
  CHECK(largest_gap(result.mean, values) < 1e-4);
  CHECK(result.events.empty());
}

TEST_CASE("Four exact weeks of opening hours are a weekly season", "[automatic][exact]") {
  const VectorXd hours = weeks({9, 9, 9, 9, 7, 0, 0}, 28);
  const Denoised result = denoise(hours, {.model = {.time_unit = "days"}});
  CHECK(period_of(result.model) == 7);
  CHECK(largest_gap(result.mean, hours) < 1e-3);
  CHECK(result.events.empty());
}

TEST_CASE("Few values far apart are no grid, and a change of them is a step",
          "[automatic][exact]") {
  VectorXd hours = weeks({12, 12, 12, 12, 12, 0, 0}, 168);
  hours.tail(77).array() += 3;
  const Denoised result = denoise(hours, {.model = {.time_unit = "days"}});
  CHECK(result.model.noise.values == ValueKind::continuous);
  REQUIRE(times_of(result.events) == Times{91});
  CHECK_THAT(result.events[0].size, WithinAbs(3, 0.01));
}

TEST_CASE("A code for a missing value among seasons is refused by name", "[automatic][exact]") {
  VectorXd values = weeks({1, 5, 2, 8, 3, 0, 4}, 210) + white_noise(210, 0.7, 1);
  values[57] = -3.4e38;
  CHECK_THROWS_WITH(denoise(values), mentions("-3.4e+38") && mentions("missing value"));
}

TEST_CASE("Steps with little or no noise are all found", "[automatic][exact]") {
  const Times rows{3, 4, 31, 55, 58, 90};
  const std::array sizes{40.0, 75.0, -22.0, 61.0, 13.0, -48.0};
  for (const double sd : {0.0, 1e-12, 1e-7, 1e-3}) {
    INFO("noise " << sd);
    VectorXd steps = VectorXd::Zero(110);
    for (std::size_t k = 0; k < rows.size(); ++k)
      steps.tail(110 - Index(rows[k])).array() += sizes[k];
    const Denoised result = denoise(VectorXd(steps + sd * white_noise(110, 1, 2)));
    CHECK(largest_gap(result.mean, steps) < 1e-4 + 4 * sd);
    double total = 0;
    for (const Event& event : result.events) total += event.size;
    CHECK_THAT(total, WithinAbs(steps[109], 1e-3 + 8 * sd));
    for (const double row : rows)
      CHECK(std::ranges::any_of(result.events, [&](const Event& event) {
        return event.earliest < row && row <= event.end;
      }));
  }
}

TEST_CASE("Counts that stop for a while have a rate near 0, and two steps", "[automatic][exact]") {
  VectorXd counts = poisson_counts(VectorXd::Constant(120, 70), 3);
  counts.segment(45, 25).setZero();
  const Denoised result = denoise(counts);
  CHECK(result.mean.segment(45, 25).maxCoeff() < 0.5);
  CHECK(lies_in_its_band(result));
  REQUIRE(times_of(result.events) == Times{45, 70});
  CHECK_THAT(result.events[0].size, WithinAbs(-70, 4));
  CHECK_THAT(result.events[1].size, WithinAbs(70, 4));
}

TEST_CASE("Counts from a launch on have a rate near 0 before it", "[automatic][exact]") {
  for (const double rate : {2.0, 30.0}) {
    INFO("rate " << rate);
    const Denoised result =
        denoise(poisson_counts(tabulated(300, [&](Index i) { return i < 130 ? 0 : rate; }), 4));
    CHECK(result.quantiles.col(1).head(120).maxCoeff() < 0.2);
    CHECK(lies_in_its_band(result));
    REQUIRE(result.events.size() == 1);
    CHECK_THAT(result.events[0].time, WithinAbs(130, 1));
    CHECK_THAT(result.events[0].size, WithinRel(rate, 0.15));
  }
}

TEST_CASE("A rate beyond the data stays near the last, and in its band", "[automatic][exact]") {
  const std::array rates{3.0, 40.0, 0.4, 90.0, 12.0};
  const VectorXd counts = poisson_counts(tabulated(300, [&](Index i) { return rates[i / 60]; }), 5);
  const Denoised result =
      denoise(counts, {.posterior = {.at = Times{299, 330, 400}, .quantiles = {0.025, 0.975}}});
  CHECK(lies_in_its_band(result));
  CHECK(largest_gap(result.mean, VectorXd::Constant(3, 12)) < 3);
  CHECK(has_note(result, "median"));
}

TEST_CASE("A room that is dark by night is 0 then", "[automatic][exact]") {
  const VectorXd light = tabulated(960, [](Index i) {
    return std::max(0.0, 420 * std::sin(2 * std::numbers::pi * double(i - 30) / 240));
  });
  const VectorXd values = (light.array() > 0).select(light + white_noise(960, 6, 6), 0);
  const Denoised result = denoise(values);
  CHECK(result.model.noise.is_held != true);
  CHECK((light.array() > 0).select(0, result.mean).cwiseAbs().maxCoeff() < 1e-9);
  CHECK((result.mean - light).norm() < (values - light).norm());
}

TEST_CASE("A stuck sensor is named, and has no say in the noise", "[automatic][exact]") {
  VectorXd values = white_noise(600, 0.25, 7).array() + 18;
  values.tail(120).array() -= 2;
  values.segment(200, 150).setConstant(values[200]);
  const Denoised result = denoise(values);
  CHECK(has_note(result, "rows 200 to 349 hold one value"));
  CHECK_THAT(*result.model.noise.sd, WithinRel(0.25, 0.1));
  CHECK(times_of(result.events) == Times{480});
  CHECK((result.mean.segment(200, 150).array() == values[200]).all());
  // The fitted model reads the trace in the same way.
  CHECK(largest_gap(mmse(result.model, values).mean, result.mean) < 0.01);
  CHECK(times_of(find_events(result.model, values)) == Times{480});
  CHECK_FALSE(has_note(denoise(values, {.model = {.noise = {.has_outages = false}}}), "outage"));
}

TEST_CASE("One zero does not disable the logarithm", "[automatic][exact]") {
  const VectorXd level =
      tabulated(500, [](Index i) { return 3 * std::exp(0.02 * double(i)) * (i < 260 ? 1 : 1.4); });
  VectorXd values = level.array() * white_noise(500, 0.03, 8).array().exp();
  values[333] = 0;
  const Denoised result = denoise(values);
  CHECK(result.model.noise.multiplies == true);
  REQUIRE(times_of(result.events) == Times{260});
  CHECK_THAT(result.events[0].percent, WithinAbs(40, 2));
}

TEST_CASE("Channels have outages of their own, and may lie across a long gap",
          "[automatic][exact][channels]") {
  VectorXd times = even_times(180, 0.2);
  times.tail(70).array() += 3e5;
  MatrixXd values(180, 3);
  for (Index k = 0; k < 3; ++k) {
    values.col(k) = white_noise(180, 0.5, 9 + k).array() + 10;
    values.col(k).tail(120).array() += 3;
  }
  values.col(1).segment(130, 30).setZero();
  const JointDenoised joint = denoise(times, values);
  REQUIRE(joint.events.size() == 3);
  CHECK((joint.events[0].time == times[60] && joint.events[0].moves.size() == 3));
  CHECK(times_of(joint.channels[1].events) == Times{times[60], times[130], times[160]});
  CHECK(joint.channels[1].mean.segment(130, 30).isZero(0));
  CHECK_THAT(joint.channels[2].mean[179], WithinAbs(13, 0.2));
}
