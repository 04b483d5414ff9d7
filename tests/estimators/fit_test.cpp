#include "support/common.hpp"

namespace {

const std::tuple four_families{Process{Gaussian{}}, Process{CompoundPoisson{}}, Process{Stable{}},
                               Process{VarianceGamma{}}};

}  // namespace

TEST_CASE("The Nile series has its published fits", "[fit]") {
  const auto brownian = fit(Process{Gaussian{}}, nile_flow());
  CHECK(brownian.converged);
  CHECK_THAT(std::pow(brownian.noise.sd(), 2), WithinRel(15098.5, 1e-4));
  CHECK_THAT(brownian.process.law().variance(), WithinRel(1469.2, 1e-4));
  CHECK_THAT(brownian.log_likelihood, WithinAbs(-632.546, 1e-3));

  const auto steps = std::get<1>(fit_best(four_families, nile_flow()));
  CHECK_THAT(steps.process.law().jump_rate(), WithinRel(0.01645, 2e-3));
  CHECK_THAT(steps.process.law().jumps().size(), WithinRel(202.8, 2e-3));
  CHECK_THAT(steps.noise.sd(), WithinRel(128.3, 1e-3));
  CHECK_THAT(steps.log_likelihood, WithinAbs(-629.965, 1e-3));
  CHECK(steps.at_boundary.empty());
  Index likeliest = 0;
  CHECK_THAT(
      mmse(steps.process, nile_flow(), steps.noise, {.jumps = true}).jump.maxCoeff(&likeliest),
      WithinAbs(0.766, 1e-3));
  CHECK(1871 + likeliest == 1899);
}

TEST_CASE("A fit recovers the law and beats the true parameters", "[fit][long]") {
  for_every_law(3, [](const auto& law) {
    const Simulation path = simulate(Process{law}, even_times(5000), GaussianNoise{2}, 21);
    const auto fitted = fit(Process{law}, path.value);
    const double gain =
        fitted.log_likelihood - mmse(Process{law}, path.value, GaussianNoise{2}).log_likelihood;
    CHECK(fitted.converged);
    CHECK(gain > 0);
    CHECK(gain < 9);  // half a chi-squared with at most four degrees of freedom
    CHECK_THAT(fitted.noise.sd(), WithinRel(2.0, 0.08));
  });
}

TEST_CASE("The choice of law charges for parameters", "[fit][long]") {
  const auto chosen = [](const auto& law) {
    return fit_best(four_families,
                    simulate(Process{law}, even_times(4000), GaussianNoise{1}, 22).value)
        .index();
  };
  CHECK(chosen(Gaussian{0.5}) == 0);
  CHECK(chosen(CompoundPoisson{0.05, GaussianJumps{6}}) == 1);
  CHECK(chosen(Stable{1.2, 0.5}) == 2);
  CHECK(chosen(VarianceGamma{0.3, 8}) == 3);
}

TEST_CASE("A fit does not depend on the units", "[fit]") {
  const auto check = [](const auto& law) {
    const VectorXd times = uneven_times(300, 1);
    const VectorXd values = simulate(Process{law}, times, GaussianNoise{0.5}, 23).value;
    const auto plain = fit(Process{law}, Observations{times, values});
    const auto scaled =
        fit(Process{law}, Observations{times * 86400, values.array() * 1e-9 + 4e-7});
    const std::vector<double> expected = plain.process.law().rescaled(86400, 1e-9).values();
    for (std::size_t k = 0; k < expected.size(); ++k) {
      CHECK_THAT(scaled.process.law().values()[k], WithinRel(expected[k], 1e-2));
    }
    CHECK_THAT(scaled.noise.sd(), WithinRel(plain.noise.sd() * 1e-9, 1e-3));
    CHECK_THAT(scaled.log_likelihood, WithinAbs(plain.log_likelihood - 299 * std::log(1e-9), 1e-3));
  };
  check(Gaussian{});
  check(CompoundPoisson{0.2, GaussianJumps{2}});
  check(Stable{1.2, 0.5});
  check(Laplace{});
}

TEST_CASE("Fixed parameters keep their values", "[fit]") {
  const Process given{Stable{1.3, 0.7}};
  const Simulation path = simulate(given, even_times(3000, 5), GaussianNoise{2}, 24);
  const Observations data{path.time, path.value};
  const auto fitted = fit(given, data, GaussianNoise{2}, {.fixed = {"scale", "noise"}});
  CHECK(fitted.free_parameters == 1);
  CHECK(fitted.process.law().scale() == 0.7);
  CHECK(fitted.noise.sd() == 2);
  CHECK_THAT(fitted.process.law().alpha(), WithinAbs(1.3, 0.06));
  CHECK_THROWS_WITH(fit(given, data, GaussianNoise{}, {.fixed = {"rate"}}),
                    mentions("'rate'") && mentions("alpha"));
  CHECK_THROWS_WITH(fit(given, std::array{1.0}), mentions("too few"));
}

TEST_CASE("A fit that runs to a boundary says so", "[fit]") {
  VectorXd alternating(200);
  VectorXd ramp(200);
  for (Index i = 0; i < 200; ++i) alternating[i] = double(i % 2), ramp[i] = 0.5 * double(i);
  CHECK(fit(Process{Gaussian{}}, alternating).at_boundary == std::vector<std::string>{"sigma"});
  CHECK(fit(Process{Gaussian{}}, ramp).at_boundary == std::vector<std::string>{"noise"});
  const auto flat = fit(Process{CompoundPoisson{}}, alternating);
  CHECK_FALSE(flat.at_boundary.empty());
  CHECK(largest_gap(mmse(flat.process, alternating, flat.noise).mean,
                    VectorXd::Constant(200, 0.5)) < 1e-3);
}

namespace {

/// Student noise whose level comes last, under a name of its own.
struct ReorderedNoise : StudentNoise {
  [[nodiscard]] static std::vector<Parameter> parameters() {
    std::vector<Parameter> own = StudentNoise::parameters();
    own[0].name = "width";
    return {own[1], own[0]};
  }
  [[nodiscard]] std::vector<double> values() const {
    return {StudentNoise::values()[1], StudentNoise::values()[0]};
  }
  [[nodiscard]] ReorderedNoise with(const std::vector<double>& given) const {
    return {StudentNoise::with({given[1], given[0]})};
  }
};

}  // namespace

TEST_CASE("A noise's level is found by its role, not by its name or place", "[fit]") {
  const Process wander{Gaussian{40}};
  const Simulation path = simulate(wander, even_times(300, 0.5), StudentNoise{2500, 3}, 8);
  const Observations data{path.time, path.value};
  const auto usual = fit(wander, data, StudentNoise{1, 3}, {.fixed = {"dof"}});
  const auto own = fit(wander, data, ReorderedNoise{StudentNoise{1, 3}}, {.fixed = {"dof"}});
  CHECK(own.noise.values()[0] == 3);
  CHECK_THAT(own.noise.level().sd(), WithinRel(usual.noise.level().sd(), 1e-9));
  CHECK_THAT(own.noise.level().sd(), WithinRel(2500, 0.2));
}
