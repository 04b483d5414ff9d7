#include "support/common.hpp"

namespace {

template <class Check>
void with_asymmetric_law(const nlohmann::json& row, const Check& check) {
  const std::string name = row["law"];
  const std::vector<double> p = row["parameters"];
  if (name == "exponential_jumps") check(CompoundPoisson{p[0], ExponentialJumps{p[1]}});
  if (name == "gamma_jumps") check(CompoundPoisson{p[0], GammaJumps{p[1], p[2]}});
  if (name == "sized_jumps") check(CompoundPoisson{p[0], SizedJumps{p[1], p[2], p[3]}});
  if (name == "variance_gamma") check(SkewedVarianceGamma{p[0], p[1], p[2]});
  if (name == "stable") check(SkewedStable{p[0], p[1], p[2]});
}

struct ComplexExponent {
  std::function<std::complex<double>(double)> exponent;
};

}  // namespace

TEST_CASE("Asymmetric densities match mpmath") {
  for (const auto& row : read_json("asymmetric.json")) {
    with_asymmetric_law(row, [&](const auto& law) {
      const Increment own(law, 0.7);
      const Increment mirrored(Mirrored{law}, 0.7);
      const Increment inverted(ComplexExponent{[=](double omega) { return law.exponent(omega); }},
                               0.7);
      for (std::size_t k = 0; k < row["x"].size(); ++k) {
        const double x = row["x"][k];
        const double expected = row["log_density"][k];
        INFO(row["law"] << row["parameters"] << " at " << x);
        CHECK_THAT(own.log_density(x), WithinAbs(expected, 1e-8));
        CHECK(mirrored.log_density(-x) == own.log_density(x));
        if (expected > -10) CHECK_THAT(inverted.log_density(x), WithinAbs(expected, 1e-6));
      }
    });
  }
  CHECK(Increment(CompoundPoisson{0.3, ExponentialJumps{2}}, 900).density(-1) == 0);
  CHECK(Increment(SkewedStable{0.5, 2, 1}, 3).density(-1) == 0);
  CHECK_THROWS_WITH(SkewedStable(1, 1, 0.7), mentions("alpha"));
}

TEST_CASE("Asymmetric draws have the characteristic function of their exponent") {
  Random random(61);
  for (const auto& row : read_json("asymmetric.json")) {
    with_asymmetric_law(row, [&](const auto& law) {
      constexpr int draws = 10000;
      std::complex<double> mean;
      for (int k = 0; k < draws; ++k)
        mean += std::polar(1.0 / draws, 0.45 * law.sample(0.7, random));
      INFO(row["law"] << row["parameters"]);
      CHECK(std::abs(mean - std::exp(0.7 * law.exponent(0.45))) < 3.5 / std::sqrt(draws));
    });
  }
}

TEST_CASE("A sum of jumps up and jumps down is the Laplace law's") {
  const CompoundPoisson up{0.4, ExponentialJumps{1.3}};
  const Increment sum(Sum{up, Mirrored{up}}, 2);
  for (const double x : {-7.0, -0.2, 1.5})
    CHECK_THAT(sum.log_density(x),
               WithinAbs(CompoundPoisson(0.8, LaplaceJumps{1.3}).log_density(x, 2), 1e-8));
}

TEST_CASE("A law is never mirrored silently") {
  struct Rising {
    static double exponent(double omega) { return -0.5 * std::log1p(omega * omega); }
    static double log_density(double x, double /*step*/) { return x < 0 ? -inf : -x; }
  };
  CHECK_THROWS_WITH(Increment(Rising{}, 1), mentions("log_density") && mentions("std::complex"));
  const ComplexExponent drifting{
      [](double omega) { return std::complex(std::expm1(-omega * omega), 0.1 * omega); }};
  CHECK_THROWS_WITH(Increment(drifting, 1), mentions("drifts"));
}
