// Sparse innovations under any operator.
#include "support/operators.hpp"

TEST_CASE("Every any-poles reference case, at the default setting", "[clock]") {
  for (const auto& reference : read_json("any_poles.json")) {
    INFO(reference["law"] << reference["poles"]);
    std::vector<Complex> poles;
    for (const std::string text : reference["poles"]) {
      std::size_t end = 0;
      const double real = std::stod(text, &end);
      poles.emplace_back(real, end < text.size() ? std::stod(text.substr(end)) : 0);
    }
    with_reference_law(reference["law"], [&](const auto& law) {
      const auto posterior =
          mmse(Process{law, Poles<>{poles}, Start::free}, vector_of(reference["value"]),
               GaussianNoise{double(reference["noise"])});
      const Eigen::ArrayXd allowed =
          0.02 * vector_of(reference["sd"]).array() + 3 * double(reference["error"]);
      CHECK_FALSE(posterior.accuracy.exact);
      CHECK(((posterior.mean - vector_of(reference["mean"])).array().abs() < allowed).all());
      CHECK(((posterior.sd - vector_of(reference["sd"])).array().abs() < allowed).all());
    });
  }
}

TEST_CASE("On L = D the clock engine is within 0.02 dB of the lattice", "[clock][long]") {
  const auto check = [](const auto& law) {
    Simulation path = simulate(Process{law}, even_times(6000, 0.8), GaussianNoise{0.7}, 71);
    path.value[100] = path.value[101] = missing;
    const Observations data{path.time, path.value};
    const MmseOptions options{.quantiles = {0.1}, .jumps = true};
    const auto exact = mmse(Process{law}, data, GaussianNoise{0.7}, options);
    const auto sum = mmse(Process{law, Poles<>{0}}, data, GaussianNoise{0.7}, options);
    CHECK(std::abs(10 * std::log10((sum.mean - path.truth).squaredNorm() /
                                   (exact.mean - path.truth).squaredNorm())) < 0.02);
    CHECK_THAT(sum.log_likelihood, WithinAbs(exact.log_likelihood, 1));
    CHECK((sum.quantiles - exact.quantiles).cwiseAbs().mean() < 0.02);
    CHECK(largest_gap(sum.jump, exact.jump) < 0.03);
  };
  for_every_law(1, check);
  check(CompoundPoisson{0.02, GaussianJumps{3}});
}

TEST_CASE("With one branch the clock engine is the Kalman smoother", "[clock]") {
  for (const Poles<>& whitening : sample_operators()) {
    for (const Start start : {Start::automatic, Start::free, Start::zero}) {
      CAPTURE(whitening.poles(), start);
      const Process gaussian{Gaussian{std::numbers::sqrt2}, whitening, start, -4};
      const VectorXd times = uneven_times(20, 1.1);
      VectorXd values = simulate(gaussian, times, GaussianNoise{0.5}, 72).value;
      values[0] = values[9] = values[19] = missing;
      const MmseOptions options{.quantiles = {0.9}, .derivatives = true};
      const auto exact = mmse(gaussian, Observations{times, values}, GaussianNoise{0.5}, options);
      const auto sum = mmse(Process{Stable{2, 1}, whitening, start, -4},
                            Observations{times, values}, GaussianNoise{0.5}, options);
      CHECK(largest_gap(sum.mean, exact.mean) < 1e-4);
      CHECK(largest_gap(sum.sd, exact.sd) < 1e-4);
      CHECK(largest_gap(sum.quantiles, exact.quantiles) < 1e-4);
      CHECK(largest_gap(sum.derivatives, exact.derivatives) < 1e-4);
      CHECK(largest_gap(sum.derivative_sds, exact.derivative_sds) < 1e-4);
      CHECK_THAT(sum.log_likelihood, WithinAbs(exact.log_likelihood, 1e-4));
    }
  }
}

