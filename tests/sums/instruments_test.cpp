#include "support/common.hpp"

namespace {

struct GridPosterior {
  VectorXd mean, sd;
  double log_likelihood = 0;
};

/// Forward-backward on a fine grid, for Gaussian jumps at even steps from a flat start.
GridPosterior on_grid(const CompoundPoisson<>& law, double step, Index size, const VectorXd& grid,
                      const std::function<double(Index, double)>& likelihood,
                      const std::function<double(double)>& response = std::identity{}) {
  const double spacing = grid[1] - grid[0];
  const double expected = law.rate() * step;
  MatrixXd move = std::exp(-expected) * MatrixXd::Identity(grid.size(), grid.size());
  for (int count = 1; count < 6; ++count) {
    const double chance = std::exp(-expected) * std::pow(expected, count) / std::tgamma(count + 1);
    for (Index k = 0; k < move.size(); ++k)
      move(k) +=
          chance * spacing *
          normal_pdf(grid[k / grid.size()] - grid[k % grid.size()], count * law.jumps().variance());
  }
  const auto evidence = [&](Index i) {
    return VectorXd(grid.unaryExpr([&](double signal) { return likelihood(i, signal); }));
  };
  GridPosterior result{VectorXd(size), VectorXd(size)};
  std::vector<VectorXd> filtered;
  filtered.reserve(size);
  for (Index i = 0; i < size; ++i) {
    const VectorXd joint = i == 0 ? VectorXd(spacing * evidence(0))
                                  : VectorXd((move * filtered.back()).cwiseProduct(evidence(i)));
    result.log_likelihood += std::log(joint.sum());
    filtered.emplace_back(joint / joint.sum());
  }
  const VectorXd reported = grid.unaryExpr(response);
  VectorXd later = VectorXd::Ones(grid.size());
  for (Index i = size - 1; i >= 0; --i) {
    const VectorXd weights = filtered[i].cwiseProduct(later) / filtered[i].dot(later);
    result.mean[i] = weights.dot(reported);
    result.sd[i] = std::sqrt(weights.dot((reported.array() - result.mean[i]).square().matrix()));
    later = move * later.cwiseProduct(evidence(i));
    later /= later.sum();
  }
  return result;
}

/// The figures of docs/accuracy.md. Beside a jump, one value meets a wide prior, and the Gaussian
/// that stands for that skewed posterior overstates the doubt about the jump's time.
void check_against(const Posterior<>& posterior, const GridPosterior& exact) {
  const VectorXd mean_gaps = (posterior.mean - exact.mean).cwiseQuotient(exact.sd);
  const Eigen::ArrayXd sd_ratios = posterior.sd.cwiseQuotient(exact.sd);
  CHECK(mean_gaps.squaredNorm() / double(mean_gaps.size()) < 0.15 * 0.15);
  CHECK(((sd_ratios - 1).abs() < 0.1).cast<double>().mean() > 0.9);
  CHECK(sd_ratios.minCoeff() > 0.8);
  CHECK_THAT(posterior.log_likelihood, WithinRel(exact.log_likelihood, 0.01));
  CHECK_FALSE(posterior.accuracy.exact);
}

VectorXd in_thirds(Index size, const std::array<double, 3>& levels) {
  return VectorXd::NullaryExpr(size, [&](Index i) { return levels.at(3 * i / size); });
}

/// Successes in 12 trials, of a probability whose logit is the signal.
struct Successes {
  static double response(double signal) { return 1 / (1 + std::exp(-signal)); }
  static double log_likelihood(double value, double signal) {
    return value * signal - 12 * std::log1p(std::exp(signal));
  }
  static Reading reading(double value) {
    return {std::log((value + 0.5) / (12.5 - value)),
            std::sqrt(1 / (value + 0.5) + 1 / (12.5 - value))};
  }
};

}  // namespace

TEST_CASE("Counts with exposures match a fine grid", "[sums]") {
  const CompoundPoisson law{0.05, GaussianJumps{1.2}};
  const VectorXd rates = in_thirds(120, {1.5, 9, 3});
  const VectorXd exposure = 1.4 + even_times(120).array().sin();
  Random random(61);
  const VectorXd counts = rates.cwiseProduct(exposure).unaryExpr(
      [&](double mean) { return double(std::poisson_distribution<>{mean}(random)); });
  const auto chance = [&](Index i, double signal) {
    const double mean = exposure[i] * std::exp(signal);
    return std::exp(counts[i] * std::log(mean) - mean - std::lgamma(counts[i] + 1));
  };
  const Observations data{even_times(120, 0.4), counts};
  const Posterior posterior = mmse(Process{law}, data, Counts{exposure}, {.quantiles = {1e-6}});
  check_against(posterior, on_grid(law, 0.4, 120, VectorXd::LinSpaced(500, -6, 6), chance,
                                   [](double signal) { return std::exp(signal); }));
  CHECK(posterior.quantiles.minCoeff() > 0);
}

