#include "support/automatic.hpp"

namespace {

void add_step(VectorXd& values, Index row, double size) {
  values.tail(values.size() - row).array() += size;
}

bool lists_near(const std::vector<Event>& events, double time, double margin = 2) {
  return std::ranges::any_of(
      events, [&](const Event& event) { return std::abs(event.time - time) <= margin; });
}

/// Of this period and decay time, in steps, with an sd of 1.
VectorXd resonance(Index count, double period, double decay, std::uint64_t seed) {
  const double radius = std::exp(-1 / decay);
  VectorXd x = white_noise(count, 1, seed);
  for (Index i = 2; i < count; ++i)
    x[i] += 2 * radius * std::cos(2 * std::numbers::pi / period) * x[i - 1] -
            radius * radius * x[i - 2];
  return x * std::sqrt(double(count)) / x.norm();
}

}  // namespace

TEST_CASE("A background's lumps are not listed, and the steps among them are",
          "[automatic][long]") {
  int others = 0;
  for (int seed = 0; seed < 4; ++seed) {
    Random random(40 + seed);
    VectorXd values = tabulated(900, [&](Index) {
      return std::student_t_distribution(4.0)(random) *
             (std::bernoulli_distribution(0.12)(random) ? 1 : 0.1);
    });
    const double size = 5 * values.cwiseAbs().maxCoeff();
    std::partial_sum(values.begin(), values.end(), values.begin());
    add_step(values, 250, size), add_step(values, 500, -1.3 * size), add_step(values, 720, size);
    values = 0.02 * (values + white_noise(900, 0.05, seed));
    const Denoised result = denoise(values);
    for (const double time : {250, 500, 720}) CHECK(lists_near(result.events, time));
    others += int(result.events.size()) - 3;
    // Nothing is lost.
    CHECK(denoise(values, {.events = EventOptions{.least_probability = 0}}).events.size() >=
          result.events.size());
  }
  CHECK(others <= 4);
}

TEST_CASE("A wild stretch hides no clear step elsewhere", "[automatic][long]") {
  for (const double wildness : {300.0, 3e4}) {
    VectorXd moves = white_noise(1500, 0.3, 21);
    moves.segment(600, 300) *= wildness;
    std::partial_sum(moves.begin(), moves.end(), moves.begin());
    VectorXd values = moves + white_noise(1500, 0.5, 22);
    for (const Index row : {150, 400, 1100, 1350}) add_step(values, row, row % 100 == 0 ? 25 : -25);
    const Denoised result = denoise(values);
    for (const double time : {150, 400, 1100, 1350}) CHECK(lists_near(result.events, time));
  }
}

TEST_CASE("Nor does it hide steps that are clear only over many samples", "[automatic][long]") {
  VectorXd values = white_noise(1800, 1, 33);
  VectorXd burst = white_noise(300, 200, 34);
  std::partial_sum(burst.begin(), burst.end(), burst.begin());
  values.segment(700, 300) += burst;
  for (const Index row : {200, 450, 1250, 1550}) add_step(values, row, row % 100 == 0 ? 6 : -6);
  const Denoised result = denoise(VectorXd(0.01 * values));
  for (const double time : {200, 450, 1250, 1550}) CHECK(lists_near(result.events, time));
}

TEST_CASE("Stairs are steps, and a ramp is one unless nothing is to merge", "[automatic]") {
  VectorXd stairs = white_noise(90, 0.01, 23);
  for (const Index row : {40, 43, 46}) add_step(stairs, row, -0.12);
  const std::vector<Event> steps = denoise(stairs).events;
  CHECK(times_of(steps) == std::vector{40.0, 43.0, 46.0});
  for (const Event& step : steps) CHECK_THAT(step.size, WithinAbs(-0.12, 0.03));

  VectorXd ramp = white_noise(200, 0.01, 24);
  for (const Index row : {60, 61, 62}) add_step(ramp, row, 0.2);
  add_step(ramp, 140, 0.3), add_step(ramp, 145, -0.3);
  const std::vector<Event> merged = denoise(ramp).events;
  REQUIRE(times_of(merged) == std::vector{60.0, 140.0});
  CHECK(merged[1].kind == EventKind::shock);
  const std::vector<Event> each = denoise(ramp, {.events = EventOptions{.merge = false}}).events;
  CHECK(times_of(each) == std::vector{60.0, 61.0, 62.0, 140.0, 145.0});
  for (const Event& event : each) CHECK((event.kind == EventKind::step && event.end == event.time));
}

TEST_CASE("A step through a response is sized as well late in a wander as early", "[automatic]") {
  const Model model{.law = {.kind = LawKind::poisson, .sigma = 20, .rate = 0.002},
                    .noise = {NoiseKind::gaussian, 2},
                    .parts = {{.kind = PartKind::wander, .sigma = 0.3},
                              {.kind = PartKind::response, .poles = {-0.7}}},
                    .choose_parts = false};
  VectorXd values = white_noise(3000, 0.3, 35);
  std::partial_sum(values.begin(), values.end(), values.begin());
  for (const Index row : {100, 2900})
    values += tabulated(3000, [&](Index i) {
      return i < row ? 0 : -25 * std::expm1(-0.7 * (double(i - row) + 0.5));
    });
  const std::vector<Event> events =
      denoise(VectorXd(values + white_noise(3000, 2, 36)), {model}).events;
  REQUIRE(events.size() == 2);
  // On either side, a local level has the steady variance of about sigma times the noise sd.
  for (const Event& event : events)
    CHECK_THAT(event.size_sd, WithinRel(std::sqrt(2 * 0.3 * 2), 0.3));
}

