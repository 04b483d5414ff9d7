#include "support/operators.hpp"

TEST_CASE("A simulation is fixed by its seed", "[simulate]") {
  const Process process{Stable{1.2, 0.5}};
  const VectorXd times = uneven_times(50, 0.4);
  const VectorXd first = simulate(process, times, GaussianNoise{2}, 9).value;
  CHECK(largest_gap(first, simulate(process, times, GaussianNoise{2}, 9).value) == 0);
  CHECK(largest_gap(first, simulate(process, times, GaussianNoise{2}, 10).value) > 1);
}

TEST_CASE("Simulated increments and noise have their variances", "[simulate]") {
  const VectorXd times = uneven_times(100000, 0.3);
  const Simulation path =
      simulate(Process{CompoundPoisson{2, LaplaceJumps{1.5}}}, times, GaussianNoise{0.4}, 1);
  double squares = 0;
  for (Index i = 1; i < times.size(); ++i)
    squares += std::pow(path.truth[i] - path.truth[i - 1], 2);
  CHECK_THAT(squares / (times[times.size() - 1] - times[0]), WithinRel(2 * 2 * 1.5 * 1.5, 0.03));
  CHECK_THAT((path.value - path.truth).squaredNorm() / 1e5, WithinRel(0.16, 0.02));
}

TEST_CASE("Simulation follows time, not the order given", "[simulate]") {
  const Simulation path =
      simulate(Process{Gaussian{}, {}, Start::zero, 7}, {5, 1, 5, 2}, GaussianNoise{}, 3);
  CHECK(path.truth[1] == 7);
  CHECK(path.truth[0] == path.truth[2]);
  CHECK(path.value[0] != path.value[2]);
}

TEST_CASE("Simulated differences have the characteristic form of the spline", "[simulate][long]") {
  for (const Poles<>& whitening :
       {Poles<>{-0.9}, Poles<>{0, 0}, Poles<>{Complex(-0.1, 1.2), Complex(-0.1, -1.2)}}) {
    for_every_law(1, [&](const auto& law) {
      const Simulation path =
          simulate(Process{law, whitening}, even_times(6000, 0.7), GaussianNoise{}, 4);
      const double form = characteristic_form(
          law, [&](double t) { return 2 * l_spline(whitening, 0.7, t); }, 0, 1.4);
      CHECK_THAT((2 * differences(whitening, 0.7, path.truth)).array().cos().mean(),
                 WithinAbs(form, 0.035));
    });
  }
  const auto resolution = [](const auto& law, const Poles<>& whitening) {
    return simulate(Process{law, whitening}, even_times(3), GaussianNoise{}, 1).time_resolution;
  };
  CHECK(resolution(Sum{Gaussian{}, CompoundPoisson{}}, Poles<>{0, -1}) == 0);
  CHECK(resolution(Stable{}, Poles<>{-1}) == 0);
  CHECK(resolution(Stable{}, Poles<>{0, 0}) == 1.0 / 32);
}

TEST_CASE("A stationary start is drawn from the stationary law", "[simulate]") {
  double squares = 0;
  for (int seed = 0; seed < 4000; ++seed) {
    squares += std::pow(simulate(Process{CompoundPoisson{3}, Poles<>{-0.25}, Start::automatic, 5},
                                 {0}, GaussianNoise{}, seed)
                                .truth[0] -
                            5,
                        2);
  }
  CHECK_THAT(squares / 4000, WithinRel(3 / 0.5, 0.08));
}
