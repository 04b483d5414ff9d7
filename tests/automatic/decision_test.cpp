#include "support/automatic.hpp"

namespace {

/// Steps of 1 to 6 noise sds, alone or on a background, in units of their own.
VectorXd random_steps(int trial) {
  Random random(700 + trial);
  const auto between = [&](double low, double high) {
    return std::uniform_real_distribution(low, high)(random);
  };
  const auto count = Index(between(120, 500));
  VectorXd values = white_noise(count, 1, random());
  for (auto row = Index(between(20, 60)); row < count - 20; row += Index(between(15, 120)))
    values.tail(count - row).array() += std::copysign(between(1, 6), between(-1, 1));
  if (trial % 3 == 1) values += VectorXd::LinSpaced(count, 0, between(10, 60));
  if (trial % 3 == 2)
    values += simulate(Process{Gaussian{0.1}}, even_times(count), GaussianNoise{}, random()).truth;
  return std::pow(10, between(-3, 3)) * values;
}

/// How many of the events that leave no doubt have no counterpart among the others.
int clear_events_lost(const std::vector<Event>& from, const std::vector<Event>& others) {
  return int(std::ranges::count_if(from, [&](const Event& event) {
    return event.probability > 0.99 && std::abs(event.size) > 5 * event.size_sd &&
           std::ranges::none_of(others, [&](const Event& other) {
             return other.earliest <= event.latest && event.earliest <= other.latest &&
                    other.size * event.size > 0;
           });
  }));
}

}  // namespace

TEST_CASE("The Nile keeps its step when its ends are cut", "[automatic]") {
  const std::vector<double> flow = nile_flow();
  int kept = 0;
  for (const int first : {0, 3, 6, 9, 12}) {
    for (const int cut : {0, 13, 27, 40}) {
      const std::vector<Event> events =
          denoise(std::vector(flow.begin() + first, flow.end() - cut)).events;
      kept += int(events.size() == 1 && std::abs(1871 + first + events[0].time - 1899) <= 1);
    }
  }
  CHECK(kept >= 18);
}

TEST_CASE("No added sample makes the Nile's band leap", "[automatic][long]") {
  const std::vector<double> flow = nile_flow();
  double before = 0;
  for (int count = 45; count <= 100; ++count) {
    INFO(count << " values");
    const double sd = denoise(std::vector(flow.begin(), flow.begin() + count)).sd.mean();
    if (before > 0) CHECK(std::max(sd / before, before / sd) < 1.5);
    before = sd;
  }
}

TEST_CASE("Cutting or reversing a trace changes only its marginal events", "[automatic][long]") {
  for (int trial = 0; trial < 18; ++trial) {
    INFO("trial " << trial);
    const VectorXd values = random_steps(trial);
    const auto count = double(values.size());
    const std::vector<Event> events = denoise(values).events;
    std::vector<Event> cut = denoise(VectorXd(values.segment(3, values.size() - 7))).events;
    for (Event& event : cut) event.earliest += 3, event.latest += 3;
    std::vector<Event> reversed = denoise(VectorXd(values.reverse())).events;
    for (Event& event : reversed) {
      event.earliest = count - 1 - std::exchange(event.latest, count - 1 - event.earliest);
      event.size = -event.size;
    }
    for (const std::vector<Event>& changed : {cut, reversed})
      CHECK(clear_events_lost(events, changed) + clear_events_lost(changed, events) == 0);
  }
}

TEST_CASE("Signs, units and threads change no event", "[automatic][long]") {
  for (int trial = 0; trial < 9; ++trial) {
    INFO("trial " << trial);
    const VectorXd values = random_steps(trial);
    const Denoised result = denoise(values);
    const Denoised threaded =
        denoise(values, {.posterior = {.quantiles = {0.025, 0.975}, .jumps = true, .threads = 3}});
    CHECK((threaded.mean == result.mean && threaded.events.size() == result.events.size()));
    const VectorXd times = 0.125 * even_times(values.size());
    const std::vector<Event> others =
        denoise(Observations{times, VectorXd(-730 * (values.array() + values[0]))}).events;
    REQUIRE(others.size() == result.events.size());
    for (std::size_t k = 0; const Event& event : result.events) {
      CHECK(others[k].time == 0.125 * event.time);
      const double unit = event.kind == EventKind::kink ? -730 / 0.125 : -730;
      CHECK_THAT(others[k].size / unit, WithinAbs(event.size, 0.2 * event.size_sd));
      CHECK_THAT(others[k++].probability, WithinAbs(event.probability, 0.03));
    }
  }
}