TEST_CASE("Rounded and clipped values match a fine grid", "[sums]") {
  const CompoundPoisson law{0.01, GaussianJumps{0.8}};
  const Converter converter{.grid = 0.5, .upper = 3};
  const double sd = 0.18;
  Random random(62);
  const VectorXd values = in_thirds(120, {1.17, 2.8, 1.9}).unaryExpr([&](double level) {
    return std::min(0.5 * std::round(std::normal_distribution(level, sd)(random) / 0.5), 3.0);
  });
  const auto chance = [&](Index i, double signal) {
    const double below = normal_cdf((values[i] - 0.25 - signal) / sd);
    return (values[i] == 3 ? 1 : normal_cdf((values[i] + 0.25 - signal) / sd)) - below;
  };
  check_against(mmse(Process{law}, Observations{even_times(120, 2), values},
                     Digitised{GaussianNoise{sd}, converter}),
                on_grid(law, 2, 120, VectorXd::LinSpaced(600, -1, 7), chance));
}

TEST_CASE("A user's observation policy matches a fine grid", "[sums]") {
  const CompoundPoisson law{0.1, GaussianJumps{1.5}};
  Random random(63);
  const VectorXd values = in_thirds(90, {0.3, 0.8, 0.5}).unaryExpr([&](double probability) {
    return double(std::binomial_distribution<>{12, probability}(random));
  });
  const auto chance = [&](Index i, double signal) {
    return std::exp(Successes::log_likelihood(values[i], signal));
  };
  check_against(
      mmse(Process{law}, Observations{even_times(90, 0.25), values}, Successes{}),
      on_grid(law, 0.25, 90, VectorXd::LinSpaced(500, -8, 8), chance, Successes::response));
}

TEST_CASE("Instruments fit, filter and draw paths", "[sums][fit][long]") {
  const Process slow{Gaussian{0.06}, Poles{-0.01}, Start::stationary, 1.5};
  const VectorXd times = even_times(3000, 0.5);
  const VectorXd counts = simulate(slow, times, Counts{{}, 0.3}, 64).value;
  CHECK_THAT(fit(slow, Observations{times, counts}, Counts{{}, 0.1}).noise.overdispersion(),
             WithinRel(0.3, 0.1));

  // Rounding alone has an sd of 0.072, and the two together one of 0.108.
  const Process slower{Gaussian{0.01}};
  const Digitised coarse{GaussianNoise{0.08}, {.grid = 0.25}};
  const Observations rounded{times, VectorXd(simulate(slower, times, coarse, 65).value)};
  CHECK_THAT(fit(slower, rounded, coarse).noise.noise().sd(), WithinRel(0.08, 0.1));

  const Observations first{VectorXd(times.head(100)), VectorXd(counts.head(100))};
  const Posterior batch = mmse(slow, first, Counts{});
  Filter live(slow, Counts{});
  std::optional<Filtered> last;
  for (Index i = 0; i < 100; ++i) last = live.push(times[i], counts[i]);
  CHECK_THAT(last.value().mean, WithinAbs(batch.mean[99], 0.02 * batch.sd[99]));
  const VectorXd drawn =
      sample_paths(slow, first, Counts{}, {.count = 400, .seed = 1}).paths.rowwise().mean();
  CHECK((drawn - batch.mean).cwiseQuotient(batch.sd).cwiseAbs().maxCoeff() < 0.25);
}

TEST_CASE("What an instrument cannot have made is refused", "[sums]") {
  const Process walk{Gaussian{1}};
  CHECK_THROWS_WITH(mmse(walk, std::vector{1.0, 2.5}, Counts{}), mentions("2.5"));
  CHECK_THROWS_WITH(mmse(walk, std::vector{1.0, -1.0}, Counts{}), mentions("-1"));
  CHECK_THROWS_WITH(mmse(walk, std::vector{1.0, 9.0}, Digitised{GaussianNoise{}, {.upper = 5}}),
                    mentions("clipped"));
  CHECK_THROWS_WITH((Digitised{GaussianNoise{}, {.lower = 2, .upper = 1}}), mentions("limit"));
}

