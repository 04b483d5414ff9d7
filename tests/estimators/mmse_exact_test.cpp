// The first-order posterior against values obtained in other ways.
#include "support/common.hpp"
#include "support/enumeration.hpp"

TEST_CASE("Every first-order reference case", "[mmse]") {
  nlohmann::json references = read_json("first_order.json");
  for (const auto& gap : read_json("stable_gap.json")) {
    references[std::size_t(gap["case"])]["sd"][std::size_t(gap["row"])] = gap["sd"];
  }
  for (const auto& reference : references) {
    INFO(reference["law"] << " ending at " << reference["time"].back());
    const double noise = reference["noise"];
    const Observations data{vector_of(reference["time"]), vector_of(reference["value"])};
    with_reference_law(reference["law"], [&](const auto& law) {
      for (const double tolerance : {1e-4, 1e-8}) {
        const auto posterior =
            mmse(Process{law}, data, GaussianNoise{noise}, {.tolerance = tolerance, .jumps = true});
        const double allowed = tolerance * noise + 3 * double(reference["error"]);
        CHECK(posterior.accuracy.reached);
        CHECK(largest_gap(posterior.mean, vector_of(reference["mean"])) < allowed);
        CHECK(largest_gap(posterior.sd, vector_of(reference["sd"])) < allowed);
        CHECK_THAT(posterior.log_likelihood, WithinAbs(reference["loglik"], 1e-3));
        const VectorXd jump = vector_of(reference["jump"]).tail(47);
        REQUIRE((posterior.jump.size() > 0) == !std::isnan(jump[0]));
        if (posterior.jump.size() > 0)
          CHECK(largest_gap(posterior.jump.tail(47), jump) < tolerance);
      }
    });
  }
}

TEST_CASE("Heavy-tailed gaps have the sds of the Fourier formula", "[mmse]") {
  const nlohmann::json references = read_json("first_order.json");
  for (const auto& gap : read_json("stable_gap.json")) {
    const auto& reference = references[std::size_t(gap["case"])];
    const Process process{Stable{reference["law"]["alpha"], reference["law"]["scale"]}};
    const Observations data{vector_of(reference["time"]), vector_of(reference["value"])};
    const auto posterior =
        mmse(process, data, GaussianNoise{double(reference["noise"])}, {.tolerance = 1e-8});
    CHECK_THAT(posterior.sd[Index(gap["row"])], WithinAbs(gap["sd"], 1e-8));
  }
}

TEST_CASE("Compound Poisson agrees with enumeration", "[mmse]") {
  const bool zero_start = GENERATE(false, true);
  const VectorXd values = GENERATE(VectorXd{{0.3, -0.4, 3.1, 2.6, 2.9}},
                                   VectorXd{{missing, 0.2, missing, 4.4, missing}},
                                   VectorXd{{0.1, missing, missing, 0.5, -6.0}});
  const Enumeration::Model model{0.12,
                                 2.2,
                                 VectorXd{{1.0, 1.6, 3.1, 3.3, 4.8}},
                                 values,
                                 VectorXd{{0.5, 0.8, 0.6, 0.2, 1.1}},
                                 zero_start};
  CAPTURE(zero_start, values.transpose());
  const Enumeration exact(model);
  const Process process{CompoundPoisson{model.rate, GaussianJumps{model.sigma}},
                        {},
                        zero_start ? Start::zero : Start::free};
  const Observations data{model.time, model.value};
  const std::vector probabilities{0.025, 0.4, 0.975};
  const auto posterior =
      mmse(process, data, GaussianNoise{model.noise},
           {.tolerance = 1e-6, .quantiles = probabilities, .jumps = true, .densities = {2, 3}});
  CHECK(posterior.accuracy.reached);
  CHECK_THAT(posterior.log_likelihood, WithinAbs(exact.log_likelihood(), 1e-6));
  for (Index i = 0; i < 5; ++i) {
    CAPTURE(i);
    CHECK_THAT(posterior.mean[i], WithinAbs(exact.mean(i), 1e-6));
    CHECK_THAT(posterior.sd[i], WithinAbs(exact.sd(i), 1e-6));
    CHECK_THAT(posterior.jump[i], WithinAbs(i > 0 ? exact.jump(i - 1, i) : 0, 1e-6));
    for (Index q = 0; q < 3; ++q) {
      CHECK(exact.cdf(i, posterior.quantiles(i, q) - 2e-6) <= probabilities[q]);
      CHECK(exact.cdf(i, posterior.quantiles(i, q) + 2e-6) >= probabilities[q]);
    }
  }
  for (Index row = 2; const auto& [value, density, atom] : posterior.densities) {
    CHECK_THAT(atom, WithinAbs(zero_start ? 1 - exact.jump(0, row) : 0, 1e-6));
    for (Index k = 0; k < value.size(); k += 17)
      CHECK_THAT(density[k], WithinAbs(exact.density(row, value[k]), 1e-4));
    ++row;
  }

  const auto sparse =
      mmse(process, data, GaussianNoise{model.noise}, {.at = {4.8, 1.6, 3.1}, .jumps = true});
  CHECK_THAT(sparse.mean[0], WithinAbs(exact.mean(4), 1e-4));
  CHECK_THAT(sparse.jump[0], WithinAbs(exact.jump(2, 4), 1e-4));
  CHECK_THAT(sparse.jump[2], WithinAbs(exact.jump(1, 2), 1e-4));
}

