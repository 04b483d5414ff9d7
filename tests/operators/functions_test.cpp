#include "support/operators.hpp"

TEST_CASE("Green functions stay accurate as poles merge, at any step", "[operators]") {
  for (const double t : {1e-8, 1e-3, 0.7, 40.0, 1e3}) {
    CAPTURE(t);
    for (const double gap : {0.0, 1e-14, 1e-8, 1e-3, 0.4}) {
      const double second = -0.5 - gap;
      const double true_gap = -0.5 - second;
      const double expected =
          std::exp(-0.5 * t) * (true_gap == 0 ? t : -std::expm1(-true_gap * t) / true_gap);
      CHECK_THAT(green_function(Poles{-0.5, second}, t), WithinRel(expected, 1e-12));
    }
    CHECK_THAT(green_function(Poles{-0.6, -0.6, -0.6, -0.6}, t),
               WithinRel(t * t * t / 6 * std::exp(-0.6 * t), 1e-12));
    for (const double frequency : {1e-9, 1.0}) {
      const Poles pair{Complex(-0.01, frequency), Complex(-0.01, -frequency)};
      CHECK_THAT(green_function(pair, t),
                 WithinRel(std::exp(-0.01 * t) * std::sin(frequency * t) / frequency, 1e-11));
    }
    const StateTransition drift = state_transition(Poles{0, -1}, t);
    CHECK_THAT(drift.matrix(0, 1), WithinRel(-std::expm1(-t), 1e-13));
    CHECK_THAT(drift.matrix(1, 1), WithinAbs(std::exp(-t), 1e-15));
    CHECK_THAT(drift.covariance(1, 1), WithinRel(-std::expm1(-2 * t) / 2, 1e-12));
    CHECK_THAT(drift.covariance(0, 1), WithinRel(std::pow(std::expm1(-t), 2) / 2, 1e-12));
    const double position = t < 0.01 ? t * t * t * (1.0 / 3 - t / 4 + 7 * t * t / 60)
                                     : t + 2 * std::expm1(-t) - std::expm1(-2 * t) / 2;
    CHECK_THAT(drift.covariance(0, 0), WithinRel(position, t < 0.01 ? 1e-9 : 1e-12));
  }
  CHECK(green_function(Derivative<3>{}, -1) == 0);
}

TEST_CASE("Taps, differences and L-splines", "[operators]") {
  CHECK(largest_gap(taps(Derivative<3>{}, 0.3), VectorXd{{1, -3, 3, -1}}) == 0);
  CHECK(largest_gap(taps(Poles{-2}, 0.3), VectorXd{{1, -std::exp(-0.6)}}) < 1e-16);
  CHECK_THAT(l_spline(Derivative<2>{}, 0.5, 0.8), WithinAbs(0.2, 1e-15));
  for (const Poles<>& whitening : sample_operators()) {
    const double step = 0.6;
    const auto order = double(whitening.poles().size());
    VectorXd free_motion(9);
    for (Index i = 0; i < 9; ++i)
      free_motion[i] = green_function(whitening, 0.2 + step * double(i));
    CHECK(differences(whitening, step, free_motion).cwiseAbs().maxCoeff() < 1e-13);
    // The spline is a convolution of one exponential cell for each pole.
    Complex area = 1;
    for (const Complex pole : whitening.poles())
      area *= pole == 0.0 ? step : (std::exp(pole * step) - 1.0) / pole;
    CHECK_THAT(integral([&](double t) { return l_spline(whitening, step, t); }, 0,
                        order * step * (1 - 1e-14), 600),
               WithinAbs(area.real(), 1e-10));
    CHECK(l_spline(whitening, step, order * step) == 0);
    const double variance =
        integral([&](double t) { return std::pow(green_function(whitening, t), 2); }, 0, 2.5);
    CHECK_THAT(state_transition(whitening, 2.5).covariance(0, 0), WithinRel(variance, 1e-9));
  }
}

TEST_CASE("The shaping kernel meets its boundary conditions", "[operators]") {
  CHECK(shaping_kernel(Derivative<1>{}, 2, 1) == 1);
  CHECK(shaping_kernel(Derivative<1>{}, 2, -1) == 0);
  CHECK(shaping_kernel(Derivative<1>{}, -2, -1) == -1);
  CHECK_THAT(shaping_kernel(Poles{-0.5}, 1, -3), WithinRel(std::exp(-2), 1e-14));
  // The integral from 0 of the decaying response.
  CHECK_THAT(shaping_kernel(Poles{0, -0.5}, 2, -1),
             WithinRel(2 * (std::exp(-0.5) - std::exp(-1.5)), 1e-13));
  CHECK_THAT(shaping_kernel(Poles{0, 0, -1}, 1e-4, -2), WithinRel(std::exp(-2) * 0.5e-8, 1e-3));
}

TEST_CASE("Operators from coefficients, and bad poles", "[operators]") {
  const Poles oscillator{Complex(-0.1, 2), Complex(-0.1, -2)};
  CHECK(largest_gap(taps(from_coefficients<2>({12.03, 0.6, 3}), 0.4), taps(oscillator, 0.4)) <
        1e-14);
  CHECK(largest_gap(taps(from_coefficients({0, 1, 3, 3, 1}), 0.4),
                    taps(Poles{0, -1, -1, -1}, 0.4)) < 1e-13);
  CHECK(from_coefficients({4, 0, 1}).poles()[0].real() == 0);
  CHECK_THROWS_WITH(from_coefficients({-1, 2}), mentions("0.5") && mentions("unstable"));
  CHECK_THROWS_WITH((Poles{Complex(-0.1, 2), -1}), mentions("-0.1+2j") && mentions("unpaired"));
  CHECK_THROWS_WITH(Poles<>{std::vector<Complex>(9)}, mentions("1 to 8"));
}
