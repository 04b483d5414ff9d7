#include <saltus/estimators/levels.hpp>

#include "support/common.hpp"

namespace {

const Levels three_levels{{-2, 1.5, 4}, {{0, 0.7, 0.1}, {0.4, 0, 0.9}, {0, 1.3, 0}}, {1, 0.6, 1.4}};

/// By many short steps of Euler's.
MatrixXd chances_over(const Levels& levels, double time) {
  constexpr int halvings = 26;
  MatrixXd step(3, 3);
  for (int i = 0; i < 3; ++i) {
    for (int j = 0; j < 3; ++j) step(i, j) = std::ldexp(time * levels.rates[i][j], -halvings);
    step(i, i) = 1 - step.row(i).sum();
  }
  for (int k = 0; k < halvings; ++k) step = step.lazyProduct(step).eval();
  return step;
}

/// Every path of three levels, with the likelihood of each as given.
template <class Likelihood>
void check_by_enumeration(const Posterior<>& posterior, const Levels& levels,
                          const std::vector<double>& times, const Likelihood& likelihood,
                          double tolerance) {
  const Index count = std::ssize(times);
  std::vector<MatrixXd> chances(count, MatrixXd::Constant(3, 3, 1.0 / 3));
  for (Index i = 1; i < count; ++i) chances[i] = chances_over(levels, times[i] - times[i - 1]);
  MatrixXd masses = MatrixXd::Zero(count, 3);
  VectorXd moves = VectorXd::Zero(count);
  for (int code = 0; code < std::pow(3, count); ++code) {
    std::vector<int> path;
    double weight = 1;
    for (int rest = code, before = 0; std::ssize(path) < count; rest /= 3) {
      weight *= chances[path.size()](before, rest % 3);
      path.push_back(before = rest % 3);
    }
    weight *= likelihood(path);
    for (Index i = 0; i < count; ++i)
      masses(i, path[i]) += weight, moves[i] += i > 0 && path[i] != path[i - 1] ? weight : 0;
  }
  const double total = masses.row(0).sum();
  CHECK_THAT(posterior.log_likelihood, WithinAbs(std::log(total), tolerance));
  CHECK((posterior.state_probabilities - masses / total).cwiseAbs().maxCoeff() < tolerance);
  CHECK((posterior.jump - moves / total).cwiseAbs().maxCoeff() < tolerance);
  for (Index i = 0; i < count; ++i) {
    const double mean = masses.row(i).dot(Eigen::Vector3d(levels.values.data())) / total;
    CHECK_THAT(posterior.mean[i], WithinAbs(mean, 10 * tolerance));
    CHECK(masses(i, posterior.state[i]) == masses.row(i).maxCoeff());
  }
}

double gaussian_density(double error, double sd) {
  return std::exp(-0.5 * error * error / (sd * sd)) / (sd * std::sqrt(2 * std::numbers::pi));
}

}  // namespace

TEST_CASE("Levels match the enumeration of their paths", "[levels]") {
  const std::vector<double> times{3, 3.4, 3.8, 3.8, 5.9, 6, 6.7};
  const std::vector<double> values{-1.1, 0.2, 2.9, 1.7, std::nan(""), 3.1, -0.4};
  const auto independent = [&](const auto& density) {
    return [&, density](const std::vector<int>& path) {
      double product = 1;
      for (std::size_t i = 0; i < path.size(); ++i) {
        if (!std::isnan(values[i]))
          product *=
              density(values[i] - three_levels.values[path[i]], 1.3 * three_levels.noise[path[i]]);
      }
      return product;
    };
  };
  const Posterior<> plain = mmse(three_levels, Observations(times, values), GaussianNoise{1.3},
                                 {.quantiles = {0.025, 0.975}, .jumps = true});
  CHECK(plain.accuracy.exact);
  check_by_enumeration(plain, three_levels, times, independent(gaussian_density), 1e-6);
  for (Index i = 0; i < 7; ++i) {
    const auto chances = plain.state_probabilities.row(i);
    CHECK_THAT(plain.quantiles(i, 0),
               WithinAbs(three_levels.values[int(chances[0] < 0.025) + int(1 - chances[2] < 0.025)],
                         1e-9));
  }
  check_by_enumeration(mmse(three_levels, Observations(times, values),
                            ContaminatedNoise{1.3, 0.1, 4}, {.jumps = true}),
                       three_levels, times, independent([](double error, double sd) {
                         return 0.9 * gaussian_density(error, sd) +
                                0.1 * gaussian_density(error, 4 * sd);
                       }),
                       1e-6);
}