TEST_CASE("A lone outlier under very rare jumps is weighed against staying put", "[mmse]") {
  for (const double outlier : {7.0, 9.0, 9.6, 11.0}) {
    const Enumeration::Model model{
        1e-7,  8, even_times(5), VectorXd{{0.1, -0.2, outlier, 0.3, 0}}, VectorXd::Ones(5),
        false, 2};
    const auto posterior =
        mmse(Process{CompoundPoisson{1e-7, GaussianJumps{8}}}, model.value, GaussianNoise{1});
    CHECK_THAT(posterior.mean[2], WithinAbs(Enumeration(model).mean(2), 1e-4));
  }
}

TEST_CASE("Stein's identity holds for every law", "[mmse]") {
  const auto check = [](const auto& law) {
    const double sd = 0.7;
    const Process process{law};
    const VectorXd times = uneven_times(12, 0.8);
    const VectorXd values = simulate(process, times, GaussianNoise{sd}, 4).value;
    const auto solve = [&](Index i, double change) {
      VectorXd changed = values;
      changed[i] += change;
      return mmse(process, Observations{times, changed}, GaussianNoise{sd}, {.tolerance = 1e-8});
    };
    const auto centre = solve(0, 0);
    for (const Index i : {0, 6}) {
      const double up = solve(i, 2e-3).log_likelihood;
      const double down = solve(i, -2e-3).log_likelihood;
      CHECK_THAT(centre.mean[i], WithinAbs(values[i] + sd * sd * (up - down) / 4e-3, 1e-5));
      const double curvature = (up + down - 2 * centre.log_likelihood) / 4e-6;
      CHECK_THAT(std::pow(centre.sd[i] / sd, 2), WithinAbs(1 + sd * sd * curvature, 1e-3));
    }
  };
  for_every_law(1.1, check);
  check(ExponentOnly<VarianceGamma>{VarianceGamma{0.4, 1.3}});
}

TEST_CASE("The lattice reproduces the Kalman smoother, however wrong the model", "[mmse][fft]") {
  const double scale = GENERATE(1e-3, 0.05, 1.0, 1e3);
  const double step = GENERATE(0.0, 1000.0);
  const Start start = GENERATE(Start::free, Start::zero);
  if (step > 0 && scale < 0.01) return;  // beyond the documented limit of contradiction
  CAPTURE(scale, step, start);
  const Process gaussian{Gaussian{scale * std::numbers::sqrt2}, {}, start};
  VectorXd values = simulate(gaussian, even_times(120), GaussianNoise{1}, 2).value;
  values.tail(50).array() += step;
  values[30] = values[70] = values[119] = missing;
  const MmseOptions options{.quantiles =
                                start == Start::free ? std::vector{0.1} : std::vector<double>{}};
  const auto exact = mmse(gaussian, values, GaussianNoise{1}, options);
  const auto lattice =
      mmse(Process{Stable{2, scale}, {}, start}, values, GaussianNoise{1}, options);
  CHECK(lattice.accuracy.reached);
  CHECK(largest_gap(lattice.mean, exact.mean) < 1e-4);
  CHECK(largest_gap(lattice.sd, exact.sd) < 1e-4 * std::max(1.0, scale));
  CHECK(largest_gap(lattice.quantiles, exact.quantiles) < 1e-4 * std::max(1.0, scale));
  CHECK_THAT(lattice.log_likelihood, WithinAbs(exact.log_likelihood, 1e-3));
}

