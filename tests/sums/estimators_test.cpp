#include "support/common.hpp"

namespace {

auto busy_signal() {
  return Process{CompoundPoisson{0.01, GaussianJumps{4}}} + drift(0.3) + Cycle{45, {{1, 2, -1}}};
}

}  // namespace

TEST_CASE("A sum's intervals cover 93 to 97 %, for the signal and for its parts", "[sums][long]") {
  const auto check = [](const auto& signal, const VectorXd& times, const auto& noise) {
    const Simulation path = simulate(signal, times, noise, 21);
    const auto posterior =
        mmse(signal, Observations{times, path.value}, noise, {.quantiles = {0.025, 0.975}});
    CHECK_THAT(coverage(path, posterior.quantiles), WithinAbs(0.95, 0.02));
    const Index last = path.parts.cols() - 1;
    const auto errors = (posterior.parts.col(last) - path.parts.col(last)).cwiseAbs().array();
    CHECK_THAT(
        (errors < 1.96 * posterior.part_sds.col(last).array()).template cast<double>().mean(),
        WithinAbs(0.95, 0.02));
  };
  const Process slow{Gaussian{0.2}, Poles{-0.1}};
  check(busy_signal() + slow, even_times(40000, 0.5),
        CorrelatedNoise{Poles{-0.9}, 0.6, ContaminatedNoise{0.4, 0.02, 15}});
  check(Process{CompoundPoisson{0.03, GaussianJumps{0.2}}, Derivative<2>{}} + slow,
        uneven_times(15000, 0.8), GaussianNoise{0.5});
  check(
      Process{Laplace{0.1}} + Process{CompoundPoisson{0.02, GaussianJumps{4}}, Poles{-0.3}} + slow,
      even_times(15000, 2), StudentNoise{0.4, 4});
}

TEST_CASE("A sum's fit recovers its parameters, and beats the true ones", "[sums][fit][long]") {
  const VectorXd times = even_times(4000, 0.5);
  const VectorXd x = (0.37 * times).array().sin().sign();
  const CorrelatedNoise noise{Poles{-0.4}, 0.7, GaussianNoise{0.3}};
  const auto signal = busy_signal() + regressor(x, 1.5);
  const Observations data{times, VectorXd(simulate(signal, times, noise, 22).value)};
  const auto fitted = fit(Process{CompoundPoisson{}} + drift() + cycle(45.1) + regressor(x), data,
                          CorrelatedNoise{Poles{-0.05}}, {.poles = true});
  const auto& [steps, line, wave, known] = fitted.signal.parts;
  CHECK(fitted.converged);
  CHECK(fitted.free_parameters == 6);
  CHECK(fitted.log_likelihood > mmse(signal, data, noise).log_likelihood);
  CHECK_THAT(fitted.log_likelihood,
             WithinAbs(mmse(fitted.signal, data, fitted.noise).log_likelihood, 1e-9));
  CHECK_THAT(steps.law().rate(), WithinRel(0.01, 0.5));
  CHECK_THAT(line.slope, WithinAbs(0.3, 0.006));
  CHECK_THAT(wave.period, WithinAbs(45, 0.03));
  CHECK_THAT(wave.harmonics[0].cosine, WithinAbs(2, 0.2));
  CHECK_THAT(wave.harmonics[0].sine, WithinAbs(-1, 0.2));
  CHECK_THAT(known.coefficient, WithinAbs(1.5, 0.06));
  CHECK_THAT(fitted.noise.poles()[0].real(), WithinRel(-0.4, 0.2));
  CHECK_THAT(fitted.noise.sd(), WithinRel(0.7, 0.1));
  CHECK(check_model(fitted.signal, data, fitted.noise).empty());
  CHECK_FALSE(check_model(fitted.signal, data, GaussianNoise{0.7}).empty());

  const auto held = fit(signal, data, noise, {.fixed = {"0.rate", "correlated_poles", "noise"}});
  CHECK(std::get<0>(held.signal.parts).law().rate() == 0.01);
  CHECK(held.noise.poles() == noise.poles());
}

TEST_CASE("A sum of one Gaussian part is fitted as the Kalman engine fits it", "[sums][fit]") {
  const Process process{Gaussian{0.8}, Poles{-0.15}, Start::automatic, 40};
  const Simulation path = simulate(process, uneven_times(400, 2), GaussianNoise{0.9}, 23);
  const Observations data{path.time, path.value};
  const auto single = fit(process, data, GaussianNoise{}, {.poles = true});
  const auto sum =
      fit(Signal<Process<Gaussian, Poles<1>>>{process}, data, GaussianNoise{}, {.poles = true});
  CHECK_THAT(sum.log_likelihood, WithinAbs(single.log_likelihood, 1e-4));
  CHECK_THAT(std::get<0>(sum.signal.parts).level(), WithinAbs(single.process.level(), 1e-3));
}