TEST_CASE("An oscillation is signal, and is told by its period and its decay time",
          "[automatic][long]") {
  const VectorXd times = 0.5 * even_times(800);
  const VectorXd truth = 12 * resonance(800, 14, 12, 25);
  const VectorXd values = truth + white_noise(800, 2, 26);
  const Denoised result = denoise(Observations{times, values});
  const PartModel* part = part_of(result.model, PartKind::fluctuation);
  REQUIRE(part != nullptr);
  CHECK_THAT(2 * std::numbers::pi / std::abs(part->poles[0].imag()), WithinRel(7, 0.05));
  CHECK(describe_parts(result.model).find("an oscillation with a period of") != std::string::npos);
  CHECK((result.mean - truth).norm() < (values - truth).norm());
  CHECK(share_in_band(result, truth) > 0.9);
  CHECK(result.events.empty());
}

TEST_CASE("Correlated noise that is most of a trace is told, and can be drawn", "[automatic]") {
  VectorXd red = white_noise(1500, 3, 27);
  for (Index i = 1; i < red.size(); ++i) red[i] += 0.85 * red[i - 1];
  const Denoised result = denoise(VectorXd(red + white_noise(1500, 1, 28)));
  CHECK(has_note(result, "leaves out"));
  REQUIRE(result.correlated_noise.size() == red.size());
  CHECK((result.mean + result.correlated_noise - red).norm() < 0.25 * red.norm());
  CHECK(denoise(white_noise(300, 1, 29)).correlated_noise.size() == 0);
}

TEST_CASE("A warm-up is a transient, and no event", "[automatic]") {
  const VectorXd times = 1e6 + 2 * even_times(500).array();
  VectorXd truth = tabulated(500, [](Index i) { return 21 - 4 * std::exp(-double(i) / 40); });
  add_step(truth, 300, 0.6);
  const VectorXd values = truth + white_noise(500, 0.1, 30);
  const Denoised result = denoise(Observations{times, values});
  CHECK(times_of(result.events) == std::vector{times[300]});
  const PartModel* part = part_of(result.model, PartKind::transient);
  REQUIRE(part != nullptr);
  CHECK_THAT(-1 / part->poles[0].real(), WithinRel(80, 0.05));
  CHECK_THAT(part->coefficient, WithinRel(-4, 0.05));
  const Simulation drawn = simulate(result.model, times, 1);
  CHECK_THAT(drawn.parts(40, 1), WithinRel(-4 / std::numbers::e, 0.05));
}

TEST_CASE("A cycle's band is that of least squares with its period free", "[automatic]") {
  const double omega = 2 * std::numbers::pi / 37.3;
  const VectorXd values =
      tabulated(3000, [&](Index i) { return 0.8 * std::sin(omega * double(i)); }) +
      white_noise(3000, 0.1, 31);
  const Denoised result = denoise(values);
  MatrixXd design(3000, 4);
  for (Index i = 0; i < 3000; ++i) {
    const double phase = omega * double(i);
    design.row(i) << 1, std::sin(phase), std::cos(phase), double(i) / 3000 * std::cos(phase);
  }
  const MatrixXd inverse = (design.transpose() * design).inverse();
  for (const Index row : {0, 19, 1500, 2984})
    CHECK_THAT(
        result.sd[row],
        WithinRel(0.1 * std::sqrt(design.row(row) * inverse * design.row(row).transpose()), 0.06));
}

TEST_CASE("Spikes that two channels share are no events", "[automatic][long]") {
  for (const Index channels : {2, 6}) {
    MatrixXd values(600, channels);
    for (Index k = 0; k < channels; ++k) {
      VectorXd own = white_noise(600, 1, 32 + k);
      add_step(own, 300, k % 2 == 0 ? 4 : -4);
      for (Index row = 13; row < 600 && k < 2; row += 17 + row % 7)
        own[row] += row % 3 == 0 ? -9 : 11;
      values.col(k) = std::pow(10, k) * own;
    }
    const std::vector<JointEvent> events = denoise(values).events;
    REQUIRE(events.size() == 1);
    CHECK_THAT(events[0].time, WithinAbs(300, 1));
    for (const ChannelMove& move : events[0].moves) CHECK(move.prominence == events[0].prominence);
  }
}

TEST_CASE("A far spike in Student's noise is an outlier, and no pair of steps", "[automatic]") {
  const Process steps{CompoundPoisson{0.002, GaussianJumps{3.0}}, Derivative<1>{}};
  const StudentNoise noise{0.5, 4};
  VectorXd values = white_noise(3000, 0.5, 7);
  const double usual = mmse(steps + Drift{}, values, noise).log_likelihood;
  const double before = std::exchange(values[1500], 60);
  const Posterior spiked = mmse(steps + Drift{}, values, noise);
  CHECK(std::abs(spiked.mean[1500]) < 0.1);
  // The level is known well, so the spike costs what the noise's density says.
  CHECK(std::abs(spiked.log_likelihood - usual - noise.log_density(60 / 0.5) +
                 noise.log_density(before / 0.5)) < 2);
}
