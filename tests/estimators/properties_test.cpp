// One seeded suite of invariances, over every law and operator.
#include "support/operators.hpp"

namespace {

template <class L, class O>
void check_invariances(const L& law, const O& whitening, std::uint64_t seed) {
  const Process process{law, whitening, Start::automatic, 1.5};
  const VectorXd times = uneven_times(12, 0.8, seed);
  const VectorXd values = simulate(process, times, GaussianNoise{0.6}, seed).value;
  const MmseOptions options{.quantiles = {0.025, 0.5, 0.975}, .jumps = true};
  const auto plain = mmse(process, Observations{times, values}, GaussianNoise{0.6}, options);
  const double rounding = plain.accuracy.exact ? 1e-4 : 2e-3;
  REQUIRE((plain.mean.allFinite() && plain.sd.allFinite() && plain.quantiles.allFinite()));
  CHECK((plain.quantiles.leftCols(2).array() < plain.quantiles.rightCols(2).array()).all());
  CHECK((plain.jump.array() >= 0 && plain.jump.array() <= 1).all());

  // Shift and scale of the values, and shift and unit of time, all at once.
  const double size = 3e4;
  const double unit = 60;
  const auto order = double(whitening.poles().size());
  O slower = whitening;
  if constexpr (O::order != 1) {
    std::vector<Complex> poles = whitening.poles();
    for (Complex& pole : poles) pole /= unit;
    slower = O(poles);
  }
  const Process converted{law.rescaled(unit, size * std::pow(unit, 1 - order)), slower,
                          Start::automatic, 1.5 * size - 7e5};
  const auto other =
      mmse(converted, Observations{unit * times.array() + 1e6, size * values.array() - 7e5},
           GaussianNoise{0.6 * size}, options);
  CHECK(largest_gap((other.mean.array() + 7e5) / size, plain.mean) < rounding);
  CHECK(largest_gap(other.sd / size, plain.sd) < rounding);

  // Rows in another order, with a missing one among them.
  VectorXd more_times(13);
  VectorXd more_values(13);
  more_times << times.reverse(), (times[4] + times[5]) / 2;
  more_values << values.reverse(), missing;
  const auto shuffled =
      mmse(process, Observations{more_times, more_values}, GaussianNoise{0.6}, options);
  CHECK(largest_gap(shuffled.mean.head(12).reverse(), plain.mean) < 1e-4);
  CHECK(largest_gap(shuffled.sd.head(12).reverse(), plain.sd) < 1e-4);
  CHECK_THAT(shuffled.log_likelihood, WithinAbs(plain.log_likelihood, 1e-3));

  // Time can be reversed if the poles are their own mirror images.
  if (std::ranges::any_of(whitening.poles(), [](Complex pole) { return pole.real() < 0; })) return;
  const auto backwards = mmse(process, Observations{-times, values}, GaussianNoise{0.6}, options);
  CHECK((backwards.mean - plain.mean).cwiseQuotient(plain.sd).cwiseAbs().maxCoeff() <
        (plain.accuracy.exact ? 1e-3 : 0.1));
}

}  // namespace

TEST_CASE("The posterior has the symmetries of its model", "[properties][long]") {
  std::uint64_t seed = 120;
  for_every_law(0.9, [&](const auto& law) {
    check_invariances(law, Derivative<1>{}, ++seed);
    for (const Poles<>& whitening : sample_operators()) {
      CAPTURE(whitening.poles());
      check_invariances(law, whitening, ++seed);
    }
  });
}

TEST_CASE("Awkward traces still get a sensible automatic estimate", "[properties][fit]") {
  const std::tuple laws{Process{Gaussian{}}, Process{CompoundPoisson{}}, Process{Stable{}},
                        Process{VarianceGamma{}}};
  const auto estimate = [&](const VectorXd& values) {
    return std::visit(
        [&](const auto& model) { return mmse(model.process, values, model.noise).mean; },
        fit_best(laws, values));
  };
  const Simulation path = simulate(Process{CompoundPoisson{0.02, GaussianJumps{4}}},
                                   even_times(600), GaussianNoise{1}, 130);

  VectorXd gaps = path.value;
  gaps.head(40).setConstant(missing);
  gaps.segment(200, 150).setConstant(missing);
  gaps.tail(30).setConstant(missing);
  CHECK((estimate(gaps) - path.truth).segment(40, 160).norm() < 0.5 * std::sqrt(160));
  CHECK(estimate(gaps).allFinite());

  CHECK(gain_in_decibels(path, estimate((path.value * 2).array().round()) / 2) > 9);

  VectorXd stuck = path.value;
  stuck.head(300).setConstant(path.truth[300]);
  CHECK(largest_gap(estimate(stuck).head(280), stuck.head(280)) < 0.2);
  CHECK((estimate(stuck) - path.truth).tail(300).norm() < 0.7 * std::sqrt(300));

  CHECK(largest_gap(estimate(VectorXd{{1, 1.2, 0.9, 7, 7.1}}), VectorXd{{1, 1, 1, 7, 7}}) < 0.3);
  CHECK(largest_gap(estimate(VectorXd::Constant(50, 3)), VectorXd::Constant(50, 3)) < 1e-9);
  CHECK(largest_gap(estimate(path.truth), path.truth) < 1e-3);
}
