#include "support/common.hpp"

namespace {

/// Checks a table of standard log densities through a law of another scale and step.
template <class Make>
void check_table(const std::string& name, const Make& increment_and_width) {
  const nlohmann::json tables = read_json("densities.json");
  for (const auto& row : tables[name]) {
    const double parameter = row[0];
    const double x = row[1];
    CAPTURE(parameter, x);
    const auto [increment, width] = increment_and_width(parameter);
    CHECK_THAT(increment.log_density(-x * width) + std::log(width), WithinAbs(row[2], 1e-8));
  }
}

}  // namespace

TEST_CASE("Stable densities match mpmath", "[laws]") {
  check_table("stable", [](double alpha) {
    return std::pair{Increment(Stable{alpha, 2.5}, 0.3), 2.5 * std::pow(0.3, 1 / alpha)};
  });
}

TEST_CASE("Variance gamma densities match mpmath", "[laws]") {
  check_table("variance_gamma", [](double shape) {
    return std::pair{Increment(VarianceGamma{shape / 4, 0.7}, 4), 0.7};
  });
}

TEST_CASE("Compound Poisson densities match mpmath", "[laws]") {
  check_table("poisson", [](double mean) {
    return std::pair{Increment(CompoundPoisson{mean * 2, GaussianJumps{3}}, 0.5), 3.0};
  });
  CHECK_THAT(Increment(CompoundPoisson{0.6}, 2.5).atom(), WithinRel(std::exp(-1.5), 1e-14));
}

TEST_CASE("The stable law is Cauchy at 1 and Gaussian at 2", "[laws]") {
  for (const double x : {0.0, 0.2, 3.0, 40.0, 1e9}) {
    CHECK_THAT(Increment(Stable{1, 0.4}, 3).log_density(x),
               WithinAbs(Increment(Cauchy{0.4}, 3).log_density(x), 1e-10));
    CHECK_THAT(Increment(Stable{2, 0.4}, 3).density(x), WithinRel(normal_pdf(x, 0.96), 1e-12));
  }
}

TEST_CASE("A law's exponent alone gives its density, atom and Levy density", "[laws][fft]") {
  for_every_law(2.3, [](const auto& law) {
    const ExponentOnly<std::decay_t<decltype(law)>> bare{law};
    for (const double step : {0.07, 1.9}) {
      const Increment known(law, step);
      const Increment derived(bare, step);
      CHECK_THAT(derived.atom(), WithinAbs(known.atom(), 1e-13));
      for (const double x : {1e-3, 0.3, 1.1, 6.0, 17.0}) {
        CAPTURE(step, x);
        if (known.density(x) > 1e-6)
          CHECK_THAT(derived.density(x), WithinRel(known.density(x), 1e-8));
      }
    }
    for (const double x : {0.5, 4.0}) {
      CHECK_THAT(levy_density(bare, x), WithinAbs(levy_density(law, x), 1e-8));
    }
  });
}

TEST_CASE("From an exponent, heavy tails are accurate and lost light tails say so", "[laws][fft]") {
  const Increment heavy(ExponentOnly<Stable>{Stable{1.3, 2}}, 0.5);
  CHECK(heavy.resolves(1e9));
  CHECK_THAT(heavy.density(1e9), WithinRel(Increment(Stable{1.3, 2}, 0.5).density(1e9), 1e-8));
  const Increment light(ExponentOnly<Laplace>{Laplace{2}}, 1);
  CHECK(light.resolves(20));
  CHECK_FALSE(light.resolves(400));
}

TEST_CASE("An exponent with jumps of nearly one size is not aliased", "[laws][fft]") {
  struct TwoBumps {
    static double exponent(double omega) {
      return 1e-3 * (std::cos(5 * omega) * std::exp(-0.5e-4 * omega * omega) - 1);
    }
  };
  const double single_jump = 1e-3 * std::exp(-1e-3) * 0.5 * normal_pdf(0.01, 1e-4);
  CHECK_THAT(Increment(TwoBumps{}, 1).density(5.01), WithinRel(single_jump, 1e-6));
}

TEST_CASE("Sums of laws convolve, far into the tails", "[laws]") {
  const auto same = [](const auto& sum, const auto& whole) {
    for (const double x : {1e-6, 0.4, 9.0, 700.0}) {
      CAPTURE(x);
      CHECK_THAT(Increment(sum, 0.6).log_density(x),
                 WithinAbs(Increment(whole, 0.6).log_density(x), 1e-8));
    }
    CHECK_THAT(Increment(sum, 0.6).atom(), WithinAbs(Increment(whole, 0.6).atom(), 1e-15));
  };
  same(Sum{Gaussian{3}, Gaussian{4}}, Gaussian{5});
  same(Sum{Cauchy{1e-4}, Cauchy{2}}, Cauchy{2.0001});
  same(Sum{VarianceGamma{0.002, 3}, VarianceGamma{0.3, 3}}, VarianceGamma{0.302, 3});
  same(Sum{CompoundPoisson{0.2}, CompoundPoisson{1.1}}, CompoundPoisson{1.3});
}

TEST_CASE("Samples have the characteristic function of their law", "[laws]") {
  const auto check = [](const auto& law) {
    constexpr int count = 40000;
    const Increment increment(law, 0.7);
    Random random(5);
    std::vector<double> draws(count);
    for (double& draw : draws) draw = increment.sample(random);
    for (const double omega : {0.1, 0.6, 3.0}) {
      std::complex<double> mean = 0;
      for (const double draw : draws) mean += std::polar(1.0 / count, omega * draw);
      CHECK(std::abs(mean - std::exp(0.7 * law.exponent(omega))) < 4 / std::sqrt(count));
    }
  };
  for_every_law(1.8, check);
  check(Stable{0.4, 2});
  check(ExponentOnly<VarianceGamma>{VarianceGamma{0.05, 4}});
  check(ExponentOnly<CompoundPoisson<>>{CompoundPoisson{0.9}});
}

TEST_CASE("Parameters out of range are refused by name and value", "[laws]") {
  CHECK_THROWS_WITH(Gaussian{-2}, mentions("sigma") && mentions("-2"));
  CHECK_THROWS_WITH(Stable(2.5, 1), mentions("alpha") && mentions("2.5"));
  CHECK_THROWS_WITH(Stable(0.1, 1), mentions("[0.2, 2]"));
  CHECK_THROWS_WITH(CompoundPoisson{missing}, mentions("rate") && mentions("nan"));
  CHECK_THROWS_WITH(VarianceGamma(1, inf), mentions("scale") && mentions("inf"));
  CHECK_THROWS_WITH(Increment(Cauchy{}, 0), mentions("step"));
  CHECK_THROWS_WITH(Increment(VarianceGamma{1e13}, 1).density(1), mentions("shape times step"));
  struct Growing {
    static double exponent(double omega) { return omega * omega; }
  };
  CHECK_THROWS_WITH(Increment(Growing{}, 1), mentions("never positive"));
}