TEST_CASE("A sum's events have calibrated sizes, and each part's kind", "[sums][events][long]") {
  const CorrelatedNoise noise{Poles{-0.9}, 0.6, GaussianNoise{0.4}};
  const Simulation path = simulate(busy_signal(), even_times(50000, 0.5), noise, 24);
  const std::vector<Event> events =
      find_events(busy_signal(), Observations{path.time, path.value}, noise);
  double real = 0;
  double expected = 0;
  double squares = 0;
  for (const Event& event : events) {
    const double change = path.parts(std::lround(2 * event.window_end), 0) -
                          path.parts(std::lround(2 * event.window_begin), 0);
    expected += event.probability;
    real += double(change != 0);
    squares += change != 0 ? std::pow((event.size - change) / event.size_sd, 2) : 0;
  }
  CHECK(real > 170);
  CHECK_THAT(real, WithinAbs(expected, 5));
  CHECK_THAT(std::sqrt(squares / real), WithinAbs(1, 0.2));

  VectorXd values = simulate(drift(), even_times(300), GaussianNoise{0.1}, 25).value;
  for (Index i = 60; i < 300; ++i)
    values[i] +=
        3 * std::exp(-0.2 * (i - 59.5)) - 2 * double(i >= 140) + 0.1 * std::max(0.0, i - 219.5);
  const auto three = Process{CompoundPoisson{0.004, GaussianJumps{3}}} +
                     Process{CompoundPoisson{0.004, GaussianJumps{3}}, Poles{-0.2}} +
                     Process{CompoundPoisson{0.004, GaussianJumps{0.1}}, Derivative<2>{}};
  const std::vector<Event> kinds = find_events(three, values, GaussianNoise{0.1});
  REQUIRE(kinds.size() == 3);
  CHECK((kinds[0].kind == EventKind::shock && kinds[0].part == 1 && kinds[0].time == 60));
  CHECK((kinds[1].kind == EventKind::step && kinds[1].part == 0 && kinds[1].time == 140));
  CHECK((kinds[2].kind == EventKind::kink && kinds[2].part == 2 &&
         std::abs(kinds[2].time - 220) <= 1));
  CHECK_THAT(kinds[0].size, WithinAbs(3, 3 * kinds[0].size_sd));
  CHECK_THAT(kinds[2].size, WithinAbs(0.1, 0.003));
  CHECK(find_events(three, values, GaussianNoise{0.1}, {.least_size = 2.5}).size() == 1);
}

TEST_CASE("Every law has events, and a transition over a few samples is one", "[sums][events]") {
  VectorXd values =
      simulate(Process{Gaussian{0.05}}, even_times(200), GaussianNoise{0.2}, 26).value;
  for (Index i = 100; i < 200; ++i) values[i] += 3 * double(std::min<Index>(i - 99, 3));
  const auto check = [&](const auto& law) {
    const std::vector<Event> events = find_events(Process{law}, values, GaussianNoise{0.2});
    REQUIRE(events.size() == 1);
    CHECK(events[0].time == 101);
    CHECK_THAT(events[0].size, WithinAbs(9, 0.6));
  };
  check(Sum{Gaussian{0.05}, CompoundPoisson{0.01, GaussianJumps{4}}});
  check(Cauchy{0.02});
  CHECK(find_events(Process{Gaussian{0.5}}, values, GaussianNoise{0.2}).empty());
}

TEST_CASE("A sum's paths, filter and batches agree with its posterior", "[sums][paths]") {
  const auto check = [](const auto& signal, const auto& noise, double closeness) {
    const VectorXd times = uneven_times(40, 1.5);
    VectorXd values = simulate(signal, times, noise, 27).value;
    values[9] = missing;
    const Observations data{times, values};
    const auto posterior = mmse(signal, data, noise, {.jumps = true});
    const auto [paths, exact] = sample_paths(signal, data, noise, {.count = 6000});
    CHECK(exact == posterior.accuracy.exact);
    const VectorXd mean = paths.rowwise().mean();
    CHECK((mean - posterior.mean).cwiseQuotient(posterior.sd).cwiseAbs().maxCoeff() < 0.1);
    CHECK(largest_gap((paths.colwise() - mean).rowwise().norm().cwiseQuotient(posterior.sd) /
                          std::sqrt(6000),
                      VectorXd::Ones(40)) < 0.12);

    // A filter cannot know that the trace is short, so it is asked to work as finely as the batch.
    Filter live(signal, noise, {.lag = 6, .tolerance = 1e-8});
    for (Index i = 0; i < 40; ++i) live.push(times[i], values[i]);
    for (Index i = 34; const Filtered& late : live.flush()) {
      CHECK_THAT(late.mean, WithinAbs(posterior.mean[i], closeness * posterior.sd[i]));
      CHECK_THAT(late.sd, WithinRel(posterior.sd[i++], closeness));
    }
    CHECK(mmse_batch(signal, std::vector(3, data), noise, {.threads = 2})[2].mean ==
          posterior.mean);
  };
  check(Process{Gaussian{0.3}} + drift(-2) + Cycle{11, {{1, 3, 1}}},
        CorrelatedNoise{Poles{-0.5}, 0.5, GaussianNoise{0.4}}, 1e-9);
  check(Process{CompoundPoisson{0.04, GaussianJumps{4}}} + drift(-2),
        CorrelatedNoise{Poles{-0.5}, 0.5, ContaminatedNoise{0.4, 0.05, 8}}, 0.05);
}

TEST_CASE("A law known by its exponent alone can be a part", "[sums]") {
  const CompoundPoisson law{0.05, GaussianJumps{3}};
  const VectorXd values =
      simulate(Process{law} + drift(1), even_times(150), GaussianNoise{0.7}, 28).value;
  const auto known = mmse(Process{law} + drift(), values, GaussianNoise{0.7});
  const auto fitted =
      mmse(Process{ExponentOnly<CompoundPoisson<>>{law}} + drift(), values, GaussianNoise{0.7});
  CHECK((fitted.mean - known.mean).cwiseQuotient(known.sd).cwiseAbs().maxCoeff() < 0.05);
}
