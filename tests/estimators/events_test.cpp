#include "support/operators.hpp"

TEST_CASE("Event probabilities and intervals are calibrated", "[events][long]") {
  const Process steps{CompoundPoisson{0.04, GaussianJumps{2}}};
  const Simulation path = simulate(steps, even_times(60000, 0.5), GaussianNoise{1}, 101);
  const auto truth_at = [&](double time) { return path.truth[std::lround(2 * time)]; };
  struct Bin {
    double count = 0, expected = 0, real = 0;
  };
  std::array<Bin, 4> bins;
  double real = 0;
  double inside = 0;
  double size_error = 0;
  for (const Event& event : find_events(steps, Observations{path.time, path.value},
                                        GaussianNoise{1}, {.least_probability = 0.2})) {
    const double change = truth_at(event.window_end) - truth_at(event.window_begin);
    Bin& bin = bins.at(std::min(3, int(5 * event.probability) - 1));
    bin = {bin.count + 1, bin.expected + event.probability, bin.real + double(change != 0)};
    if (change == 0) continue;
    real += 1;
    inside += double(truth_at(event.latest) != truth_at(event.earliest));
    size_error += (event.size - change) * std::copysign(1.0, event.size);
  }
  for (const Bin& bin : bins) {
    CAPTURE(bin.count, bin.expected);
    CHECK(std::abs(bin.real - bin.expected) <=
          3 * std::sqrt(bin.expected * (1 - bin.expected / bin.count)) + 1);
  }
  CHECK(real > 600);
  CHECK(inside / real > 0.94);
  CHECK(std::abs(size_error / real) < 0.1);
}

TEST_CASE("Pure noise gives no event in 95 % of runs", "[events][long]") {
  int given = 0;
  int fitted = 0;
  for (int seed = 0; seed < 100; ++seed) {
    const VectorXd noise =
        simulate(Process{Gaussian{1e-12}}, even_times(1000), GaussianNoise{1}, seed).value;
    given +=
        int(!find_events(Process{CompoundPoisson{0.02, GaussianJumps{3}}}, noise, GaussianNoise{1})
                 .empty());
    if (seed >= 40) continue;
    const auto model = fit(Process{CompoundPoisson{}}, noise);
    fitted += int(!find_events(model.process, noise, model.noise).empty());
  }
  CHECK(given <= 5);
  CHECK(fitted <= 2);
}

TEST_CASE("The Nile has one event, and a kink is an event of the slope", "[events]") {
  const Process steps{CompoundPoisson{0.01645, GaussianJumps{202.8}}};
  const auto events = find_events(steps, nile_flow(), GaussianNoise{128.3});
  REQUIRE(events.size() == 1);
  CHECK(events[0].time == 28);
  CHECK(events[0].probability > 0.98);
  CHECK_THAT(events[0].size, WithinAbs(-243, 10));

  const VectorXd corner = (even_times(60).array() - 29.5).max(0) * 1.5;
  const auto kinks =
      find_events(Process{CompoundPoisson{0.01}, Poles<>{0, 0}}, corner, GaussianNoise{1});
  REQUIRE(kinks.size() == 1);
  CHECK((kinks[0].earliest < 29.5 && kinks[0].latest > 29.5));
  CHECK_THAT(kinks[0].size, WithinAbs(1.5, 0.1));
  CHECK(kinks[0].kind == EventKind::kink);
  // Known places of change would leave the error of a difference of two means.
  CHECK(events[0].size_sd > 128.3 * std::sqrt(1.0 / 28 + 1.0 / 72));
}

TEST_CASE("Sample paths have the posterior's moments, and its jumps", "[paths]") {
  const auto check = [](const auto& process, bool exact) {
    const VectorXd times = uneven_times(25, 0.8);
    VectorXd values = simulate(process, times, GaussianNoise{0.6}, 102).value;
    values[7] = missing;
    const Observations data{times, values};
    const auto posterior = mmse(process, data, GaussianNoise{0.6}, {.jumps = true});
    const auto [paths, is_exact] = sample_paths(process, data, GaussianNoise{0.6}, {.count = 6000});
    CHECK(is_exact == exact);
    const VectorXd mean = paths.rowwise().mean();
    const VectorXd sd = (paths.colwise() - mean).rowwise().norm() / std::sqrt(6000);
    CHECK((mean - posterior.mean).cwiseQuotient(posterior.sd).cwiseAbs().maxCoeff() < 0.06);
    CHECK(largest_gap(sd.cwiseQuotient(posterior.sd), VectorXd::Ones(25)) < 0.07);
    if (process.whitening().poles().size() > 1 || posterior.jump.size() == 0) return;
    const VectorXd jumped = ((paths.bottomRows(24) - paths.topRows(24)).array().abs() > 1e-3)
                                .template cast<double>()
                                .rowwise()
                                .mean();
    CHECK(largest_gap(jumped, posterior.jump.tail(24)) < 0.03);
  };
  check(Process{Gaussian{0.7}, Poles<>{0, -0.5}}, true);
  check(Process{CompoundPoisson{0.2, GaussianJumps{2}}}, false);
  check(Process{Laplace{0.5}, Poles<>{0, 0}}, false);
}

TEST_CASE("The model check finds correlated noise and spikes, and passes true models",
          "[check][long]") {
  for (const Poles<>& whitening : {Poles<>{0}, Poles<>{0, 0}}) {
    for_every_law(0.5, [&](const auto& law) {
      const Process process{law, whitening};
      for (int seed = 0; seed < (whitening.poles().size() == 1 ? 6 : 1); ++seed) {
        CHECK(
            check_model(
                process,
                simulate(process, even_times(50 + 300 * (seed + 1)), GaussianNoise{1}, seed).value,
                GaussianNoise{1})
                .empty());
      }
    });
  }
  const Process steps{CompoundPoisson{0.01, GaussianJumps{5}}};
  const Simulation path = simulate(steps, even_times(3002), GaussianNoise{1}, 103);
  const VectorXd noise = path.value - path.truth;
  const VectorXd filtered =
      path.truth.head(3000) + noise.head(3000) + noise.segment(1, 3000) + noise.tail(3000);
  const auto fitted = fit(steps, filtered);
  const auto has = [](const std::vector<std::string>& warnings, const std::string& word) {
    return std::ranges::any_of(
        warnings, [&](const std::string& text) { return text.find(word) != std::string::npos; });
  };
  CHECK(has(check_model(fitted.process, filtered, fitted.noise), "correlated"));
  CHECK(
      has(check_model(steps, simulate(steps, path.time, ContaminatedNoise{1, 0.02, 20}, 104).value,
                      GaussianNoise{1}),
          "spikes"));
  CHECK(has(check_model(steps, path.value, GaussianNoise{0.5}), "too low"));
}