TEST_CASE("The estimate, its sd and its band describe one posterior", "[automatic][long]") {
  for (int trial = 0; trial < 12; ++trial) {
    INFO("trial " << trial);
    VectorXd values = random_steps(trial).head(40 + 7 * trial);
    values[trial % 2 == 0 ? 0 : values.size() - 1] += (3 + trial) * std::abs(values[5] - values[4]);
    const Denoised result = denoise(values);
    // Cantelli's inequality bounds any law's quantiles by its mean and sd, from both sides.
    for (const Index side : {0, 1}) {
      const Eigen::ArrayXd sds = double(2 * side - 1) *
                                 (result.quantiles.col(side) - result.mean).array() /
                                 result.sd.array();
      CHECK(sds.maxCoeff() < std::sqrt(0.975 / 0.025));
      CHECK(sds.minCoeff() > -std::sqrt(0.025 / 0.975));
    }
  }
}

TEST_CASE("A lone first or last sample may be a step or an outlier", "[automatic]") {
  for (const Index count : {90, 700}) {
    for (const Index row : {Index(0), count - 1}) {
      INFO("row " << row << " of " << count);
      VectorXd values = white_noise(count, 0.06, 63);
      values[row] = -0.85;
      const Denoised lone = denoise(values, {.events = EventOptions{0.1}});
      REQUIRE(lone.events.size() == 1);
      CHECK(lone.events[0].probability < 0.9);
      if (count == 90) CHECK((lone.quantiles(row, 0) < -0.8 && lone.quantiles(row, 1) > -0.05));
      CHECK(denoise(values).events.empty());
      // Two other steps make a third likelier than a first outlier, by 2½ to ½.
      values.segment(count / 3, count / 3).array() += 0.7;
      const Denoised result = denoise(values);
      REQUIRE(result.events.size() == 3);
      CHECK_THAT(result.events[row == 0 ? 0 : 2].probability, WithinAbs(2.5 / 3, 0.03));
      CHECK(has_note(result, "cannot tell a step from an outlier"));
    }
  }
}

TEST_CASE("A certain step that is hard to date is listed, with a wide range", "[automatic]") {
  VectorXd values = white_noise(3000, 20, 64);
  values.tail(1200).array() += 6;
  const std::vector<Event> events = denoise(values).events;
  REQUIRE(events.size() == 1);
  CHECK(events[0].probability > 0.95);
  CHECK((events[0].earliest < 1800 && 1800 <= events[0].latest));
  CHECK(events[0].latest - events[0].earliest > 50);
}

TEST_CASE("A named part's events are listed on a short trace too", "[automatic]") {
  VectorXd values = white_noise(60, 0.4, 66);
  for (Index i = 25; i < 60; ++i) values[i] += 9 * std::exp(double(25 - i) / 6);
  const std::vector<Event> events =
      denoise(values, {.model = {.parts = {{PartKind::decay}}}}).events;
  REQUIRE(events.size() == 1);
  CHECK((events[0].kind == EventKind::shock && events[0].time == 25));
  CHECK_THAT(events[0].end, WithinAbs(31, 2));
}

TEST_CASE("A short pulse is a shock with an end, and what is left of it a step", "[automatic]") {
  const VectorXd times = even_times(900, 0.02);
  VectorXd values = white_noise(900, 3, 65);
  values.segment(200, 3).array() -= 30;
  values.segment(600, 6).array() -= 45;
  values.tail(294).array() -= 12;
  const std::vector<Event> events = denoise(Observations{times, values}).events;
  REQUIRE(events.size() == 3);
  CHECK((events[0].kind == EventKind::shock && events[1].kind == EventKind::shock));
  CHECK((events[0].time == times[200] && events[0].end == times[203]));
  CHECK((events[1].time == times[600] && events[1].end == times[606]));
  CHECK_THAT(events[0].size, WithinAbs(-30, 3 * events[0].size_sd));
  CHECK((events[2].kind == EventKind::step && events[2].end == times[606]));
  CHECK_THAT(events[2].size, WithinAbs(-12, 1));
  CHECK(denoise(Observations{times, values}, {.events = EventOptions{.least_size = 20}})
            .events.size() == 2);
}