TEST_CASE("A noise profile follows the noise, and not the signal's steps", "[sums]") {
  const VectorXd levels = in_thirds(3000, {0.02, 0.18, 0.06});
  const Simulation path = simulate(Process{CompoundPoisson{0.002, GaussianJumps{2}}},
                                   even_times(3000, 5), GaussianNoise{NoiseLevel(levels, 1)}, 66);
  const VectorXd ratio = 0.06 * noise_profile(path.value).cwiseQuotient(levels);
  CHECK(((ratio.array() - 1).abs() < 0.15).count() > 2900);
}

TEST_CASE("A noise profile is the same to the bit, wherever its numbers lie", "[sums]") {
  VectorXd values = simulate(Process{Gaussian{0.1}}, even_times(300), GaussianNoise{2}, 6).value;
  values.tail(120) *= 5;
  const VectorXd first = noise_profile(values);
  std::vector<std::vector<double>> clutter;
  clutter.reserve(40);
  for (int size = 40; size < 80; ++size) {
    clutter.emplace_back(size);
    CHECK(noise_profile(values) == first);
  }
}

TEST_CASE("The binomial tilt is that of a fine quadrature", "[sums][instruments]") {
  for (const auto& [successes, trials] :
       {std::pair{0.0, 1.0}, {1.0, 1.0}, {3.0, 20.0}, {5000.0, 5000.0}}) {
    for (const auto& [mean, variance] :
         {std::pair{-6.0, 9.0}, {0.3, 0.015}, {4.5, 0.5}, {30.0, 4.0}}) {
      CAPTURE(successes, trials, mean, variance);
      const Eigen::ArrayXd grid = Eigen::ArrayXd::LinSpaced(20001, -50, 50);
      const Eigen::ArrayXd logs =
          successes * grid - trials * grid.exp().log1p() - (grid - mean).square() / (2 * variance);
      const Eigen::ArrayXd weights = (logs - logs.maxCoeff()).exp();
      const double centre = (weights * grid).sum() / weights.sum();
      const double spread = (weights * (grid - centre).square()).sum() / weights.sum();
      const double log_ways = std::lgamma(trials + 1) - std::lgamma(successes + 1) -
                              std::lgamma(trials - successes + 1);
      const detail::Tilt tilt = detail::binomial_tilt(successes, trials, mean, variance);
      CHECK_THAT(tilt.log_mass, WithinAbs(log_ways + logs.maxCoeff() +
                                              std::log(0.005 * weights.sum() /
                                                       std::sqrt(2 * std::numbers::pi * variance)),
                                          1e-3));
      CHECK_THAT(mean + variance * tilt.slope, WithinAbs(centre, 2e-3 * std::sqrt(spread)));
      CHECK_THAT(variance - variance * variance * tilt.curvature, WithinRel(spread, 2e-3));
    }
  }
}

TEST_CASE("Successes in trials give the chance that a grid does", "[sums][instruments]") {
  const CompoundPoisson law{0.1, GaussianJumps{1.5}};
  const VectorXd trials =
      VectorXd::NullaryExpr(60, [](Index i) { return double(10 + 7 * (i % 4)); });
  const Observations data{even_times(60, 0.5),
                          simulate(Process{law}, even_times(60, 0.5), Binary{trials}, 3).value};
  const auto chance = [](double signal) { return 1 / (1 + std::exp(-signal)); };
  const GridPosterior exact = on_grid(
      law, 0.5, 60, VectorXd::LinSpaced(300, -9, 9),
      [&](Index i, double signal) {
        const double count = data.values()[i];
        return std::tgamma(trials[i] + 1) / std::tgamma(count + 1) /
               std::tgamma(trials[i] - count + 1) * std::pow(chance(signal), count) *
               std::pow(chance(-signal), trials[i] - count);
      },
      chance);
  const Posterior<> posterior = mmse(Process{law}, data, Binary{trials});
  CHECK((posterior.mean - exact.mean).cwiseQuotient(exact.sd).norm() / std::sqrt(60) < 0.15);
  // As for counts, the sds are rough only beside a jump: here the one into row 38.
  Eigen::ArrayXd sd_errors = (posterior.sd.cwiseQuotient(exact.sd).array() - 1).abs();
  CHECK(sd_errors.maxCoeff() < 0.7);
  sd_errors.segment(33, 6) = 0;
  CHECK(sd_errors.maxCoeff() < 0.1);
  CHECK_THAT(posterior.log_likelihood, WithinRel(exact.log_likelihood, 0.01));
  CHECK_THROWS_WITH(mmse(Process{law}, std::vector{0.0, 2.0}, Binary{}),
                    mentions("more successes than trials"));
}