TEST_CASE("A Cauchy gap has the closed-form bridge", "[mmse]") {
  // Given a rise u over a time T, the variance at a fraction f of it is f(1 − f)(c²T² + u²).
  for (const double rise : {0.0, 7.0, 4e5}) {
    const auto posterior =
        mmse(Process{Cauchy{0.8}}, Observations{std::array{2.0, 7.0}, std::array{0.0, rise}},
             GaussianNoise{1e-3}, {.at = {3, 9}, .quantiles = {0.75}});
    CHECK(posterior.accuracy.reached);
    CHECK_THAT(posterior.mean[0], WithinAbs(0.2 * rise, 1e-5));
    CHECK_THAT(posterior.sd[0], WithinRel(std::sqrt(0.16 * (16 + rise * rise)), 1e-5));
    CHECK_THAT(posterior.mean[1], WithinAbs(rise, 1e-4));
    CHECK(posterior.sd[1] == inf);
    CHECK_THAT(posterior.quantiles(1, 0), WithinAbs(rise + 1.6, 1e-4));
  }
  const VectorXd gap{{0, missing, 1}};
  CHECK(mmse(Process{Stable{0.45, 1}}, gap, GaussianNoise{}).sd[1] == inf);
}

TEST_CASE("A missing sample is the limit of a very noisy one", "[mmse][fft]") {
  const auto check = [](const auto& law) {
    const VectorXd times = uneven_times(9, 0.9);
    VectorXd values = simulate(Process{law}, times, GaussianNoise{0.5}, 6).value;
    VectorXd noise = VectorXd::Constant(9, 0.5);
    noise[4] = 300;
    const MmseOptions options{.quantiles = {0.05, 0.9}, .jumps = true};
    const auto noisy =
        mmse(Process{law}, Observations{times, values}, GaussianNoise{noise}, options);
    values[4] = missing;
    const auto gap = mmse(Process{law}, Observations{times, values}, GaussianNoise{0.5}, options);
    CHECK(largest_gap(gap.mean, noisy.mean) < 2e-4);
    CHECK(largest_gap(gap.sd, noisy.sd) <
          (std::isinf(detail::tail_of(law).variance) ? 3e-3 : 2e-4));
    CHECK(largest_gap(gap.quantiles, noisy.quantiles) < 3e-4);
    CHECK(largest_gap(gap.jump, noisy.jump) < 2e-4);
  };
  for_every_law(1, check);
}

TEST_CASE("A user's law gives the built-in law's posterior, or says that it cannot",
          "[mmse][fft]") {
  const CompoundPoisson law{0.2, LaplaceJumps{1.5}};
  const Process bare{ExponentOnly<decltype(law)>{law}};
  VectorXd values = simulate(Process{law}, even_times(200, 0.5), GaussianNoise{0.6}, 8).value;
  values[17] = values[199] = missing;
  const auto known = mmse(Process{law}, values, GaussianNoise{0.6}, {.jumps = true});
  const auto derived = mmse(bare, values, GaussianNoise{0.6}, {.jumps = true});
  CHECK(derived.accuracy.reached);
  CHECK(largest_gap(known.mean, derived.mean) < 1e-5);
  CHECK(largest_gap(known.sd, derived.sd) < 1e-5);
  CHECK(largest_gap(known.jump, derived.jump) < 1e-5);

  values.tail(100).array() += 600;
  const auto beyond = mmse(bare, values, GaussianNoise{0.6});
  CHECK_FALSE(beyond.accuracy.reached);
  CHECK(largest_gap(beyond.mean, mmse(Process{law}, values, GaussianNoise{0.6}).mean) < 0.1);
}

TEST_CASE("Repeated times are repeated measurements, in any order", "[mmse]") {
  for_every_law(1, [](const auto& law) {
    const GaussianNoise noise{VectorXd{{0.5, 0.9, 0.7, 0.4}}};
    const VectorXd values{{2.0, 0.3, -0.4, 1.1}};
    const auto repeated = mmse(Process{law}, Observations{VectorXd{{3, 1, 1, 0}}, values}, noise);
    const auto close =
        mmse(Process{law}, Observations{VectorXd{{3, 1, 1 + 1e-9, 0}}, values}, noise);
    CHECK(largest_gap(repeated.mean, close.mean) < 1e-4);
    CHECK(largest_gap(repeated.sd, close.sd) < 1e-4);
    CHECK_THAT(repeated.log_likelihood, WithinAbs(close.log_likelihood, 1e-4));
  });
}