TEST_CASE("Trends with kinks beat the best trend filter, with honest intervals", "[clock][long]") {
  const auto [sigma, margin] = GENERATE(std::pair{0.5, 1.1}, std::pair{2.0, 2.2});
  const Process process{CompoundPoisson{0.02, GaussianJumps{sigma}}, Poles<>{0, 0}};
  const Simulation path = simulate(process, even_times(20000), GaussianNoise{1}, 73);
  const auto posterior = mmse(process, path.value, GaussianNoise{1},
                              {.quantiles = {0.025, 0.975}, .jumps = true, .derivatives = true});
  const auto filtered =
      penalised(Regulariser{TotalVariation{}, Derivative<2>{}}, path.value, Oracle{path.truth});
  CHECK(posterior.accuracy.reached);
  CHECK(gain_in_decibels(path, posterior.mean) - gain_in_decibels(path, filtered.estimate) >
        margin);
  CHECK_THAT(coverage(path, posterior.quantiles), WithinAbs(0.95, 0.02));
  CHECK_THAT((posterior.derivatives - path.derivatives).squaredNorm() /
                 posterior.derivative_sds.squaredNorm(),
             WithinAbs(1, 0.25));
  CHECK_THAT(posterior.jump.sum(), WithinRel(400.0, 0.15));
}

TEST_CASE("On rare jumps the mixture engine is within 0.1 dB of the clock engine",
          "[clock][long]") {
  const auto check = [](double sigma, const Poles<>& whitening, Start start) {
    CAPTURE(sigma, whitening.poles());
    const Process process{CompoundPoisson{0.05, GaussianJumps{sigma}}, whitening, start, 3};
    const GaussianNoise noise{0.6};
    Simulation path = simulate(process, even_times(30000, 0.7), noise, 79);
    path.value[0] = path.value[500] = missing;
    const detail::Timeline line(path.time, path.value, {});
    const detail::ProcessModel model = detail::process_model<detail::all_engines>(process, noise);
    const detail::StateModel state(model.dynamics.system, model.dynamics.start, 3, line);
    const detail::ClockModel mixture{model.law.clock, model.law.tail, model.noise.nodes};
    REQUIRE(detail::LoneProcess<>::suits(state, mixture, 0.05, line, 0.6));
    const auto quick = mmse(process, Observations{path.time, path.value}, noise);
    const auto slow =
        detail::ClockEngine<detail::dynamic_size>(state, mixture, line, 0.6, 1e-4).smooth({});
    CHECK((quick.mean - path.truth).squaredNorm() <
          std::pow(10, 0.01) * (slow.mean - path.truth).squaredNorm());
    CHECK_THAT(quick.sd.mean(), WithinRel(slow.sd.mean(), 0.03));
    CHECK_THAT(quick.sd[0], WithinRel(slow.sd[0], 0.1));
    CHECK_THAT(quick.log_likelihood, WithinRel(slow.log_likelihood, 1e-3));
  };
  check(0.4, Poles<>{0, 0}, Start::free);
  check(12, Poles<>{0, 0}, Start::zero);
  check(5, Poles<>{Complex(-0.1, 1.2), Complex(-0.1, -1.2)}, Start::stationary);
  check(9, Poles<>{-6}, Start::stationary);
}

TEST_CASE("Every law and operator has calibrated errors", "[clock][long]") {
  for (const Poles<>& whitening :
       {Poles<>{-0.4}, Poles<>{-9}, Poles<>{Complex(-0.1, 1.2), Complex(-0.1, -1.2)}}) {
    for_every_law(1, [&](const auto& law) {
      CAPTURE(whitening.poles());
      const Process process{law, whitening, Start::automatic, 3};
      const Simulation path = simulate(process, uneven_times(1200, 0.7), GaussianNoise{0.3}, 74);
      const auto posterior = mmse(process, Observations{path.time, path.value}, GaussianNoise{0.3},
                                  {.tolerance = 1e-3});
      CHECK(posterior.accuracy.reached);
      CHECK_THAT((posterior.mean - path.truth).squaredNorm() / posterior.sd.squaredNorm(),
                 WithinAbs(1, 0.25));
    });
  }
}