TEST_CASE("Levels in red noise, and of counts, match enumeration", "[levels]") {
  const std::vector<double> times{0, 0.5, 1, 1.2, 2.5, 3};
  const std::vector<double> values{0, 1, 4, 3, 9, 2};
  Levels levels{three_levels.values, three_levels.rates};
  check_by_enumeration(
      mmse(levels, Observations(times, values),
           CorrelatedNoise(Poles{-0.8}, 2.5, GaussianNoise{1e-4}), {.jumps = true}),
      levels, times,
      [&](const std::vector<int>& path) {
        const auto error = [&](std::size_t i) { return values[i] - levels.values[path[i]]; };
        double product = gaussian_density(error(0), 2.5);
        for (std::size_t i = 1; i < path.size(); ++i) {
          const double kept = std::exp(-0.8 * (times[i] - times[i - 1]));
          product *=
              gaussian_density(error(i) - kept * error(i - 1), 2.5 * std::sqrt(1 - kept * kept));
        }
        return product;
      },
      1e-5);

  levels.values = {-0.5, 1, 2};
  Posterior<> rates = mmse(levels, Observations(times, values), Counts{}, {.jumps = true});
  for (Index i = 0; i < 6; ++i) {
    CHECK_THAT(
        rates.mean[i],
        WithinAbs(rates.state_probabilities.row(i).dot(Eigen::Array3d(-0.5, 1, 2).exp().matrix()),
                  1e-5));
    rates.mean[i] = rates.parts(i, 0);
  }
  check_by_enumeration(
      rates, levels, times,
      [&](const std::vector<int>& path) {
        double sum = 0;
        for (std::size_t i = 0; i < path.size(); ++i)
          sum += values[i] * levels.values[path[i]] - std::exp(levels.values[path[i]]) -
                 std::lgamma(values[i] + 1);
        return std::exp(sum);
      },
      1e-5);
}

TEST_CASE("The states' probabilities are honest on a background and through a filter", "[levels]") {
  const Levels levels{{10, 16, 21}, {{0, 0.05, 0.01}, {0.1, 0, 0.03}, {0, 0.04, 0}}};
  const auto check = [](const auto& signal, const auto& noise) {
    const Simulation drawn = simulate(signal, even_times(10000, 0.5), noise, 1);
    const Posterior<> posterior = mmse(signal, Observations(drawn.time, drawn.value), noise);
    const auto errors = double((posterior.state.array() != drawn.state.array()).count());
    const double expected = (1 - posterior.state_probabilities.rowwise().maxCoeff().array()).sum();
    CHECK_FALSE(posterior.accuracy.exact);
    CHECK(errors < 400);
    CHECK_THAT(errors / expected, WithinAbs(1, 0.3));
  };
  check(levels + Process(Gaussian{0.2}) + Cycle{50, {{1, 4, 0}}}, GaussianNoise{2});
  const Poles<> filter(std::vector<std::complex<double>>{{-0.8, 0.5}, {-0.8, -0.5}});
  check(levels + response(filter), CorrelatedNoise(filter, 1, GaussianNoise{0.05}));
}

TEST_CASE("Bad levels are refused by name", "[levels]") {
  const std::vector<double> values{1, 2, 3};
  const auto refuses = [&](const auto& signal, const char* words) {
    CHECK_THROWS_WITH(mmse(signal, values, GaussianNoise{1}), mentions(words));
  };
  refuses(Levels{{2, 1}, {{0, 1}, {1, 0}}}, "rising order");
  refuses(Levels{{1, 2}, {{0, 1}}}, "2 rows of 2 rates");
  refuses(Levels{{1, 2}, {{0, -1}, {1, 0}}}, "rate");
  refuses(Levels{}, "number of levels");
  refuses(three_levels + Process(CompoundPoisson{0.1, GaussianJumps{1}}), "no other part may jump");
}