TEST_CASE("A huge kink is followed, and one beyond a light tail is flagged", "[clock]") {
  VectorXd values = VectorXd::Zero(60);
  for (Index i = 30; i < 60; ++i) values[i] = 1e5 * (double(i) - 29.4);
  const Poles<> trend{0, 0};
  const auto heavy =
      mmse(Process{Cauchy{0.1}, trend}, values, GaussianNoise{1}, {.at = {10, 29, 30, 45, 70}});
  CHECK(heavy.accuracy.reached);
  CHECK(largest_gap(heavy.mean.head(4), VectorXd{{0, 0, values[30], values[45]}}) < 1);
  CHECK(heavy.sd[4] == inf);
  CHECK_FALSE(mmse(Process{Laplace{0.1}, trend}, values, GaussianNoise{1}).accuracy.reached);
}

TEST_CASE("Sparse interpolation finds the corner that a spline rounds", "[clock][interpolate]") {
  const VectorXd times = even_times(12);
  const VectorXd values = (times.array() - 5.5).abs();
  const MmseOptions options{.at = {2.5, 5.5, 6}, .jumps = true};
  const auto sparse = interpolate(Process{CompoundPoisson{0.02, GaussianJumps{2}}, Poles<>{0, 0}},
                                  Observations{times, values}, options);
  CHECK_THAT(sparse.mean[0], WithinAbs(3, 1e-4));
  CHECK(sparse.mean[1] < 0.1);
  CHECK(interpolating_spline(Derivative<2>{}, values)(5.5) > 0.3);
  CHECK((sparse.mean[2] == 0.5 && sparse.sd[2] == 0));
}

TEST_CASE("Poles and the level are fitted", "[fit][long]") {
  const Process shocks{CompoundPoisson{0.05, GaussianJumps{4}}, Poles<>{-0.15}, Start::automatic,
                       20};
  const Simulation path = simulate(shocks, even_times(3000, 2), GaussianNoise{0.5}, 75);
  const auto fitted = fit(Process{CompoundPoisson{}, Poles<>{-1}},
                          Observations{path.time, path.value}, GaussianNoise{}, {.poles = true});
  CHECK(fitted.converged);
  CHECK_THAT(fitted.process.whitening().poles()[0].real(), WithinRel(-0.15, 0.05));
  CHECK_THAT(fitted.process.level(), WithinAbs(20, 0.1));
  CHECK_THAT(fitted.process.law().jump_rate(), WithinRel(0.05, 0.2));
  CHECK_THAT(fitted.noise.sd(), WithinRel(0.5, 0.05));

  const Process bell{Gaussian{0.3}, Poles<>{Complex(-0.02, 1.7), Complex(-0.02, -1.7)}};
  const Simulation ringing = simulate(bell, even_times(3000, 0.5), GaussianNoise{1}, 76);
  const Observations rung{ringing.time, ringing.value};
  const auto resonance =
      fit(Process{Gaussian{}, Poles<>{-1, -2}}, rung, GaussianNoise{}, {.poles = true});
  CHECK(resonance.log_likelihood > mmse(bell, rung, GaussianNoise{1}).log_likelihood);
  CHECK_THAT(std::abs(resonance.process.whitening().poles()[0].imag()), WithinRel(1.7, 0.01));

  const Process drift{Gaussian{0.5}, Poles<>{0, -0.2}};
  const auto relaxing = fit(Process{Gaussian{}, Poles<>{0, -3}},
                            simulate(drift, even_times(3000), GaussianNoise{1}, 77).value,
                            GaussianNoise{}, {.poles = true});
  CHECK(relaxing.process.whitening().poles()[0] == 0.0);
  CHECK_THAT(relaxing.process.whitening().poles()[1].real(), WithinRel(-0.2, 0.25));

  const Process kinks{CompoundPoisson{0.01, GaussianJumps{0.1}}, Poles<>{0, 0}};
  const Simulation trend = simulate(kinks, even_times(2000, 3), GaussianNoise{1}, 78);
  const Observations bent{trend.time, trend.value};
  CHECK(fit(kinks, bent).log_likelihood > mmse(kinks, bent, GaussianNoise{1}).log_likelihood - 0.1);
}
